/* The constant tables that describe a model. `locomode export` writes them into locomode_weights.c. */
#ifndef LOCOMODE_TABLES_H
#define LOCOMODE_TABLES_H

#include "locomode_constants.h"
#include "locomode_model.h"

/* A Teensy 4 copies constants to RAM, except those in a section named .progmem. Define this as nothing to
 * have the weights in RAM, which is faster. */
#ifndef LOCOMODE_IN_FLASH
#ifdef __IMXRT1062__
#define LOCOMODE_IN_FLASH __attribute__((section(".progmem.locomode")))
#else
#define LOCOMODE_IN_FLASH
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* outputs = inputs @ weights + bias. The outputs are in blocks of 8, and the last block is padded with zeros.
 * Each block has 8 biases, and then 8 weights for each input. */
typedef struct {
    int inputs, outputs;
    const float *blocks;
} locomode_layer;

typedef struct {
    int channels, blocks, hop;
    int32_t memory;
    float companding, detail_gain; /* the gain is 1 / asinh(companding) */
    const int16_t *positions;      /* of its channels in a sample */
    const int16_t *edges;          /* of the blocks, as ages in ticks */
    const float *input_mean, *input_gain;
    locomode_layer dense, gate, output;
} locomode_rnn;

typedef struct {
    int lags, nodes, scaled_values;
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

/* Follows `Limits` in signals/channel_limits.py, for the channel at `position` in a sample. */
typedef struct {
    int position;
    float lowest, highest, largest_step, least_jump, noise, moving_step, still_ticks;
} locomode_limits;

/* Samples for some ticks, and the trainer's answers to them. */
typedef struct {
    int32_t ticks;
    const float *samples, *expected;
} locomode_check_vectors;

extern const locomode_mode_entry locomode_modes[LOCOMODE_NETWORK_MODES];
extern const locomode_mode_entry locomode_reported_modes[LOCOMODE_MODES];
extern const locomode_imu locomode_imus[LOCOMODE_AT_LEAST_1(LOCOMODE_IMUS)];
/* For each of those: whether it must read gravity, and whether all its axes were alive in training. */
extern const bool locomode_reads_gravity[LOCOMODE_AT_LEAST_1(LOCOMODE_IMUS)];
extern const bool locomode_has_living_axes[LOCOMODE_AT_LEAST_1(LOCOMODE_IMUS)];
extern const locomode_check_vectors locomode_mode_checks;

/* Only a model that has the part defines these. */
extern const locomode_rnn locomode_mode_network, locomode_gait_network;
extern const locomode_tree locomode_mode_tree;
extern const locomode_check_vectors locomode_gait_checks;
extern const locomode_imu locomode_gate_imu, locomode_path_imu, locomode_strides_imu;
extern const locomode_checked_imu locomode_checked_imus[LOCOMODE_AT_LEAST_1(LOCOMODE_CHECKED_IMUS)];
extern const locomode_limits locomode_channel_limits[LOCOMODE_AT_LEAST_1(LOCOMODE_GUARDED_CHANNELS)];
extern const float locomode_signatures[SEGMENTS * SIGNATURES_PER_SEGMENT * FEATURES];
extern const int8_t locomode_feature_signs[ORIENTATIONS * FEATURES];

#ifdef __cplusplus
}
#endif
#endif
