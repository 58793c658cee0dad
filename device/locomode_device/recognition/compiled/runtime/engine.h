/* What the engine tells Python, which reads this declaration as it does locomode_tables.h. */
#include <stdint.h>

/* One tick's `Result`, of locomode_shared/wire/result.py. An absent number is NaN. */
typedef struct {
    uint8_t mode, status;
    float confidence;
    uint32_t dropped_samples;
    float phase, contact;
    float speed_m_s, slope_deg, stride_length_m, stride_rise_m, stride_duration_s, stride_age_s;
} engine_answer;
