/* Gait phase and foot contact, from one IMU of a leg. Follows networks/gait.py and policy/gait_gate.py.
 *
 * A small network estimates the phase once per hop. The reported phase is an oscillator that follows it:
 *
 *     at first contact:  phase = 0
 *     on other ticks:    phase += 1 / stride + gain * (estimate - phase), limited so that it rises */
#include "locomode_internal.h"

#if LOCOMODE_HAS_GAIT

static float fraction(float x) { return x - floorf(x); }

/* Follows the foot on and off the ground, and returns whether a new stride begins. */
static bool update_contact(locomode_gait_tracker *gait, float estimate) {
    const bool is_down = gait->outputs[gait->contact_output] > (gait->contact ? 0.0f : GAIT_LANDS_ABOVE);
    const bool was_down = gait->contact;
    gait->ticks_since_contact_changed = count_up(gait->ticks_since_contact_changed);
    if (was_down) gait->contact = is_down || estimate <= GAIT_EARLIEST_TOE_OFF;
    else gait->contact = is_down && gait->ticks_since_contact_changed >= GAIT_MIN_SWING_TICKS;
    if (gait->contact != was_down) gait->ticks_since_contact_changed = 0;
    if (gait->contact && !was_down && estimate > GAIT_EARLIEST_LANDING) return true;
    /* A stride may also begin with no swing, as when a foot is dragged. */
    return gait->contact && estimate > 1.0f + GAIT_NEXT_STRIDE;
}

static void advance(locomode_gait_tracker *gait) {
    const float error = fraction(gait->estimate - gait->phase + 0.5f) - 0.5f;
    if (update_contact(gait, gait->phase + error)) {
        gait->phase = 0.0f;
        return;
    }
    const float rise = clip(gait->rate + GAIT_GAIN * (error - gait->rate), GAIT_MIN_RISE, GAIT_MAX_RISE);
    gait->phase += larger(smaller(rise, GAIT_BRAKING * (GAIT_LAST_PHASE - gait->phase)), GAIT_LOWEST_RISE);
    if (gait->phase >= 1.0f - GAIT_LOWEST_RISE) gait->is_stepping = false; /* the landing never came */
}

static void read_outputs(locomode_gait_tracker *gait) {
    const float *outputs = gait->outputs;
    const bool was_stepping = gait->is_stepping;
    gait->is_stepping = locomode_all_finite(outputs, LOCOMODE_GAIT_OUTPUTS) &&
                        outputs[STEPPING] > (was_stepping ? GAIT_STOPS_BELOW : GAIT_STARTS_ABOVE);
    if (!gait->is_stepping) return;
    gait->estimate = fraction(atan2f(outputs[SINE], outputs[COSINE]) / (2.0f * PI));
    const float shortest = logf(GAIT_SHORTEST_STRIDE_S), longest = logf(GAIT_LONGEST_STRIDE_S);
    gait->rate = expf(-clip(outputs[LOG_STRIDE], shortest, longest)) / RATE_HZ;
    gait->contact_output = CONTACT;
    if (was_stepping) {
        advance(gait);
        return;
    }
    gait->contact = outputs[CONTACT] > 0.0f;
    gait->ticks_since_contact_changed = LONG_AGO;
    gait->phase = smaller(gait->estimate, GAIT_LAST_PHASE);
}

static void push(locomode_gait_tracker *gait, const float *sample, locomode_workspace *work) {
    if (gait->ticks_to_skip) {
        gait->ticks_to_skip--;
    } else if (locomode_push_rnn(&locomode_gait_network, &gait->counters, gait->memory, sample, work)) {
        memcpy(gait->outputs, work->outputs, sizeof gait->outputs);
        read_outputs(gait);
    } else if (gait->is_stepping) {
        /* The network gave a contact for each tick until its next run. */
        gait->estimate += gait->rate;
        gait->contact_output++;
        advance(gait);
    }
}

void locomode_gait_interrupt(locomode_recognizer *leg) {
    memset(&leg->gait, 0, sizeof leg->gait);
    leg->gait.ticks_to_skip = GAIT_DELAY_TICKS;
}

void locomode_gait_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    push(&leg->gait, record->sample, &leg->workspace);
    record->has_gait = leg->gait.is_stepping;
    record->phase = leg->gait.phase;
    record->contact = leg->gait.contact;
    record->ticks_since_contact_changed = leg->gait.ticks_since_contact_changed;
}

#endif
#if LOCOMODE_HAS_GAIT_GATE

void locomode_gait_gate_interrupt(locomode_recognizer *leg) { (void)leg; }

/* Withdraws the gait where the reported mode contradicts it. */
void locomode_gait_gate_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    const bool has_stood =
        record->contact && record->ticks_since_contact_changed > GAIT_GATE_LAST_STANCE_TICKS;
    if (record->choice.mode == LOCOMODE_SIT || (record->choice.mode == LOCOMODE_STAND && has_stood))
        record->has_gait = false;
}

#endif
