/* Proves that this processor and compiler give the trainer's answers. Follows the stages' `verify`. */
#include "locomode_internal.h"

static bool are_close(const float *computed, const float *expected, int count) {
    if (!locomode_all_finite(computed, count)) return false;
    for (int i = 0; i < count; i++)
        if (fabsf(computed[i] - expected[i]) > CHECK_TOLERANCE) return false;
    return true;
}

static bool classifier_passes(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_check_vectors *checks = &model->mode_checks;
    const float *expected = checks->expected;
    float *probabilities = leg->buffers.probabilities;
    for (int32_t tick = 0; tick < checks->ticks; tick++) {
        const bool decides = tick + 1 >= model->window;
        locomode_run_classifier(leg, &checks->samples[tick * model->sizes.channels], decides);
        if (!decides) continue;
        for (int i = 0; i < model->sizes.modes; i++) probabilities[i] = expf(leg->buffers.log_probabilities[i]);
        if (!are_close(probabilities, expected, model->sizes.modes)) return false;
        expected += model->sizes.modes;
    }
    return true;
}

/* A model without gait has no ticks to check. */
static bool gait_passes(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_check_vectors *checks = &model->gait_checks;
    const locomode_buffers *work = &leg->buffers;
    const float *expected = checks->expected;
    for (int32_t tick = 0; tick < checks->ticks; tick++) {
        const float *sample = &checks->samples[tick * model->sizes.channels];
        if (!locomode_push_rnn(model->gait_rnn, &leg->gait.counters, work->gait_memory, sample, work)) continue;
        if (!are_close(work->outputs, expected, LOCOMODE_GAIT_OUTPUTS)) return false;
        expected += LOCOMODE_GAIT_OUTPUTS;
    }
    return true;
}

bool locomode_passes_check_vectors(locomode_state *leg) { return classifier_passes(leg) && gait_passes(leg); }
