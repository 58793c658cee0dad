/* Lets SIT through only on evidence, for a model that reads only the lower leg.
 * Follows policy/posture_gate.py. `next_state` has the transitions. */
#include "locomode_internal.h"

enum {
    /* The filter's mode is neither STAND nor SIT. It is reported as it is. */
    WALKING,
    UNFAMILIAR,
    /* The network does not suspect SIT, so STAND is reported. */
    STANDING,
    PROBABLY_STANDING, /* the wearer has not been seen to walk or to rise */
    /* The network suspects SIT, in this state and in all later ones. */
    STILL_ON_FEET, /* STAND: they were last on their feet, and no lean has made the network sure */
    GOING_DOWN,    /* STAND: the shank is leaning, and the filter has not changed its mode yet */
    SEATED,        /* SIT: the network is sure, and the shank has shown it */
    UNDECIDED      /* STAND if the shank is upright and has shown no sitting, and else no mode */
};

void locomode_posture_gate_interrupt(locomode_state *leg) {
    locomode_posture_gate *gate = &leg->posture_gate;
    memset(gate, 0, sizeof *gate);
    gate->state = PROBABLY_STANDING;
    gate->since_leaned = gate->since_returned = gate->since_seated = LONG_AGO;
}

static void update_means(const locomode_posture_gate_parameters *limits, locomode_posture_gate *gate,
                         const float *acc) {
    const float pitch = atan2f(-acc[0], acc[2]), roll = atan2f(acc[1], acc[2]);
    if (!gate->has_means) {
        gate->fast_pitch = gate->slow_pitch = pitch;
        gate->fast_roll = gate->slow_roll = roll;
        gate->has_means = true;
    }
    gate->fast_pitch += limits->fast_weight * (pitch - gate->fast_pitch);
    gate->fast_roll += limits->fast_weight * (roll - gate->fast_roll);
    gate->slow_pitch += limits->slow_weight * (gate->fast_pitch - gate->slow_pitch);
    gate->slow_roll += limits->slow_weight * (gate->fast_roll - gate->slow_roll);
}

/* To sit down, the shank leans forward and hardly tips sideways. Then it comes back a little. */
static void watch_shank(const locomode_posture_gate_parameters *limits, locomode_posture_gate *gate,
                        const float *acc, bool is_stepping) {
    update_means(limits, gate, acc);
    if (gate->fast_pitch - gate->slow_pitch > limits->min_lean) {
        gate->deepest_lean = gate->lean_ticks ? larger(gate->deepest_lean, gate->fast_pitch) : gate->fast_pitch;
        gate->since_leaned = 0;
        gate->lean_ticks = count_up(gate->lean_ticks);
    } else if (gate->since_leaned > limits->lean_ends_after_ticks) {
        gate->lean_ticks = 0;
    }
    if (gate->lean_ticks >= limits->min_lean_ticks && gate->deepest_lean - gate->fast_pitch > limits->min_return)
        gate->since_returned = 0;
    if (is_stepping || fabsf(gate->fast_roll - gate->slow_roll) > limits->max_sideways) gate->standing_ticks = 0;
}

static bool shows_sitting(const locomode_state *leg) {
    const locomode_posture_gate_parameters *limits = &leg->model->posture_gate;
    const locomode_posture_gate *gate = &leg->posture_gate;
    const bool is_tilted = leg->sensors.is_calibrated && fabsf(gate->fast_pitch) > limits->seated_tilt;
    if (gate->standing_ticks >= limits->min_standing_ticks)
        return (is_tilted ? gate->since_leaned : gate->since_returned) < limits->sitting_down_ticks;
    return is_tilted && !leg->record.has_stepped;
}

/* For a tick on which the filter says STAND or SIT. */
static int next_state(locomode_state *leg) {
    const locomode_posture_gate_parameters *limits = &leg->model->posture_gate;
    locomode_posture_gate *gate = &leg->posture_gate;
    const float sit = expf(leg->buffers.log_probabilities[leg->model->sit_index]);
    const bool says_sit = leg->record.choice.mode == LOCOMODE_SIT, is_sure = sit > limits->sure_above;
    const bool is_leaning = gate->since_leaned < limits->sitting_down_ticks;
    const bool was_on_feet = gate->state == WALKING || gate->state == STANDING || gate->state == STILL_ON_FEET;

    const bool was_suspected = gate->state >= STILL_ON_FEET;
    if (!says_sit && sit <= (was_suspected ? limits->cleared_below : limits->suspected_above)) {
        gate->standing_ticks = count_up(gate->standing_ticks);
        gate->was_sure = false;
        return was_on_feet || is_leaning ? STANDING : PROBABLY_STANDING;
    }
    if (says_sit && (gate->since_seated <= limits->fidget_ticks || (is_sure && shows_sitting(leg)))) {
        gate->since_seated = gate->standing_ticks = 0;
        gate->was_sure = gate->was_sure ? sit > limits->kept_above : is_sure;
        return gate->was_sure ? SEATED : UNDECIDED;
    }
    if (was_on_feet && !(is_leaning && is_sure)) {
        gate->standing_ticks = count_up(gate->standing_ticks);
        return STILL_ON_FEET;
    }
    return !says_sit && is_leaning && gate->standing_ticks ? GOING_DOWN : UNDECIDED;
}

static bool may_stand(const locomode_posture_gate_parameters *limits, const locomode_posture_gate *gate) {
    const float tilt = larger(fabsf(gate->fast_pitch), fabsf(gate->fast_roll));
    return gate->since_seated > limits->fidget_ticks && tilt < limits->stands_within;
}

void locomode_posture_gate_update(locomode_state *leg) {
    const locomode_posture_gate_parameters *limits = &leg->model->posture_gate;
    locomode_posture_gate *gate = &leg->posture_gate;
    locomode_choice *choice = &leg->record.choice;
    if (!leg->record.decides) return;
    gate->since_leaned = count_up(gate->since_leaned);
    gate->since_returned = count_up(gate->since_returned);
    gate->since_seated = count_up(gate->since_seated);
    if (choice->mode != LOCOMODE_STAND && choice->mode != LOCOMODE_SIT) {
        gate->state = choice->mode == LOCOMODE_UNKNOWN ? UNFAMILIAR : WALKING;
        gate->has_means = false;
        gate->standing_ticks = gate->lean_ticks = 0;
        gate->since_leaned = limits->sitting_down_ticks / 2;
        return;
    }
    float axes[6];
    locomode_read_imu(leg->model->gate_imu, leg->buffers.sample, axes);
    watch_shank(limits, gate, axes, leg->record.is_stepping);
    gate->state = next_state(leg);
    if (gate->state == UNDECIDED)
        *choice = may_stand(limits, gate) ? by_rule(LOCOMODE_STAND) : no_mode(LOCOMODE_UNFAMILIAR);
    else if (gate->state == STILL_ON_FEET && choice->mode == LOCOMODE_SIT) *choice = by_rule(LOCOMODE_STAND);
}
