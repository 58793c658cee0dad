/* A locomode recognizer for a microcontroller. C99 or C++, with no heap and no library but libm.
 *
 *     static locomode_recognizer leg;
 *     locomode_reset(&leg);
 *     locomode_decision now = locomode_step(&leg, sample);    every 10 ms
 *
 * Compile all the .c files in this folder. locomode_sizes.h lists the channels of a sample.
 * Calls on one recognizer must not interrupt each other. Two recognizers share nothing that changes. */
#ifndef LOCOMODE_MODEL_H
#define LOCOMODE_MODEL_H

#include "locomode_state.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The two texts make a sentence, such as "right_shank" and "has a frozen gyroscope". */
typedef struct {
    const char *subject, *text;
} locomode_problem;

/* For `locomode_step_at`. */
typedef struct {
    bool is_running;
    int32_t early_samples; /* that wait for the next tick */
    int32_t new_samples, calls_at_one_time;
    uint32_t called_at_us, tick_at_us;
    float early_sample[LOCOMODE_CHANNELS], early_mean[LOCOMODE_CHANNELS]; /* the newest, and their mean */
} locomode_clock;

/* All of one leg's state. It may be copied or moved between calls. The fields are private. */
#define LOCOMODE_SIZE(name) LOCOMODE_SIZE_##name
#define LOCOMODE_ARRAY(type, name, length) type name[(length) > 0 ? (length) : 1];
typedef struct {
    uint32_t age_limit_ms; /* 0 until the first reset */
    locomode_clock clock;
    locomode_state state;
    LOCOMODE_BUFFERS(LOCOMODE_ARRAY, LOCOMODE_SIZE)
} locomode_recognizer;

/* Act on the mode only while the status is LOCOMODE_OK. Otherwise mode and confidence are 0. */
typedef struct {
    uint8_t mode;           /* the frame's code, such as LOCOMODE_LW */
    uint8_t status;         /* the frame's code, such as LOCOMODE_OK */
    float confidence;       /* from 0 to 1 */
    bool has_gait;          /* the status is OK and the leg is stepping. If not, phase and contact are 0 */
    bool contact;           /* true in stance, false in swing */
    float phase;            /* from 0 at the foot's first contact towards 1 at its next */
    uint16_t sample_age_ms; /* since the step that had the newest sample */
} locomode_decision;

/* Forgets all samples and times, and any verdict on the set-up. The settings return to their defaults. */
void locomode_reset(locomode_recognizer *leg);

/* The same with other settings. It returns false, and does nothing, unless the age limit is 20 to 500 ms.
 * The last sample is held until `age_limit_ms`, which is 100 by default.
 * `calibrated` promises that z points up while this wearer stands, so a shank's tilt may show sitting. */
bool locomode_reset_with(locomode_recognizer *leg, uint16_t age_limit_ms, bool calibrated);

/* Call every 10 ms, with LOCOMODE_CHANNELS values, or with NULL if there is no new sample.
 * Accelerations are in m/s^2 and angular rates in rad/s, with x forward, y left and z up. */
locomode_decision locomode_step(locomode_recognizer *leg, const float *sample);

/* The same with the time from a microsecond counter, which may wrap. A stalled caller then gets
 * LOCOMODE_SENSOR_LOST, a counter that has stopped gives LOCOMODE_SENSOR_FAULT, and a loop at another rate
 * than 100 Hz is resampled. A late call catches up, so it does the work of several steps. */
locomode_decision locomode_step_at(locomode_recognizer *leg, const float *sample, uint32_t now_us);

/* Gives the leg's last whole stride, as of the last step. It returns false, and leaves `stride` alone, unless
 * the status is LOCOMODE_OK, the leg is stepping, and the estimate can be trusted. For a model that gives no
 * strides at all, LOCOMODE_HAS_STRIDES is 0. */
bool locomode_last_stride(const locomode_recognizer *leg, locomode_stride *stride);

/* Runs the model's check vectors, and returns whether this processor gives the trainer's answers.
 * It borrows the recognizer's memory, and ends with locomode_reset. */
bool locomode_self_test(locomode_recognizer *leg);

/* For people: why the status is LOCOMODE_SENSOR_LOST or LOCOMODE_SENSOR_FAULT. Empty otherwise. */
locomode_problem locomode_last_problem(const locomode_recognizer *leg);

/* How many isolated bad samples, such as NaN and spikes, have been dropped since the last reset. */
uint32_t locomode_dropped_samples(const locomode_recognizer *leg);

/* The name of one of this model's modes, or "UNKNOWN". */
const char *locomode_mode_name(uint8_t mode);

/* Where a channel comes from. IMUs are counted from 0, in the order of their first channels. The axes 0 to 5
 * are acc x, y, z and gyro x, y, z. Both are -1 for any other sensor, such as an encoder. */
typedef struct {
    int16_t imu, axis;
} locomode_channel_source;

extern const char *const locomode_channel_names[LOCOMODE_CHANNELS];
extern const locomode_channel_source locomode_channel_sources[LOCOMODE_CHANNELS];

/* The frame for a motor controller: 8 bytes on CAN, which become 12 on a UART. */
#define LOCOMODE_FRAME_BYTES 8
#define LOCOMODE_UART_BYTES 12

typedef struct {
    uint16_t id;
    bool live;
    uint8_t counter, mode, previous_mode;
} locomode_framer;

/* `id` is usually LOCOMODE_DEFAULT_ID. `live` is false for a replay or an emulator. The frames of a model
 * that was trained on simulated data are never marked as live. */
void locomode_framer_init(locomode_framer *framer, uint16_t id, bool live);

/* Call once every 10 ms, whatever the status, and send LOCOMODE_FRAME_BYTES bytes on CAN. */
void locomode_pack_frame(locomode_framer *framer, const locomode_decision *decision, uint8_t *frame);

/* Packs the optional stride frame. Call it after each locomode_pack_frame, with NULL if there is no stride,
 * and send it second, under `stride_id`. Do not send it if this returns false: the checksum then cannot tell
 * `stride_id` from the framer's id, so choose another. */
bool locomode_pack_stride_frame(const locomode_framer *framer, uint16_t stride_id,
                                const locomode_stride *stride, uint8_t *frame);

/* Turns either frame into the LOCOMODE_UART_BYTES bytes to send on a UART. */
void locomode_wrap_for_uart(const uint8_t *frame, uint8_t *packet);

#ifdef __cplusplus
}
#endif
#endif
