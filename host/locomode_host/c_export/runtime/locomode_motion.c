/* Rest and motion, on each tick and for whole seconds. Follows motion/stage.py, moments.py and seconds.py.
 *
 * Python keeps mean products, and subtracts the products of the means at the end. In single precision that
 * would lose a quiet axis beside gravity. So this keeps the covariances, as Welford's method does. */
#include "locomode_internal.h"

void locomode_motion_interrupt(locomode_recognizer *leg) {
    leg->record.quiet_ticks = 0;
    leg->record.has_stepped = false;
}

void locomode_motion_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    if (!record->decides) return;
    record->quiet_ticks = record->angular_rate < MOTION_REST_BELOW ? count_up(record->quiet_ticks) : 0;
    record->is_at_rest = record->quiet_ticks > MOTION_REST_TICKS;
    record->is_stepping = record->angular_rate > MOTION_STEP_ABOVE;
    if (record->is_stepping) record->has_stepped = true;
}

#if LOCOMODE_HAS_SETUP

static const float ROW_S = (float)HOP / RATE_HZ;

static float mix(float old, float added, float share) { return (1.0f - share) * old + share * added; }

/* Pools two sets of vectors. `added` makes up `share` of the result, so a share of 1 starts afresh. */
static void pool(locomode_vector_moments *all, const locomode_vector_moments *added, float share) {
    float apart[3];
    for (int i = 0; i < 3; i++) {
        apart[i] = added->mean[i] - all->mean[i];
        all->mean[i] = share < 1.0f ? all->mean[i] + share * apart[i] : added->mean[i];
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            all->covariance[i][j] = mix(all->covariance[i][j], added->covariance[i][j], share) +
                                    share * (1.0f - share) * apart[i] * apart[j];
}

static void pool_vector(locomode_vector_moments *all, const float *vector, float share) {
    const locomode_vector_moments single = {{vector[0], vector[1], vector[2]}, {{0}}};
    pool(all, &single, share);
}

static void update_filters(locomode_motion_tracker *tracker, const float *acc, float pitch_rate) {
    if (!tracker->has_filters) {
        memcpy(tracker->acc, acc, sizeof tracker->acc);
        tracker->slow_x = acc[0];
        tracker->slow_z = acc[2];
        tracker->rate = pitch_rate;
        tracker->angle = 0.0f;
        tracker->has_filters = true;
    }
    for (int i = 0; i < 3; i++) tracker->acc[i] += MOTION_FAST_WEIGHT * (acc[i] - tracker->acc[i]);
    tracker->slow_x += MOTION_SLOW_WEIGHT * (acc[0] - tracker->slow_x);
    tracker->slow_z += MOTION_SLOW_WEIGHT * (acc[2] - tracker->slow_z);
    tracker->rate += MOTION_FAST_WEIGHT * (pitch_rate - tracker->rate);
    tracker->angle = MOTION_ANGLE_KEPT * tracker->angle + ROW_S * pitch_rate;
}

static void add_row(locomode_motion_tracker *tracker, const float *axes) {
    const float *gyro = axes + 3, share = 1.0f / (float)++tracker->rows;
    locomode_moments *second = &tracker->second;
    update_filters(tracker, axes, gyro[1]);
    pool_vector(&second->acc, tracker->acc, share);
    pool_vector(&second->gyro, gyro, share);

    const float forward = tracker->acc[0] - tracker->slow_x, upward = tracker->acc[2] - tracker->slow_z;
    const float rate = tracker->rate, angle = tracker->angle, change = gyro[1] - rate;
    const float signals[LOCOMODE_SAGITTAL_SIGNALS] = {
        forward, upward, rate, angle, change, rate * rate, change * change, rate * angle, forward * forward};
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++)
        for (int j = i; j < LOCOMODE_SAGITTAL_SIGNALS; j++)
            second->sagittal[i][j] = mix(second->sagittal[i][j], signals[i] * signals[j], share);
}

static void add_second_of_gait(locomode_motion_tracker *tracker) {
    locomode_moments *gait = &tracker->gait;
    tracker->gait_weight = MOTION_KEPT_PER_SECOND * tracker->gait_weight + 1.0f;
    const float share = 1.0f / tracker->gait_weight;
    pool(&gait->acc, &tracker->second.acc, share);
    pool(&gait->gyro, &tracker->second.gyro, share);
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++)
        for (int j = i; j < LOCOMODE_SAGITTAL_SIGNALS; j++)
            gait->sagittal[i][j] = mix(gait->sagittal[i][j], tracker->second.sagittal[i][j], share);
    if (tracker->gait_seconds < MOTION_MIN_GAIT_SECONDS) tracker->gait_seconds++;
}

static float deviation(const locomode_vector_moments *vector) {
    return sqrtf(vector->covariance[0][0] + vector->covariance[1][1] + vector->covariance[2][2]);
}

static locomode_motion motion_of(const locomode_moments *moments, bool is_gait) {
    locomode_motion motion = {moments, is_gait, locomode_norm(moments->acc.mean), deviation(&moments->acc),
                              deviation(&moments->gyro)};
    return motion;
}

/* Call once a hop. Returns true when `motion` has a second of rest, or the recent gait. */
bool locomode_track_motion(locomode_motion_tracker *tracker, const float *axes, locomode_motion *motion) {
    add_row(tracker, axes);
    if (tracker->rows < (tracker->has_whole_block ? ROWS_PER_BLOCK : FIRST_BLOCK_ROWS)) return false;
    tracker->rows = 0;
    tracker->has_whole_block = true;
    *motion = motion_of(&tracker->second, false);

    const bool moved_before = tracker->was_moving;
    const float posture_change = locomode_distance(tracker->second.acc.mean, tracker->acc_before);
    tracker->was_moving =
        motion->shake > MOTION_MOVING_SHAKE * motion->gravity || motion->turning > MOTION_MOVING_RATE;
    memcpy(tracker->acc_before, tracker->second.acc.mean, sizeof tracker->acc_before);
    if (!tracker->was_moving) return motion->shake < MOTION_RESTING_SHAKE * motion->gravity;
    /* Sitting down and rising also move a leg, but they are brief and change its posture. */
    if (!moved_before || posture_change > MOTION_NEW_POSTURE * larger(motion->gravity, motion->shake))
        return false;

    add_second_of_gait(tracker);
    *motion = motion_of(&tracker->gait, true);
    return tracker->gait_seconds >= MOTION_MIN_GAIT_SECONDS;
}

/* After a break in the samples. The gait so far still counts. */
void locomode_interrupt_motion(locomode_motion_tracker *tracker) {
    tracker->rows = 0;
    tracker->has_filters = tracker->has_whole_block = tracker->was_moving = false;
}

#endif
