/* Runs the classifier, which is in locomode_rnn.c or locomode_tree.c. Follows networks/stage.py. */
#include "locomode_internal.h"

void locomode_network_interrupt(locomode_recognizer *leg) { memset(&leg->network, 0, sizeof leg->network); }

void locomode_network_update(locomode_recognizer *leg) {
    locomode_push_classifier(&leg->network, leg->record.sample, &leg->workspace);
    if (!leg->record.decides) return;
    locomode_classify(&leg->network, &leg->workspace);
    if (!locomode_all_finite(leg->network.log_probabilities, LOCOMODE_NETWORK_MODES)) {
        locomode_network_interrupt(leg);
        report_overflow(&leg->record);
    }
}
