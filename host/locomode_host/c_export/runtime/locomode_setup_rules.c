/* What holds for any sound IMU on a leg. Each rule looks at a second of rest, or at the recent gait.
 * Follows setup/rules.py. */
#include "locomode_internal.h"

#if LOCOMODE_HAS_SETUP

static const locomode_evidence SOUND = {-1.0f, NULL}, NO_EVIDENCE = {0.0f, NULL};
static const float RADIANS_PER_DEGREE = PI / 180.0f, TINY = 1e-6f;

static locomode_evidence against(float weight, const char *problem) {
    locomode_evidence evidence = {weight, problem};
    return evidence;
}

/* If not, only acc_x, acc_z and gyro_y are read, and the other axes are zero. */
static bool is_whole(const locomode_checked_imu *imu) { return imu->imu.axes[1] >= 0; }

static bool swings(const locomode_checked_imu *imu, const locomode_motion *motion) {
    return motion->is_gait && imu->segment >= 0 && motion->turning > SETUP_MIN_SWING_RATE;
}

/* A jump shakes a thigh hard, and turns it little and about any axis. */
static bool jumps(const locomode_checked_imu *imu, const locomode_motion *motion) {
    return imu->segment == SEGMENT_THIGH && motion->shake > SETUP_MAX_THIGH_SHAKE * motion->gravity;
}

static float certainty(int segment, const locomode_motion *motion) {
    float full_rate = segment == SEGMENT_THIGH ? SETUP_FULL_THIGH_SWING_RATE : SETUP_FULL_SWING_RATE;
    float share = smaller(motion->turning / full_rate, 1.0f);
    return share * share;
}

/* The accelerometer must feel gravity. */
static locomode_evidence gravity(const locomode_checked_imu *imu, const locomode_motion *motion) {
    static const float at_rest[] = SETUP_GRAVITY_AT_REST, in_gait[] = SETUP_GRAVITY_IN_GAIT;
    const float *limits = motion->is_gait ? in_gait : at_rest, in_g = motion->gravity / GRAVITY;
    /* Without its y axis, a leg that leans sideways shows only a part of gravity. */
    if (in_g > (is_whole(imu) ? limits[0] : limits[0] / 2.0f) && in_g < limits[1])
        return in_g < SETUP_GRAVITY_IS_SOUND_BELOW ? SOUND : NO_EVIDENCE;
    return against(1.0f, WRONG_GRAVITY);
}

static bool has_dead_direction(const locomode_vector_moments *vector) {
    const float xx = vector->covariance[0][0], xy = vector->covariance[0][1], xz = vector->covariance[0][2];
    const float yy = vector->covariance[1][1], yz = vector->covariance[1][2], zz = vector->covariance[2][2];
    const float total = xx + yy + zz, least = SETUP_DEAD_SHARE * SETUP_DEAD_SHARE * total;
    if (xx <= least || yy <= least || zz <= least) return true;
    /* The determinant over the sum of the minors is close to the variance in the quietest direction. */
    const float minors = (yy * zz - yz * yz) + (xx * zz - xz * xz) + (xx * yy - xy * xy);
    const float determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
    /* The first test implies the second. It decides where two dead directions leave the determinant to
     * rounding errors. */
    return minors <= 3.0f * least * total || determinant <= least * minors;
}

/* In gait every axis varies, and none is a copy of the others. */
static locomode_evidence dead_axes(const locomode_checked_imu *imu, const locomode_motion *motion) {
    if (!motion->is_gait || !is_whole(imu)) return NO_EVIDENCE;
    if (has_dead_direction(&motion->moments->gyro))
        return against(1.0f, "has a gyro axis that is dead or copies another; check the driver and chip");
    if (has_dead_direction(&motion->moments->acc))
        return against(1.0f, "has an acc axis that is dead or copies another; check the driver and chip");
    return SOUND;
}

/* The gyroscope must explain how much the acceleration, and gravity in it, swings about. */
static locomode_evidence gyro_scale(const locomode_checked_imu *imu, const locomode_motion *motion) {
    if (!motion->is_gait || jumps(imu, motion)) return NO_EVIDENCE;
    const float usual = imu->segment >= 0 ? SETUP_LEG_SHAKE_PER_RATE : SETUP_TRUNK_SHAKE_PER_RATE;
    const float factor = larger(motion->shake / usual, TINY) / larger(motion->turning, TINY);
    if (factor >= SETUP_MAX_GYRO_TOO_SMALL)
        return against(1.0f,
                       "has angular rates too small to explain how gravity turns; check the gyroscope's "
                       "range, and that its rates are converted to rad/s only once");
    if (factor <= 1.0f / SETUP_MAX_GYRO_TOO_LARGE)
        return against(1.0f,
                       "has angular rates too large to explain how gravity turns; check the gyroscope's "
                       "range, and that its rates are in rad/s, not deg/s");
    return SOUND;
}

/* If gravity keeps its direction, the leg can only be turning about the vertical. */
static locomode_evidence gyro_offset(const locomode_checked_imu *imu, const locomode_motion *motion) {
    const float *a = motion->moments->acc.mean, *w = motion->moments->gyro.mean;
    const float cross[3] = {a[1] * w[2] - a[2] * w[1], a[2] * w[0] - a[0] * w[2], a[0] * w[1] - a[1] * w[0]};
    const float rate = locomode_norm(cross) / larger(motion->gravity, TINY);
    (void)imu;
    if (rate < (motion->is_gait ? SETUP_MAX_OFFSET_IN_GAIT : SETUP_MAX_OFFSET_AT_REST)) return SOUND;
    return against(1.0f, "turns by its gyroscope, but gravity does not turn; check the gyroscope's unit, and "
                         "zero its offset while it lies still");
}

