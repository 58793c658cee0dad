/* Divides the network's LW into three speeds and two ramps. Follows policy/nine_modes.py. */
#include "locomode_internal.h"

#if LOCOMODE_HAS_NINE_MODES

static int band_of(float speed) {
    return (speed >= NINE_MODES_MEDIUM_FROM_M_S) + (speed >= NINE_MODES_FAST_FROM_M_S);
}

static void choose_band(locomode_nine_modes *nine, float speed) {
    const float margin = nine->has_band ? NINE_MODES_SPEED_MARGIN_M_S : 0.0f;
    if (nine->band < band_of(speed - margin)) nine->band = band_of(speed - margin);
    if (nine->band > band_of(speed + margin)) nine->band = band_of(speed + margin);
    nine->has_band = true;
}

static void choose_ramp(locomode_nine_modes *nine, float slope, float error) {
    const float least = larger(NINE_MODES_RAMP_FROM_DEG, NINE_MODES_RAMP_FROM_ERRORS * error);
    if (fabsf(slope) > least) nine->ramp = slope > 0.0f ? 1 : -1;
    else if ((float)nine->ramp * slope < NINE_MODES_RAMP_UNTIL_SHARE * least) nine->ramp = 0;
}

void locomode_nine_modes_interrupt(locomode_recognizer *leg) {
    memset(&leg->nine_modes, 0, sizeof leg->nine_modes);
}

void locomode_nine_modes_update(locomode_recognizer *leg) {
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
        choose_band(nine, stride->speed_m_s);
        choose_ramp(nine, stride->slope_deg, record->slope_error_deg);
    } else if (nine->ramp && ++nine->ticks_without_stride > NINE_MODES_RAMP_HELD_TICKS) {
        nine->ramp = 0;
    }
    const int ramp = nine->ramp > 0 ? LOCOMODE_RA : LOCOMODE_RD;
    record->choice.mode = (uint8_t)(nine->ramp ? ramp : LOCOMODE_SLW + nine->band);
}

#endif
