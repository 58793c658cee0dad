/* Lets a sample into the chain unless it is too old, too rare, frozen or impossible.
 * Follows health/stage.py and health/sample_health.py. */
#include "locomode_internal.h"

/* Some wireless sensors send zeros in place of a lost packet. This soon after a sound sample, that counts as
 * no new sample, because refilling the window would cost a controller that follows the phase a stride. */
enum { MAX_DROPOUT_TICKS = LOCOMODE_HAS_GAIT ? HEALTH_MAX_HELD_TICKS : 0 };

static const char ZEROS[] = "reads zeros, without even gravity";
static const char NOT_A_NUMBER[] = "reads NaN or infinity";

static int count_axes(const int16_t *axes) { return (axes[0] >= 0) + (axes[1] >= 0) + (axes[2] >= 0); }

static const char *inspect_imu(locomode_imu_health *imu, const locomode_imu *layout, const float *axes,
                               uint32_t tick, uint32_t limit_ticks) {
    if (!locomode_all_finite(axes, 6)) return NOT_A_NUMBER;
    float acceleration = locomode_norm(axes);
    if (acceleration > HEALTH_MAX_ACCELERATION || locomode_norm(axes + 3) > HEALTH_MAX_ANGULAR_RATE)
        return "reads beyond any IMU's range; use m/s^2 and rad/s";
    int acc_axes = count_axes(layout->axes), gyro_axes = count_axes(layout->axes + 3);
    if (acceleration > HEALTH_WEIGHTLESS_BELOW) {
        imu->gravity_seen_at = tick;
    } else if (acc_axes > 1) { /* one axis alone may well read zero */
        if (acceleration == 0.0f || tick - imu->gravity_seen_at >= limit_ticks + HEALTH_FROZEN_GRACE_TICKS)
            return ZEROS;
    }
    return locomode_check_frozen(imu, axes, acc_axes + gyro_axes == 6, tick, limit_ticks);
}

/* Says what is wrong with a new sample. The text is NULL if nothing is. */
static locomode_problem inspect(locomode_health *health, const float *sample, uint32_t limit_ticks) {
    uint32_t unchanged = 0;
    float fastest = 0.0f, axes[6];
    for (int i = 0; i < LOCOMODE_IMUS; i++) {
        locomode_imu_health *imu = &health->imus[i];
        locomode_read_imu(&locomode_imus[i], sample, axes);
        const char *text = inspect_imu(imu, &locomode_imus[i], axes, health->tick, limit_ticks);
        if (text) return problem_of(locomode_imus[i].place, text);
        if (health->tick - imu->changed_at > unchanged) unchanged = health->tick - imu->changed_at;
        fastest = larger(fastest, locomode_norm(axes + 3));
    }
    for (int i = 0; i < LOCOMODE_CHANNELS; i++) {
        if (locomode_channel_sources[i].imu >= 0) continue;
        if (!locomode_all_finite(&sample[i], 1)) return problem_of(locomode_channel_names[i], NOT_A_NUMBER);
        if (fabsf(sample[i]) > HEALTH_MAX_OTHER_VALUE)
            return problem_of(locomode_channel_names[i], "reads a value beyond any sensor's range");
    }
    health->unchanged_ticks = unchanged;
    health->angular_rate = fastest;
    return problem_of(NULL, NULL);
}

/* Call once a tick. LOCOMODE_OK means that the newest sample may be used, or held. */
static uint8_t check(locomode_health *health, const float *sample, uint32_t limit_ticks) {
    const uint32_t age = ++health->tick - health->sampled_at;
    if (!sample) {
        health->unchanged_ticks++;
        if (age >= limit_ticks) {
            health->status = LOCOMODE_SENSOR_LOST;
            health->problem = problem_of("no new sample", "within the age limit");
        }
        return health->status;
    }
    locomode_problem problem = inspect(health, sample, limit_ticks);
    health->is_dropout = problem.text == ZEROS && health->status == LOCOMODE_OK && age <= MAX_DROPOUT_TICKS;
    if (health->is_dropout) {
        health->unchanged_ticks++;
        return LOCOMODE_OK;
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
    if (record->new_sample && !health->is_dropout) {
        memcpy(record->sample, record->new_sample, sizeof record->sample);
    } else if (!record->warm_up_ticks && !record->setup_problem.text) {
        return; /* the held sample is from before an outage, so that goes on */
    }
    record->has_outage = false;
    record->angular_rate = health->angular_rate;
    record->unchanged_ticks = health->unchanged_ticks;
    if (record->warm_up_ticks < LOCOMODE_WINDOW) {
        record->decides = ++record->warm_up_ticks == LOCOMODE_WINDOW;
        if (!record->decides) record->choice = no_mode(LOCOMODE_STARTING);
    } else {
        record->decides = record->unchanged_ticks <= HEALTH_MAX_HELD_TICKS;
    }
}
