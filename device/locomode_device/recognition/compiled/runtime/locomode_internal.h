/* What the parts of the recognizer offer each other. Start reading at locomode_chain.c.
 *
 * Each .c file follows the Python module that its first lines name, in locomode_device/recognition. That
 * module is the reference, and gives the reasons for the rules. */
#ifndef LOCOMODE_INTERNAL_H
#define LOCOMODE_INTERNAL_H

#include <math.h>
#include <string.h>

#include "locomode_constants.h"
#include "locomode_state.h"

#ifdef __cplusplus
extern "C" {
#endif

#define TICK_MS (1000 / RATE_HZ)
/* Counters of ticks stop here, so that they never overflow. */
#define LONG_AGO INT32_C(1000000000)
#define PI 3.14159265f
#define TEXT_OF(number) #number
#define AS_TEXT(macro) TEXT_OF(macro)
#define TOO_SLOW_FOR_GAIT "under " AS_TEXT(MIN_SENSOR_RATE_HZ) " Hz, which is too slow for gait"

/* Two ways to say one thing. An export has no printf, and no commands to point to. */
#if IS_ENGINE
#define WORDING(in_engine, in_export) in_engine
#else
#define WORDING(in_engine, in_export) in_export
#endif
#define WRONG_GRAVITY                                                                                          \
    WORDING("reads %.2g where gravity is", "does not read gravity as")                                         \
    " 9.8 m/s^2; check the accelerometer's unit and range, that its three axes work, and that gravity is not " \
    "taken out"

#define CLEAR(array, count) memset(array, 0, (size_t)(count) * sizeof *(array))
#define COPY(to, from, count) memcpy(to, from, (size_t)(count) * sizeof *(to))

static inline float smaller(float a, float b) { return a < b ? a : b; }
static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float clip(float value, float low, float high) { return smaller(larger(value, low), high); }
static inline int32_t count_up(int32_t ticks) { return ticks < LONG_AGO ? ticks + 1 : ticks; }
static inline int count_axes(const int16_t *axes) { return (axes[0] >= 0) + (axes[1] >= 0) + (axes[2] >= 0); }

static inline locomode_choice no_mode(uint8_t status) {
    locomode_choice choice = {LOCOMODE_UNKNOWN, status, 0.0f};
    return choice;
}

/* A mode that a rule reports in place of the network's. */
static inline locomode_choice by_rule(uint8_t mode) {
    locomode_choice choice = {mode, LOCOMODE_OK, 0.5f};
    return choice;
}

static inline bool is_walking(uint8_t mode) { return mode >= LOCOMODE_LW && mode <= LOCOMODE_SD; }
static inline bool is_in_swing(const locomode_record *record) { return record->has_gait && !record->contact; }

static inline locomode_reason problem_of(const char *subject, const char *text) {
    locomode_reason problem = {subject, text, 0.0f};
    return problem;
}

static inline void report_outage(locomode_record *record, uint8_t status, locomode_reason problem) {
    record->has_outage = true;
    record->choice = no_mode(status);
    record->problem = problem;
}

static inline void report_drop(locomode_record *record, locomode_reason problem) {
    record->dropped_samples++;
    record->last_dropped = problem;
}

static inline void report_overflow(locomode_record *record) {
    report_outage(record, LOCOMODE_SENSOR_FAULT, problem_of("the samples", "are too large for this model"));
}

#define DECLARE_STAGE(name) locomode_stage_function locomode_##name##_update, locomode_##name##_interrupt;
ALL_STAGES(DECLARE_STAGE)

/* locomode_chain.c and locomode_self_test.c */
void locomode_tick(locomode_state *leg, const float *sample, const float *mean);
void locomode_interrupt(locomode_state *leg, uint8_t status, locomode_reason problem, uint32_t skipped_ticks);
void locomode_forget_health(locomode_state *leg);
void locomode_forget_all(locomode_state *leg);
bool locomode_is_fresh(const locomode_state *leg, uint32_t late_ticks);
bool locomode_passes_check_vectors(locomode_state *leg);

/* locomode_math.c */
bool locomode_all_finite(const float *values, int count);
int locomode_argmax(const float *values, int count);
float locomode_log_sum_exp(const float *values, int count);

static inline float locomode_norm(const float *a) { return sqrtf(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]); }

