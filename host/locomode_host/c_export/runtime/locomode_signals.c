/* The three stages that judge a stretch of sound samples. Each follows its module in signals/. */
#include "locomode_internal.h"

#if LOCOMODE_HAS_FIRST_GRAVITY

static locomode_problem gravity_problem(const locomode_first_gravity *check) {
    for (int i = 0; i < LOCOMODE_IMUS; i++) {
        if (!locomode_reads_gravity[i]) continue;
        const float size = locomode_norm(check->sums[i]) / (float)check->ticks / GRAVITY;
        const float lowest = FIRST_GRAVITY_LOWEST * (count_axes(locomode_imus[i].axes) == 3 ? 1.0f : 0.5f);
        if (size <= lowest || size >= FIRST_GRAVITY_HIGHEST)
            return problem_of(locomode_imus[i].place, WRONG_GRAVITY);
    }
    return problem_of(NULL, NULL);
}

void locomode_first_gravity_interrupt(locomode_recognizer *leg) {
    if (!leg->first_gravity.problem.text) memset(&leg->first_gravity, 0, sizeof leg->first_gravity);
}

/* Holds the mode back until the mean acceleration of a second is as large as gravity. */
void locomode_first_gravity_update(locomode_recognizer *leg) {
    locomode_first_gravity *check = &leg->first_gravity;
    locomode_record *record = &leg->record;
    if (check->has_passed) return;
    for (int i = 0; i < LOCOMODE_IMUS; i++) {
        float axes[6];
        locomode_read_imu(&locomode_imus[i], record->sample, axes);
        for (int axis = 0; axis < 3; axis++) check->sums[i][axis] += axes[axis];
    }
    if (++check->ticks >= FIRST_GRAVITY_MEAN_TICKS) {
        const locomode_problem problem = gravity_problem(check);
        memset(check, 0, sizeof *check);
        check->has_passed = !problem.text;
        check->problem = problem;
    } else if (record->decides && gravity_problem(check).text) {
        record->decides = false;
        record->choice = no_mode(LOCOMODE_STARTING);
    }
    if (check->problem.text) report_outage(record, LOCOMODE_SENSOR_FAULT, check->problem);
}

#endif
#if LOCOMODE_HAS_STUCK_AXIS

/* In double precision as in Python, since a float's rounding alone would leave the plane. */
static bool stays_in_plane(locomode_vector_watch *watch, const float *now, float least_step) {
    double step[3], volume = 0, old_area = 0, area = 0;
    for (int i = 0; i < 3; i++) step[i] = (double)now[i] - (double)watch->last[i];
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        volume += watch->normal[i] * step[i];
        old_area += watch->normal[i] * watch->normal[i];
        watch->normal[i] = watch->step[j] * step[k] - watch->step[k] * step[j];
        area += watch->normal[i] * watch->normal[i];
    }
    memcpy(watch->step, step, sizeof step);
    const float areas = sqrtf((float)old_area) + sqrtf((float)area);
    watch->is_narrow = areas <= STUCK_AXIS_WIDE_SHARE * least_step * locomode_distance(now, watch->last);
    return fabsf((float)volume) <= STUCK_AXIS_FLAT_WITHIN * areas;
}

/* Takes the accelerometer's or the gyroscope's three values, and their positions in a sample. */
static void watch_vector(locomode_vector_watch *watch, const float *now, const int16_t *positions,
                         float least_step) {
    if (!watch->has_sample) memcpy(watch->last, now, sizeof watch->last);
    watch->has_sample = true;
    watch->has_moved = locomode_distance(now, watch->last) > least_step;
    watch->unchanged_channel = -1;
    for (int i = 2; i >= 0; i--)
        if (positions[i] >= 0 && now[i] == watch->last[i]) watch->unchanged_channel = positions[i];
    const bool is_whole = count_axes(positions) == 3;
    watch->is_flat = is_whole ? stays_in_plane(watch, now, least_step) : watch->unchanged_channel >= 0;
    memcpy(watch->last, now, sizeof watch->last);
}

static void judge_vector(locomode_vector_watch *watch, int imu, bool is_whole, bool is_moving) {
    if (!watch->is_flat) {
        watch->was_sound = true;
        watch->flat_checks = 0.0f;
        watch->problem = problem_of(NULL, NULL);
    } else if (is_moving && (watch->was_sound || locomode_has_living_axes[imu]) && !watch->problem.text) {
        watch->flat_checks += watch->is_narrow ? STUCK_AXIS_NARROW_WEIGHT : 1.0f;
        if (watch->flat_checks < (float)(is_whole ? STUCK_AXIS_STUCK_CHECKS : STUCK_AXIS_LONE_STUCK_CHECKS)) return;
        const int channel = watch->unchanged_channel;
        watch->problem = channel >= 0 ? problem_of(locomode_channel_names[channel], "is stuck or dead")
                                      : problem_of(locomode_imus[imu].place, "has an axis that is stuck or dead");
    }
}

static void check_axes(locomode_stuck_axis *check, const float *sample) {
    check->problem = problem_of(NULL, NULL);
    for (int i = 0; i < LOCOMODE_IMUS; i++) {
        locomode_vector_watch *watches = check->vectors[i];
        const int16_t *positions = locomode_imus[i].axes;
        float axes[6];
        locomode_read_imu(&locomode_imus[i], sample, axes);
        watch_vector(&watches[0], axes, positions, STUCK_AXIS_MOVING_ACCELERATION);
        watch_vector(&watches[1], axes + 3, positions + 3, STUCK_AXIS_MOVING_RATE);
        const bool either_moves = watches[0].has_moved || watches[1].has_moved;
        for (int part = 0; part < 2; part++) {
            const bool is_whole = count_axes(positions + 3 * part) == 3;
            judge_vector(&watches[part], i, is_whole, is_whole ? watches[part].has_moved : either_moves);
            if (!check->problem.text) check->problem = watches[part].problem;
        }
    }
}

