/* What holds for any sound IMU on a leg. Each rule looks at a second of rest, or at the recent gait.
 * Follows setup/rules.py. */
#include "locomode_internal.h"

#define AXES_REMEDY WORDING(CALIBRATE, "check its axes")

static const locomode_evidence SOUND = {-1.0f, 0.0f, NULL}, NO_EVIDENCE = {0.0f, 0.0f, NULL};
static const float RADIANS_PER_DEGREE = PI / 180.0f, TINY = 1e-6f;

static locomode_evidence against(float weight, const char *problem) {
    locomode_evidence evidence = {weight, 0.0f, problem};
    return evidence;
}

static locomode_evidence surely_against(float figure, const char *problem) {
    locomode_evidence evidence = {1.0f, figure, problem};
    return evidence;
}

/* If not, only acc_x, acc_z and gyro_y are read, and the other axes are zero. */
static bool is_whole(const locomode_checked_imu *imu) { return imu->imu.axes[1] >= 0; }

static bool swings(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                   const locomode_motion *motion) {
    return motion->is_gait && imu->segment >= 0 && motion->turning > limits->min_swing_rate;
}

/* A jump shakes a thigh hard, and turns it little and about any axis. */
static bool jumps(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                  const locomode_motion *motion) {
    return imu->segment == SEGMENT_THIGH && motion->shake > limits->max_thigh_shake * motion->gravity;
}

static float certainty(const locomode_setup_parameters *limits, int segment, const locomode_motion *motion) {
    float full_rate = segment == SEGMENT_THIGH ? limits->full_thigh_swing_rate : limits->full_swing_rate;
    float share = smaller(motion->turning / full_rate, 1.0f);
    return share * share;
}

/* The accelerometer must feel gravity. */
static locomode_evidence gravity(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                 const locomode_motion *motion) {
    const float *range = motion->is_gait ? limits->gravity_in_gait : limits->gravity_at_rest;
    const float in_g = motion->gravity / GRAVITY;
    /* Without its y axis, a leg that leans sideways shows only a part of gravity. */
    if (in_g > (is_whole(imu) ? range[0] : range[0] / 2.0f) && in_g < range[1])
        return in_g < limits->gravity_is_sound_below ? SOUND : NO_EVIDENCE;
    return surely_against(motion->gravity, WRONG_GRAVITY);
}

static bool has_dead_direction(const locomode_setup_parameters *limits, const locomode_vector_moments *vector) {
    const float xx = vector->covariance[0][0], xy = vector->covariance[0][1], xz = vector->covariance[0][2];
    const float yy = vector->covariance[1][1], yz = vector->covariance[1][2], zz = vector->covariance[2][2];
    const float total = xx + yy + zz, least = limits->dead_share * limits->dead_share * total;
    if (xx <= least || yy <= least || zz <= least) return true;
    /* The determinant over the sum of the minors is close to the variance in the quietest direction. */
    const float minors = (yy * zz - yz * yz) + (xx * zz - xz * xz) + (xx * yy - xy * xy);
    const float determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    /* The first test implies the second. It decides where two dead directions leave the determinant to
     * rounding errors. */
    return minors <= 3.0f * least * total || determinant <= least * minors;
}

/* In gait every axis varies, and none is a copy of the others. */
static locomode_evidence dead_axes(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                   const locomode_motion *motion) {
    if (!motion->is_gait || !is_whole(imu)) return NO_EVIDENCE;
    if (has_dead_direction(limits, &motion->moments->gyro))
        return against(1.0f, "has a gyro axis that is dead or copies another; check the driver and chip");
    if (has_dead_direction(limits, &motion->moments->acc))
        return against(1.0f, "has an acc axis that is dead or copies another; check the driver and chip");
    return SOUND;
}

#define WRONG_RATES(size, cause)                                                   \
    "has angular rates " WORDING("roughly %.0f times ",                            \
                                 "") "too " size " to explain how gravity turns; " \
                                     "check the gyroscope's range, and that its rates are " cause

/* The gyroscope must explain how much the acceleration, and gravity in it, swings about. */
static locomode_evidence gyro_scale(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                    const locomode_motion *motion) {
    if (!motion->is_gait || jumps(limits, imu, motion)) return NO_EVIDENCE;
    const float usual = imu->segment >= 0 ? limits->leg_shake_per_rate : limits->trunk_shake_per_rate;
    const float factor = larger(motion->shake / usual, TINY) / larger(motion->turning, TINY);
    if (factor >= limits->max_gyro_too_small)
        return surely_against(factor, WRONG_RATES("small", "converted to rad/s only once"));
    if (factor <= 1.0f / limits->max_gyro_too_large)
        return surely_against(1.0f / factor, WRONG_RATES("large", "in rad/s, not deg/s"));
    return SOUND;
}

#define WRONG_OFFSET                                                                       \
    "turns " WORDING("at %.2g rad/s ", "") "by its gyroscope, but gravity does not turn; " \
                                           "check the gyroscope's unit, and zero its offset while it lies still"

