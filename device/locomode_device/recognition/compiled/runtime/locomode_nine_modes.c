/* Divides the network's LW into three speeds and two ramps. Follows policy/nine_modes.py. */
#include "locomode_internal.h"

static int band_of(const locomode_nine_modes_parameters *limits, float speed) {
    return (speed >= limits->medium_from_m_s) + (speed >= limits->fast_from_m_s);
}

static void choose_band(const locomode_nine_modes_parameters *limits, locomode_nine_modes *nine, float speed) {
    const float margin = nine->has_band ? limits->speed_margin_m_s : 0.0f;
    if (nine->band < band_of(limits, speed - margin)) nine->band = band_of(limits, speed - margin);
    if (nine->band > band_of(limits, speed + margin)) nine->band = band_of(limits, speed + margin);
    nine->has_band = true;
}

static void choose_ramp(const locomode_nine_modes_parameters *limits, locomode_nine_modes *nine, float slope,
                        float error) {
    const float least = larger(limits->ramp_from_deg, limits->ramp_from_errors * error);
    if (fabsf(slope) > least) nine->ramp = slope > 0.0f ? 1 : -1;
    else if ((float)nine->ramp * slope < limits->ramp_until_share * least) nine->ramp = 0;
}

void locomode_nine_modes_interrupt(locomode_state *leg) { memset(&leg->nine_modes, 0, sizeof leg->nine_modes); }

void locomode_nine_modes_update(locomode_state *leg) {
    const locomode_nine_modes_parameters *limits = &leg->model->nine_modes;
    locomode_record *record = &leg->record;
    locomode_nine_modes *nine = &leg->nine_modes;
    const uint8_t mode = record->choice.mode;
    const bool is_on_stairs = mode == LOCOMODE_SA || mode == LOCOMODE_SD;
    if (is_on_stairs && record->has_gait && !record->contact) {
        nine->walking_ticks = count_up(nine->walking_ticks); /* the filter may still take this back */
        return;
    }
    if (mode < LOCOMODE_LW || mode > LOCOMODE_RD) {
        nine->ramp = nine->walking_ticks = 0;
        if (!is_on_stairs && !record->has_stride) locomode_nine_modes_interrupt(leg);
        return;
    }
    nine->walking_ticks = count_up(nine->walking_ticks);
    const locomode_stride *stride = &record->stride;
    if (record->has_stride && stride->age_s + stride->duration_s <= (float)nine->walking_ticks * TICK_S) {
        nine->ticks_without_stride = 0;
        choose_band(limits, nine, stride->speed_m_s);
        choose_ramp(limits, nine, stride->slope_deg, record->slope_error_deg);
    } else if (nine->ramp && ++nine->ticks_without_stride > limits->ramp_held_ticks) {
        nine->ramp = 0;
    }
    const int ramp = nine->ramp > 0 ? LOCOMODE_RA : LOCOMODE_RD;
    record->choice.mode = (uint8_t)(nine->ramp ? ramp : LOCOMODE_SLW + nine->band);
}
