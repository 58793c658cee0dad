/* The ankle's path since it last stood still, as inputs for the modes' network.
 * Follows networks/swing_path.py, which explains this Kalman filter and its names. */
#include "locomode_internal.h"

static locomode_vector unit(locomode_vector a, float least_square) {
    return scaled(1.0f / sqrtf(dot(a, a) + least_square), a);
}

static void start(locomode_swing_path *path, locomode_vector acc, locomode_vector gyro) {
    acc.z += GRAVITY * dot(gyro, gyro);
    path->is_started = true;
    path->up = unit(acc, 1e-6f);
    path->axis.z = 1.0f;
    path->last_gyro = gyro;
    path->gravity = GRAVITY;
    path->hh = path->vv = 1.0f;
    path->tt = 4.0f;
    path->gg = 0.05f;
}

static locomode_vector turned(locomode_vector a, locomode_vector gibbs) {
    const locomode_vector across = scaled(2.0f / (1.0f + dot(gibbs, gibbs)), cross(gibbs, a));
    return plus(plus(a, 1.0f, across), 1.0f, cross(gibbs, across));
}

static void grow_covariances(const locomode_path_parameters *limits, locomode_swing_path *path, float accelerating,
                             float turning, float step_s) {
    path->hh += step_s * (step_s * path->tt - 2.0f * path->ht + limits->horizontal_noise * accelerating);
    path->ht -= step_s * path->tt;
    path->tt += step_s * (limits->tilt_noise + limits->turning_noise * turning);
    path->pv += step_s * path->vv;
    const float noise = limits->resting_noise + limits->vertical_noise * accelerating;
    path->vv += step_s * (step_s * path->gg - 2.0f * path->vg + noise);
    path->vg -= step_s * path->gg;
    path->gg += step_s * limits->gravity_noise;
}

/* The variance of "the ankle stands still". */
static float doubt(const locomode_path_parameters *limits, const locomode_swing_path *path, locomode_vector acc,
                   locomode_vector gyro, locomode_vector ankle, float step_s) {
    const float swinging = smaller(gyro.y, 0.0f), change = (gyro.y - path->last_gyro.y) / step_s;
    const float motion = limits->rate_weight * dot(gyro, gyro) + limits->forward_weight * swinging * swinging +
                         limits->change_weight * change * change + limits->acceleration_weight * dot(acc, acc);
    const float moving = 1.0f + limits->moving_weight * dot(ankle, ankle) / (fabsf(path->hh) + 0.01f);
    return (limits->still_variance + motion * sqrtf(motion)) / step_s * moving;
}

static void update_slow_means(const locomode_path_parameters *limits, locomode_swing_path *path, float stillness) {
    path->still_steps = path->still_steps * (1.0f - limits->axis_weight * stillness) + stillness;
    path->axis = towards(path->axis, stillness / (path->still_steps + 1e-9f), path->up);
    path->usual_height += limits->usual_weight * (path->height - path->usual_height);
    path->usual_travel += limits->usual_weight * (path->travel - path->usual_travel);
}

/* `axes` is the mean of a hop's samples. Writes PATH_INPUTS values. */
void locomode_advance_path(const locomode_path_parameters *limits, locomode_swing_path *path, const float *axes,
                           float step_s, float *inputs) {
    locomode_vector acc = vector_of(axes[0], axes[1], axes[2]);
    const locomode_vector gyro = vector_of(axes[3], axes[4], axes[5]);
    if (!path->is_started) start(path, acc, gyro);

    const locomode_vector gibbs = scaled(-0.25f * step_s, plus(gyro, 1.0f, path->last_gyro));
    const locomode_vector up = turned(path->up, gibbs), velocity = turned(path->velocity, gibbs);
    acc = plus(acc, -path->gravity, up);
    grow_covariances(limits, path, dot(acc, acc), dot(gyro, gyro), step_s);

    const locomode_vector ankle =
        plus(plus(velocity, 0.5f * step_s, acc), -limits->lever_m, cross(gyro, path->axis));
    const float rising = dot(ankle, up);
    const locomode_vector level = plus(ankle, -rising, up);
    const float ahead = level.x * up.z - level.z * up.x, forward = length(level) * ahead / (fabsf(ahead) + 0.05f);

    const float variance = doubt(limits, path, acc, gyro, ankle, step_s);
    const float h_share = 1.0f / (path->hh + variance), v_share = 1.0f / (path->vv + variance);
    const float h_kept = 1.0f - path->hh * h_share, v_kept = 1.0f - path->vv * v_share;
    const float stillness = limits->half_still / (limits->half_still + variance);
    path->gravity = clip(path->gravity - path->vg * v_share * rising, GRAVITY - 0.6f, GRAVITY + 0.6f);
    path->height += (step_s - path->pv * v_share) * rising;
    path->climb = path->climb * limits->climb_kept + stillness * path->height;
    path->height *= 1.0f - stillness;
    path->travel = (path->travel + step_s * forward) * (1.0f - stillness);
    path->velocity = plus(plus(plus(velocity, step_s, acc), h_kept - 1.0f, level), (v_kept - 1.0f) * rising, up);
    path->up = unit(plus(up, -path->ht * h_share / path->gravity, level), 1e-9f);
    path->last_gyro = gyro;
    path->tt -= path->ht * path->ht * h_share;
    path->gg -= path->vg * path->vg * v_share;
    path->hh *= h_kept;
    path->ht *= h_kept;
    path->vv *= v_kept;
    path->vg *= v_kept;
    path->pv *= v_kept * (1.0f - stillness);
    update_slow_means(limits, path, stillness);

    const float pitch = path->axis.x * path->up.z - path->axis.z * path->up.x;
    const float values[PATH_INPUTS] = {
        8.0f * path->height,
        3.0f * path->travel,
        3.0f * rising * v_kept,
        forward * h_kept,
        3.0f * pitch,
        2.0f * stillness,
        10.0f * path->vv,
        12.0f * path->usual_height,
        4.0f * path->usual_travel,
        8.0f * path->climb,
    };
    for (int i = 0; i < PATH_INPUTS; i++) inputs[i] = 6.0f * values[i] / (6.0f + fabsf(values[i]));
}