static inline float locomode_distance(const float *a, const float *b) {
    const float difference[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    return locomode_norm(difference);
}

/* Gives acc x, y, z and gyro x, y, z. An axis that is not read is 0. */
static inline void locomode_read_imu(const locomode_imu *imu, const float *sample, float *axes) {
    for (int axis = 0; axis < 6; axis++) axes[axis] = imu->axes[axis] < 0 ? 0.0f : sample[imu->axes[axis]];
}

/* locomode_layers.c */
void locomode_apply_layer(const locomode_layer *layer, const float *inputs, float *outputs);
void locomode_add_products(const locomode_layer *layer, const float *inputs, float *sums);
void locomode_apply_relu(float *values, int count);
void locomode_apply_sigmoid(float *values, int count);
void locomode_apply_arcsinh(float *values, int count);
void locomode_update_state(float *state, float *gates, int count);

/* locomode_frozen_imu.c */
bool locomode_is_too_slow(const locomode_health_parameters *limits, double *excess_ticks,
                          uint32_t ticks_since_last);
const char *locomode_check_frozen(const locomode_health_parameters *limits, locomode_imu_health *imu,
                                  const float *axes, bool is_whole, uint32_t tick, uint32_t limit_ticks);

/* locomode_motion.c and locomode_setup_*.c */
typedef struct {
    const locomode_moments *moments;
    bool is_gait;
    float gravity;        /* the length of the mean acceleration */
    float shake, turning; /* the standard deviations of the acceleration and of the angular rate */
} locomode_motion;

bool locomode_track_motion(const locomode_motion_parameters *limits, locomode_motion_tracker *tracker,
                           float hop[HOP][6], locomode_motion *motion);
void locomode_interrupt_motion(locomode_motion_tracker *tracker);
void locomode_score_signatures(const locomode_setup_parameters *limits, const locomode_moments *moments,
                               float *scores);
locomode_reason locomode_setup_problem(const locomode_state *leg);
locomode_evidence locomode_apply_rule(const locomode_setup_parameters *limits, int rule,
                                      const locomode_checked_imu *imu, const locomode_motion *motion);

/* Vectors, for the strides and the swing's path. */
static inline locomode_vector vector_of(float x, float y, float z) {
    locomode_vector vector = {x, y, z};
    return vector;
}

static inline locomode_vector scaled(float factor, locomode_vector a) {
    return vector_of(factor * a.x, factor * a.y, factor * a.z);
}

/* a + factor * b */
static inline locomode_vector plus(locomode_vector a, float factor, locomode_vector b) {
    return vector_of(a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z);
}

/* The point that lies `share` of the way from a to b. */
static inline locomode_vector towards(locomode_vector a, float share, locomode_vector b) {
    return plus(a, share, plus(b, -1.0f, a));
}

static inline float dot(locomode_vector a, locomode_vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static inline locomode_vector cross(locomode_vector a, locomode_vector b) {
    return vector_of(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

static inline float length(locomode_vector a) { return sqrtf(dot(a, a)); }
static inline float distance(locomode_vector a, locomode_vector b) { return length(plus(a, -1.0f, b)); }

/* locomode_strapdown.c */
void locomode_start_strapdown(locomode_strapdown *strapdown, locomode_vector acc, locomode_vector gyro);
void locomode_advance_strapdown(locomode_strapdown *strapdown, locomode_vector acc, locomode_vector gyro);
locomode_vector locomode_gravity_drift(const locomode_strapdown *strapdown, locomode_vector before,
                                       const locomode_path *path);
void locomode_move_origin(locomode_strapdown *strapdown, const locomode_mid_stance *origin);
void locomode_add_to_mid_stance(locomode_mid_stance *mean, const locomode_strapdown *strapdown, float deviations);
locomode_path locomode_path_between(const locomode_mid_stance *start, const locomode_mid_stance *end,
                                    float lever_m);
void locomode_add_to_lever(locomode_lever_fit *fit, const locomode_strapdown *strapdown, locomode_vector gravity);
void locomode_end_lever_stance(const locomode_strides_parameters *limits, locomode_lever_fit *fit);
float locomode_lever_m(const locomode_strides_parameters *limits, const locomode_lever_fit *fit);

/* locomode_swing_path.c */
void locomode_advance_path(const locomode_path_parameters *limits, locomode_swing_path *path, const float *axes,
                           float step_s, float *inputs);

/* locomode_network.c, locomode_rnn.c and locomode_tree.c. All zeros is a network's reset state. */
void locomode_run_classifier(locomode_state *leg, const float *sample, bool decides);
bool locomode_push_rnn(const locomode_rnn *rnn, locomode_counters *counters, float *memory, const float *sample,
                       const locomode_buffers *work);
void locomode_push_tree(locomode_state *leg, const float *sample);
void locomode_run_tree(locomode_state *leg);

#ifdef __cplusplus
}
#endif
#endif
