/* Notices an IMU that is frozen, in whole or in part, or that loops.
 * Follows health/frozen_imu.py, sample_loop.py and rate_check.py. */
#include "locomode_internal.h"

static const char TOO_FEW_CHANGES[] = "changes at " TOO_SLOW_FOR_GAIT;

/* A leaky bucket holds the ticks by which recent intervals were too long. Its level can land exactly on the
 * limit, so it is a double as in Python, and rounds the same way. */
bool locomode_is_too_slow(const locomode_health_parameters *limits, double *excess_ticks,
                          uint32_t ticks_since_last) {
    if (ticks_since_last <= 1 && !(*excess_ticks > 0)) return false;
    const double allowed = (100.0 + limits->rate_tolerance) * RATE_HZ / (100 * MIN_SENSOR_RATE_HZ);
    const uint32_t longest = limits->longest_counted_ticks;
    double excess = *excess_ticks + (ticks_since_last < longest ? ticks_since_last : longest) - allowed;
    if (excess > limits->max_excess_ticks) excess = limits->max_excess_ticks;
    *excess_ticks = excess > 0 ? excess : 0;
    return excess > limits->too_slow_above_ticks;
}

static bool differs(const float *a, const float *b) { return a[0] != b[0] || a[1] != b[1] || a[2] != b[2]; }

/* The Fowler-Noll-Vo hash, with a shift so that the high bits count too. */
static uint32_t key_of(const float *axes) {
    uint32_t key = UINT32_C(2166136261), bits;
    for (int i = 0; i < 6; i++) {
        memcpy(&bits, &axes[i], sizeof bits);
        if (!(bits << 1)) bits = 0; /* -0 equals 0 */
        key = (key ^ bits) * UINT32_C(16777619);
        key ^= key >> 15;
    }
    return key;
}

static void weigh_repeat(const locomode_health_parameters *limits, locomode_imu_health *imu, const float *axes,
                         uint32_t period) {
    locomode_loop_check *loop = &imu->loop;
    const float acc_step = locomode_distance(axes, imu->acc), gyro_step = locomode_distance(axes + 3, imu->gyro);
    if (loop->evidence >= limits->loop_evidence) return;
    if (acc_step > limits->coarsest_acceleration || gyro_step > limits->coarsest_rate)
        loop->evidence += limits->full_repeat_weight;
    else if (period - loop->period + 1 <= 2)
        loop->evidence += acc_step > 0.0f && gyro_step > 0.0f ? limits->full_repeat_weight : 1;
    else loop->evidence = 0;
    loop->period = period;
}

static void look_for_loop(const locomode_health_parameters *limits, locomode_imu_health *imu, const float *axes,
                          uint32_t tick) {
    locomode_loop_check *loop = &imu->loop;
    const uint32_t key = key_of(axes);
    int at = 0;
    while (at < loop->count && loop->keys[at] != key) at++;
    if (at < loop->count) {
        weigh_repeat(limits, imu, axes, tick - loop->seen_at[at]);
    } else {
        loop->evidence = 0;
        if (loop->count < LOCOMODE_REMEMBERED_SAMPLES) loop->count++;
        at = loop->oldest;
        loop->oldest = (at + 1) % LOCOMODE_REMEMBERED_SAMPLES;
    }
    loop->keys[at] = key;
    loop->seen_at[at] = tick;
}

static void note_change(const locomode_health_parameters *limits, locomode_imu_health *imu, const float *axes,
                        uint32_t tick) {
    look_for_loop(limits, imu, axes, tick);
    memcpy(imu->acc, axes, sizeof imu->acc);
    memcpy(imu->gyro, axes + 3, sizeof imu->gyro);
    imu->changed_at = tick;
    imu->repeats = 0;
    imu->has_sample = true;
}

static void note_gyro_change(locomode_imu_health *imu) {
    memcpy(imu->acc_when_gyro_changed, imu->acc, sizeof imu->acc);
    imu->gyro_changed_at = imu->changed_at;
    imu->gyro_is_frozen = false;
}

/* Some gyroscopes read exactly zero at rest, so each part is judged by what the other feels. */
static const char *frozen_part(const locomode_health_parameters *limits, locomode_imu_health *imu, bool turning,
                               uint32_t tick, uint32_t limit_ticks) {
    if (tick - imu->acc_changed_at >= limit_ticks) return "has a frozen accelerometer";
    if (tick - imu->gyro_changed_at >= limit_ticks &&
        (turning || locomode_distance(imu->acc, imu->acc_when_gyro_changed) > limits->shaken_above))
        imu->gyro_is_frozen = true; /* and so it stays, until the gyroscope changes */
    return imu->gyro_is_frozen ? "has a frozen gyroscope" : NULL;
}

/* Returns the problem, or NULL if there is none. */
const char *locomode_check_frozen(const locomode_health_parameters *limits, locomode_imu_health *imu,
                                  const float *axes, bool is_whole, uint32_t tick, uint32_t limit_ticks) {
    const uint32_t extended_limit = limit_ticks + limits->frozen_grace_ticks;
    bool new_acc = !imu->has_sample || differs(axes, imu->acc);
    bool new_gyro = !imu->has_sample || differs(axes + 3, imu->gyro);
    if (!imu->is_repeating) {
        if (new_acc && new_gyro) {
            note_change(limits, imu, axes, tick);
            return NULL;
        }
        imu->acc_changed_at = imu->changed_at;
        note_gyro_change(imu);
    }
    imu->is_repeating = true;
    if (!new_acc && !new_gyro) {
        imu->repeats++;
        const bool is_slow = imu->repeats < limits->frozen_after_repeats;
        if (tick - imu->changed_at >= (is_slow ? extended_limit : limit_ticks))
            return "is frozen: it repeats one sample";
        return imu->excess_ticks > limits->too_slow_above_ticks ? TOO_FEW_CHANGES : NULL;
    }
    /* At rest, a coarse sensor may repeat itself by chance. */
    bool turning = locomode_norm(axes + 3) > limits->turning_above;
    uint32_t interval = turning && imu->repeats ? tick - imu->changed_at : 1;
    bool too_slow = locomode_is_too_slow(limits, &imu->excess_ticks, interval);
    note_change(limits, imu, axes, tick);
    if (new_acc || !turning) imu->acc_changed_at = tick;
    if (new_gyro) note_gyro_change(imu);
    imu->is_repeating = !new_acc || !new_gyro || imu->excess_ticks > 0;
    if (too_slow) return TOO_FEW_CHANGES;
    return is_whole ? frozen_part(limits, imu, turning, tick, extended_limit) : NULL;
}
