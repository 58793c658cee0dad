/* Follows the leg from landing to landing, and gives a stride at each mid-stance.
 * Follows strides/stage.py, swings.py, rest.py, trust.py and smoothing.py. Start at the end. */
#include "locomode_internal.h"

static float squared(float x) { return x * x; }

static void expect_stance(const locomode_strides_parameters *limits, locomode_swings *swings) {
    if (swings->is_walking) {
        const float last_s = larger(swings->since_landing_s - swings->swing_s, STRIDE_STEP_S);
        const float older_s = swings->last_stance_s > 0.0f ? swings->last_stance_s : last_s;
        const float mean_s = older_s + limits->last_stance_weight * (last_s - older_s);
        swings->expected_stance_s = smaller(mean_s, limits->stance_growth * smaller(last_s, older_s));
        swings->last_stance_s = last_s;
    } else {
        swings->expected_stance_s =
            smaller(limits->stance_per_swing * swings->swing_s, limits->longest_first_stance_s);
        swings->last_stance_s = 0.0f;
    }
}

static bool has_landed(const locomode_strides_parameters *limits, locomode_swings *swings, float rate) {
    const float last_rate = swings->last_rate;
    swings->last_rate = rate;
    if (swings->is_walking) {
        swings->since_landing_s += STRIDE_STEP_S;
        swings->is_walking = swings->since_landing_s < limits->longest_stride_s;
    }
    if (rate < -limits->swing_rate || (swings->swing_s > 0.0f && rate < 0.0f)) {
        swings->swing_s += STRIDE_STEP_S;
        swings->swing_angle -= rate * STRIDE_STEP_S;
        swings->is_swinging =
            swings->swing_angle > (swings->is_walking ? swings->needed_angle : limits->least_swing_angle);
        return false;
    }
    const bool was_swinging = swings->is_swinging;
    if (was_swinging) {
        expect_stance(limits, swings);
        const float needed = limits->swing_share * swings->swing_angle;
        swings->needed_angle = clip(needed, limits->least_swing_angle, limits->sure_swing_angle);
        swings->is_walking = true;
        swings->is_swinging = false;
        swings->since_landing_s = STRIDE_STEP_S * rate / (rate - last_rate);
    }
    swings->swing_s = swings->swing_angle = 0.0f;
    return was_swinging;
}

static void calibrate_at_rest(const locomode_strides_parameters *limits, locomode_strides *strides,
                              locomode_vector acc, locomode_vector gyro) {
    locomode_stillness *still = &strides->walk.stillness;
    if (distance(gyro, still->gyro) > limits->still_rate || distance(acc, still->acc) > limits->still_acceleration)
        still->steps = 0;
    still->steps = count_up(still->steps);
    still->acc = towards(still->acc, 1.0f / (float)still->steps, acc);
    still->gyro = towards(still->gyro, 1.0f / (float)still->steps, gyro);
    if (still->steps >= limits->still_steps && length(still->gyro) < limits->max_gyro_bias) {
        strides->gyro_bias = still->gyro;
        still->steps = 0;
        if (still->acc.z <= limits->upright * length(still->acc)) return;
        strides->rest_gravity = length(still->acc);
        strides->is_calibrated = true;
    }
}

static void count_flaws(const locomode_strides_parameters *limits, locomode_strides *strides, const float *axes) {
    int repeated = 0, clipped = 0;
    for (int axis = 0; axis < 6; axis++) {
        if (axes[axis] != strides->last_axes[axis]) continue;
        repeated++;
        clipped += fabsf(axes[axis]) > (axis < 3 ? limits->clipped_acceleration : limits->clipped_rate);
    }
    if (repeated == 6) strides->walk.held += 1.0f;
    else strides->walk.clipped += (float)clipped;
    memcpy(strides->last_axes, axes, sizeof strides->last_axes);
}

