/* What the parts of the recognizer offer each other. Start reading at locomode_recognizer.c.
 *
 * Each .c file follows the Python module that its first lines name, in locomode_device/recognition. That
 * module is the reference, and gives the reasons for the rules. */
#ifndef LOCOMODE_INTERNAL_H
#define LOCOMODE_INTERNAL_H

#include <math.h>
#include <string.h>

#include "locomode_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

#define TICK_MS (1000 / RATE_HZ)
/* Counters of ticks stop here, so that they never overflow. */
#define LONG_AGO INT32_C(1000000000)
#define PI 3.14159265f
#define WRONG_GRAVITY \
    "does not read gravity as 9.8 m/s^2; check the accelerometer's unit and range, that its three axes " \
    "work, and that gravity is not taken out"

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

static inline locomode_problem problem_of(const char *subject, const char *text) {
    locomode_problem problem = {subject, text};
    return problem;
}

static inline void report_outage(locomode_record *record, uint8_t status, locomode_problem problem) {
    record->has_outage = true;
    record->choice = no_mode(status);
    record->problem = problem;
}

static inline void report_overflow(locomode_record *record) {
    report_outage(record, LOCOMODE_SENSOR_FAULT, problem_of("the samples", "are too large for this model"));
}

/* Each stage has the two functions of `Stage` in common/stage.py. LOCOMODE_STAGES names the model's, in order. */
#define DECLARE_STAGE(name)                                \
    void locomode_##name##_update(locomode_recognizer *leg); \
    void locomode_##name##_interrupt(locomode_recognizer *leg);
LOCOMODE_STAGES(DECLARE_STAGE)

/* locomode_math.c */
bool locomode_all_finite(const float *values, int count);
int locomode_argmax(const float *values, int count);
float locomode_norm(const float *vector);
float locomode_distance(const float *a, const float *b);
float locomode_sigmoid(float x);
float locomode_log_sum_exp(const float *values, int count);
void locomode_read_imu(const locomode_imu *imu, const float *sample, float *axes);
void locomode_apply_layer(const locomode_layer *layer, const float *inputs, float *outputs);

/* locomode_frozen_imu.c */
bool locomode_is_too_slow(double *excess_ticks, uint32_t ticks_since_last);
const char *locomode_check_frozen(locomode_imu_health *imu, const float *axes, bool is_whole, uint32_t tick,
                                  uint32_t limit_ticks);

/* locomode_motion.c and locomode_setup_*.c */
typedef struct {
    const locomode_moments *moments;
    bool is_gait;
    float gravity;        /* the length of the mean acceleration */
    float shake, turning; /* the standard deviations of the acceleration and of the angular rate */
} locomode_motion;

bool locomode_track_motion(locomode_motion_tracker *tracker, float hop[HOP][6], locomode_motion *motion);
void locomode_interrupt_motion(locomode_motion_tracker *tracker);
void locomode_score_signatures(const locomode_moments *moments, float *scores);
locomode_evidence locomode_apply_rule(int rule, const locomode_checked_imu *imu,
                                      const locomode_motion *motion);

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
void locomode_add_to_mid_stance(locomode_mid_stance *mean, const locomode_strapdown *strapdown,
                                float deviations);
locomode_path locomode_path_between(const locomode_mid_stance *start, const locomode_mid_stance *end,
                                    float lever_m);
void locomode_add_to_lever(locomode_lever_fit *fit, const locomode_strapdown *strapdown,
                           locomode_vector gravity);
void locomode_end_lever_stance(locomode_lever_fit *fit);
float locomode_lever_m(const locomode_lever_fit *fit);

/* locomode_swing_path.c */
void locomode_advance_path(locomode_swing_path *path, const float *axes, float step_s, float *inputs);

/* locomode_rnn.c, or for a tree the last two from locomode_tree.c. All zeros is a network's reset state. */
bool locomode_push_rnn(const locomode_rnn *rnn, locomode_counters *counters, float *memory,
                       const float *sample, locomode_workspace *work);
void locomode_push_classifier(locomode_classifier *classifier, const float *sample, locomode_workspace *work);
void locomode_classify(locomode_classifier *classifier, locomode_workspace *work);

#ifdef __cplusplus
}
#endif
#endif
