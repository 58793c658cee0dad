/* Integrates an IMU, and finds the ankle's path between two mid-stances.
 * Follows strides/strapdown.py, mid_stance.py and lever.py. */
#include "locomode_internal.h"

/* From the IMU's axes to the frame's. */
static locomode_vector rotate(const locomode_strapdown *strapdown, locomode_vector vector) {
    const locomode_vector twice = scaled(2.0f, cross(strapdown->attitude, vector));
    return plus(plus(vector, strapdown->attitude_w, twice), 1.0f, cross(strapdown->attitude, twice));
}

static locomode_vector sweep_of(const locomode_strapdown *strapdown) {
    return rotate(strapdown, vector_of(strapdown->gyro.y, -strapdown->gyro.x, 0.0f));
}

void locomode_start_strapdown(locomode_strapdown *strapdown, locomode_vector acc, locomode_vector gyro) {
    memset(strapdown, 0, sizeof *strapdown);
    strapdown->attitude_w = 1.0f;
    strapdown->gyro = gyro;
    strapdown->force = acc;
}

void locomode_advance_strapdown(locomode_strapdown *strapdown, locomode_vector acc, locomode_vector gyro) {
    const locomode_vector half_turn = scaled(STRIDE_STEP_S / 4.0f, plus(strapdown->gyro, 1.0f, gyro));
    const locomode_vector turn = scaled(1.0f + dot(half_turn, half_turn) / 3.0f, half_turn);
    const locomode_vector old = strapdown->attitude;
    const locomode_vector turned = plus(plus(old, strapdown->attitude_w, turn), 1.0f, cross(old, turn));
    const float w = strapdown->attitude_w - dot(old, turn), scale = 1.0f / sqrtf(w * w + dot(turned, turned));
    strapdown->attitude_w = scale * w;
    strapdown->attitude = scaled(scale, turned);
    strapdown->gyro = gyro;

    const float half = STRIDE_STEP_S / 2.0f;
    const locomode_vector force = rotate(strapdown, acc);
    const locomode_vector velocity = plus(strapdown->velocity, half, plus(strapdown->force, 1.0f, force));
    strapdown->position = plus(strapdown->position, half, plus(strapdown->velocity, 1.0f, velocity));
    strapdown->velocity = velocity;
    strapdown->force = force;
    strapdown->time_s += STRIDE_STEP_S;
}

locomode_vector locomode_gravity_drift(const locomode_strapdown *strapdown, locomode_vector before,
                                       const locomode_path *path) {
    const float scale = 1.0f / (GRAVITY * GRAVITY * path->duration_s);
    const locomode_vector drift = scaled(scale, cross(before, path->gravity));
    const locomode_vector twice = scaled(2.0f, cross(drift, strapdown->attitude)); /* to the IMU's axes */
    return plus(plus(drift, strapdown->attitude_w, twice), 1.0f, cross(twice, strapdown->attitude));
}

void locomode_move_origin(locomode_strapdown *strapdown, const locomode_mid_stance *origin) {
    strapdown->time_s -= origin->time_s;
    const locomode_vector position = plus(strapdown->position, -1.0f, origin->position);
    strapdown->position = plus(position, -strapdown->time_s, origin->velocity);
    strapdown->velocity = plus(strapdown->velocity, -1.0f, origin->velocity);
}

/* Keeps running means where Python keeps sums, since single precision would lose the variance. */
void locomode_add_to_mid_stance(locomode_mid_stance *mean, const locomode_strapdown *strapdown, float deviations) {
    const float weight = expf(-0.5f * deviations * deviations), later_s = strapdown->time_s - mean->time_s;
    const float share = weight / (mean->weight += weight);
    mean->time_s += share * later_s;
    mean->time_variance = (1.0f - share) * (mean->time_variance + share * later_s * later_s);
    mean->velocity = towards(mean->velocity, share, strapdown->velocity);
    mean->position = towards(mean->position, share, strapdown->position);
    mean->axis = towards(mean->axis, share, rotate(strapdown, vector_of(0.0f, 0.0f, 1.0f)));
    mean->sweep = towards(mean->sweep, share, sweep_of(strapdown));
}

locomode_path locomode_path_between(const locomode_mid_stance *start, const locomode_mid_stance *end,
                                    float lever_m) {
    const locomode_vector first = scaled(-lever_m, start->sweep);
    const locomode_vector last = plus(end->velocity, -lever_m, end->sweep);
    locomode_path path;
    path.duration_s = end->time_s;
    path.gravity = scaled(1.0f / path.duration_s, plus(last, -1.0f, first));
    path.posture_change = distance(start->axis, end->axis);
    locomode_vector moved = plus(end->position, -lever_m, plus(end->axis, -1.0f, start->axis));
    moved = plus(moved, -0.5f * path.duration_s, plus(first, 1.0f, last));
    moved = plus(moved, -0.5f * (end->time_variance - start->time_variance), path.gravity);
    const float gravity = length(path.gravity);
    path.rise_m = dot(moved, path.gravity) / (gravity > 0.0f ? gravity : 1.0f);
    path.length_m = sqrtf(larger(dot(moved, moved) - path.rise_m * path.rise_m, 0.0f));
    return path;
}

void locomode_add_to_lever(locomode_lever_fit *fit, const locomode_strapdown *strapdown, locomode_vector gravity) {
    const locomode_vector acceleration = plus(strapdown->force, -1.0f, gravity), sweep = sweep_of(strapdown);
    const locomode_vector velocity = plus(fit->stance.velocity, 0.5f * STRIDE_STEP_S, acceleration);
    fit->stance.velocity = plus(fit->stance.velocity, STRIDE_STEP_S, acceleration);
    fit->stance.velocities = plus(fit->stance.velocities, 1.0f, velocity);
    fit->stance.sweeps = plus(fit->stance.sweeps, 1.0f, sweep);
    fit->stance.products += dot(sweep, velocity);
    fit->stance.squares += dot(sweep, sweep);
    fit->stance.steps += 1.0f;
}

void locomode_end_lever_stance(const locomode_strides_parameters *limits, locomode_lever_fit *fit) {
    if (fit->stance.steps < 1.0f) return;
    const locomode_vector mean_sweep = scaled(1.0f / fit->stance.steps, fit->stance.sweeps);
    const float covariance = fit->stance.products - dot(mean_sweep, fit->stance.velocities);
    const float variance = fit->stance.squares - dot(mean_sweep, fit->stance.sweeps);
    fit->covariance = limits->lever_kept * fit->covariance + covariance;
    fit->variance = limits->lever_kept * fit->variance + variance;
    memset(&fit->stance, 0, sizeof fit->stance);
}

float locomode_lever_m(const locomode_strides_parameters *limits, const locomode_lever_fit *fit) {
    const float excess = fit->covariance - limits->usual_fit_m * fit->variance;
    const float excess_m = excess / (fit->variance + limits->lever_prior);
    return clip(limits->usual_lever_m + limits->lever_gain * excess_m, 0.0f, limits->longest_lever_m);
}
