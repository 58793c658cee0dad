/* The recognizer's memory. It is in a header so that a program can allocate it. The fields are private. */
#ifndef LOCOMODE_STATE_H
#define LOCOMODE_STATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "locomode_codes.h"
#include "locomode_sizes.h"
#include "locomode_tables.h"

/* The two texts make a sentence, such as "right_shank" and "has a frozen gyroscope". In the engine, the
 * second is a format for printf, which may name the figure. */
typedef struct {
    const char *subject, *text;
    float figure;
} locomode_reason;

typedef struct {
    uint8_t mode, status;
    float confidence;
} locomode_choice;

/* What passes through the stages. Follows `Record` in common/stage.py, which explains the fields. */
typedef struct {
    locomode_choice choice;
    bool has_gait, contact;
    float phase;

    bool has_stride;
    locomode_stride stride;

    const float *new_sample, *mean_sample;
    bool has_outage; /* a stage sets this to end the tick. The choice then has the status */
    locomode_reason problem, setup_problem, last_dropped;

    float angular_rate, slope_error_deg;
    int warm_up_ticks, early_ticks;
    uint32_t unchanged_ticks, dropped_samples;
    bool decides, is_at_rest, is_stepping, has_stepped;
    int32_t unsettled_ticks, quiet_ticks, ticks_since_contact_changed, recovery_ticks;
} locomode_record;

/* locomode_frozen_imu.c */
typedef struct {
    uint32_t keys[LOCOMODE_REMEMBERED_SAMPLES], seen_at[LOCOMODE_REMEMBERED_SAMPLES], period;
    int count, oldest, evidence;
} locomode_loop_check;

typedef struct {
    float acc[3], gyro[3], acc_when_gyro_changed[3];
    bool has_sample;
    bool is_repeating; /* a part repeated itself in the last sample, or does so too often */
    bool gyro_is_frozen;
    uint32_t changed_at, acc_changed_at, gyro_changed_at, gravity_seen_at, repeats;
    double excess_ticks;
    locomode_loop_check loop;
} locomode_imu_health;

/* locomode_health.c */
typedef struct {
    uint32_t tick, sampled_at;
    uint32_t unchanged_ticks; /* of the IMU that has not changed for longest */
    float angular_rate;       /* in rad/s, of the IMU that turns fastest */
    double excess_ticks;
    uint8_t status;
    int bad_count;
    bool has_dropped; /* this tick's sample */
    locomode_reason problem;
} locomode_health;

/* locomode_signals.c */
typedef struct {
    int ticks;
    bool has_passed;
    locomode_reason problem;
} locomode_first_gravity;

typedef struct {
    double step[3], normal[3];
    float last[3], flat_checks;
    int unchanged_axis; /* the first, or -1 */
    bool has_sample, has_moved, is_narrow, is_flat, was_sound;
    locomode_reason problem;
} locomode_vector_watch;

typedef struct {
    int ticks_left;
    locomode_reason problem;
} locomode_stuck_axis;

typedef struct {
    float last, rests_at, jumped_from;
    bool has_last, has_rest, has_jumped; /* whether each of those holds a value */
    int32_t still_ticks;
} locomode_channel_watch;

typedef struct {
    bool has_sound_sample, has_moved;
    int32_t ticks, quiet_ticks;
    locomode_reason problem;
} locomode_channel_check;

/* locomode_motion.c */
typedef struct {
    float mean[3], covariance[3][3]; /* only the upper triangle is kept */
} locomode_vector_moments;

typedef struct {
    locomode_vector_moments acc, gyro, swing;                             /* `swing` is of the low-passed rate */
    float sagittal[LOCOMODE_SAGITTAL_SIGNALS][LOCOMODE_SAGITTAL_SIGNALS]; /* mean products, upper triangle */
} locomode_moments;

typedef struct {
    float once[6], twice[6], slow_x, slow_z, angle; /* low-pass filters */
    bool has_filters, has_whole_block, was_moving;
    int rows, gait_seconds;
    float acc_before[3], gait_weight;
    locomode_moments second, gait;
    /* Of this second. For each axis: the mean of a hop, and that mean low-passed once and twice. */
    locomode_vector_moments copies[6];
    float jitter;
} locomode_motion_tracker;

/* locomode_setup.c */
typedef struct {
    float weight; /* from -1, for a sound set-up, to 1, for a wrong one */
    float figure;
    const char *problem;
} locomode_evidence;

typedef struct {
    float hop[LOCOMODE_HOP][6]; /* the newest samples, oldest first */
    locomode_motion_tracker tracker;
    float scores[LOCOMODE_RULES];
    locomode_evidence broken[LOCOMODE_RULES]; /* what broke each rule. It has no problem while the rule holds */
    locomode_evidence pending[LOCOMODE_RULES];
    bool pending_is_gait;
    int rows_until_weighed; /* 0 if no evidence is pending */
} locomode_imu_setup;

typedef struct {
    bool has_hop;
    int next_turn;
} locomode_setup;

typedef struct {
    float x, y, z;
} locomode_vector;

/* locomode_swing_path.c */
typedef struct {
    bool is_started;
    locomode_vector up, velocity, axis, last_gyro;
    float gravity, hh, ht, tt, vv, vg, gg, pv, height, travel, usual_height, usual_travel, still_steps, climb;
    float hop_mean[6]; /* of the shank's axes, as far as the hop has come */
} locomode_swing_path;

/* locomode_network.c */
typedef struct {
    int next_row, ticks_in_hop;
    int32_t hops;
} locomode_counters;

typedef struct {
    locomode_counters counters;
    locomode_swing_path path;
    bool is_new; /* the filter has not yet seen the newest probabilities */
} locomode_classifier;

