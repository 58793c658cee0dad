/* Rest and motion, on each tick and for whole seconds.
 * Follows motion/stage.py, moments.py, oscillation.py and seconds.py.
 *
 * Python keeps mean products, and subtracts the products of the means at the end. In single precision that
 * would lose a quiet axis beside gravity. So this keeps the covariances, as Welford's method does. */
#include "locomode_internal.h"

void locomode_motion_interrupt(locomode_state *leg) {
    leg->record.quiet_ticks = 0;
    leg->record.has_stepped = false;
}

void locomode_motion_update(locomode_state *leg) {
    const locomode_motion_parameters *limits = &leg->model->motion;
    locomode_record *record = &leg->record;
    if (!record->decides) return;
    record->quiet_ticks = record->angular_rate < limits->rest_below ? count_up(record->quiet_ticks) : 0;
    record->is_at_rest = record->quiet_ticks > limits->rest_ticks;
    record->is_stepping = record->angular_rate > limits->step_above;
    if (record->is_stepping) record->has_stepped = true;
}

static const float ROW_S = (float)HOP / RATE_HZ;

static float mix(float old, float added, float share) { return (1.0f - share) * old + share * added; }

/* Adds a vector to a set. It makes up `share` of the result, so a share of 1 starts afresh. */
static void pool_vector(locomode_vector_moments *all, const float *vector, float share) {
    float apart[3];
    for (int i = 0; i < 3; i++) {
        apart[i] = vector[i] - all->mean[i];
        all->mean[i] = share < 1.0f ? all->mean[i] + share * apart[i] : vector[i];
    }
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            all->covariance[i][j] = (1.0f - share) * (all->covariance[i][j] + share * apart[i] * apart[j]);
}

/* The same for a whole set of vectors. */
static void pool(locomode_vector_moments *all, const locomode_vector_moments *added, float share) {
    pool_vector(all, added->mean, share);
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++) all->covariance[i][j] += share * added->covariance[i][j];
}

static void update_filters(const locomode_motion_parameters *limits, locomode_motion_tracker *tracker,
                           const float *axes) {
    if (!tracker->has_filters) {
        memcpy(tracker->once, axes, sizeof tracker->once);
        memcpy(tracker->twice, axes, sizeof tracker->twice);
        tracker->slow_x = axes[0];
        tracker->slow_z = axes[2];
        tracker->angle = 0.0f;
        tracker->has_filters = true;
    }
    for (int i = 0; i < 6; i++) {
        tracker->once[i] += limits->fast_weight * (axes[i] - tracker->once[i]);
        tracker->twice[i] += limits->fast_weight * (tracker->once[i] - tracker->twice[i]);
    }
    tracker->slow_x += limits->slow_weight * (axes[0] - tracker->slow_x);
    tracker->slow_z += limits->slow_weight * (axes[2] - tracker->slow_z);
    tracker->angle = limits->angle_kept * tracker->angle + ROW_S * axes[4];
}

static void add_row(const locomode_motion_parameters *limits, locomode_motion_tracker *tracker,
                    float hop[HOP][6]) {
    /* With one sample in four, a vibration at 26 Hz would alias to 1 Hz. Their mean cancels most of it. */
    float axes[6];
    for (int i = 0; i < 6; i++) axes[i] = (hop[0][i] + hop[1][i] + hop[2][i] + hop[3][i]) / HOP;
    const float jitter = (locomode_distance(hop[1], hop[2]) + locomode_distance(hop[2], hop[3])) / 2.0f;
    const float *gyro = axes + 3, share = 1.0f / (float)++tracker->rows;
    locomode_moments *second = &tracker->second;
    update_filters(limits, tracker, axes);
    pool_vector(&second->acc, tracker->once, share);
    pool_vector(&second->gyro, gyro, share);
    pool_vector(&second->swing, tracker->once + 3, share);
    tracker->jitter = mix(tracker->jitter, jitter, share);
    for (int i = 0; i < 6; i++) {
        const float copies[3] = {axes[i], tracker->once[i], tracker->twice[i]};
        pool_vector(&tracker->copies[i], copies, share);
    }

    const float forward = tracker->once[0] - tracker->slow_x, upward = tracker->once[2] - tracker->slow_z;
    const float rate = tracker->once[4], angle = tracker->angle, change = gyro[1] - rate;
    const float signals[LOCOMODE_SAGITTAL_SIGNALS] = {
        forward, upward, rate, angle, change, rate * rate, change * change, rate * angle, forward * forward};
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++)
        for (int j = i; j < LOCOMODE_SAGITTAL_SIGNALS; j++)
            second->sagittal[i][j] = mix(second->sagittal[i][j], signals[i] * signals[j], share);
}

static void add_second_of_gait(const locomode_motion_parameters *limits, locomode_motion_tracker *tracker) {
    locomode_moments *gait = &tracker->gait;
    tracker->gait_weight = limits->kept_per_second * tracker->gait_weight + 1.0f;
    const float share = 1.0f / tracker->gait_weight;
    pool(&gait->acc, &tracker->second.acc, share);
    pool(&gait->gyro, &tracker->second.gyro, share);
    pool(&gait->swing, &tracker->second.swing, share);
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++)
        for (int j = i; j < LOCOMODE_SAGITTAL_SIGNALS; j++)
            gait->sagittal[i][j] = mix(gait->sagittal[i][j], tracker->second.sagittal[i][j], share);
    if (tracker->gait_seconds < limits->min_gait_seconds) tracker->gait_seconds++;
}

