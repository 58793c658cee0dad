/* The motor controller's end of a locomode link, for CAN and UART. C99, no heap, no library.
 *
 * Feed it all that arrives and read it each control cycle, with the time from one millisecond
 * counter, which may wrap. Calls on one receiver must not interrupt each other. */
#ifndef LOCOMODE_RECEIVER_H
#define LOCOMODE_RECEIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LOCOMODE_DEFAULT_ID 0x120
#define LOCOMODE_FIRST_CUSTOM_MODE 32

#ifndef LOCOMODE_CODES_H /* an exported model's header has the same codes */
enum locomode_mode {
    LOCOMODE_UNKNOWN, LOCOMODE_STAND, LOCOMODE_SIT, LOCOMODE_LW, LOCOMODE_SLW, LOCOMODE_MLW,
    LOCOMODE_FLW, LOCOMODE_RA, LOCOMODE_RD, LOCOMODE_SA, LOCOMODE_SD
};

enum locomode_status {
    LOCOMODE_STARTING, LOCOMODE_OK, LOCOMODE_UNFAMILIAR, LOCOMODE_SENSOR_LOST,
    LOCOMODE_SENSOR_FAULT, LOCOMODE_NO_MODEL, LOCOMODE_STOPPED,
    LOCOMODE_NOT_HEARD = 255 /* no sender is being heard and believed */
};
#endif

#ifndef LOCOMODE_STRIDE_DEFINED /* an exported model's header has the same type */
#define LOCOMODE_STRIDE_DEFINED
/* A leg's last whole stride. Up is positive, and the age counts from the stride's end. */
typedef struct {
    float speed_m_s, slope_deg, length_m, rise_m, duration_s, age_s;
} locomode_stride;
#endif

/* Act on mode only while valid. Otherwise mode, confidence and previous_mode are 0. */
typedef struct {
    bool valid;
    uint8_t mode;
    uint8_t confidence; /* per cent */
    uint8_t previous_mode;
    uint8_t status;
    uint16_t sample_age_ms;
} locomode_reading;

/* Where in its stride the leg is. Unless valid, phase is 0 and contact is false. */
typedef struct {
    bool valid;    /* the reading is valid, the leg is stepping, and the last frame is under 50 ms old */
    uint8_t phase; /* per cent of the stride since the foot's first contact, 0 to 99 */
    bool contact;  /* true in stance, false in swing */
} locomode_gait;

/* Private: the frames of one id. */
typedef struct {
    uint16_t id;
    bool heard, proven;
    uint8_t frame[8];
    int32_t ahead;
    uint32_t heard_at, steady_since;
} locomode_frame_stream;

typedef struct {
    /* Yours to set after locomode_init. */
    bool on_bench;        /* accept frames that are not live: never with a person in the device */
    uint8_t custom_modes; /* how many codes from 32 on the controller knows */
    /* Yours to read. */
    uint32_t rejected;
    /* Private. */
    locomode_frame_stream modes, strides;
    bool has_stride_id;
    uint8_t packet[11], packet_length;
} locomode_receiver;

void locomode_init(locomode_receiver *receiver, uint16_t id);
/* Call after locomode_init, with the link's stride_id, to receive strides. It returns false, and does
 * nothing, for an id that the board also refuses. */
bool locomode_set_stride_id(locomode_receiver *receiver, uint16_t stride_id);
/* For data frames with an 11-bit id. Those of other ids are ignored. */
void locomode_feed_can(locomode_receiver *receiver, uint32_t id, const uint8_t *data, size_t length,
                       uint32_t now_ms);
void locomode_feed_uart(locomode_receiver *receiver, const uint8_t *data, size_t length, uint32_t now_ms);
locomode_reading locomode_read(locomode_receiver *receiver, uint32_t now_ms);
locomode_gait locomode_read_gait(locomode_receiver *receiver, uint32_t now_ms);
/* Returns whether the reading is valid, and fresh stride frames have a stride. If not, *stride is all 0. */
bool locomode_read_stride(locomode_receiver *receiver, uint32_t now_ms, locomode_stride *stride);
/* Whether fresh stride frames say that the experimenter forces a mode, or allows only some modes. */
bool locomode_is_forced(locomode_receiver *receiver, uint32_t now_ms);
bool locomode_is_restricted(locomode_receiver *receiver, uint32_t now_ms);

#ifdef __cplusplus
}
#endif
#endif
