/* Tells from the shape of the strides which segment an IMU is on, and which way its axes point.
 * Follows setup/signature.py. */
#include "locomode_internal.h"

enum { FORWARD, UPWARD, RATE, ANGLE, RATE_CHANGE };

/* The correlations between the sagittal signals, three ratios of their sizes, and a 1 for the bias. */
static void compute_features(const locomode_moments *moments, float *features) {
    float sizes[LOCOMODE_SAGITTAL_SIGNALS];
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++) sizes[i] = sqrtf(moments->sagittal[i][i] + 1e-18f);
    for (int i = 0; i < LOCOMODE_SAGITTAL_SIGNALS; i++)
        for (int j = i + 1; j < LOCOMODE_SAGITTAL_SIGNALS; j++)
            *features++ = moments->sagittal[i][j] / (sizes[i] * sizes[j]);
    *features++ = logf(sizes[UPWARD] / sizes[FORWARD]);
    *features++ = logf(sizes[ANGLE] / sizes[RATE]);
    *features++ = logf(sizes[RATE_CHANGE] / sizes[RATE]);
    *features = 1.0f;
}

/* Gives SEGMENTS rows of ORIENTATIONS scores. The difference of two is the log odds between those set-ups. */
void locomode_score_signatures(const locomode_setup_parameters *limits, const locomode_moments *moments,
                               float *scores) {
    static const int8_t feature_signs[ORIENTATIONS][FEATURES] = FEATURE_SIGNS;
    float features[FEATURES];
    compute_features(moments, features);
    for (int orientation = 0; orientation < ORIENTATIONS; orientation++) {
        const float *weights = limits->signatures;
        float seen[FEATURES];
        for (int i = 0; i < FEATURES; i++)
            seen[i] = feature_signs[orientation][i] < 0 ? -features[i] : features[i];
        for (int segment = 0; segment < SEGMENTS; segment++) {
            float sums[SIGNATURES_PER_SEGMENT] = {0};
            for (int signature = 0; signature < SIGNATURES_PER_SEGMENT; signature++)
                for (int i = 0; i < FEATURES; i++) sums[signature] += *weights++ * seen[i];
            scores[segment * ORIENTATIONS + orientation] = sums[locomode_argmax(sums, SIGNATURES_PER_SEGMENT)];
        }
    }
}