static float uncertainty_deg(const locomode_strides_parameters *limits, const locomode_walk *walk,
                             const locomode_path *path, float gravity_error) {
    const float tilt = walk->has_gravity ? distance(path->gravity, walk->path.gravity) : 0.0f;
    const float in_metres = squared(limits->gravity_error * gravity_error * path->duration_s) +
                            squared(limits->tilt_error * tilt * path->duration_s) +
                            squared(limits->posture_error * path->posture_change) +
                            squared(limits->clipping_error * walk->clipped);
    const float first_stride = walk->has_gravity ? 0.0f : limits->first_stride_error;
    return sqrtf(squared(limits->base_error) + squared(first_stride) +
                 squared(limits->held_error * walk->held * TICK_S / path->duration_s) +
                 in_metres / (squared(path->length_m) + squared(path->rise_m) + squared(SHORTEST_PATH_M)));
}

static void smooth(const locomode_strides_parameters *limits, locomode_smoothed *smoothed, float value,
                   float error) {
    if (smoothed->strides) {
        const float deviation = squared(value - smoothed->mean);
        const float largest = squared(limits->jump) * larger(smoothed->scatter, squared(error));
        smoothed->scatter += limits->scatter_weight * (smaller(deviation, largest) - smoothed->scatter);
        if (deviation > largest) smoothed->strides = 0;
    }
    if (smoothed->strides < limits->smoothed_strides) smoothed->strides++;
    smoothed->mean += (value - smoothed->mean) / (float)smoothed->strides;
    smoothed->error = larger(error, sqrtf(smoothed->scatter / (float)smoothed->strides));
}

static void finish_stride(const locomode_model *model, locomode_strides *strides) {
    const locomode_strides_parameters *limits = &model->strides;
    locomode_walk *walk = &strides->walk;
    const float lever_m = model->strides_from_shank ? locomode_lever_m(limits, &strides->lever) : 0.0f;
    locomode_path path = locomode_path_between(&walk->start, &walk->mean, lever_m);
    const float rest_gravity = strides->is_calibrated ? strides->rest_gravity : GRAVITY;
    const float gravity_error = length(path.gravity) - rest_gravity;
    const float most = limits->uncalibrated_gravity_error;
    const float counted = strides->is_calibrated ? gravity_error : clip(gravity_error, -most, most);
    const float velocity_error = limits->impact_share * counted * path.duration_s;
    path.rise_m += velocity_error * (walk->landed_at_s - path.duration_s / 2.0f);
    if (model->strides_from_shank) path.rise_m += limits->shank_sag * path.length_m;
    const float error = uncertainty_deg(limits, walk, &path, gravity_error);
    if (walk->has_gravity && !strides->is_calibrated) {
        const locomode_vector drift = locomode_gravity_drift(&walk->strapdown, walk->path.gravity, &path);
        if (length(drift) < limits->max_gyro_bias)
            strides->gyro_bias = plus(strides->gyro_bias, limits->bias_gain, drift);
    }
    walk->path = path;
    walk->has_gravity = true;
    walk->is_trusted = error <= limits->max_error_deg;
    if (walk->is_trusted) {
        const float way_m = sqrtf(squared(path.length_m) + squared(path.rise_m));
        smooth(limits, &strides->speed, way_m / path.duration_s, limits->speed_scatter_m_s);
        smooth(limits, &strides->slope, atan2f(path.rise_m, path.length_m) * (180.0f / PI), error);
    } else {
        strides->speed.strides -= strides->speed.strides > 0;
        strides->slope.strides -= strides->slope.strides > 0;
    }
}

static void follow_stance(const locomode_model *model, locomode_strides *strides) {
    const locomode_strides_parameters *limits = &model->strides;
    locomode_walk *walk = &strides->walk;
    const float expected_s = strides->swings.expected_stance_s;
    const float share = strides->swings.since_landing_s / expected_s;
    if (model->strides_from_shank && walk->has_gravity && share > limits->flat_from && share < limits->flat_until)
        locomode_add_to_lever(&strides->lever, &walk->strapdown, walk->path.gravity);
    const float deviations = (share - limits->mid_stance) / limits->mid_stance_spread;
    if (!walk->awaits_mid_stance || deviations < -MID_STANCE_REACH) return;
    locomode_add_to_mid_stance(&walk->mean, &walk->strapdown, smaller(deviations, MID_STANCE_REACH));
    if (deviations + STRIDE_STEP_S / expected_s / limits->mid_stance_spread <= MID_STANCE_REACH) return;
    if (walk->has_start) finish_stride(model, strides);
    locomode_move_origin(&walk->strapdown, &walk->mean);
    walk->start = walk->mean;
    walk->has_start = true;
    walk->awaits_mid_stance = false;
    walk->held = walk->clipped = 0.0f;
}

