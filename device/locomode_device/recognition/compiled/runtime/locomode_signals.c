/* The three stages that judge a stretch of sound samples. Each follows its module in signals/. */
#include "locomode_internal.h"

static locomode_reason gravity_problem(const locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_first_gravity_parameters *limits = &model->first_gravity;
    for (int i = 0; i < model->sizes.imus; i++) {
        if (!model->reads_gravity[i]) continue;
        const float size =
            locomode_norm(&leg->buffers.gravity_sums[3 * i]) / (float)leg->first_gravity.ticks / GRAVITY;
        const float lowest = limits->lowest * (count_axes(model->imus[i].axes) == 3 ? 1.0f : 0.5f);
        const locomode_reason reason = {model->imus[i].place, WRONG_GRAVITY, size * GRAVITY};
        if (size <= lowest || size >= limits->highest) return reason;
    }
    return problem_of(NULL, NULL);
}

static void begin_second(locomode_state *leg) {
    memset(&leg->first_gravity, 0, sizeof leg->first_gravity);
    CLEAR(leg->buffers.gravity_sums, 3 * leg->model->sizes.imus);
}

void locomode_first_gravity_interrupt(locomode_state *leg) {
    if (!leg->first_gravity.problem.text) begin_second(leg);
}

/* Holds the mode back until the mean acceleration of a second is as large as gravity. */
void locomode_first_gravity_update(locomode_state *leg) {
    const locomode_model *model = leg->model;
    locomode_first_gravity *check = &leg->first_gravity;
    locomode_record *record = &leg->record;
    if (check->has_passed) return;
    for (int i = 0; i < model->sizes.imus; i++) {
        float axes[6];
        locomode_read_imu(&model->imus[i], leg->buffers.sample, axes);
        for (int axis = 0; axis < 3; axis++) leg->buffers.gravity_sums[3 * i + axis] += axes[axis];
    }
    if (++check->ticks >= model->first_gravity.mean_ticks) {
        const locomode_reason problem = gravity_problem(leg);
        begin_second(leg);
        check->has_passed = !problem.text;
        check->problem = problem;
    } else if (record->decides && gravity_problem(leg).text) {
        record->decides = false;
        record->choice = no_mode(LOCOMODE_STARTING);
    }
    if (check->problem.text) report_outage(record, LOCOMODE_SENSOR_FAULT, check->problem);
}

/* In double precision as in Python, since a float's rounding alone would leave the plane. */
static bool stays_in_plane(const locomode_stuck_axis_parameters *limits, locomode_vector_watch *watch,
                           const float *now, float least_step) {
    double step[3], volume = 0, old_area = 0, area = 0;
    for (int i = 0; i < 3; i++) step[i] = (double)now[i] - (double)watch->last[i];
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        volume += watch->normal[i] * step[i];
        old_area += watch->normal[i] * watch->normal[i];
        /* Steps along one line must give exactly 0. A fused multiply-add would round only one product. */
        const double one = watch->step[j] * step[k], other = watch->step[k] * step[j];
        watch->normal[i] = one == other ? 0.0 : one - other;
        area += watch->normal[i] * watch->normal[i];
    }
    memcpy(watch->step, step, sizeof step);
    const float areas = sqrtf((float)old_area) + sqrtf((float)area);
    watch->is_narrow = areas <= limits->wide_share * least_step * locomode_distance(now, watch->last);
    return fabsf((float)volume) <= limits->flat_within * areas;
}

/* Takes the accelerometer's or the gyroscope's three values, and their positions in a sample. */
static void watch_vector(const locomode_stuck_axis_parameters *limits, locomode_vector_watch *watch,
                         const float *now, const int16_t *positions, float least_step) {
    if (!watch->has_sample) memcpy(watch->last, now, sizeof watch->last);
    watch->has_sample = true;
    watch->has_moved = locomode_distance(now, watch->last) > least_step;
    watch->unchanged_axis = -1;
    for (int i = 2; i >= 0; i--)
        if (positions[i] >= 0 && now[i] == watch->last[i]) watch->unchanged_axis = i;
    const bool is_whole = count_axes(positions) == 3;
    watch->is_flat = is_whole ? stays_in_plane(limits, watch, now, least_step) : watch->unchanged_axis >= 0;
    memcpy(watch->last, now, sizeof watch->last);
}