/* locomode_filter.c */
typedef struct {
    bool has_mode;
    int current, before_swing; /* indices into the model's modes */
    locomode_choice choice;
} locomode_filter;

/* locomode_posture_gate.c */
typedef struct {
    int state;
    bool was_sure, has_means;
    float fast_pitch, fast_roll, slow_pitch, slow_roll, deepest_lean;
    int32_t standing_ticks, lean_ticks, since_leaned, since_returned, since_seated;
} locomode_posture_gate;

/* locomode_gait.c */
typedef struct {
    locomode_counters counters;
    float outputs[LOCOMODE_GAIT_OUTPUTS];
    bool is_stepping, contact;
    int ticks_to_skip, contact_output;
    int32_t ticks_since_contact_changed;
    float phase, estimate, rate;
} locomode_gait_tracker;

/* locomode_strapdown.c */
typedef struct {
    float time_s, attitude_w; /* the attitude is a quaternion */
    locomode_vector attitude, gyro, force, velocity, position;
} locomode_strapdown;

typedef struct {
    float weight, time_s, time_variance;
    locomode_vector velocity, position, axis, sweep;
} locomode_mid_stance;

typedef struct {
    float length_m, rise_m, duration_s, posture_change;
    locomode_vector gravity;
} locomode_path;

typedef struct {
    float covariance, variance;
    struct {
        float steps, products, squares;
        locomode_vector velocity, velocities, sweeps;
    } stance;
} locomode_lever_fit;

/* locomode_strides.c */
typedef struct {
    bool is_walking, is_swinging;
    float since_landing_s, expected_stance_s, last_stance_s, last_rate, swing_s, swing_angle, needed_angle;
} locomode_swings;

typedef struct {
    int32_t steps;
    locomode_vector acc, gyro;
} locomode_stillness;

typedef struct {
    int strides;
    float mean, error, scatter;
} locomode_smoothed;

/* What is forgotten when the wearer stops. */
typedef struct {
    bool is_integrating, awaits_mid_stance, has_start, has_gravity, is_trusted;
    float landed_at_s, held, clipped;
    locomode_strapdown strapdown;
    locomode_mid_stance mean, start;
    locomode_path path;
    locomode_stillness stillness;
} locomode_walk;

typedef struct {
    bool has_first_half, is_calibrated;
    float first_half[6], last_axes[6], rest_gravity;
    locomode_vector gyro_bias;
    locomode_swings swings;
    locomode_walk walk;
    locomode_lever_fit lever;
    locomode_smoothed speed, slope;
} locomode_strides;

/* locomode_nine_modes.c */
typedef struct {
    bool has_band;
    int band, ramp;
    int32_t walking_ticks, ticks_without_stride;
} locomode_nine_modes;

/* locomode_steps.c */
typedef struct {
    float rate, angle;
    int ticks_left;
    bool is_on_feet;
} locomode_step_gate;

typedef struct {
    bool had_gait, had_contact, is_descending;
    int32_t ticks, last_swing_ticks;
} locomode_stumble_gate;

typedef struct {
    uint8_t claimed, doubted;
    bool had_stride;
    int score;
    float last_age_s;
} locomode_stairs_check;

/* The arrays whose lengths depend on the model: X(type, name, length). N gives a field of `locomode_sizes`.
 * The engine allocates them when it loads a model. An export has them in its `locomode_recognizer`. */
#define LOCOMODE_BUFFERS(X, N)                                                                  \
    X(float, sample, N(channels))       /* the newest usable one */                             \
    X(float, sound_sample, N(channels)) /* the last that `channel_limits` passed */             \
    X(locomode_imu_health, imu_health, N(imus))                                                 \
    X(float, gravity_sums, 3 * N(imus))                                                         \
    X(locomode_vector_watch, vector_watches, 2 * N(imus))                                       \
    X(locomode_channel_watch, channel_watches, N(other_channels))                               \
    X(locomode_imu_setup, imu_setups, N(checked_imus))                                          \
    X(float, mode_memory, N(mode_memory))                                                       \
    X(float, gait_memory, N(gait_memory))                                                       \
    X(float, log_probabilities, N(modes))                                                       \
    X(float, belief, N(modes))                                                                  \
    X(float, probabilities, N(modes) + 1) /* from here on, none keeps anything between ticks */ \
    X(float, inputs, N(inputs))                                                                 \
    X(float, units, N(units))                                                                   \
    X(float, outputs, N(outputs))

#define LOCOMODE_POINTER(type, name, length) type *name;
typedef struct {
    LOCOMODE_BUFFERS(LOCOMODE_POINTER, unused)
} locomode_buffers;

/* Follows `Sensors` in common/stage.py. */
typedef struct {
    uint32_t age_limit_ticks;
    const uint32_t *own_limit_ticks; /* one for each IMU, or NULL if none has a shorter limit */
    bool is_calibrated;              /* the shank that the posture gate watches */
} locomode_sensors;

typedef struct locomode_state {
    const locomode_model *model;
    locomode_buffers buffers;
    locomode_sensors sensors;

    locomode_record record; /* a reset clears everything from here on */
    locomode_health health;
    locomode_first_gravity first_gravity;
    locomode_stuck_axis stuck_axis;
    locomode_channel_check channel_limits;
    locomode_setup setup;
    locomode_classifier network;
    locomode_filter filter;
    locomode_posture_gate posture_gate;
    locomode_gait_tracker gait;
    locomode_step_gate step_gate;
    locomode_stumble_gate stumble_gate;
    int veto_ticks_left;
    uint8_t earlier_mode, held_mode;
    locomode_strides strides;
    locomode_stairs_check stairs_check;
    locomode_nine_modes nine_modes;
} locomode_state;

#endif
