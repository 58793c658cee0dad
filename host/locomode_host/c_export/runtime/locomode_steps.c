/* The stages that tie the modes to the leg's steps and its load. Each follows its module in policy/. */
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
#if LOCOMODE_HAS_STUMBLE_GATE

void locomode_stumble_gate_interrupt(locomode_recognizer *leg) {
    memset(&leg->stumble_gate, 0, sizeof leg->stumble_gate);
    leg->record.recovery_ticks = 0;
}

/* Judges the swing or stance that has just ended. A walk must first have had a sound swing. */
static bool was_cut_off(locomode_stumble_gate *gate, bool has_landed) {
    const int32_t ticks = gate->ticks, last_swing = gate->last_swing_ticks;
    if (!has_landed) return ticks < STUMBLE_GATE_MIN_STANCE_TICKS && last_swing >= STUMBLE_GATE_MIN_SWING_TICKS;
    gate->last_swing_ticks = ticks;
    return ticks < STUMBLE_GATE_MIN_SWING_TICKS && (float)ticks < STUMBLE_GATE_SWING_SHARE * (float)last_swing;
}

/* After a trip or a slip, stair descent may not begin, and there is no stride. */
void locomode_stumble_gate_update(locomode_recognizer *leg) {
    locomode_stumble_gate *gate = &leg->stumble_gate;
    locomode_record *record = &leg->record;
    gate->ticks = count_up(gate->ticks);
    if (!record->has_gait || !gate->had_gait) {
        gate->ticks = gate->last_swing_ticks = 0;
    } else if (record->contact != gate->had_contact) {
        if (was_cut_off(gate, record->contact)) record->recovery_ticks = STUMBLE_GATE_RECOVERY_TICKS;
        gate->ticks = 0;
    }
    gate->had_gait = record->has_gait;
    gate->had_contact = record->contact;
    if (record->recovery_ticks) {
        record->recovery_ticks--;
        if (record->choice.mode == LOCOMODE_SD && !gate->is_descending) {
            /* The stumble's SD may linger in the filter. Only a later swing may bring it out. */
            if (!record->recovery_ticks) record->recovery_ticks = !is_in_swing(record);
            record->choice = LW_INDEX >= 0 ? by_rule(LOCOMODE_LW) : no_mode(LOCOMODE_UNFAMILIAR);
        }
    }
    gate->is_descending = record->choice.mode == LOCOMODE_SD;
}

#endif
#if LOCOMODE_HAS_STAIRS_CHECK

void locomode_stairs_check_interrupt(locomode_recognizer *leg) {
    memset(&leg->stairs_check, 0, sizeof leg->stairs_check);
}

static void judge(locomode_stairs_check *check, const locomode_stride *stride) {
    const float highest = larger(STAIRS_CHECK_LEVEL_BELOW_M, STAIRS_CHECK_LEVEL_BELOW_SHARE * stride->length_m);
    if (fabsf(stride->rise_m) > highest) {
        check->score = 0;
    } else if (check->claimed != LOCOMODE_UNKNOWN) {
        check->score += STAIRS_CHECK_WRONG_WEIGHT;
        if (check->score > STAIRS_CHECK_HIGHEST_SCORE) check->score = STAIRS_CHECK_HIGHEST_SCORE;
        check->doubted = check->claimed;
    } else {
        check->score -= check->score > 0;
    }
    check->claimed = LOCOMODE_UNKNOWN;
}

/* Overrules stairs for a wearer whose strides neither rise nor fall. */
void locomode_stairs_check_update(locomode_recognizer *leg) {
    locomode_stairs_check *check = &leg->stairs_check;
    locomode_record *record = &leg->record;
    const uint8_t mode = record->choice.mode;
    if (!record->has_stride) check->score = 0;
    else if (!check->had_stride || record->stride.age_s < check->last_age_s) judge(check, &record->stride);
    check->had_stride = record->has_stride;
    check->last_age_s = record->stride.age_s;
    if (mode != LOCOMODE_SA && mode != LOCOMODE_SD) return;
    if (is_in_swing(record)) check->claimed = mode;
    if (check->score >= STAIRS_CHECK_OVERRULE_FROM && mode == check->doubted) record->choice = by_rule(LOCOMODE_LW);
}

#endif
#if LOCOMODE_HAS_LOAD_VETO

void locomode_load_veto_interrupt(locomode_recognizer *leg) { leg->veto_ticks_left = 0; }

/* No SIT while a load cell says that the leg bears weight. */
void locomode_load_veto_update(locomode_recognizer *leg) {
    locomode_choice *choice = &leg->record.choice;
    if (LOAD_VETO_SIGN * leg->record.sample[LOAD_POSITION] > LOAD_VETO_LOADED_ABOVE)
        leg->veto_ticks_left = LOAD_VETO_LASTS_TICKS;
    else if (leg->veto_ticks_left) leg->veto_ticks_left--;
    else return;
    if (choice->mode == LOCOMODE_SIT) *choice = by_rule(LOCOMODE_STAND);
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
