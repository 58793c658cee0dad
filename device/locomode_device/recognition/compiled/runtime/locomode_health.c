/* Lets a sample into the chain unless it is too old, too rare, frozen, looping or impossible.
 * Follows health/stage.py, sample_health.py and early_return.py. */
#include "locomode_internal.h"

/* The problems of a single sample, which may be dropped. */
static const char ZEROS[] = "reads zeros, without even gravity";
static const char NOT_A_NUMBER[] = "reads NaN or infinity";
static const char BEYOND_RANGE[] =
    "reads beyond any sensor's range; check its unit, which for an IMU is m/s^2 or rad/s";
static const char SPIKES[] = "has spikes; check its cable, and the speed of its bus";

static bool is_bad_value(const char *text) {
    return text == ZEROS || text == NOT_A_NUMBER || text == BEYOND_RANGE || text == SPIKES;
}

static bool is_spike(const locomode_health_parameters *limits, const locomode_imu_health *imu, const float *axes,
                     uint32_t tick) {
    const uint32_t age = tick - imu->changed_at;
    const float acc_step = locomode_distance(axes, imu->acc), gyro_step = locomode_distance(axes + 3, imu->gyro);
    const float room = 1.0f + limits->spike_growth * (float)(age - 1);
    return gyro_step > room * limits->spike_rate + limits->spike_rate_per_acceleration * acc_step ||
           acc_step > room * limits->spike_acceleration + limits->spike_acceleration_per_rate * gyro_step;
}

static const char *inspect_imu(const locomode_health_parameters *limits, locomode_imu_health *imu,
                               const locomode_imu *layout, const float *axes, uint32_t tick, uint32_t limit_ticks,
                               bool has_recent_sample) {
    if (!locomode_all_finite(axes, 6)) return NOT_A_NUMBER;
    float acceleration = locomode_norm(axes);
    if (acceleration > limits->max_acceleration || locomode_norm(axes + 3) > limits->max_angular_rate)
        return BEYOND_RANGE;
    int acc_axes = count_axes(layout->axes), gyro_axes = count_axes(layout->axes + 3);
    if (acceleration > limits->weightless_below) {
        imu->gravity_seen_at = tick;
    } else if (acc_axes > 1) { /* one axis alone may well read zero */
        if (acceleration == 0.0f) return ZEROS;
        if (tick - imu->gravity_seen_at >= limit_ticks + limits->frozen_grace_ticks)
            return "reads zeros or nearly so, without even gravity";
    }
    if (has_recent_sample && imu->has_sample && is_spike(limits, imu, axes, tick)) return SPIKES;
    const char *frozen = locomode_check_frozen(limits, imu, axes, acc_axes + gyro_axes == 6, tick, limit_ticks);
    if (frozen || imu->loop.evidence < limits->loop_evidence) return frozen;
    return "repeats the same few samples; check its driver's buffer";
}

/* Says what is wrong with a new sample. The text is NULL if nothing is. */
static locomode_reason inspect(locomode_state *leg, const float *sample) {
    const locomode_model *model = leg->model;
    const locomode_health_parameters *limits = &model->health;
    locomode_health *health = &leg->health;
    uint32_t unchanged = 0;
    float fastest = 0.0f, axes[6];
    const bool is_recent = health->tick - health->sampled_at <= limits->max_held_ticks;
    for (int i = 0; i < model->sizes.imus; i++) {
        locomode_imu_health *imu = &leg->buffers.imu_health[i];
        const locomode_imu *layout = &model->imus[i];
        const uint32_t limit_ticks =
            leg->sensors.own_limit_ticks ? leg->sensors.own_limit_ticks[i] : leg->sensors.age_limit_ticks;
        locomode_read_imu(layout, sample, axes);
        const char *text = inspect_imu(limits, imu, layout, axes, health->tick, limit_ticks, is_recent);
        if (text) return problem_of(layout->place, text);
        if (health->tick - imu->changed_at > unchanged) unchanged = health->tick - imu->changed_at;
        fastest = larger(fastest, locomode_norm(axes + 3));
    }
    for (int i = 0; i < model->sizes.other_channels; i++) {
        const locomode_channel *channel = &model->other_channels[i];
        const float *value = &sample[channel->position];
        if (!locomode_all_finite(value, 1)) return problem_of(channel->name, NOT_A_NUMBER);
        if (fabsf(*value) > limits->max_other_value) return problem_of(channel->name, BEYOND_RANGE);
    }
    health->unchanged_ticks = unchanged;
    health->angular_rate = fastest;
    return problem_of(NULL, NULL);
}