#define REMEDY "; check the driver, or replace the sensor"
#define STUCK_OR_DEAD(axis) {"has " axis " stuck while it moves" REMEDY, "has " axis " dead while it moves" REMEDY}

/* `part` is 0 for the accelerometer, and 1 for the gyroscope. */
static const char *name_fault(const locomode_vector_watch *watch, int part) {
    static const char *const of_axis[6][2] = {
        STUCK_OR_DEAD("acc_x"),  STUCK_OR_DEAD("acc_y"),  STUCK_OR_DEAD("acc_z"),
        STUCK_OR_DEAD("gyro_x"), STUCK_OR_DEAD("gyro_y"), STUCK_OR_DEAD("gyro_z"),
    };
    const int axis = watch->unchanged_axis;
    if (axis >= 0) return of_axis[3 * part + axis][watch->last[axis] == 0.0f];
    return part ? "has a gyro axis that is dead or copies another, or is stuck" REMEDY
                : "has an acc axis that is dead or copies another, or is stuck" REMEDY;
}

static void judge_vector(const locomode_model *model, locomode_vector_watch *watch, int imu, int part,
                         bool is_whole, bool is_moving) {
    const locomode_stuck_axis_parameters *limits = &model->stuck_axis;
    if (!watch->is_flat) {
        watch->was_sound = true;
        watch->flat_checks = 0.0f;
        watch->problem = problem_of(NULL, NULL);
    } else if (is_moving && (watch->was_sound || model->has_living_axes[imu]) && !watch->problem.text) {
        watch->flat_checks += watch->is_narrow ? limits->narrow_weight : 1.0f;
        if (watch->flat_checks < (float)(is_whole ? limits->stuck_checks : limits->lone_stuck_checks)) return;
        watch->problem = problem_of(model->imus[imu].place, name_fault(watch, part));
    }
}

static void check_axes(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_stuck_axis_parameters *limits = &model->stuck_axis;
    locomode_stuck_axis *check = &leg->stuck_axis;
    check->problem = problem_of(NULL, NULL);
    for (int i = 0; i < model->sizes.imus; i++) {
        locomode_vector_watch *watches = &leg->buffers.vector_watches[2 * i];
        const int16_t *positions = model->imus[i].axes;
        float axes[6];
        locomode_read_imu(&model->imus[i], leg->buffers.sample, axes);
        watch_vector(limits, &watches[0], axes, positions, limits->moving_acceleration);
        watch_vector(limits, &watches[1], axes + 3, positions + 3, limits->moving_rate);
        const bool either_moves = watches[0].has_moved || watches[1].has_moved;
        for (int part = 0; part < 2; part++) {
            const bool is_whole = count_axes(positions + 3 * part) == 3;
            judge_vector(model, &watches[part], i, part, is_whole,
                         is_whole ? watches[part].has_moved : either_moves);
            if (!check->problem.text) check->problem = watches[part].problem;
        }
    }
}

void locomode_stuck_axis_interrupt(locomode_state *leg) { (void)leg; }

/* Notices one axis of an IMU that has stopped changing, while the others move. */
void locomode_stuck_axis_update(locomode_state *leg) {
    locomode_stuck_axis *check = &leg->stuck_axis;
    if (--check->ticks_left <= 0) {
        check->ticks_left = leg->model->stuck_axis.check_ticks;
        check_axes(leg);
    }
    if (check->problem.text) report_outage(&leg->record, LOCOMODE_SENSOR_FAULT, check->problem);
}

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
    if (value < limits->lowest || value > limits->highest)
        return "is far outside the range of the training data; check its unit, its zero and its cable";
    if (watch->has_jumped) return "has jumped further than it can move; check its cable and its mounting";
    if ((float)watch->still_ticks <= limits->still_ticks) return NULL;
    return "is stuck while the wearer moves; check its cable, and that it is within its range";
}