/* In gait, z points up on average. */
static locomode_evidence upright(const locomode_checked_imu *imu, const locomode_motion *motion) {
    if (!motion->is_gait) return NO_EVIDENCE;
    const float *acc = motion->moments->acc.mean;
    const float max_tilt =
        imu->segment == SEGMENT_FOOT ? SETUP_MAX_FOOT_TILT_DEGREES : SETUP_MAX_TILT_DEGREES;
    const float least_z = cosf(max_tilt * RADIANS_PER_DEGREE);
    const float most_y = sinf(SETUP_MAX_ROLL_DEGREES * RADIANS_PER_DEGREE);
    const bool leans_sideways = fabsf(acc[1]) > most_y * motion->gravity;
    if (acc[2] > least_z * motion->gravity && !leans_sideways) return SOUND;
    if (acc[2] < -motion->gravity / 2.0f)
        return against(1.0f, "seems to be upside down, or to give gravity the other sign; check its axes");
    return against(1.0f, "seems to be strapped on with z not pointing up; check its axes");
}

/* A leg swings about y. The rate is low-passed, since a leg also twists and rings at each landing. */
static locomode_evidence swing_axis(const locomode_checked_imu *imu, const locomode_motion *motion) {
    if (!swings(imu, motion) || !is_whole(imu) || jumps(imu, motion)) return NO_EVIDENCE;
    const locomode_vector_moments *gyro = &motion->moments->swing;
    const float x = gyro->covariance[0][0], y = gyro->covariance[1][1], z = gyro->covariance[2][2];
    const float weight = certainty(imu->segment, motion), swing = sqrtf(larger(x + y + z, 0.0f));
    if (imu->segment == SEGMENT_THIGH && motion->shake > SETUP_MAX_THIGH_SHAKE_PER_SWING * swing) return NO_EVIDENCE;
    if (y <= SETUP_MIN_PITCH_SHARE * (x + y))
        return against(weight,
                       "swings about x, not y, so it seems to be on the side of the leg; check its axes");
    const float share = imu->segment == SEGMENT_FOOT ? SETUP_MIN_FOOT_PITCH_SHARE : SETUP_MIN_PITCH_SHARE;
    /* A thigh may well twist more than it swings. */
    if (imu->segment == SEGMENT_THIGH || y > share * (y + z)) return SOUND;
    return against(weight, "swings about z, not y; check the order of its axes");
}

/* A sensor just above the ankle moves much like one on the foot, and a slow foot much like a thigh. */
static bool moves_similarly(int own, int other) {
    return own == SEGMENT_FOOT ? other != SEGMENT_FOOT : own == SEGMENT_SHANK && other == SEGMENT_FOOT;
}

static const char *wrong_segment(int seen) {
    if (seen == SEGMENT_THIGH) return "moves like a thigh, so it seems to be on the thigh; move it";
    if (seen == SEGMENT_SHANK) return "moves like a shank, so it seems to be on the shank; move it";
    return "moves like a foot, so it seems to be on the foot; move it";
}

static const char *wrong_orientation(int seen) {
    if (seen == BACK_TO_FRONT) return "seems to be strapped on back to front; check its axes";
    if (seen == GYRO_REVERSED) return "seems to have gyro_y reversed; check the signs in its driver";
    return "seems to have acc_x reversed; check the signs in its driver";
}

/* The strides must look like those of this segment, seen with x forward. */
static locomode_evidence stride_shape(const locomode_checked_imu *imu, const locomode_motion *motion) {
    if (!swings(imu, motion)) return NO_EVIDENCE;
    float scores[SEGMENTS * ORIENTATIONS];
    locomode_score_signatures(motion->moments, scores);
    const int own = imu->segment * ORIENTATIONS + AS_EXPECTED;
    int rival = -1;
    for (int i = 0; i < SEGMENTS * ORIENTATIONS; i++) {
        const int segment = i / ORIENTATIONS;
        if (segment != imu->segment)
            scores[i] -= moves_similarly(imu->segment, segment) ? SETUP_SIMILAR_MARGIN : SETUP_SEGMENT_MARGIN;
        if (i != own && (rival < 0 || scores[i] > scores[rival])) rival = i;
    }
    const float weight = (scores[rival] - scores[own] - SETUP_SIGNATURE_MARGIN) / SETUP_SIGNATURE_SCALE;
    if (weight <= 0.0f) return against(larger(weight, -1.0f), NULL);
    const int seen = rival / ORIENTATIONS;
    return against(smaller(weight, certainty(seen, motion)),
                   seen == imu->segment ? wrong_orientation(rival % ORIENTATIONS) : wrong_segment(seen));
}

typedef locomode_evidence rule_function(const locomode_checked_imu *imu, const locomode_motion *motion);

locomode_evidence locomode_apply_rule(int rule, const locomode_checked_imu *imu,
                                      const locomode_motion *motion) {
    static rule_function *const rules[LOCOMODE_RULES] = RULE_FUNCTIONS;
    return rules[rule](imu, motion);
}

#endif
