/* The networks' arithmetic, where most of the time is spent. It is written so that it can use SSE, AVX or NEON. */
#if defined(__GNUC__) && (defined(__SSE2__) || defined(__ARM_NEON))
#define HAS_VECTORS
#ifndef __clang__
#pragma GCC optimize("tree-vectorize", "vect-cost-model=dynamic", "no-trapping-math", "fp-contract=fast")
#ifdef __arm__
/* 32-bit NEON takes the tiniest numbers for zero, so GCC uses it only with this. */
#pragma GCC optimize("unsafe-math-optimizations")
#endif
#endif
#endif

#include "locomode_internal.h"

#ifdef HAS_VECTORS

#ifdef __AVX__
enum { LANES = 8, BLOCKS_AT_ONCE = 8 };
#else
enum { LANES = 4, BLOCKS_AT_ONCE = 4 };
#endif
enum { VECTORS_PER_BLOCK = 8 / LANES, INPUTS_AT_ONCE = 256 };
typedef float vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

/* The inputs that are not zero, and where each one's weights are in a block. After a ReLU, most are zero. */
typedef struct {
    int count, offsets[INPUTS_AT_ONCE];
    float values[INPUTS_AT_ONCE];
} active_inputs;

/* Adds the inputs' products to some blocks of outputs. The sums stay in registers, and do not wait for each other. */
static inline __attribute__((always_inline)) void add_to_blocks(const active_inputs *active, const float *weights,
                                                                size_t block_size, int blocks, float *outputs) {
    const int vectors = blocks * VECTORS_PER_BLOCK;
    vector sums[8];
#pragma GCC unroll 8
    for (int i = 0; i < vectors; i++) sums[i] = ((vector *)outputs)[i];
    for (int input = 0; input < active->count; input++) {
        const vector *row = (const vector *)(weights + active->offsets[input]);
        const float x = active->values[input];
#pragma GCC unroll 8
        for (int i = 0; i < vectors; i += VECTORS_PER_BLOCK, row += block_size / LANES)
            for (int part = 0; part < VECTORS_PER_BLOCK; part++) sums[i + part] += x * row[part];
    }
#pragma GCC unroll 8
    for (int i = 0; i < vectors; i++) ((vector *)outputs)[i] = sums[i];
}

/* sums += inputs @ weights. `sums` needs room for the last block's padding. */
void locomode_add_products(const locomode_layer *layer, const float *inputs, float *sums) {
    const size_t block_size = 8 * (size_t)layer->inputs, blocks = (size_t)(layer->outputs + 7) / 8;
    for (int first = 0; first < layer->inputs; first += INPUTS_AT_ONCE) {
        const int end = layer->inputs - first < INPUTS_AT_ONCE ? layer->inputs : first + INPUTS_AT_ONCE;
        active_inputs active;
        int count = 0;
        for (int input = first; input < end; input++) {
            uint32_t bits;
            memcpy(&bits, &inputs[input], sizeof bits);
            memcpy(&active.values[count], &bits, sizeof bits);
            active.offsets[count] = 8 * input;
            count += bits != 0;
        }
        active.count = count;
        size_t block = 0;
#define ADD_IN_GROUPS_OF(group)                         \
    for (; block + (group) <= blocks; block += (group)) \
    add_to_blocks(&active, layer->blocks + block * block_size, block_size, group, sums + 8 * block)
        ADD_IN_GROUPS_OF(BLOCKS_AT_ONCE);
        ADD_IN_GROUPS_OF(BLOCKS_AT_ONCE / 2);
        ADD_IN_GROUPS_OF(BLOCKS_AT_ONCE / 4);
        ADD_IN_GROUPS_OF(1);
    }
}

#else

/* For a microcontroller. Eight sums stay in registers, so each input is loaded once for all of them, and the
 * weights are read in order. */