/* Call once a tick. LOCOMODE_OK means that the newest sample may be used, or held. */
static uint8_t check(locomode_state *leg, const float *sample) {
    const locomode_health_parameters *limits = &leg->model->health;
    locomode_health *health = &leg->health;
    const uint32_t age = ++health->tick - health->sampled_at;
    health->has_dropped = false;
    if (!sample) {
        health->unchanged_ticks++;
        if (age >= leg->sensors.age_limit_ticks) {
            health->status = LOCOMODE_SENSOR_LOST;
            health->problem = problem_of("no new sample", "within the age limit");
        }
        return health->status;
    }
    locomode_reason problem = inspect(leg, sample);
    if (is_bad_value(problem.text)) {
        const bool is_isolated = age <= limits->max_held_ticks && health->bad_count < limits->max_bad_count;
        health->bad_count += limits->bad_weight;
        if (health->bad_count > 2 * limits->max_bad_count) health->bad_count = 2 * limits->max_bad_count;
        health->has_dropped = is_isolated && health->status == LOCOMODE_OK;
        if (health->has_dropped) {
            report_drop(&leg->record, problem);
            health->unchanged_ticks++;
            return LOCOMODE_OK;
        }
    } else if (health->bad_count) {
        health->bad_count--;
    }
    health->sampled_at = health->tick;
    if (locomode_is_too_slow(limits, &health->excess_ticks, age))
        problem = problem_of("samples", "come at " TOO_SLOW_FOR_GAIT);
    health->problem = problem;
    health->status = problem.text ? LOCOMODE_SENSOR_FAULT : LOCOMODE_OK;
    return health->status;
}

void locomode_health_interrupt(locomode_state *leg) { leg->record.warm_up_ticks = 0; }

void locomode_health_update(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_health_parameters *limits = &model->health;
    locomode_record *record = &leg->record;
    locomode_health *health = &leg->health;
    const uint8_t status = check(leg, record->new_sample);
    if (status != LOCOMODE_OK) {
        report_outage(record, status, health->problem);
        record->warm_up_ticks = 0;
        return;
    }
    if (record->new_sample && !health->has_dropped) {
        COPY(leg->buffers.sample, record->new_sample, model->sizes.channels);
    } else if (!record->warm_up_ticks && !record->setup_problem.text) {
        return; /* the held sample is from before an outage, so that goes on */
    }
    record->has_outage = false;
    record->angular_rate = health->angular_rate;
    record->unchanged_ticks = health->unchanged_ticks;
    if (record->warm_up_ticks < model->window) {
        const bool is_early = ++record->warm_up_ticks >= record->early_ticks && record->early_ticks &&
                              record->unchanged_ticks <= limits->max_held_ticks;
        record->decides = is_early || record->warm_up_ticks == model->window;
        if (!record->decides) record->choice = no_mode(LOCOMODE_STARTING);
    } else {
        record->decides = record->unchanged_ticks <= limits->max_held_ticks;
    }
}

void locomode_early_return_interrupt(locomode_state *leg) {
    const locomode_early_return_parameters *limits = &leg->model->early_return;
    locomode_record *record = &leg->record;
    record->unsettled_ticks = count_up(record->unsettled_ticks);
    const bool is_short = record->unsettled_ticks <= limits->short_outage_ticks;
    record->early_ticks = is_short && leg->earlier_mode != LOCOMODE_UNKNOWN ? limits->earliest_ticks : 0;
}

/* After a short outage, gives the mode back before the window is full, if it is the mode from before. */
void locomode_early_return_update(locomode_state *leg) {
    locomode_record *record = &leg->record;
    if (record->warm_up_ticks == leg->model->window) {
        leg->earlier_mode = record->choice.mode;
        record->unsettled_ticks = 0;
        return;
    }
    record->unsettled_ticks = count_up(record->unsettled_ticks);
    record->has_gait = false;
    if (record->choice.mode != leg->earlier_mode ||
        record->choice.confidence < leg->model->early_return.least_confidence) {
        record->decides = false;
        record->choice = no_mode(LOCOMODE_STARTING);
    }
}
