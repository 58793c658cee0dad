/* The recurrent network of `rnn-plus`, which gait uses too. Follows networks/rnn_plus_reference.py.
 *
 * It runs once per hop, which is every 4th tick:
 *
 *     window    = the last 0.4 s of (sample - input_mean) * input_gain
 *     level     = asinh(mean of the window)
 *     detail[b] = asinh(companding * (mean of block b - mean of the window)), the newest block first
 *     activity  = running mean of |detail[0]|
 *     baseline  = running mean of level
 *     inputs    = [detail * detail_gain, level, activity, 2 * (level - baseline)], then any from the swing's path
 *
 *     hidden          = relu(dense(inputs))
 *     gate, candidate = tanh(gate_layer([hidden, state]))
 *     state          += (gate + 1) / 2 * (candidate - state)
 *     outputs         = output_layer([hidden, state])
 *
 * A network's `memory` holds the window, as a ring of rows, and then activity, baseline and state. */
#include "locomode_internal.h"

#if LOCOMODE_IS_RNN || LOCOMODE_HAS_GAIT

/* asinhf takes several times as long, for a precision near zero that the network does not need. */
static float arcsinh(float x) {
    const float size = fabsf(x), large = 1e4f;
    const float result = logf(size + (size > large ? size : sqrtf(size * size + 1.0f)));
    return x < 0.0f ? -result : result;
}

/* Sums one channel over each block, into every `channels`-th place of `sums`. Returns the total. */
static float sum_blocks(const locomode_rnn *rnn, const float *column, int next_row, float *sums) {
    const int rows = rnn->edges[rnn->blocks];
    float total = 0.0f;
    for (int block = 0, row = next_row; block < rnn->blocks; block++) {
        float sum = 0.0f;
        for (int age = rnn->edges[block]; age < rnn->edges[block + 1]; age++) {
            row = (row ? row : rows) - 1;
            sum += column[row * rnn->channels];
        }
        sums[block * rnn->channels] = sum;
        total += sum;
    }
    return total;
}

static void compute_inputs(const locomode_rnn *rnn, const locomode_counters *counters, float *memory,
                           float *inputs) {
    const int channels = rnn->channels, rows = rnn->edges[rnn->blocks];
    float *activity = memory + rows * channels, *baseline = activity + channels;
    /* A plain mean of all hops so far, which becomes an exponential one after `memory` of them. */
    const float share = 1.0f / (float)counters->hops;
    for (int channel = 0; channel < channels; channel++) {
        float *input = inputs + channel;
        const float mean = sum_blocks(rnn, memory + channel, counters->next_row, input) / (float)rows;
        for (int block = 0; block < rnn->blocks; block++, input += channels) {
            const float block_mean = *input / (float)(rnn->edges[block + 1] - rnn->edges[block]);
            const float detail = arcsinh(rnn->companding * (block_mean - mean));
            if (block == 0) activity[channel] += share * (fabsf(detail) - activity[channel]);
            *input = detail * rnn->detail_gain;
        }
        const float level = arcsinh(mean);
        baseline[channel] += share * (level - baseline[channel]);
        input[0] = level;
        input[channels] = activity[channel];
        input[2 * channels] = 2.0f * (level - baseline[channel]);
    }
}

static void run_layers(const locomode_rnn *rnn, float *state, locomode_workspace *work) {
    const int hidden = rnn->dense.outputs, states = rnn->gate.outputs / 2;
    const float *gates = work->gates;
    locomode_apply_layer(&rnn->dense, work->inputs, work->units);
    for (int i = 0; i < hidden; i++) work->units[i] = larger(0.0f, work->units[i]);
    memcpy(work->units + hidden, state, (size_t)states * sizeof *state);
    locomode_apply_layer(&rnn->gate, work->units, work->gates);
    for (int i = 0; i < states; i++) {
        /* tanh(x) = 2 * sigmoid(2 * x) - 1 */
        const float candidate = 2.0f * locomode_sigmoid(2.0f * gates[states + i]) - 1.0f;
        state[i] += locomode_sigmoid(2.0f * gates[i]) * (candidate - state[i]);
        work->units[hidden + i] = state[i];
    }
    locomode_apply_layer(&rnn->output, work->units, work->outputs);
}

/* Takes one tick's sample. At the end of a hop it returns true, with the outputs in the workspace. */
bool locomode_push_rnn(const locomode_rnn *rnn, locomode_counters *counters, float *memory,
                       const float *sample, locomode_workspace *work) {
    const int rows = rnn->edges[rnn->blocks];
    float *row = memory + counters->next_row * rnn->channels;
    for (int i = 0; i < rnn->channels; i++)
        row[i] = (sample[rnn->positions[i]] - rnn->input_mean[i]) * rnn->input_gain[i];
    if (++counters->next_row == rows) counters->next_row = 0;
    if (++counters->ticks_in_hop < rnn->hop) return false;

    counters->ticks_in_hop = 0;
    if (counters->hops < rnn->memory) counters->hops++;
    compute_inputs(rnn, counters, memory, work->inputs);
    run_layers(rnn, memory + (rows + 2) * rnn->channels, work);
    return true;
}

#endif
#if LOCOMODE_IS_RNN

#if LOCOMODE_HAS_PATH

/* On the last tick of a hop, it writes the path's inputs behind those that `compute_inputs` will write. */
static void follow_path(locomode_classifier *classifier, const float *sample, float *inputs) {
    const locomode_rnn *rnn = &locomode_mode_network;
    locomode_swing_path *path = &classifier->path;
    float axes[6];
    locomode_read_imu(&locomode_path_imu, sample, axes);
    for (int i = 0; i < 6; i++) path->hop_mean[i] += axes[i] / (float)rnn->hop;
    if (classifier->counters.ticks_in_hop + 1 < rnn->hop) return;
    locomode_advance_path(path, path->hop_mean, (float)rnn->hop * TICK_S, inputs + rnn->dense.inputs - PATH_INPUTS);
    memset(path->hop_mean, 0, sizeof path->hop_mean);
}

#endif

/* The network has one output more than there are modes. It stands for unfamiliar motion. */
void locomode_push_classifier(locomode_classifier *classifier, const float *sample,
                              locomode_workspace *work) {
#if LOCOMODE_HAS_PATH
    follow_path(classifier, sample, work->inputs);
#endif
    if (!locomode_push_rnn(&locomode_mode_network, &classifier->counters, classifier->memory, sample, work))
        return;
    const float total = locomode_log_sum_exp(work->outputs, LOCOMODE_NETWORK_MODES + 1);
    for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) classifier->log_probabilities[i] = work->outputs[i] - total;
    classifier->is_new = true;
}

/* The last hop's probabilities hold until the next. */
void locomode_classify(locomode_classifier *classifier, locomode_workspace *work) {
    (void)classifier, (void)work;
}

#endif
