/* Packs decisions for a motor controller. Follows locomode_shared/wire/frame.py and uart_framing.py. */
#include "locomode_export.h"

enum { CRC, NIBBLES, MODE, CONFIDENCE, PREVIOUS_MODE, GAIT, AGE, VERSION };
enum { NOT_LIVE = 0x80, SWING = 0x80 };
enum { SPEED_BYTE = 2, STRIDE_VALUES = 6, STRIDE_NOT_LIVE = 0x10 };

/* Adds a byte to a CRC that is kept in the top bits of 16, with no reflection. */
static uint16_t add_to_crc(uint16_t crc, uint8_t byte, uint16_t polynomial) {
    crc ^= (uint16_t)((unsigned)byte << 8);
    for (int bit = 0; bit < 8; bit++) crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000u ? polynomial : 0u));
    return crc;
}

static uint8_t frame_checksum(const uint8_t *frame, uint16_t id) {
    const uint16_t polynomial = 0x1D00;
    uint16_t crc = add_to_crc(add_to_crc(0, (uint8_t)id, polynomial), (uint8_t)(id >> 8), polynomial);
    for (int i = NIBBLES; i < LOCOMODE_FRAME_BYTES; i++) crc = add_to_crc(crc, frame[i], polynomial);
    return (uint8_t)(crc >> 8);
}

static uint8_t gait_byte(const locomode_decision *decision) {
    if (decision->status != LOCOMODE_OK || !decision->has_gait) return NO_GAIT;
    return (uint8_t)((int)clip(100.0f * decision->phase, 0.0f, 99.0f) | (decision->contact ? 0 : (int)SWING));
}

void locomode_framer_init(locomode_framer *framer, uint16_t id, bool live) {
    memset(framer, 0, sizeof *framer);
    framer->id = id;
    framer->live = live && !LOCOMODE_SIMULATED;
}

void locomode_pack_frame(locomode_framer *framer, const locomode_decision *decision, uint8_t *frame) {
    const bool is_ok = decision->status == LOCOMODE_OK;
    const int per_cent = is_ok ? (int)(100.0f * clip(decision->confidence, 0.0f, 1.0f) + 0.5f) : 0;
    const unsigned age = (unsigned)decision->sample_age_ms / AGE_UNIT_MS;
    if (!is_ok) {
        framer->mode = framer->previous_mode = LOCOMODE_UNKNOWN;
    } else if (decision->mode != framer->mode) {
        framer->previous_mode = framer->mode;
        framer->mode = decision->mode;
    }
    frame[NIBBLES] = (uint8_t)(decision->status << 4 | framer->counter);
    frame[MODE] = framer->mode;
    frame[CONFIDENCE] = (uint8_t)(per_cent | (framer->live ? 0 : (int)NOT_LIVE));
    frame[PREVIOUS_MODE] = framer->previous_mode;
    frame[GAIT] = gait_byte(decision);
    frame[AGE] = (uint8_t)(age < MAX_AGE ? age : MAX_AGE);
    frame[VERSION] = PROTOCOL_VERSION;
    frame[CRC] = frame_checksum(frame, framer->id);
    framer->counter = (uint8_t)((framer->counter + 1) % COUNTER_PERIOD);
}

/* Writes a byte for each value. Returns false if one does not fit, or is not a number. */
static bool put_stride_counts(const locomode_stride *stride, uint8_t *counts) {
    static const struct {
        int16_t per_unit, lowest, highest;
    } fields[STRIDE_VALUES] = STRIDE_FRAME_FIELDS;
    const float values[STRIDE_VALUES] = {stride->speed_m_s, stride->slope_deg,  stride->length_m,
                                         stride->rise_m,    stride->duration_s, stride->age_s};
    for (int i = 0; i < STRIDE_VALUES; i++) {
        /* In double precision, a value between two counts is rounded as in Python. */
        const double above_lowest = (double)values[i] * fields[i].per_unit + (0.5 - fields[i].lowest);
        if (!(above_lowest >= 0 && above_lowest < fields[i].highest - fields[i].lowest + 1)) return false;
        counts[i] = (uint8_t)((int)above_lowest + fields[i].lowest);
    }
    return true;
}

bool locomode_pack_stride_frame(const locomode_framer *framer, uint16_t stride_id, const locomode_stride *stride,
                                uint8_t *frame) {
    const int counter = (framer->counter + COUNTER_PERIOD - 1) % COUNTER_PERIOD; /* the first frame's */
    const bool is_ok = framer->mode != LOCOMODE_UNKNOWN;
    if (!is_ok || !stride || !put_stride_counts(stride, frame + SPEED_BYTE)) {
        memset(frame, 0, LOCOMODE_FRAME_BYTES);
        frame[SPEED_BYTE] = NO_STRIDE;
    }
    frame[NIBBLES] = (uint8_t)(counter | (framer->live ? 0 : (int)STRIDE_NOT_LIVE));
    frame[VERSION] = (uint8_t)(frame[VERSION] << 2 | STRIDE_FRAME_VERSION); /* it held the age */
    frame[CRC] = frame_checksum(frame, stride_id);
    return frame[CRC] != frame_checksum(frame, framer->id);
}

/* The frame and its CRC-16/CCITT-FALSE are COBS-encoded: each zero becomes the distance to the next. */
void locomode_wrap_for_uart(const uint8_t *frame, uint8_t *packet) {
    uint16_t crc = 0xFFFF;
    for (int i = 0; i < LOCOMODE_FRAME_BYTES; i++) crc = add_to_crc(crc, frame[i], 0x1021);
    memmove(packet + 1, frame, LOCOMODE_FRAME_BYTES);
    packet[LOCOMODE_FRAME_BYTES + 1] = (uint8_t)crc;
    packet[LOCOMODE_FRAME_BYTES + 2] = (uint8_t)(crc >> 8);
    packet[LOCOMODE_UART_BYTES - 1] = 0;
    for (int i = 1, last_zero = 0; i < LOCOMODE_UART_BYTES; i++) {
        if (packet[i]) continue;
        packet[last_zero] = (uint8_t)(i - last_zero);
        last_zero = i;
    }
}