static float deviation(const locomode_vector_moments *vector) {
    return sqrtf(vector->covariance[0][0] + vector->covariance[1][1] + vector->covariance[2][2]);
}

static locomode_motion motion_of(const locomode_moments *moments, bool is_gait) {
    locomode_motion motion = {moments, is_gait, locomode_norm(moments->acc.mean), deviation(&moments->acc),
                              deviation(&moments->gyro)};
    return motion;
}

enum { MEAN, ONCE, TWICE };

/* The covariance of two copies of a sensor's signal, summed over its three axes. */
static float covariance(const locomode_vector_moments *copies, int i, int j) {
    return copies[0].covariance[i][j] + copies[1].covariance[i][j] + copies[2].covariance[i][j];
}

/* Whether the low-pass filter keeps as much of the signal as it does of steps. */
static bool is_slow(const locomode_motion_parameters *limits, const locomode_vector_moments *copies) {
    return covariance(copies, TWICE, TWICE) >
           limits->min_slow_share * limits->min_slow_share * covariance(copies, ONCE, ONCE);
}

/* A filter only scales and delays a sine wave, so the wave is a weighted sum of two filtered copies. */
static bool is_sine(const locomode_motion_parameters *limits, const locomode_vector_moments *copies) {
    const float variance = covariance(copies, MEAN, MEAN), with_once = covariance(copies, MEAN, ONCE);
    const float once_variance = covariance(copies, ONCE, ONCE) + LEAST_VARIANCE;
    /* First ONCE is fitted, and then the part of TWICE that ONCE does not explain. */
    const float shared = covariance(copies, ONCE, TWICE), slope = shared / once_variance;
    const float rest_variance = larger(covariance(copies, TWICE, TWICE) - slope * shared, LEAST_VARIANCE);
    const float with_rest = covariance(copies, MEAN, TWICE) - slope * with_once;
    const float explained = with_once / once_variance * with_once + with_rest / rest_variance * with_rest;
    return variance - explained + LEAST_VARIANCE < limits->min_distortion * limits->min_distortion * variance;
}

/* Either sensor can show the steps, since the other may be the faulty one. */
static bool has_steps(const locomode_motion_parameters *limits, const locomode_motion_tracker *tracker, bool turns,
                      bool shakes) {
    const locomode_vector_moments *acc = tracker->copies, *gyro = tracker->copies + 3;
    return !is_sine(limits, gyro) &&
           ((turns && is_slow(limits, gyro)) || (shakes && is_slow(limits, acc) && !is_sine(limits, acc)));
}

/* Call once a hop, with its samples. Returns true when `motion` has a second of rest, or the recent gait. */
bool locomode_track_motion(const locomode_motion_parameters *limits, locomode_motion_tracker *tracker,
                           float hop[HOP][6], locomode_motion *motion) {
    add_row(limits, tracker, hop);
    if (tracker->rows < (tracker->has_whole_block ? ROWS_PER_BLOCK : FIRST_BLOCK_ROWS)) return false;
    tracker->rows = 0;
    tracker->has_whole_block = true;
    *motion = motion_of(&tracker->second, false);

    const bool moved_before = tracker->was_moving;
    const float posture_change = locomode_distance(tracker->second.acc.mean, tracker->acc_before);
    const float moving_shake = limits->moving_shake * motion->gravity;
    const bool turns = motion->turning > limits->moving_rate, shakes = motion->shake > moving_shake;
    memcpy(tracker->acc_before, tracker->second.acc.mean, sizeof tracker->acc_before);
    tracker->was_moving = false;
    /* A vibration can alias to a constant, which would pass for an error in gravity. */
    if (!turns && !shakes)
        return motion->shake < limits->resting_shake * motion->gravity && tracker->jitter < moving_shake;
    /* It can also alias to the pace of steps, but then the jitter is far larger than the shake. */
    if (!has_steps(limits, tracker, turns,
                   shakes && motion->shake > limits->min_shake_per_jitter * tracker->jitter))
        return false;
    tracker->was_moving = true;
    /* Sitting down and rising also move a leg, but they are brief and change its posture. */
    if (!moved_before || posture_change > limits->new_posture * larger(motion->gravity, motion->shake))
        return false;

    /* A signal that shrinks would hide for many seconds behind the large ones before it. */
    const locomode_motion average = motion_of(&tracker->gait, true);
    if (motion->turning < limits->shrunk_rate_share * average.turning ||
        motion->gravity < limits->shrunk_gravity_share * average.gravity)
        tracker->gait_weight = 0.0f;
    add_second_of_gait(limits, tracker);
    *motion = motion_of(&tracker->gait, true);
    return tracker->gait_seconds >= limits->min_gait_seconds;
}

/* After a break in the samples. The gait so far still counts. */
void locomode_interrupt_motion(locomode_motion_tracker *tracker) {
    tracker->rows = 0;
    tracker->has_filters = tracker->has_whole_block = tracker->was_moving = false;
}
