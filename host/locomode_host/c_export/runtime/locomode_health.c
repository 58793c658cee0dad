/* Lets a sample into the chain unless it is too old, too rare, frozen, looping or impossible.
 * Follows health/stage.py, sample_health.py and early_return.py. */
#include "locomode_internal.h"

/* The problems of a single sample, which may be dropped. */
static const char ZEROS[] = "reads zeros, without even gravity";
static const char NOT_A_NUMBER[] = "reads NaN or infinity";
static const char BEYOND_RANGE[] = "reads beyond any sensor's range; check its unit";
static const char SPIKES[] = "has spikes; check its cable, and the speed of its bus";

static bool is_bad_value(const char *text) {
    return text == ZEROS || text == NOT_A_NUMBER || text == BEYOND_RANGE || text == SPIKES;
}

static bool is_spike(const locomode_imu_health *imu, const float *axes, uint32_t tick) {
    const uint32_t age = tick - imu->changed_at;
    const float acc_step = locomode_distance(axes, imu->acc), gyro_step = locomode_distance(axes + 3, imu->gyro);
    const float room = 1.0f + HEALTH_SPIKE_GROWTH * (float)(age - 1);
    return gyro_step > room * HEALTH_SPIKE_RATE + HEALTH_SPIKE_RATE_PER_ACCELERATION * acc_step ||
           acc_step > room * HEALTH_SPIKE_ACCELERATION + HEALTH_SPIKE_ACCELERATION_PER_RATE * gyro_step;
}

static const char *inspect_imu(locomode_imu_health *imu, const locomode_imu *layout, const float *axes,
                               uint32_t tick, uint32_t limit_ticks, bool has_recent_sample) {
    if (!locomode_all_finite(axes, 6)) return NOT_A_NUMBER;
    float acceleration = locomode_norm(axes);
    if (acceleration > HEALTH_MAX_ACCELERATION || locomode_norm(axes + 3) > HEALTH_MAX_ANGULAR_RATE)
        return BEYOND_RANGE;
    int acc_axes = count_axes(layout->axes), gyro_axes = count_axes(layout->axes + 3);
    if (acceleration > HEALTH_WEIGHTLESS_BELOW) {
        imu->gravity_seen_at = tick;
    } else if (acc_axes > 1) { /* one axis alone may well read zero */
        if (acceleration == 0.0f) return ZEROS;
        if (tick - imu->gravity_seen_at >= limit_ticks + HEALTH_FROZEN_GRACE_TICKS)
            return "reads zeros or nearly so, without even gravity";
    }
    if (has_recent_sample && imu->has_sample && is_spike(imu, axes, tick)) return SPIKES;
    const char *frozen = locomode_check_frozen(imu, axes, acc_axes + gyro_axes == 6, tick, limit_ticks);
    if (frozen || imu->loop.evidence < HEALTH_LOOP_EVIDENCE) return frozen;
    return "repeats the same few samples; check its driver's buffer";
}

/* Says what is wrong with a new sample. The text is NULL if nothing is. */
static locomode_problem inspect(locomode_health *health, const float *sample, uint32_t limit_ticks) {
    uint32_t unchanged = 0;
    float fastest = 0.0f, axes[6];
    const bool is_recent = health->tick - health->sampled_at <= HEALTH_MAX_HELD_TICKS;
    for (int i = 0; i < LOCOMODE_IMUS; i++) {
        locomode_imu_health *imu = &health->imus[i];
        locomode_read_imu(&locomode_imus[i], sample, axes);
        const char *text = inspect_imu(imu, &locomode_imus[i], axes, health->tick, limit_ticks, is_recent);
        if (text) return problem_of(locomode_imus[i].place, text);
        if (health->tick - imu->changed_at > unchanged) unchanged = health->tick - imu->changed_at;
        fastest = larger(fastest, locomode_norm(axes + 3));
    }
    for (int i = 0; i < LOCOMODE_CHANNELS; i++) {
        if (locomode_channel_sources[i].imu >= 0) continue;
        if (!locomode_all_finite(&sample[i], 1)) return problem_of(locomode_channel_names[i], NOT_A_NUMBER);
        if (fabsf(sample[i]) > HEALTH_MAX_OTHER_VALUE)
            return problem_of(locomode_channel_names[i], BEYOND_RANGE);
    }
    health->unchanged_ticks = unchanged;
    health->angular_rate = fastest;
    return problem_of(NULL, NULL);
}

