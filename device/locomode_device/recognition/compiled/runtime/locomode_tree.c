/* A tree with one small network per node. Follows networks/published/tree.py and networks/published/ibpnn.py.
 *
 * With x the standardised inputs, each node computes one of
 *
 *     branch = softmax(W2 @ relu(W1 @ x + b1) + b2)                                  dts-b-plus
 *     branch = output / max(output), output = sigmoid(W2 @ sigmoid(W1 @ x + b1) + b2)    the published kinds
 *
 * A mode's probability is proportional to the product of the branches along its path. All nodes share two
 * layers, and the product is a sum of logarithms. `mode_memory` holds the window, as a ring of rows. */
#include "locomode_internal.h"

void locomode_push_tree(locomode_state *leg, const float *sample) {
    const size_t channels = (size_t)leg->model->sizes.channels;
    int *row = &leg->network.counters.next_row;
    memcpy(&leg->buffers.mode_memory[(size_t)*row * channels], sample, channels * sizeof *sample);
    if (++*row == leg->model->window) *row = 0;
}

/* Each channel's maximum, minimum, mean and standard deviation. */
static void gather_features(const float *window, int rows, int channels, float *inputs) {
    for (int channel = 0; channel < channels; channel++) {
        const float *column = window + channel;
        float highest = column[0], lowest = column[0], sum = 0.0f, squares = 0.0f;
        for (int row = 0; row < rows; row++) {
            highest = larger(highest, column[row * channels]);
            lowest = smaller(lowest, column[row * channels]);
            sum += column[row * channels];
        }
        const float mean = sum / (float)rows;
        for (int row = 0; row < rows; row++) {
            const float apart = column[row * channels] - mean;
            squares += apart * apart;
        }
        inputs[channel] = highest;
        inputs[channel + channels] = lowest;
        inputs[channel + 2 * channels] = mean;
        inputs[channel + 3 * channels] = sqrtf(squares / (float)rows);
    }
}

/* The samples at the model's lags. */
static void gather_samples(const locomode_state *leg, float *inputs) {
    const locomode_model *model = leg->model;
    const locomode_tree *tree = model->mode_tree;
    const int channels = model->sizes.channels;
    for (int i = 0; i < tree->lags; i++, inputs += channels) {
        int row = leg->network.counters.next_row - 1 - tree->lag_ticks[i];
        if (row < 0) row += model->window;
        memcpy(inputs, &leg->buffers.mode_memory[row * channels], (size_t)channels * sizeof *inputs);
    }
}

static float log_sigmoid(float x) {
    /* For a tiny tail, log(1 + tail) would round to 0, and two saturated branches would tie. */
    const float tail = expf(-fabsf(x));
    return smaller(0.0f, x) - (tail < 1e-4f ? tail : logf(1.0f + tail));
}

/* Turns a node's outputs into logarithms, and returns the logarithm of what they are divided by. */
static float normalise_node(const locomode_tree *tree, float *outputs, int count) {
    if (!tree->is_sigmoid) return locomode_log_sum_exp(outputs, count);
    for (int i = 0; i < count; i++) outputs[i] = log_sigmoid(outputs[i]);
    return outputs[locomode_argmax(outputs, count)];
}

/* Push a whole window first. */
void locomode_run_tree(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_tree *tree = model->mode_tree;
    const locomode_buffers *work = &leg->buffers;
    if (tree->lags) gather_samples(leg, work->inputs);
    else gather_features(work->mode_memory, model->window, model->sizes.channels, work->inputs);
    for (float *input = work->inputs; input < work->inputs + tree->hidden.inputs;)
        for (int i = 0; i < tree->scaled_values; i++, input++)
            *input = (*input - tree->input_mean[i]) * tree->input_gain[i];

    locomode_apply_layer(&tree->hidden, work->inputs, work->units);
    (tree->is_sigmoid ? locomode_apply_sigmoid : locomode_apply_relu)(work->units, tree->hidden.outputs);
    locomode_apply_layer(&tree->output, work->units, work->outputs);

    /* The nodes' divisors follow the branches, and the sums along the paths replace the hidden units. */
    float *divisors = work->outputs + tree->output.outputs, *scores = work->units;
    for (int node = 0; node < tree->nodes; node++) {
        const int first = tree->node_edges[node];
        divisors[node] = normalise_node(tree, work->outputs + first, tree->node_edges[node + 1] - first);
    }
    locomode_apply_layer(&tree->paths, work->outputs, scores);
    const float total = tree->is_sigmoid ? locomode_log_sum_exp(scores, model->sizes.modes) : 0.0f;
    for (int i = 0; i < model->sizes.modes; i++) work->log_probabilities[i] = scores[i] - total;
    leg->network.is_new = true;
}
