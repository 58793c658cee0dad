/* The one path from samples to decisions. Follows chain.py and recognizer.py. Start at `tick`. */
#include "locomode_internal.h"

#define TICK_US (INT32_C(1000000) / RATE_HZ)

typedef struct {
    void (*update)(locomode_recognizer *leg), (*interrupt)(locomode_recognizer *leg);
} stage;

#define STAGE_FUNCTIONS(name) {locomode_##name##_update, locomode_##name##_interrupt},
static const stage STAGES[] = {LOCOMODE_STAGES(STAGE_FUNCTIONS)};
#define END_OF_STAGES (STAGES + sizeof STAGES / sizeof *STAGES)

static void interrupt_stages(locomode_recognizer *leg, const stage *found_by) {
    for (const stage *each = STAGES; each < END_OF_STAGES; each++)
        if (each != found_by) each->interrupt(leg);
}

static void interrupt(locomode_recognizer *leg, uint8_t status, locomode_problem problem) {
    report_outage(&leg->record, status, problem);
    interrupt_stages(leg, NULL);
}

static void tick(locomode_recognizer *leg, const float *sample, const float *mean) {
    leg->record.new_sample = sample;
    leg->record.mean_sample = mean;
    for (const stage *each = STAGES; each < END_OF_STAGES; each++) {
        each->update(leg);
        if (leg->record.has_outage) {
            interrupt_stages(leg, each);
            return;
        }
    }
}

static bool is_fresh(const locomode_record *record) {
    return record->choice.status == LOCOMODE_OK && record->unchanged_ticks <= HEALTH_MAX_HELD_TICKS;
}

static locomode_decision report(const locomode_recognizer *leg) {
    const locomode_record *record = &leg->record;
    const locomode_choice *choice = &record->choice;
    const uint32_t age_ticks = leg->health.tick - leg->health.sampled_at;
    locomode_decision decision = {choice->mode, choice->status, choice->confidence, false, false, 0.0f, 0};
    decision.sample_age_ms = (uint16_t)(age_ticks < UINT16_MAX / TICK_MS ? age_ticks * TICK_MS : UINT16_MAX);
    if (is_fresh(record) && record->has_gait) {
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
    tick(leg, clock->early_samples ? clock->early_sample : NULL, mean);
    clock->early_samples = clock->new_samples = 0;
}

/* For an outage after which earlier samples say nothing about the sensors' health. */
static void restart(locomode_recognizer *leg, const char *what_time_did) {
    memset(&leg->health, 0, sizeof leg->health);
    interrupt(leg, LOCOMODE_SENSOR_FAULT, problem_of("time", what_time_did));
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
    leg->calibrated = calibrated;
    interrupt(leg, LOCOMODE_STARTING, problem_of(NULL, NULL));
    return true;
}

void locomode_reset(locomode_recognizer *leg) { locomode_reset_with(leg, DEFAULT_AGE_LIMIT_MS, false); }

locomode_decision locomode_step(locomode_recognizer *leg, const float *sample) {
    if (!leg->age_limit_ms) locomode_reset(leg); /* a static recognizer that nobody has reset */
    tick(leg, sample, NULL);
    return report(leg);
}

locomode_decision locomode_step_at(locomode_recognizer *leg, const float *sample, uint32_t now_us) {
    locomode_clock *clock = &leg->clock;
    if (!leg->age_limit_ms) locomode_reset(leg);
    const uint32_t pause_us = now_us - clock->called_at_us;
    clock->called_at_us = now_us;
    if (!clock->is_running) {
        clock->is_running = true;
        clock->tick_at_us = now_us;
        tick(leg, sample, NULL);
    } else if (pause_us > INT32_MAX) {
        memset(clock, 0, sizeof *clock);
        restart(leg, "ran backwards");
    } else if (pause_us > 1000 * leg->age_limit_ms) {
        clock->tick_at_us = now_us;
        clock->early_samples = 0;
        if (leg->record.unsettled_ticks < LONG_AGO)
            leg->record.unsettled_ticks += (int32_t)((pause_us + TICK_US / 2) / TICK_US);
        interrupt(leg, LOCOMODE_SENSOR_LOST, problem_of("step", "was not called within the age limit"));
    } else {
        clock->calls_at_one_time = pause_us ? 0 : count_up(clock->calls_at_one_time);
        catch_up(leg, sample, now_us);
    }
    return report(leg);
}

bool locomode_last_stride(const locomode_recognizer *leg, locomode_stride *stride) {
    if (!is_fresh(&leg->record) || !leg->record.has_stride) return false;
    *stride = leg->record.stride;
    return true;
}

uint32_t locomode_dropped_samples(const locomode_recognizer *leg) { return leg->record.dropped_samples; }

locomode_problem locomode_last_problem(const locomode_recognizer *leg) {
    const uint8_t status = leg->record.choice.status;
    if (status == LOCOMODE_SENSOR_LOST || status == LOCOMODE_SENSOR_FAULT) return leg->record.problem;
    return problem_of("", "");
}

const char *locomode_mode_name(uint8_t mode) {
    for (int i = 0; i < LOCOMODE_MODES; i++)
        if (locomode_reported_modes[i].code == mode) return locomode_reported_modes[i].name;
    return "UNKNOWN";
}