/* The name of the first channel whose new value is implausible, or NULL. */
static const char *implausible_channel(const locomode_state *leg) {
    const locomode_model *model = leg->model;
    for (int i = 0; i < model->sizes.other_channels; i++) {
        const locomode_channel *channel = &model->other_channels[i];
        const locomode_limits *limits = &model->other_limits[i];
        const float value = leg->buffers.sample[channel->position],
                    step = value - leg->buffers.channel_watches[i].last;
        if (is_jump(limits, step, leg->channel_limits.ticks) || value < limits->lowest || value > limits->highest)
            return channel->name;
    }
    return NULL;
}

static void check_channels(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_channel_limits_parameters *limits = &model->channel_limits;
    locomode_channel_check *check = &leg->channel_limits;
    locomode_channel_watch *watches = leg->buffers.channel_watches;
    const locomode_channel *channels = model->other_channels;
    const float *sample = leg->buffers.sample;
    bool is_moving = leg->record.angular_rate > limits->moving_rate;
    /* With no IMU, nothing else shows that all channels have frozen at once. */
    bool has_frozen = !model->sizes.imus && check->quiet_ticks < limits->abrupt_ticks && check->has_moved;
    for (int i = 0; i < model->sizes.other_channels; i++) {
        const float step = fabsf(sample[channels[i].position] - watches[i].last);
        if (watches[i].has_last && step > (float)check->ticks * model->other_limits[i].moving_step)
            is_moving = true;
        has_frozen &= watches[i].has_last && step == 0.0f;
    }
    is_moving |= has_frozen;
    check->has_moved |= is_moving;
    if (is_moving) check->quiet_ticks = 0;
    else if (check->quiet_ticks < LONG_AGO) check->quiet_ticks += check->ticks;
    check->problem = problem_of(NULL, NULL);
    for (int i = 0; i < model->sizes.other_channels; i++) {
        const float value = sample[channels[i].position];
        const char *text = channel_problem(&watches[i], &model->other_limits[i], value, check->ticks, is_moving);
        if (text && !check->problem.text) check->problem = problem_of(channels[i].name, text);
        if (!text && check->quiet_ticks > limits->pause_ticks) watches[i].still_ticks = 0;
    }
}

/* A verdict stays, but a channel may have moved far during an outage. */
void locomode_channel_limits_interrupt(locomode_state *leg) {
    locomode_channel_check *check = &leg->channel_limits;
    check->has_sound_sample = false;
    for (int i = 0; i < leg->model->sizes.other_channels && !check->problem.text; i++)
        leg->buffers.channel_watches[i].has_last = false;
}

/* Guards the channels that belong to no IMU. One implausible sample is dropped, and the second is a fault. */
void locomode_channel_limits_update(locomode_state *leg) {
    locomode_channel_check *check = &leg->channel_limits;
    locomode_record *record = &leg->record;
    check->ticks = count_up(check->ticks);
    if (record->new_sample && !leg->health.has_dropped) {
        const char *spiking = check->has_sound_sample ? implausible_channel(leg) : NULL;
        if (spiking) {
            COPY(leg->buffers.sample, leg->buffers.sound_sample, leg->model->sizes.channels);
            check->has_sound_sample = false;
            report_drop(record, problem_of(spiking, "has spikes; check its cable"));
        } else {
            check_channels(leg);
            COPY(leg->buffers.sound_sample, leg->buffers.sample, leg->model->sizes.channels);
            check->has_sound_sample = !check->problem.text;
        }
        check->ticks = 0;
    }
    if (check->problem.text) report_outage(record, LOCOMODE_SENSOR_FAULT, check->problem);
}