/* Call once a tick. LOCOMODE_OK means that the newest sample may be used, or held. */
static uint8_t check(locomode_health *health, const float *sample, uint32_t limit_ticks) {
    const uint32_t age = ++health->tick - health->sampled_at;
    health->has_dropped = false;
    if (!sample) {
        health->unchanged_ticks++;
        if (age >= limit_ticks) {
            health->status = LOCOMODE_SENSOR_LOST;
            health->problem = problem_of("no new sample", "within the age limit");
        }
        return health->status;
    }
    locomode_problem problem = inspect(health, sample, limit_ticks);
    if (is_bad_value(problem.text)) {
        const bool is_isolated = age <= HEALTH_MAX_HELD_TICKS && health->bad_count < HEALTH_MAX_BAD_COUNT;
        health->bad_count += HEALTH_BAD_WEIGHT;
        if (health->bad_count > 2 * HEALTH_MAX_BAD_COUNT) health->bad_count = 2 * HEALTH_MAX_BAD_COUNT;
        health->has_dropped = is_isolated && health->status == LOCOMODE_OK;
        if (health->has_dropped) {
            health->unchanged_ticks++;
            return LOCOMODE_OK;
        }
    } else if (health->bad_count) {
        health->bad_count--;
    }
    health->sampled_at = health->tick;
    if (locomode_is_too_slow(&health->excess_ticks, age))
        problem = problem_of("samples", "come too rarely for gait; raise the sample rate");
    health->problem = problem;
    health->status = problem.text ? LOCOMODE_SENSOR_FAULT : LOCOMODE_OK;
    return health->status;
}

void locomode_health_interrupt(locomode_recognizer *leg) { leg->record.warm_up_ticks = 0; }

void locomode_health_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    locomode_health *health = &leg->health;
    const uint8_t status = check(health, record->new_sample, (leg->age_limit_ms + TICK_MS - 1) / TICK_MS);
    if (status != LOCOMODE_OK) {
        report_outage(record, status, health->problem);
        record->warm_up_ticks = 0;
        return;
    }
    record->dropped_samples += health->has_dropped;
    if (record->new_sample && !health->has_dropped) {
        memcpy(record->sample, record->new_sample, sizeof record->sample);
    } else if (!record->warm_up_ticks && !record->setup_problem.text) {
        return; /* the held sample is from before an outage, so that goes on */
    }
    record->has_outage = false;
    record->angular_rate = health->angular_rate;
    record->unchanged_ticks = health->unchanged_ticks;
    if (record->warm_up_ticks < LOCOMODE_WINDOW) {
        const bool is_early = ++record->warm_up_ticks >= record->early_ticks && record->early_ticks &&
                              record->unchanged_ticks <= HEALTH_MAX_HELD_TICKS;
        record->decides = is_early || record->warm_up_ticks == LOCOMODE_WINDOW;
        if (!record->decides) record->choice = no_mode(LOCOMODE_STARTING);
    } else {
        record->decides = record->unchanged_ticks <= HEALTH_MAX_HELD_TICKS;
    }
}

#if LOCOMODE_HAS_EARLY_RETURN

void locomode_early_return_interrupt(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    record->unsettled_ticks = count_up(record->unsettled_ticks);
    const bool is_short = record->unsettled_ticks <= EARLY_RETURN_SHORT_OUTAGE_TICKS;
    record->early_ticks = is_short && leg->earlier_mode != LOCOMODE_UNKNOWN ? EARLY_RETURN_EARLIEST_TICKS : 0;
}

/* After a short outage, gives the mode back before the window is full, if it is the mode from before. */
void locomode_early_return_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    if (record->warm_up_ticks == LOCOMODE_WINDOW) {
        leg->earlier_mode = record->choice.mode;
        record->unsettled_ticks = 0;
        return;
    }
    record->unsettled_ticks = count_up(record->unsettled_ticks);
    record->has_gait = false;
    if (record->choice.mode != leg->earlier_mode || record->choice.confidence < EARLY_RETURN_LEAST_CONFIDENCE) {
        record->decides = false;
        record->choice = no_mode(LOCOMODE_STARTING);
    }
}

#endif
