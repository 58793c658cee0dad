/* Proves that this processor and compiler give the trainer's answers. Follows the stages' `verify`. */
#include "locomode_internal.h"

static bool are_close(const float *computed, const float *expected, int count) {
    if (!locomode_all_finite(computed, count)) return false;
    for (int i = 0; i < count; i++)
        if (fabsf(computed[i] - expected[i]) > CHECK_TOLERANCE) return false;
    return true;
}

static bool classifier_passes(locomode_classifier *classifier, locomode_workspace *work) {
    const locomode_check_vectors *checks = &locomode_mode_checks;
    const float *expected = checks->expected;
    for (int32_t tick = 0; tick < checks->ticks; tick++) {
        float probabilities[LOCOMODE_NETWORK_MODES];
        locomode_push_classifier(classifier, &checks->samples[tick * LOCOMODE_CHANNELS], work);
        if (tick + 1 < LOCOMODE_WINDOW) continue;
        locomode_classify(classifier, work);
        for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) probabilities[i] = expf(classifier->log_probabilities[i]);
        if (!are_close(probabilities, expected, LOCOMODE_NETWORK_MODES)) return false;
        expected += LOCOMODE_NETWORK_MODES;
    }
    return true;
}

#if LOCOMODE_HAS_GAIT

static bool gait_passes(locomode_gait_tracker *gait, locomode_workspace *work) {
    const locomode_check_vectors *checks = &locomode_gait_checks;
    const float *expected = checks->expected;
    for (int32_t tick = 0; tick < checks->ticks; tick++) {
        const float *sample = &checks->samples[tick * LOCOMODE_CHANNELS];
        if (!locomode_push_rnn(&locomode_gait_network, &gait->counters, gait->memory, sample, work)) continue;
        if (!are_close(work->outputs, expected, LOCOMODE_GAIT_OUTPUTS)) return false;
        expected += LOCOMODE_GAIT_OUTPUTS;
    }
    return true;
}

#endif

bool locomode_self_test(locomode_recognizer *leg) {
    locomode_reset(leg);
    bool passes = classifier_passes(&leg->network, &leg->workspace);
#if LOCOMODE_HAS_GAIT
    passes = passes && gait_passes(&leg->gait, &leg->workspace);
#endif
    locomode_reset(leg);
    return passes;
}
