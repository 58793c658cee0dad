/* The constant tables that describe a model. Start at `locomode_model`, at the end.
 *
 * Python reads these declarations, checks a model file's contents, and fills the fields in by name: in memory
 * for the engine, and as locomode_weights.c for an export. The runtime trusts them. */
#ifndef LOCOMODE_TABLES_H
#define LOCOMODE_TABLES_H

#include <stdbool.h>
#include <stdint.h>

#include "locomode_parameters.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each stage has the two functions of `Stage` in common/stage.py. */
struct locomode_state;
typedef void locomode_stage_function(struct locomode_state *leg);

typedef struct {
    locomode_stage_function *update, *interrupt;
} locomode_stage;

/* outputs = inputs @ weights + biases. The outputs are in blocks of 8, and the last block is padded with zeros.
 * Each block has 8 weights for each input. */
typedef struct {
    int inputs, outputs;
    const float *biases, *blocks;
} locomode_layer;

typedef struct {
    int channels, blocks, hop;
    int32_t memory;
    float companding, detail_gain; /* the gain is 1 / asinh(companding) */
    const int16_t *positions;      /* of its channels in a sample */
    const int16_t *edges;          /* of the blocks, as ages in ticks */
    const float *input_mean, *input_gain;
    locomode_layer dense, output;
    locomode_layer state_to_gates, hidden_to_gates; /* the two parts of the gate layer */
} locomode_rnn;

typedef struct {
    bool is_sigmoid;
    int lags, nodes, scaled_values; /* with no lags, it reads the window's features */
    const int16_t *lag_ticks;
    const int16_t *node_edges;            /* where each node's branches begin, and where the last ends */
    const float *input_mean, *input_gain; /* `scaled_values` of each, repeated over the inputs */
    locomode_layer hidden, output;
    locomode_layer paths; /* for each mode, +1 at the branches and -1 at the nodes of its path */
} locomode_tree;

typedef struct {
    const char *name;
    uint8_t code;
    bool is_rest;
} locomode_mode_entry;

/* `axes` has the positions in a sample of acc x, y, z and gyro x, y, z, or -1 for an absent axis. */
typedef struct {
    const char *place;
    int16_t axes[6];
} locomode_imu;

typedef struct {
    locomode_imu imu;
    int segment;             /* such as SEGMENT_SHANK, or -1 if it is not on a leg */
    unsigned enforced_rules; /* a bit for each of RULE_FUNCTIONS */
} locomode_checked_imu;

typedef struct {
    const char *name;
    int position;
} locomode_channel;

/* Follows `Limits` in signals/channel_limits.py. */
typedef struct {
    float lowest, highest, largest_step, least_jump, noise, moving_step, still_ticks;
} locomode_limits;

/* Samples for some ticks, and the trainer's answers to them. */
typedef struct {
    int32_t ticks;
    const float *samples, *expected;
} locomode_check_vectors;

/* What the lengths of LOCOMODE_BUFFERS follow from. The second row counts floats. */
typedef struct {
    int channels, modes, imus, checked_imus, other_channels;
    int mode_memory, gait_memory, inputs, units, outputs;
} locomode_sizes;

/* A part that the model lacks is NULL, or all zeros. */
typedef struct {
    locomode_sizes sizes;
    int window, stage_count;
    const locomode_stage *stages;

    const locomode_mode_entry *modes;                  /* of the network */
    int stand_index, sit_index, lw_index, level_index; /* among those, or -1 */

    const locomode_imu *imus;
    const bool *reads_gravity, *has_living_axes; /* for each IMU. The second says how it was in training */
    const locomode_checked_imu *checked_imus;
    const locomode_imu *gate_imu, *path_imu, *strides_imu;
    bool strides_from_shank;
    const locomode_channel *other_channels; /* that belong to no IMU */
    const locomode_limits *other_limits;
    int pitch_rate_position, load_position;

    const locomode_rnn *mode_rnn, *gait_rnn;
    const locomode_tree *mode_tree;
    locomode_check_vectors mode_checks, gait_checks;

    locomode_health_parameters health;
    locomode_first_gravity_parameters first_gravity;
    locomode_stuck_axis_parameters stuck_axis;
    locomode_channel_limits_parameters channel_limits;
    locomode_motion_parameters motion;
    locomode_setup_parameters setup;
    locomode_path_parameters path;
    locomode_gait_parameters gait;
    locomode_hysteresis_parameters hysteresis;
    locomode_bayes_filter_parameters bayes_filter;
    locomode_early_return_parameters early_return;
    locomode_step_gate_parameters step_gate;
    locomode_posture_gate_parameters posture_gate;
    locomode_load_veto_parameters load_veto;
    locomode_gait_gate_parameters gait_gate;
    locomode_stumble_gate_parameters stumble_gate;
    locomode_strides_parameters strides;
    locomode_stairs_check_parameters stairs_check;
    locomode_nine_modes_parameters nine_modes;
} locomode_model;

#ifdef __cplusplus
}
#endif
#endif
