/* The functions of locomode_model.h: the runtime, on the exported model and in the caller's memory.
 * Follows recognizer.py. */
#include "locomode_export.h"

#define TICK_US (INT32_C(1000000) / RATE_HZ)

#define POINT_TO_BUFFER(type, name, length) leg->state.buffers.name = leg->name;

static void attach_buffers(locomode_recognizer *leg) { LOCOMODE_BUFFERS(POINT_TO_BUFFER, unused) }

/* The recognizer may be a static one that nobody has reset, or a copy whose pointers are the original's. */
static void make_ready(locomode_recognizer *leg) {
    if (!leg->age_limit_ms) locomode_reset(leg);
    if (leg->state.buffers.sample != leg->sample) attach_buffers(leg);
}

static locomode_decision report(const locomode_state *leg) {
    const locomode_record *record = &leg->record;
    const locomode_choice *choice = &record->choice;
    const uint32_t age_ticks = leg->health.tick - leg->health.sampled_at;
    locomode_decision decision = {choice->mode, choice->status, choice->confidence, false, false, 0.0f, 0};
    decision.sample_age_ms = (uint16_t)(age_ticks < UINT16_MAX / TICK_MS ? age_ticks * TICK_MS : UINT16_MAX);
    if (locomode_is_fresh(leg, 0) && record->has_gait) {
        decision.has_gait = true;
        decision.contact = record->contact;
        decision.phase = record->phase;
    }
    return decision;
}

static void keep_for_tick(locomode_clock *clock, const float *sample) {
    if (!sample) return;
    bool is_new = !clock->early_samples;
    for (int i = 0; i < LOCOMODE_CHANNELS; i++) is_new |= sample[i] != clock->early_sample[i];
    if (is_new) clock->new_samples = count_up(clock->new_samples);
    memcpy(clock->early_sample, sample, sizeof clock->early_sample);
    clock->early_samples = count_up(clock->early_samples);
    const float share = 1.0f / (float)clock->early_samples;
    float *mean = clock->early_mean;
    for (int i = 0; i < LOCOMODE_CHANNELS; i++)
        mean[i] = clock->early_samples > 1 ? mean[i] + share * (sample[i] - mean[i]) : sample[i];
}

static void tick_on_kept(locomode_recognizer *leg) {
    locomode_clock *clock = &leg->clock;
    const float *mean = clock->early_samples > 1 ? clock->early_mean : NULL;
    locomode_tick(&leg->state, clock->early_samples ? clock->early_sample : NULL, mean);
    clock->early_samples = clock->new_samples = 0;
}

/* For an outage after which earlier samples say nothing about the sensors' health. */
static void restart(locomode_recognizer *leg, const char *what_time_did) {
    locomode_forget_health(&leg->state);
    locomode_interrupt(&leg->state, LOCOMODE_SENSOR_FAULT, problem_of("time", what_time_did), 0);
}

/* Runs the ticks that are due by now. A sample that comes before its tick waits for it. */
static void catch_up(locomode_recognizer *leg, const float *sample, uint32_t now_us) {
    locomode_clock *clock = &leg->clock;
    const uint32_t due = (now_us - clock->tick_at_us + TICK_US / 2) / TICK_US; /* to the nearest tick */
    clock->tick_at_us += due * TICK_US;
    for (uint32_t done = 1; done < due; done++) tick_on_kept(leg);
    keep_for_tick(clock, sample);
    if (due) {
        tick_on_kept(leg);
    } else if (clock->new_samples > MAX_SAMPLES_PER_TICK || clock->calls_at_one_time > MAX_CALLS_AT_ONE_TIME) {
        clock->early_samples = 0;
        restart(leg, "stands still");
    }
}

bool locomode_reset_with(locomode_recognizer *leg, uint16_t age_limit_ms, bool calibrated) {
    if (age_limit_ms < MIN_AGE_LIMIT_MS || age_limit_ms > MAX_AGE_LIMIT_MS) return false;
    memset(leg, 0, sizeof *leg);
    leg->age_limit_ms = age_limit_ms;
    leg->state.model = &locomode_exported_model;
    leg->state.sensors.age_limit_ticks = (leg->age_limit_ms + TICK_MS - 1) / TICK_MS;
    leg->state.sensors.is_calibrated = calibrated;
    attach_buffers(leg);
    locomode_forget_all(&leg->state);
    return true;
}

void locomode_reset(locomode_recognizer *leg) { locomode_reset_with(leg, DEFAULT_AGE_LIMIT_MS, false); }

locomode_decision locomode_step(locomode_recognizer *leg, const float *sample) {
    make_ready(leg);
    locomode_tick(&leg->state, sample, NULL);
    return report(&leg->state);
}

locomode_decision locomode_step_at(locomode_recognizer *leg, const float *sample, uint32_t now_us) {
    locomode_clock *clock = &leg->clock;
    make_ready(leg);
    const uint32_t pause_us = now_us - clock->called_at_us;
    clock->called_at_us = now_us;
    if (!clock->is_running) {
        clock->is_running = true;
        clock->tick_at_us = now_us;
        locomode_tick(&leg->state, sample, NULL);
    } else if (pause_us > INT32_MAX) {
        memset(clock, 0, sizeof *clock);
        restart(leg, "ran backwards");
    } else if (pause_us > 1000 * leg->age_limit_ms) {
        clock->tick_at_us = now_us;
        clock->early_samples = 0;
        const locomode_reason problem = problem_of("step", "was not called within the age limit");
        locomode_interrupt(&leg->state, LOCOMODE_SENSOR_LOST, problem, (pause_us + TICK_US / 2) / TICK_US);
    } else {
        clock->calls_at_one_time = pause_us ? 0 : count_up(clock->calls_at_one_time);
        catch_up(leg, sample, now_us);
    }
    return report(&leg->state);
}

bool locomode_self_test(locomode_recognizer *leg) {
    locomode_reset(leg);
    const bool passes = locomode_passes_check_vectors(&leg->state);
    locomode_reset(leg);
    return passes;
}

bool locomode_last_stride(const locomode_recognizer *leg, locomode_stride *stride) {
    if (!locomode_is_fresh(&leg->state, 0) || !leg->state.record.has_stride) return false;
    *stride = leg->state.record.stride;
    return true;
}

uint32_t locomode_dropped_samples(const locomode_recognizer *leg) { return leg->state.record.dropped_samples; }

locomode_problem locomode_last_problem(const locomode_recognizer *leg) {
    const locomode_reason *reason = &leg->state.record.problem;
    const uint8_t status = leg->state.record.choice.status;
    const locomode_problem none = {"", ""}, found = {reason->subject, reason->text};
    return status == LOCOMODE_SENSOR_LOST || status == LOCOMODE_SENSOR_FAULT ? found : none;
}

const char *locomode_mode_name(uint8_t mode) {
    for (int i = 0; i < LOCOMODE_MODES; i++)
        if (locomode_reported_modes[i].code == mode) return locomode_reported_modes[i].name;
    return "UNKNOWN";
}
