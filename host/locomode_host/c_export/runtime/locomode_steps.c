/* The three stages that tie the walking modes to the leg's steps. Each follows its module in policy/. */
#include "locomode_internal.h"

#if LOCOMODE_HAS_STEP_GATE

void locomode_step_gate_interrupt(locomode_recognizer *leg) { memset(&leg->step_gate, 0, sizeof leg->step_gate); }

/* No walking mode and no gait without a step: a turn of the leg that is large enough after a low-pass filter. */
void locomode_step_gate_update(locomode_recognizer *leg) {
    locomode_step_gate *gate = &leg->step_gate;
    locomode_choice *choice = &leg->record.choice;
    gate->rate += STEP_GATE_RATE_WEIGHT * (leg->record.sample[PITCH_RATE_POSITION] - gate->rate);
    const float excess = fabsf(gate->rate) - STEP_GATE_STILL_RATE;
    gate->angle = excess > 0.0f ? gate->angle + TICK_S * excess : 0.0f;
    if (gate->angle > STEP_GATE_STEP_ANGLE) {
        gate->ticks_left = STEP_GATE_STEP_LASTS_TICKS;
    } else if (gate->ticks_left) {
        gate->ticks_left--;
    } else {
        leg->record.has_gait = false;
        if (is_walking(choice->mode))
            *choice = gate->is_on_feet && STAND_INDEX >= 0 ? by_rule(LOCOMODE_STAND) : no_mode(LOCOMODE_UNFAMILIAR);
    }
    gate->is_on_feet = is_walking(choice->mode) || choice->mode == LOCOMODE_STAND;
}

#endif
#if LOCOMODE_HAS_STAIRS_CHECK

void locomode_stairs_check_interrupt(locomode_recognizer *leg) {
    memset(&leg->stairs_check, 0, sizeof leg->stairs_check);
}

/* Overrules stairs for a wearer whose strides neither rise nor fall. */
void locomode_stairs_check_update(locomode_recognizer *leg) {
    locomode_stairs_check *check = &leg->stairs_check;
    locomode_record *record = &leg->record;
    if (is_in_swing(record) && record->decides) check->landed_as = record->choice.mode;
    if (!record->has_stride) {
        check->wrong_strides = 0;
        check->last_age_s = 0.0f;
        return;
    }
    if (check->last_age_s <= 0.0f || check->last_age_s > record->stride.age_s) { /* a new stride */
        const bool said_stairs = check->landed_as == LOCOMODE_SA || check->landed_as == LOCOMODE_SD;
        const bool is_wrong = said_stairs && fabsf(record->stride.rise_m) < STAIRS_CHECK_LEVEL_BELOW_M;
        check->wrong_strides = is_wrong ? count_up(check->wrong_strides) : 0;
        check->overruled = check->landed_as;
    }
    check->last_age_s = record->stride.age_s;
    if (check->wrong_strides >= STAIRS_CHECK_WRONG_STRIDES && record->choice.mode == check->overruled)
        record->choice = by_rule(LOCOMODE_LW);
}

#endif
#if LOCOMODE_HAS_LOAD_HOLD

void locomode_load_hold_interrupt(locomode_recognizer *leg) { leg->held_mode = LOCOMODE_UNKNOWN; }

/* Holds a change between walking modes while the leg bears weight. */
void locomode_load_hold_update(locomode_recognizer *leg) {
    locomode_record *record = &leg->record;
    const uint8_t mode = record->choice.mode;
    if (!is_walking(mode)) leg->held_mode = LOCOMODE_UNKNOWN;
    else if (leg->held_mode == LOCOMODE_UNKNOWN || !record->has_gait || !record->contact) leg->held_mode = mode;
    else if (mode != leg->held_mode) record->choice = by_rule(leg->held_mode);
}

#endif