static void stop(locomode_strides *strides) {
    memset(&strides->walk, 0, sizeof strides->walk);
    strides->speed.strides = strides->slope.strides = 0;
}

static void step(const locomode_model *model, locomode_strides *strides, const float *a, const float *b) {
    const locomode_strides_parameters *limits = &model->strides;
    locomode_walk *walk = &strides->walk;
    const locomode_vector acc = scaled(0.5f, vector_of(a[0] + b[0], a[1] + b[1], a[2] + b[2]));
    locomode_vector gyro = scaled(0.5f, vector_of(a[3] + b[3], a[4] + b[4], a[5] + b[5]));
    if (!walk->is_integrating) calibrate_at_rest(limits, strides, acc, gyro);
    gyro = plus(gyro, -1.0f, strides->gyro_bias);
    if (walk->is_integrating) locomode_advance_strapdown(&walk->strapdown, acc, gyro);
    if (has_landed(limits, &strides->swings, gyro.y)) {
        if (!walk->is_integrating || walk->awaits_mid_stance) {
            stop(strides);
            locomode_start_strapdown(&walk->strapdown, acc, gyro);
        }
        locomode_end_lever_stance(limits, &strides->lever);
        memset(&walk->mean, 0, sizeof walk->mean);
        walk->is_integrating = walk->awaits_mid_stance = true;
        walk->landed_at_s = walk->strapdown.time_s;
    }
    if (!walk->is_integrating) return;
    if (walk->strapdown.time_s > limits->overdue * walk->path.duration_s) walk->is_trusted = false;
    if (!strides->swings.is_walking) stop(strides);
    else if (!strides->swings.is_swinging) follow_stance(model, strides);
}

static bool is_stepping(const locomode_state *leg) {
    const locomode_record *record = &leg->record;
    if (leg->model->gait_rnn) return record->has_gait;
    return record->choice.mode != LOCOMODE_STAND && record->choice.mode != LOCOMODE_SIT;
}

void locomode_strides_interrupt(locomode_state *leg) {
    memset(&leg->strides.swings, 0, sizeof leg->strides.swings);
    leg->strides.has_first_half = leg->record.has_stride = false;
    stop(&leg->strides);
}

void locomode_strides_update(locomode_state *leg) {
    const locomode_model *model = leg->model;
    locomode_record *record = &leg->record;
    locomode_strides *strides = &leg->strides;
    float axes[6], mean[6];
    locomode_read_imu(model->strides_imu, leg->buffers.sample, axes);
    count_flaws(&model->strides, strides, axes);
    if (record->mean_sample) {
        locomode_read_imu(model->strides_imu, record->mean_sample, mean);
        const float size = squared(locomode_norm(mean)) + squared(locomode_norm(mean + 3));
        if (locomode_all_finite(&size, 1) && size < squared(LARGEST_MEAN) &&
            locomode_distance(mean + 3, axes + 3) < SPOILT_MEAN_RATE)
            memcpy(axes, mean, sizeof axes);
    }
    if (strides->has_first_half) step(model, strides, strides->first_half, axes);
    else memcpy(strides->first_half, axes, sizeof axes);
    strides->has_first_half = !strides->has_first_half;

    const locomode_path *path = &strides->walk.path;
    const locomode_stride stride = {strides->speed.mean, strides->slope.mean, path->length_m,
                                    path->rise_m,        path->duration_s,    strides->walk.strapdown.time_s};
    record->has_stride = strides->walk.is_trusted && !record->recovery_ticks && is_stepping(leg);
    record->stride = stride;
    record->slope_error_deg = strides->slope.error;
}
