/* Each stage's parameters, as far as the C uses them. The Python class of the stage's parameters explains
 * them, and gives each field its value by name. */
#ifndef LOCOMODE_PARAMETERS_H
#define LOCOMODE_PARAMETERS_H

#include <stdint.h>

typedef struct {
    float max_acceleration, max_angular_rate, max_other_value, turning_above, weightless_below, shaken_above;
    float coarsest_acceleration, coarsest_rate, spike_rate, spike_rate_per_acceleration, spike_acceleration;
    float spike_acceleration_per_rate, spike_growth;
    uint32_t max_held_ticks, frozen_after_repeats, frozen_grace_ticks, longest_counted_ticks;
    uint32_t too_slow_above_ticks, max_excess_ticks;
    int full_repeat_weight, loop_evidence, bad_weight, max_bad_count, rate_tolerance;
} locomode_health_parameters;

typedef struct {
    int mean_ticks;
    float lowest, highest;
} locomode_first_gravity_parameters;

typedef struct {
    int check_ticks, stuck_checks, lone_stuck_checks;
    float flat_within, moving_acceleration, moving_rate, wide_share, narrow_weight;
} locomode_stuck_axis_parameters;

typedef struct {
    float moving_rate;
    int pause_ticks, abrupt_ticks;
} locomode_channel_limits_parameters;

typedef struct {
    float rest_below, step_above, resting_shake, moving_shake, moving_rate, new_posture, kept_per_second;
    float shrunk_rate_share, shrunk_gravity_share, min_slow_share, min_shake_per_jitter, min_distortion;
    float fast_weight, slow_weight, angle_kept;
    int rest_ticks, min_gait_seconds;
} locomode_motion_parameters;

typedef struct {
    float lowest_score, score_for_verdict, fading_per_second, gravity_at_rest[2], gravity_in_gait[2];
    float gravity_is_sound_below, max_offset_at_rest, max_offset_in_gait, dead_share, leg_shake_per_rate;
    float trunk_shake_per_rate, max_gyro_too_small, max_gyro_too_large, max_tilt_degrees;
    float max_foot_tilt_degrees, max_roll_degrees, min_pitch_share, min_foot_pitch_share, min_swing_rate;
    float full_swing_rate, full_thigh_swing_rate, max_thigh_shake, max_thigh_shake_per_swing;
    float signature_margin, signature_scale, similar_margin, segment_margin;
    const float *signatures;
} locomode_setup_parameters;

typedef struct {
    float starts_above, stops_below, lands_above, gain, max_rise, min_rise, lowest_rise, braking, last_phase;
    float earliest_toe_off, earliest_landing, next_stride, shortest_stride_s, longest_stride_s;
    int min_swing_ticks;
} locomode_gait_parameters;

typedef struct {
    float switch_at, give_up_below, overrule_below, trust, landing_switch_at;
    int late_swing_ticks;
} locomode_hysteresis_parameters;

typedef struct {
    float power, leak, switch_at, overrule_below;
} locomode_bayes_filter_parameters;

typedef struct {
    int short_outage_ticks, earliest_ticks;
    float least_confidence;
} locomode_early_return_parameters;

typedef struct {
    float rate_weight, still_rate, step_angle;
    int step_lasts_ticks;
} locomode_step_gate_parameters;

typedef struct {
    int min_standing_ticks, sitting_down_ticks, min_lean_ticks, lean_ends_after_ticks, fidget_ticks;
    float min_lean, max_sideways, min_return, seated_tilt, suspected_above, cleared_below, sure_above;
    float kept_above, fast_weight, slow_weight, stands_within;
} locomode_posture_gate_parameters;

typedef struct {
    float sign, loaded_above;
    int lasts_ticks;
} locomode_load_veto_parameters;

typedef struct {
    int last_stance_ticks;
} locomode_gait_gate_parameters;

typedef struct {
    int min_swing_ticks, min_stance_ticks, recovery_ticks;
    float swing_share;
} locomode_stumble_gate_parameters;

typedef struct {
    float swing_rate, swing_share, least_swing_angle, sure_swing_angle, longest_stride_s, last_stance_weight;
    float stance_growth, stance_per_swing, longest_first_stance_s, mid_stance, mid_stance_spread, flat_from;
    float flat_until, lever_kept, lever_prior, usual_lever_m, lever_gain, usual_fit_m, longest_lever_m;
    float still_rate, still_acceleration, max_gyro_bias, upright, bias_gain, impact_share;
    float uncalibrated_gravity_error, shank_sag, clipped_acceleration, clipped_rate, base_error;
    float first_stride_error, held_error, gravity_error, tilt_error, posture_error, clipping_error;
    float max_error_deg, overdue, jump, scatter_weight, speed_scatter_m_s;
    int still_steps, smoothed_strides;
} locomode_strides_parameters;

typedef struct {
    float level_below_m, level_below_share;
    int wrong_weight, overrule_from, highest_score;
} locomode_stairs_check_parameters;

typedef struct {
    float medium_from_m_s, fast_from_m_s, speed_margin_m_s, ramp_from_deg, ramp_from_errors, ramp_until_share;
    int ramp_held_ticks;
} locomode_nine_modes_parameters;

typedef struct {
    float lever_m, rate_weight, forward_weight, change_weight, acceleration_weight, still_variance;
    float moving_weight, horizontal_noise, vertical_noise, resting_noise, tilt_noise, turning_noise;
    float gravity_noise, half_still, axis_weight, usual_weight, climb_kept;
} locomode_path_parameters;

#endif
