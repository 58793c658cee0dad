/* Weighs the rules' evidence over time, and holds a verdict on each IMU's set-up.
 * Follows setup/stage.py and setup/monitor.py.
 *
 * For each rule, once a second of rest or gait:
 *
 *     score = clip(score + the rule's evidence, lowest_score, score_for_verdict)
 *     the rule is broken from when the score reaches the top until it is back at 0 */
#include "locomode_internal.h"

#if LOCOMODE_HAS_SETUP

/* Python spreads this work over JUDGING_HOPS hops. The evidence waits as long here, for the same verdicts. */
static void gather_evidence(locomode_imu_setup *state, const locomode_checked_imu *imu,
                            const locomode_motion *motion) {
    for (int rule = 0; rule < LOCOMODE_RULES; rule++)
        if (imu->enforced_rules >> rule & 1u) state->pending[rule] = locomode_apply_rule(rule, imu, motion);
    state->pending_is_gait = motion->is_gait;
    state->rows_until_weighed = JUDGING_HOPS;
}

static void weigh_evidence(locomode_imu_setup *state) {
    for (int rule = 0; rule < LOCOMODE_RULES; rule++) {
        locomode_evidence evidence = state->pending[rule];
        float *score = &state->scores[rule];
        if (evidence.weight == 0.0f && !state->pending_is_gait && !state->broken[rule])
            evidence.weight = -clip(*score, 0.0f, SETUP_FADING_PER_SECOND);
        *score = clip(*score + evidence.weight, SETUP_LOWEST_SCORE, SETUP_SCORE_FOR_VERDICT);
        if (*score >= SETUP_SCORE_FOR_VERDICT && !state->broken[rule])
            state->broken[rule] = evidence.problem;
        if (*score <= 0.0f) state->broken[rule] = NULL;
    }
    state->rows_until_weighed = 0;
}

/* One fault can break several rules, and the first of them names it best. */
static locomode_problem first_problem(const locomode_setup *setup) {
    for (int i = 0; i < LOCOMODE_CHECKED_IMUS; i++)
        for (int rule = 0; rule < LOCOMODE_RULES; rule++)
            if (setup->imus[i].broken[rule])
                return problem_of(locomode_checked_imus[i].imu.place, setup->imus[i].broken[rule]);
    return problem_of(NULL, NULL);
}

static void take_row(locomode_recognizer *leg, int index) {
    locomode_imu_setup *state = &leg->setup.imus[index];
    float hop[HOP][6];
    locomode_motion motion;
    for (int i = 0; i < HOP; i++)
        locomode_read_imu(&locomode_checked_imus[index].imu, leg->setup.hop[i], hop[i]);
    if (locomode_track_motion(&state->tracker, hop, &motion)) {
        gather_evidence(state, &locomode_checked_imus[index], &motion);
    } else if (state->rows_until_weighed && --state->rows_until_weighed == 0) {
        weigh_evidence(state);
        leg->record.setup_problem = first_problem(&leg->setup);
    }
}

/* After a break, the first sample stands for the whole hop. */
static void keep_sample(locomode_setup *setup, const float *sample) {
    for (int i = 0; i < HOP; i++)
        memcpy(setup->hop[i], setup->has_hop && i + 1 < HOP ? setup->hop[i + 1] : sample, sizeof *setup->hop);
    setup->has_hop = true;
}

void locomode_setup_update(locomode_recognizer *leg) {
    static const int turns[] = SETUP_TURNS;
    locomode_setup *setup = &leg->setup;
    const locomode_problem *problem = &leg->record.setup_problem;
    const bool had_problem = problem->text != NULL;
    keep_sample(setup, leg->record.sample);
    for (int i = 0; i < LOCOMODE_CHECKED_IMUS; i++)
        if (setup->next_turn == turns[i % (int)(sizeof turns / sizeof *turns)]) take_row(leg, i);
    /* When a verdict is lifted, the networks begin their first hop with this sample. */
    setup->next_turn = had_problem && !problem->text ? 1 : (setup->next_turn + 1) % HOP;
    if (problem->text) report_outage(&leg->record, LOCOMODE_SENSOR_FAULT, *problem);
}

/* The verdicts stay, since a lost link does not straighten a sensor. */
void locomode_setup_interrupt(locomode_recognizer *leg) {
    locomode_setup *setup = &leg->setup;
    for (int i = 0; i < LOCOMODE_CHECKED_IMUS; i++) {
        if (setup->imus[i].rows_until_weighed) weigh_evidence(&setup->imus[i]);
        locomode_interrupt_motion(&setup->imus[i].tracker);
    }
    setup->next_turn = 0;
    setup->has_hop = false;
    leg->record.setup_problem = first_problem(setup);
}

#endif
