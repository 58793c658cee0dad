/* Weighs the rules' evidence over time, and holds a verdict on each IMU's set-up.
 * Follows setup/stage.py and setup/monitor.py.
 *
 * For each rule, once a second of rest or gait:
 *
 *     score = clip(score + the rule's evidence, lowest_score, score_for_verdict)
 *     the rule is broken from when the score reaches the top until it is back at 0 */
#include "locomode_internal.h"

/* Python spreads this work over JUDGING_HOPS hops. The evidence waits as long here, for the same verdicts. */
static void gather_evidence(const locomode_setup_parameters *limits, locomode_imu_setup *state,
                            const locomode_checked_imu *imu, const locomode_motion *motion) {
    for (int rule = 0; rule < LOCOMODE_RULES; rule++)
        state->pending[rule] = locomode_apply_rule(limits, rule, imu, motion);
    state->pending_is_gait = motion->is_gait;
    state->rows_until_weighed = JUDGING_HOPS;
}

static void weigh_evidence(const locomode_setup_parameters *limits, locomode_imu_setup *state) {
    for (int rule = 0; rule < LOCOMODE_RULES; rule++) {
        locomode_evidence evidence = state->pending[rule];
        float *score = &state->scores[rule];
        const bool is_broken = state->broken[rule].problem != NULL;
        if (evidence.weight == 0.0f && !state->pending_is_gait && !is_broken)
            evidence.weight = -clip(*score, 0.0f, limits->fading_per_second);
        *score = clip(*score + evidence.weight, limits->lowest_score, limits->score_for_verdict);
        if (*score >= limits->score_for_verdict && !is_broken) state->broken[rule] = evidence;
        if (*score <= 0.0f) state->broken[rule].problem = NULL;
    }
    state->rows_until_weighed = 0;
}

/* One fault can break several rules, and the first of them that the model enforces names it best. */
locomode_reason locomode_setup_problem(const locomode_state *leg) {
    for (int i = 0; i < leg->model->sizes.checked_imus; i++) {
        const locomode_checked_imu *checked = &leg->model->checked_imus[i];
        for (int rule = 0; rule < LOCOMODE_RULES; rule++) {
            const locomode_evidence *broken = &leg->buffers.imu_setups[i].broken[rule];
            const locomode_reason reason = {checked->imu.place, broken->problem, broken->figure};
            if (reason.text && checked->enforced_rules >> rule & 1u) return reason;
        }
    }
    return problem_of(NULL, NULL);
}

static void take_row(locomode_state *leg, int index) {
    const locomode_model *model = leg->model;
    locomode_imu_setup *state = &leg->buffers.imu_setups[index];
    locomode_motion motion;
    if (locomode_track_motion(&model->motion, &state->tracker, state->hop, &motion)) {
        gather_evidence(&model->setup, state, &model->checked_imus[index], &motion);
    } else if (state->rows_until_weighed && --state->rows_until_weighed == 0) {
        weigh_evidence(&model->setup, state);
        leg->record.setup_problem = locomode_setup_problem(leg);
    }
}

/* After a break, the first sample stands for the whole hop. */
static void keep_sample(float hop[HOP][6], const locomode_imu *imu, const float *sample, bool has_hop) {
    float axes[6];
    locomode_read_imu(imu, sample, axes);
    for (int i = 0; i < HOP; i++) memcpy(hop[i], has_hop && i + 1 < HOP ? hop[i + 1] : axes, sizeof axes);
}

void locomode_setup_update(locomode_state *leg) {
    static const int turns[] = SETUP_TURNS;
    locomode_setup *setup = &leg->setup;
    const locomode_reason *problem = &leg->record.setup_problem;
    const bool had_problem = problem->text != NULL;
    for (int i = 0; i < leg->model->sizes.checked_imus; i++) {
        keep_sample(leg->buffers.imu_setups[i].hop, &leg->model->checked_imus[i].imu, leg->buffers.sample,
                    setup->has_hop);
        if (setup->next_turn == turns[i % (int)(sizeof turns / sizeof *turns)]) take_row(leg, i);
    }
    setup->has_hop = true;
    /* When a verdict is lifted, the networks begin their first hop with this sample. */
    setup->next_turn = had_problem && !problem->text ? 1 : (setup->next_turn + 1) % HOP;
    if (problem->text) report_outage(&leg->record, LOCOMODE_SENSOR_FAULT, *problem);
}

/* The verdicts stay, since a lost link does not straighten a sensor. */
void locomode_setup_interrupt(locomode_state *leg) {
    for (int i = 0; i < leg->model->sizes.checked_imus; i++) {
        locomode_imu_setup *state = &leg->buffers.imu_setups[i];
        if (state->rows_until_weighed) weigh_evidence(&leg->model->setup, state);
        locomode_interrupt_motion(&state->tracker);
    }
    memset(&leg->setup, 0, sizeof leg->setup);
    leg->record.setup_problem = locomode_setup_problem(leg);
}
