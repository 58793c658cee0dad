/* Runs the classifier, which is in locomode_rnn.c or locomode_tree.c. Follows networks/stage.py. */
#include "locomode_internal.h"

/* On the last tick of a hop, it writes the path's inputs behind those that the network will compute. */
static void follow_path(locomode_state *leg, const locomode_rnn *rnn, const float *sample) {
    locomode_swing_path *path = &leg->network.path;
    float axes[6], *inputs = leg->buffers.inputs + rnn->dense.inputs - PATH_INPUTS;
    locomode_read_imu(leg->model->path_imu, sample, axes);
    for (int i = 0; i < 6; i++) path->hop_mean[i] += axes[i] / (float)rnn->hop;
    if (leg->network.counters.ticks_in_hop + 1 < rnn->hop) return;
    locomode_advance_path(&leg->model->path, path, path->hop_mean, (float)rnn->hop * TICK_S, inputs);
    memset(path->hop_mean, 0, sizeof path->hop_mean);
}

/* The network has one output more than there are modes. It stands for unfamiliar motion. */
static void push_rnn(locomode_state *leg, const locomode_rnn *rnn, const float *sample) {
    const locomode_model *model = leg->model;
    const locomode_buffers *work = &leg->buffers;
    if (model->path_imu) follow_path(leg, rnn, sample);
    if (!locomode_push_rnn(rnn, &leg->network.counters, work->mode_memory, sample, work)) return;
    const float total = locomode_log_sum_exp(work->outputs, model->sizes.modes + 1);
    for (int i = 0; i < model->sizes.modes; i++) work->log_probabilities[i] = work->outputs[i] - total;
    leg->network.is_new = true;
}

/* A recurrent network's probabilities hold until its next hop. A tree runs on each tick that `decides`. */
void locomode_run_classifier(locomode_state *leg, const float *sample, bool decides) {
    if (leg->model->mode_rnn) {
        push_rnn(leg, leg->model->mode_rnn, sample);
    } else {
        locomode_push_tree(leg, sample);
        if (decides) locomode_run_tree(leg);
    }
}

void locomode_network_interrupt(locomode_state *leg) {
    memset(&leg->network, 0, sizeof leg->network);
    CLEAR(leg->buffers.mode_memory, leg->model->sizes.mode_memory);
    CLEAR(leg->buffers.log_probabilities, leg->model->sizes.modes);
}

void locomode_network_update(locomode_state *leg) {
    locomode_run_classifier(leg, leg->buffers.sample, leg->record.decides);
    if (leg->record.decides && !locomode_all_finite(leg->buffers.log_probabilities, leg->model->sizes.modes)) {
        locomode_network_interrupt(leg);
        report_overflow(&leg->record);
    }
}