void locomode_stuck_axis_interrupt(locomode_recognizer *leg) { (void)leg; }

/* Notices one axis of an IMU that has stopped changing, while the others move. */
void locomode_stuck_axis_update(locomode_recognizer *leg) {
    locomode_stuck_axis *check = &leg->stuck_axis;
    if (--check->ticks_left <= 0) {
        check->ticks_left = STUCK_AXIS_CHECK_TICKS;
        check_axes(check, leg->record.sample);
    }
    if (check->problem.text) report_outage(&leg->record, LOCOMODE_SENSOR_FAULT, check->problem);
}

#endif
#if LOCOMODE_HAS_CHANNEL_LIMITS

static bool is_jump(const locomode_limits *limits, float step, int32_t ticks) {
    return fabsf(step) > larger((float)ticks * limits->largest_step, limits->least_jump);
}

static void note_life(locomode_channel_watch *watch, float value) {
    watch->has_jumped = false;
    watch->rests_at = value;
    watch->still_ticks = 0;
}

static const char *channel_problem(locomode_channel_watch *watch, const locomode_limits *limits, float value,
                                   int32_t ticks, bool is_moving) {
    if (!watch->has_rest || (watch->has_jumped && !is_jump(limits, value - watch->jumped_from, 1))) {
        note_life(watch, value);
    } else if (watch->has_last && is_jump(limits, value - watch->last, ticks)) {
        if (!watch->has_jumped) watch->jumped_from = watch->last;
        watch->has_jumped = true;
        watch->rests_at = value;
    } else if (fabsf(value - watch->rests_at) > limits->noise) {
        note_life(watch, value);
    } else if (is_moving && watch->still_ticks < LONG_AGO) {
        watch->still_ticks += ticks;
    }
    watch->last = value;
    watch->has_last = watch->has_rest = true;
    if (value < limits->lowest || value > limits->highest) return "is far outside the range of the training data";
    if (watch->has_jumped) return "has jumped further than it can move";
    return (float)watch->still_ticks > limits->still_ticks ? "is stuck while the wearer moves" : NULL;
}

static bool is_implausible(const locomode_channel_check *check, const float *sample) {
    for (int i = 0; i < LOCOMODE_GUARDED_CHANNELS; i++) {
        const locomode_limits *limits = &locomode_channel_limits[i];
        const float value = sample[limits->position], step = value - check->watches[i].last;
        if (is_jump(limits, step, check->ticks) || value < limits->lowest || value > limits->highest) return true;
    }
    return false;
}

static void check_channels(locomode_channel_check *check, const locomode_record *record) {
    bool is_moving = record->angular_rate > CHANNEL_LIMITS_MOVING_RATE;
    /* With no IMU, nothing else shows that all channels have frozen at once. */
    bool has_frozen = !LOCOMODE_IMUS && check->quiet_ticks < CHANNEL_LIMITS_ABRUPT_TICKS && check->has_moved;
    for (int i = 0; i < LOCOMODE_GUARDED_CHANNELS; i++) {
        const locomode_limits *limits = &locomode_channel_limits[i];
        const float step = fabsf(record->sample[limits->position] - check->watches[i].last);
        if (check->watches[i].has_last && step > (float)check->ticks * limits->moving_step) is_moving = true;
        has_frozen &= check->watches[i].has_last && step == 0.0f;
    }
    is_moving |= has_frozen;
    check->has_moved |= is_moving;
    if (is_moving) check->quiet_ticks = 0;
    else if (check->quiet_ticks < LONG_AGO) check->quiet_ticks += check->ticks;
    check->problem = problem_of(NULL, NULL);
    for (int i = 0; i < LOCOMODE_GUARDED_CHANNELS; i++) {
        const locomode_limits *limits = &locomode_channel_limits[i];
        const float value = record->sample[limits->position];
        const char *text = channel_problem(&check->watches[i], limits, value, check->ticks, is_moving);
        if (text && !check->problem.text) check->problem = problem_of(locomode_channel_names[limits->position], text);
        if (!text && check->quiet_ticks > CHANNEL_LIMITS_PAUSE_TICKS) check->watches[i].still_ticks = 0;
    }
}

/* A verdict stays, but a channel may have moved far during an outage. */
void locomode_channel_limits_interrupt(locomode_recognizer *leg) {
    locomode_channel_check *check = &leg->channel_limits;
    check->has_sound_sample = false;
    for (int i = 0; i < LOCOMODE_GUARDED_CHANNELS && !check->problem.text; i++) check->watches[i].has_last = false;
}

/* Guards the channels that belong to no IMU. One implausible sample is dropped, and the second is a fault. */
void locomode_channel_limits_update(locomode_recognizer *leg) {
    locomode_channel_check *check = &leg->channel_limits;
    locomode_record *record = &leg->record;
    check->ticks = count_up(check->ticks);
    if (record->new_sample && !leg->health.has_dropped) {
        if (check->has_sound_sample && is_implausible(check, record->sample)) {
            memcpy(record->sample, check->sound_sample, sizeof record->sample);
            check->has_sound_sample = false;
            record->dropped_samples++;
        } else {
            check_channels(check, record);
            memcpy(check->sound_sample, record->sample, sizeof record->sample);
            check->has_sound_sample = !check->problem.text;
        }
        check->ticks = 0;
    }
    if (check->problem.text) report_outage(record, LOCOMODE_SENSOR_FAULT, check->problem);
}

#endif
