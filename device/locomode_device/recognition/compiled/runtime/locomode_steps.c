/* The stages that tie the modes to the leg's steps and its load. Each follows its module in policy/. */
#include "locomode_internal.h"

void locomode_step_gate_interrupt(locomode_state *leg) { memset(&leg->step_gate, 0, sizeof leg->step_gate); }

/* No walking mode and no gait without a step: a turn of the leg that is large enough after a low-pass filter. */
void locomode_step_gate_update(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_step_gate_parameters *limits = &model->step_gate;
    locomode_step_gate *gate = &leg->step_gate;
    locomode_choice *choice = &leg->record.choice;
    gate->rate += limits->rate_weight * (leg->buffers.sample[model->pitch_rate_position] - gate->rate);
    const float excess = fabsf(gate->rate) - limits->still_rate;
    gate->angle = excess > 0.0f ? gate->angle + TICK_S * excess : 0.0f;
    if (gate->angle > limits->step_angle) {
        gate->ticks_left = limits->step_lasts_ticks;
    } else if (gate->ticks_left) {
        gate->ticks_left--;
    } else {
        leg->record.has_gait = false;
        if (is_walking(choice->mode))
            *choice = gate->is_on_feet && model->stand_index >= 0 ? by_rule(LOCOMODE_STAND)
                                                                  : no_mode(LOCOMODE_UNFAMILIAR);
    }
    gate->is_on_feet = is_walking(choice->mode) || choice->mode == LOCOMODE_STAND;
}

void locomode_stumble_gate_interrupt(locomode_state *leg) {
    memset(&leg->stumble_gate, 0, sizeof leg->stumble_gate);
    leg->record.recovery_ticks = 0;
}

/* Judges the swing or stance that has just ended. A walk must first have had a sound swing. */
static bool was_cut_off(const locomode_stumble_gate_parameters *limits, locomode_stumble_gate *gate,
                        bool has_landed) {
    const int32_t ticks = gate->ticks, last_swing = gate->last_swing_ticks;
    if (!has_landed) return ticks < limits->min_stance_ticks && last_swing >= limits->min_swing_ticks;
    gate->last_swing_ticks = ticks;
    return ticks < limits->min_swing_ticks && (float)ticks < limits->swing_share * (float)last_swing;
}

/* After a trip or a slip, stair descent may not begin, and there is no stride. */
void locomode_stumble_gate_update(locomode_state *leg) {
    const locomode_stumble_gate_parameters *limits = &leg->model->stumble_gate;
    locomode_stumble_gate *gate = &leg->stumble_gate;
    locomode_record *record = &leg->record;
    gate->ticks = count_up(gate->ticks);
    if (!record->has_gait || !gate->had_gait) {
        gate->ticks = gate->last_swing_ticks = 0;
    } else if (record->contact != gate->had_contact) {
        if (was_cut_off(limits, gate, record->contact)) record->recovery_ticks = limits->recovery_ticks;
        gate->ticks = 0;
    }
    gate->had_gait = record->has_gait;
    gate->had_contact = record->contact;
    if (record->recovery_ticks) {
        record->recovery_ticks--;
        if (record->choice.mode == LOCOMODE_SD && !gate->is_descending) {
            /* The stumble's SD may linger in the filter. Only a later swing may bring it out. */
            if (!record->recovery_ticks) record->recovery_ticks = !is_in_swing(record);
            record->choice = leg->model->lw_index >= 0 ? by_rule(LOCOMODE_LW) : no_mode(LOCOMODE_UNFAMILIAR);
        }
    }
    gate->is_descending = record->choice.mode == LOCOMODE_SD;
}

void locomode_stairs_check_interrupt(locomode_state *leg) {
    memset(&leg->stairs_check, 0, sizeof leg->stairs_check);
}

static void judge(const locomode_stairs_check_parameters *limits, locomode_stairs_check *check,
                  const locomode_stride *stride) {
    const float highest = larger(limits->level_below_m, limits->level_below_share * stride->length_m);
    if (fabsf(stride->rise_m) > highest) {
        check->score = 0;
    } else if (check->claimed != LOCOMODE_UNKNOWN) {
        check->score += limits->wrong_weight;
        if (check->score > limits->highest_score) check->score = limits->highest_score;
        check->doubted = check->claimed;
    } else {
        check->score -= check->score > 0;
    }
    check->claimed = LOCOMODE_UNKNOWN;
}

/* Overrules stairs for a wearer whose strides neither rise nor fall. */
void locomode_stairs_check_update(locomode_state *leg) {
    const locomode_stairs_check_parameters *limits = &leg->model->stairs_check;
    locomode_stairs_check *check = &leg->stairs_check;
    locomode_record *record = &leg->record;
    const uint8_t mode = record->choice.mode;
    if (!record->has_stride) check->score = 0;
    else if (!check->had_stride || record->stride.age_s < check->last_age_s) judge(limits, check, &record->stride);
    check->had_stride = record->has_stride;
    check->last_age_s = record->stride.age_s;
    if (mode != LOCOMODE_SA && mode != LOCOMODE_SD) return;
    if (is_in_swing(record)) check->claimed = mode;
    if (check->score >= limits->overrule_from && mode == check->doubted) record->choice = by_rule(LOCOMODE_LW);
}

void locomode_load_veto_interrupt(locomode_state *leg) { leg->veto_ticks_left = 0; }

/* No SIT while a load cell says that the leg bears weight. */
void locomode_load_veto_update(locomode_state *leg) {
    const locomode_load_veto_parameters *limits = &leg->model->load_veto;
    locomode_choice *choice = &leg->record.choice;
    if (limits->sign * leg->buffers.sample[leg->model->load_position] > limits->loaded_above)
        leg->veto_ticks_left = limits->lasts_ticks;
    else if (leg->veto_ticks_left) leg->veto_ticks_left--;
    else return;
    if (choice->mode == LOCOMODE_SIT) *choice = by_rule(LOCOMODE_STAND);
}

void locomode_load_hold_interrupt(locomode_state *leg) { leg->held_mode = LOCOMODE_UNKNOWN; }

/* Holds a change between walking modes while the leg bears weight. */
void locomode_load_hold_update(locomode_state *leg) {
    locomode_record *record = &leg->record;
    const uint8_t mode = record->choice.mode;
    if (!is_walking(mode)) leg->held_mode = LOCOMODE_UNKNOWN;
    else if (leg->held_mode == LOCOMODE_UNKNOWN || !record->has_gait || !record->contact) leg->held_mode = mode;
    else if (mode != leg->held_mode) record->choice = by_rule(leg->held_mode);
}
