/* A tree with one small network per node. Follows networks/published/tree.py and networks/published/ibpnn.py.
 *
 * With x the standardised inputs, each node computes one of
 *
 *     branch = softmax(W2 @ relu(W1 @ x + b1) + b2)                                  dts-b-plus
 *     branch = output / max(output), output = sigmoid(W2 @ sigmoid(W1 @ x + b1) + b2)    the published kinds
 *
 * A mode's probability is proportional to the product of the branches along its path. All nodes share two
 * layers, and the product is a sum of logarithms. `memory` holds the window, as a ring of rows. */
#include "locomode_internal.h"

#if !LOCOMODE_IS_RNN

void locomode_push_classifier(locomode_classifier *classifier, const float *sample,
                              locomode_workspace *work) {
    int *row = &classifier->counters.next_row;
    (void)work;
    memcpy(&classifier->memory[*row * LOCOMODE_CHANNELS], sample, LOCOMODE_CHANNELS * sizeof *sample);
    if (++*row == LOCOMODE_WINDOW) *row = 0;
}

#if LOCOMODE_TREE_READS_FEATURES

/* Each channel's maximum, minimum, mean and standard deviation. */
static void gather_inputs(const locomode_classifier *classifier, float *inputs) {
    for (int channel = 0; channel < LOCOMODE_CHANNELS; channel++) {
        const float *column = classifier->memory + channel;
        float highest = column[0], lowest = column[0], sum = 0.0f, squares = 0.0f;
        for (int row = 0; row < LOCOMODE_WINDOW; row++) {
            highest = larger(highest, column[row * LOCOMODE_CHANNELS]);
            lowest = smaller(lowest, column[row * LOCOMODE_CHANNELS]);
            sum += column[row * LOCOMODE_CHANNELS];
        }
        const float mean = sum / LOCOMODE_WINDOW;
        for (int row = 0; row < LOCOMODE_WINDOW; row++) {
            const float apart = column[row * LOCOMODE_CHANNELS] - mean;
            squares += apart * apart;
        }
        inputs[channel] = highest;
        inputs[channel + LOCOMODE_CHANNELS] = lowest;
        inputs[channel + 2 * LOCOMODE_CHANNELS] = mean;
        inputs[channel + 3 * LOCOMODE_CHANNELS] = sqrtf(squares / LOCOMODE_WINDOW);
    }
}

#else

/* The samples at the model's lags. */
static void gather_inputs(const locomode_classifier *classifier, float *inputs) {
    for (int i = 0; i < locomode_mode_tree.lags; i++, inputs += LOCOMODE_CHANNELS) {
        int row = classifier->counters.next_row - 1 - locomode_mode_tree.lag_ticks[i];
        if (row < 0) row += LOCOMODE_WINDOW;
        memcpy(inputs, &classifier->memory[row * LOCOMODE_CHANNELS], LOCOMODE_CHANNELS * sizeof *inputs);
    }
}

#endif
#if LOCOMODE_TREE_IS_SIGMOID

static float activate(float x) { return locomode_sigmoid(x); }

static float log_sigmoid(float x) {
    /* For a tiny tail, log(1 + tail) would round to 0, and two saturated branches would tie. */
    const float tail = expf(-fabsf(x));
    return smaller(0.0f, x) - (tail < 1e-4f ? tail : logf(1.0f + tail));
}

/* Turns a node's outputs into logarithms, and returns the logarithm of what they are divided by. */
static float normalise_node(float *outputs, int count) {
    for (int i = 0; i < count; i++) outputs[i] = log_sigmoid(outputs[i]);
    return outputs[locomode_argmax(outputs, count)];
}

#else

static float activate(float x) { return larger(0.0f, x); }
static float normalise_node(const float *outputs, int count) { return locomode_log_sum_exp(outputs, count); }

#endif

/* Push a whole window first. */
void locomode_classify(locomode_classifier *classifier, locomode_workspace *work) {
    const locomode_tree *tree = &locomode_mode_tree;
    gather_inputs(classifier, work->inputs);
    for (float *input = work->inputs; input < work->inputs + tree->hidden.inputs;)
        for (int i = 0; i < tree->scaled_values; i++, input++)
            *input = (*input - tree->input_mean[i]) * tree->input_gain[i];

    locomode_apply_layer(&tree->hidden, work->inputs, work->units);
    for (int i = 0; i < tree->hidden.outputs; i++) work->units[i] = activate(work->units[i]);
    locomode_apply_layer(&tree->output, work->units, work->outputs);

    /* The nodes' divisors follow the branches, and the sums along the paths replace the hidden units. */
    float *divisors = work->outputs + tree->output.outputs, *scores = work->units;
    for (int node = 0; node < tree->nodes; node++) {
        const int first = tree->node_edges[node];
        divisors[node] = normalise_node(work->outputs + first, tree->node_edges[node + 1] - first);
    }
    locomode_apply_layer(&tree->paths, work->outputs, scores);
    const float total = LOCOMODE_TREE_IS_SIGMOID ? locomode_log_sum_exp(scores, LOCOMODE_NETWORK_MODES) : 0.0f;
    for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) classifier->log_probabilities[i] = scores[i] - total;
    classifier->is_new = true;
}

#endif
