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
 * A network's `memory` holds the window, as a ring of rows, and then activity, baseline, state and gates. */
#include "locomode_internal.h"

/* Gives the arguments of asinh: a row for each block's detail, and then a row for the level. */
static void pool_window(const locomode_rnn *rnn, const float *window, int next_row, float *pooled) {
    const int channels = rnn->channels, rows = rnn->edges[rnn->blocks];
    float *mean = pooled + rnn->blocks * channels;
    memset(pooled, 0, (size_t)((rnn->blocks + 1) * channels) * sizeof *pooled);
    for (int block = 0, row = next_row; block < rnn->blocks; block++) {
        float *sums = pooled + block * channels;
        for (int age = rnn->edges[block]; age < rnn->edges[block + 1]; age++) {
            row = (row ? row : rows) - 1;
            for (int i = 0; i < channels; i++) sums[i] += window[row * channels + i];
        }
        for (int i = 0; i < channels; i++) mean[i] += sums[i];
    }
    for (int i = 0; i < channels; i++) mean[i] /= (float)rows;
    for (int block = 0; block < rnn->blocks; block++) {
        const float share = 1.0f / (float)(rnn->edges[block + 1] - rnn->edges[block]);
        float *sums = pooled + block * channels;
        for (int i = 0; i < channels; i++) sums[i] = rnn->companding * (share * sums[i] - mean[i]);
    }
}

static void compute_inputs(const locomode_rnn *rnn, const locomode_counters *counters, float *memory,
                           float *inputs) {
    const int channels = rnn->channels, details = rnn->blocks * channels;
    float *activity = memory + rnn->edges[rnn->blocks] * channels, *baseline = activity + channels;
    float *level = inputs + details;
    pool_window(rnn, memory, counters->next_row, inputs);
    locomode_apply_arcsinh(inputs, details + channels);
    /* A plain mean of all hops so far, which becomes an exponential one after `memory` of them. */
    const float share = 1.0f / (float)counters->hops, detail_gain = rnn->detail_gain;
    for (int i = 0; i < channels; i++) {
        activity[i] += share * (fabsf(inputs[i]) - activity[i]);
        baseline[i] += share * (level[i] - baseline[i]);
        level[channels + i] = activity[i];
        level[2 * channels + i] = 2.0f * (level[i] - baseline[i]);
    }
    for (int i = 0; i < details; i++) inputs[i] *= detail_gain;
}

/* `gates` already has the biases and the state's part. */
static void run_layers(const locomode_rnn *rnn, float *state, float *gates, const locomode_buffers *work) {
    const int hidden = rnn->dense.outputs, states = rnn->state_to_gates.inputs;
    locomode_apply_layer(&rnn->dense, work->inputs, work->units);
    locomode_apply_relu(work->units, hidden);
    locomode_add_products(&rnn->hidden_to_gates, work->units, gates);
    locomode_update_state(state, gates, states);
    COPY(work->units + hidden, state, states);
    locomode_apply_layer(&rnn->output, work->units, work->outputs);
}

/* Takes one tick's sample. At the end of a hop it returns true, with the result in `work->outputs`. */
bool locomode_push_rnn(const locomode_rnn *rnn, locomode_counters *counters, float *memory, const float *sample,
                       const locomode_buffers *work) {
    const int rows = rnn->edges[rnn->blocks];
    float *row = memory + counters->next_row * rnn->channels;
    for (int i = 0; i < rnn->channels; i++)
        row[i] = (sample[rnn->positions[i]] - rnn->input_mean[i]) * rnn->input_gain[i];
    if (++counters->next_row == rows) counters->next_row = 0;
    /* The state's part of the gates needs no new sample, so it is done on a tick that has little other work. */
    float *state = memory + (rows + 2) * rnn->channels, *gates = state + rnn->state_to_gates.inputs;
    if (!counters->ticks_in_hop) locomode_apply_layer(&rnn->state_to_gates, state, gates);
    if (++counters->ticks_in_hop < rnn->hop) return false;

    counters->ticks_in_hop = 0;
    if (counters->hops < rnn->memory) counters->hops++;
    compute_inputs(rnn, counters, memory, work->inputs);
    run_layers(rnn, state, gates, work);
    return true;
}
