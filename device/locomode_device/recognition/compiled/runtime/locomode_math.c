/* The arithmetic that the other parts share. */
#include "locomode_internal.h"

/* This looks at the bits, because -ffast-math removes the usual tests for NaN and infinity. */
bool locomode_all_finite(const float *values, int count) {
    const uint32_t exponent = UINT32_C(0x7F800000);
    for (int i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        if ((bits & exponent) == exponent) return false;
    }
    return true;
}

/* The first, if several are equal. */
int locomode_argmax(const float *values, int count) {
    int best = 0;
    for (int i = 1; i < count; i++)
        if (values[i] > values[best]) best = i;
    return best;
}

float locomode_log_sum_exp(const float *values, int count) {
    float top = values[locomode_argmax(values, count)], sum = 0.0f;
    for (int i = 0; i < count; i++) sum += expf(values[i] - top);
    return top + logf(sum);
}