void locomode_add_products(const locomode_layer *layer, const float *inputs, float *sums) {
    const float *w = layer->blocks, *end = inputs + layer->inputs;
    for (int done = 0; done < layer->outputs; done += 8) {
        float *block = sums + done;
        float s0 = block[0], s1 = block[1], s2 = block[2], s3 = block[3];
        float s4 = block[4], s5 = block[5], s6 = block[6], s7 = block[7];
        for (const float *input = inputs; input != end; input++, w += 8) {
            const float x = *input;
            s0 += x * w[0];
            s1 += x * w[1];
            s2 += x * w[2];
            s3 += x * w[3];
            s4 += x * w[4];
            s5 += x * w[5];
            s6 += x * w[6];
            s7 += x * w[7];
        }
        block[0] = s0, block[1] = s1, block[2] = s2, block[3] = s3;
        block[4] = s4, block[5] = s5, block[6] = s6, block[7] = s7;
    }
}

#endif

void locomode_apply_layer(const locomode_layer *layer, const float *inputs, float *outputs) {
    COPY(outputs, layer->biases, (layer->outputs + 7) / 8 * 8);
    locomode_add_products(layer, inputs, outputs);
}

/* A compiler cannot vectorise a loop that calls expf or logf, so the two follow as series. Each is within a
 * few units of a float's last place. */
#define LN_2 0.69314718f

/* exp(x) = 2^n * exp(r), where r is small. x must be from -80 to 80. */
static inline float exponential(float x) {
    const int32_t biased = (int32_t)(x * (1.0f / LN_2) + 127.5f); /* n + 127, as a float's exponent has it */
    const float r = x - LN_2 * (float)(biased - 127);
    const int32_t bits = biased << 23;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power *
           (1.0f +
            r * (1.0f + r * (1.0f / 2 + r * (1.0f / 6 + r * (1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720)))))));
}

/* log(2^n * m) = n * log(2) + 2 * atanh((m - 1) / (m + 1)), where m is near 1. x must be at least 1. */
static inline float logarithm(float x) {
    const uint32_t root_of_half = UINT32_C(0x3F3504F3);
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    const uint32_t n = (bits - root_of_half) >> 23;
    float m;
    bits -= n << 23;
    memcpy(&m, &bits, sizeof m);
    const float t = (m - 1.0f) / (m + 1.0f), square = t * t;
    return LN_2 * (float)(int32_t)n + t * (2.0f + square * (2.0f / 3 + square * (2.0f / 5 + square * (2.0f / 7))));
}

/* Each of these keeps a NaN, so that an overflow reaches the network's outputs and is noticed there. */
void locomode_apply_relu(float *values, int count) {
    for (int i = 0; i < count; i++) values[i] = 0.0f > values[i] ? 0.0f : values[i];
}

void locomode_apply_sigmoid(float *values, int count) {
    const float saturated = 30.0f; /* beyond this the result no longer changes */
    for (int i = 0; i < count; i++) {
        const float x = values[i], above = x > -saturated ? x : -saturated;
        const float sigmoid = 1.0f / (1.0f + exponential(above < saturated ? -above : -saturated));
        values[i] = x == x ? sigmoid : x;
    }
}

/* asinh(x) = log(|x| + sqrt(x^2 + 1)), with the sign of x. Near zero, it is precise only in absolute terms. */
void locomode_apply_arcsinh(float *values, int count) {
    const float large = 1e4f, too_large = 1e38f;
    /* The roots have a loop of their own, since 32-bit NEON has no square root. */
    for (int i = 0; i < count; i++) {
        const float x = values[i], size = fabsf(x), root = sqrtf(size * size + 1.0f);
        const float sum = size + (size > large ? size : root);
        values[i] = x < 0.0f ? -sum : sum;
    }
    for (int i = 0; i < count; i++) {
        const float x = values[i], size = fabsf(x), result = logarithm(size);
        values[i] = size < too_large ? (x < 0.0f ? -result : result) : x;
    }
}

/* `gates` has the gate's `count` values and then the candidate's. tanh(x) = 2 * sigmoid(2 * x) - 1 */
void locomode_update_state(float *state, float *gates, int count) {
    for (int i = 0; i < 2 * count; i++) gates[i] += gates[i];
    locomode_apply_sigmoid(gates, 2 * count);
    for (int i = 0; i < count; i++) state[i] += gates[i] * (2.0f * gates[count + i] - 1.0f - state[i]);
}