/* If gravity keeps its direction, the leg can only be turning about the vertical. */
static locomode_evidence gyro_offset(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                     const locomode_motion *motion) {
    const float *a = motion->moments->acc.mean, *w = motion->moments->gyro.mean;
    const float cross[3] = {a[1] * w[2] - a[2] * w[1], a[2] * w[0] - a[0] * w[2], a[0] * w[1] - a[1] * w[0]};
    const float rate = locomode_norm(cross) / larger(motion->gravity, TINY);
    (void)imu;
    if (rate < (motion->is_gait ? limits->max_offset_in_gait : limits->max_offset_at_rest)) return SOUND;
    return surely_against(rate, WRONG_OFFSET);
}

/* In gait, z points up on average. */
static locomode_evidence upright(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                 const locomode_motion *motion) {
    if (!motion->is_gait) return NO_EVIDENCE;
    const float *acc = motion->moments->acc.mean;
    const float max_tilt = imu->segment == SEGMENT_FOOT ? limits->max_foot_tilt_degrees : limits->max_tilt_degrees;
    const float least_z = cosf(max_tilt * RADIANS_PER_DEGREE);
    const float most_y = sinf(limits->max_roll_degrees * RADIANS_PER_DEGREE);
    const bool leans_sideways = fabsf(acc[1]) > most_y * motion->gravity;
    if (acc[2] > least_z * motion->gravity && !leans_sideways) return SOUND;
    if (acc[2] < -motion->gravity / 2.0f)
        return against(1.0f, "seems to be upside down, or to give gravity the other sign; " AXES_REMEDY);
    return against(1.0f, "seems to be strapped on with z not pointing up; " AXES_REMEDY);
}

/* A leg swings about y. The rate is low-passed, since a leg also twists and rings at each landing. */
static locomode_evidence swing_axis(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                    const locomode_motion *motion) {
    if (!swings(limits, imu, motion) || !is_whole(imu) || jumps(limits, imu, motion)) return NO_EVIDENCE;
    const locomode_vector_moments *gyro = &motion->moments->swing;
    const float x = gyro->covariance[0][0], y = gyro->covariance[1][1], z = gyro->covariance[2][2];
    const float weight = certainty(limits, imu->segment, motion), swing = sqrtf(larger(x + y + z, 0.0f));
    if (imu->segment == SEGMENT_THIGH && motion->shake > limits->max_thigh_shake_per_swing * swing)
        return NO_EVIDENCE;
    if (y <= limits->min_pitch_share * (x + y))
        return against(weight, "swings about x, not y, so it seems to be on the side of the leg; " AXES_REMEDY);
    const float share = imu->segment == SEGMENT_FOOT ? limits->min_foot_pitch_share : limits->min_pitch_share;
    /* A thigh may well twist more than it swings. */
    if (imu->segment == SEGMENT_THIGH || y > share * (y + z)) return SOUND;
    return against(weight, "swings about z, not y; check the order of its axes" WORDING(", and " CALIBRATE, ""));
}

/* A sensor just above the ankle moves much like one on the foot, and a slow foot much like a thigh. */
static bool moves_similarly(int own, int other) {
    return own == SEGMENT_FOOT ? other != SEGMENT_FOOT : own == SEGMENT_SHANK && other == SEGMENT_FOOT;
}

#define MOVES_LIKE(segment) \
    "moves like a " segment ", so it seems to be on the " segment "; move it, or correct the name of its place"

static const char *wrong_segment(int seen) {
    if (seen == SEGMENT_THIGH) return MOVES_LIKE("thigh");
    return seen == SEGMENT_SHANK ? MOVES_LIKE("shank") : MOVES_LIKE("foot");
}

static const char *wrong_orientation(int seen) {
    if (seen == BACK_TO_FRONT) return "seems to be strapped on back to front; " AXES_REMEDY;
    if (seen == GYRO_REVERSED) return "seems to have gyro_y reversed; check the signs in its driver";
    return "seems to have acc_x reversed; check the signs in its driver";
}

/* The strides must look like those of this segment, seen with x forward. */
static locomode_evidence stride_shape(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                      const locomode_motion *motion) {
    if (!swings(limits, imu, motion)) return NO_EVIDENCE;
    float scores[SEGMENTS * ORIENTATIONS];
    locomode_score_signatures(limits, motion->moments, scores);
    const int own = imu->segment * ORIENTATIONS + AS_EXPECTED;
    int rival = -1;
    for (int i = 0; i < SEGMENTS * ORIENTATIONS; i++) {
        const int segment = i / ORIENTATIONS;
        if (segment != imu->segment)
            scores[i] -= moves_similarly(imu->segment, segment) ? limits->similar_margin : limits->segment_margin;
        if (i != own && (rival < 0 || scores[i] > scores[rival])) rival = i;
    }
    const float weight = (scores[rival] - scores[own] - limits->signature_margin) / limits->signature_scale;
    if (weight <= 0.0f) return against(larger(weight, -1.0f), NULL);
    const int seen = rival / ORIENTATIONS;
    return against(smaller(weight, certainty(limits, seen, motion)),
                   seen == imu->segment ? wrong_orientation(rival % ORIENTATIONS) : wrong_segment(seen));
}

typedef locomode_evidence rule_function(const locomode_setup_parameters *limits, const locomode_checked_imu *imu,
                                        const locomode_motion *motion);

locomode_evidence locomode_apply_rule(const locomode_setup_parameters *limits, int rule,
                                      const locomode_checked_imu *imu, const locomode_motion *motion) {
    static rule_function *const rules[LOCOMODE_RULES] = RULE_FUNCTIONS;
    return rules[rule](limits, imu, motion);
}
