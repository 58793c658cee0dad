/* Gait phase and foot contact, from one IMU of a leg. Follows networks/gait.py and policy/gait_gate.py.
 *
 * A small network estimates the phase once per hop. The reported phase is an oscillator that follows it:
 *
 *     at first contact:  phase = 0
 *     on other ticks:    phase += 1 / stride + gain * (estimate - phase), limited so that it rises */
#include "locomode_internal.h"

static float fraction(float x) { return x - floorf(x); }

/* Follows the foot on and off the ground, and returns whether a new stride begins. */
static bool update_contact(const locomode_gait_parameters *limits, locomode_gait_tracker *gait, float estimate) {
    const bool is_down = gait->outputs[gait->contact_output] > (gait->contact ? 0.0f : limits->lands_above);
    const bool was_down = gait->contact;
    gait->ticks_since_contact_changed = count_up(gait->ticks_since_contact_changed);
    if (was_down) gait->contact = is_down || estimate <= limits->earliest_toe_off;
    else gait->contact = is_down && gait->ticks_since_contact_changed >= limits->min_swing_ticks;
    if (gait->contact != was_down) gait->ticks_since_contact_changed = 0;
    if (gait->contact && !was_down && estimate > limits->earliest_landing) return true;
    /* A stride may also begin with no swing, as when a foot is dragged. */
    return gait->contact && estimate > 1.0f + limits->next_stride;
}

static void advance(const locomode_gait_parameters *limits, locomode_gait_tracker *gait) {
    const float error = fraction(gait->estimate - gait->phase + 0.5f) - 0.5f;
    if (update_contact(limits, gait, gait->phase + error)) {
        gait->phase = 0.0f;
        return;
    }
    const float rise = clip(gait->rate + limits->gain * (error - gait->rate), limits->min_rise, limits->max_rise);
    gait->phase +=
        larger(smaller(rise, limits->braking * (limits->last_phase - gait->phase)), limits->lowest_rise);
    if (gait->phase >= 1.0f - limits->lowest_rise) gait->is_stepping = false; /* the landing never came */
}

static void read_outputs(const locomode_gait_parameters *limits, locomode_gait_tracker *gait) {
    const float *outputs = gait->outputs;
    const bool was_stepping = gait->is_stepping;
    gait->is_stepping = locomode_all_finite(outputs, LOCOMODE_GAIT_OUTPUTS) &&
                        outputs[STEPPING] > (was_stepping ? limits->stops_below : limits->starts_above);
    if (!gait->is_stepping) return;
    gait->estimate = fraction(atan2f(outputs[SINE], outputs[COSINE]) / (2.0f * PI));
    const float shortest = logf(limits->shortest_stride_s), longest = logf(limits->longest_stride_s);
    gait->rate = expf(-clip(outputs[LOG_STRIDE], shortest, longest)) / RATE_HZ;
    gait->contact_output = CONTACT;
    if (was_stepping) {
        advance(limits, gait);
        return;
    }
    gait->contact = outputs[CONTACT] > 0.0f;
    gait->ticks_since_contact_changed = LONG_AGO;
    gait->phase = smaller(gait->estimate, limits->last_phase);
}

static void push(const locomode_gait_parameters *limits, const locomode_rnn *rnn, locomode_gait_tracker *gait,
                 const locomode_buffers *work) {
    if (gait->ticks_to_skip) {
        gait->ticks_to_skip--;
    } else if (locomode_push_rnn(rnn, &gait->counters, work->gait_memory, work->sample, work)) {
        memcpy(gait->outputs, work->outputs, sizeof gait->outputs);
        read_outputs(limits, gait);
    } else if (gait->is_stepping) {
        /* The network gave a contact for each tick until its next run. */
        gait->estimate += gait->rate;
        gait->contact_output++;
        advance(limits, gait);
    }
}

void locomode_gait_interrupt(locomode_state *leg) {
    memset(&leg->gait, 0, sizeof leg->gait);
    CLEAR(leg->buffers.gait_memory, leg->model->sizes.gait_memory);
    leg->gait.ticks_to_skip = GAIT_DELAY_TICKS;
}

void locomode_gait_update(locomode_state *leg) {
    locomode_record *record = &leg->record;
    push(&leg->model->gait, leg->model->gait_rnn, &leg->gait, &leg->buffers);
    record->has_gait = leg->gait.is_stepping;
    record->phase = leg->gait.phase;
    record->contact = leg->gait.contact;
    record->ticks_since_contact_changed = leg->gait.ticks_since_contact_changed;
}

void locomode_gait_gate_interrupt(locomode_state *leg) { (void)leg; }

/* Withdraws the gait where the reported mode contradicts it. */
void locomode_gait_gate_update(locomode_state *leg) {
    locomode_record *record = &leg->record;
    const bool has_stood =
        record->contact && record->ticks_since_contact_changed > leg->model->gait_gate.last_stance_ticks;
    if (record->choice.mode == LOCOMODE_SIT || (record->choice.mode == LOCOMODE_STAND && has_stood))
        record->has_gait = false;
}
