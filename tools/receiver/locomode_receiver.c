#include "locomode_receiver.h"

enum { CRC, NIBBLES, MODE, CONFIDENCE, PREVIOUS_MODE, GAIT, AGE, VERSION, FRAME_BYTES };
enum { PROTOCOL_VERSION = 1, COUNTER_PERIOD = 15, NOT_LIVE = 0x80, SWING = 0x80, AGE_UNIT_MS = 2, PACKET_BYTES = 11 };
enum { SPEED = 2, SLOPE, LENGTH, RISE, DURATION, STRIDE_AGE }; /* the stride frame's bytes */
enum { STRIDE_VERSION = 2, STRIDE_NOT_LIVE = 0x10, FORCED = 0x20, RESTRICTED = 0x40, NO_STRIDE = 255, MAX_ID = 0x7FF };
enum {
    TICK_MS = 10,
    TIMEOUT_MS = 100,
    GAIT_TIMEOUT_MS = 50,
    PROBATION_MS = 50, /* frames must keep a live sender's pace this long before they are believed */
    MAX_AHEAD_MS = 60  /* a late sender makes up this much at once; more is a queue being emptied */
};
/* The lead is counted in quarters of a millisecond, and drains by five of them each millisecond. */
enum { QUARTERS = 4, DRAIN = 5 };

static uint8_t crc8_step(uint8_t crc, uint8_t byte) {
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++) crc = (uint8_t)((crc << 1) ^ (crc & 0x80 ? 0x1D : 0));
    return crc;
}

static uint8_t crc8_of_id(uint16_t id) { return crc8_step(crc8_step(0, (uint8_t)id), (uint8_t)(id >> 8)); }

static bool is_intact(const uint8_t *frame, uint16_t id) {
    uint8_t crc = crc8_of_id(id);
    for (int i = NIBBLES; i < FRAME_BYTES; i++) crc = crc8_step(crc, frame[i]);
    return crc == frame[CRC];
}

static uint16_t crc16(const uint8_t *frame) {
    uint16_t crc = 0xFFFF;
    for (int i = 0; i < FRAME_BYTES; i++) {
        crc ^= (uint16_t)((unsigned)frame[i] << 8);
        for (int bit = 0; bit < 8; bit++) crc = (uint16_t)(((unsigned)crc << 1) ^ (crc & 0x8000u ? 0x1021u : 0u));
    }
    return crc;
}

/* Signed, since a frame may be stamped a moment after the reader took its own time. */
static int32_t since(uint32_t then, uint32_t now) {
    uint32_t elapsed = now - then;
    return elapsed <= INT32_MAX ? (int32_t)elapsed : -(int32_t)~elapsed - 1;
}

static bool is_recent(int32_t ms_ago) { return -TICK_MS <= ms_ago && ms_ago < TIMEOUT_MS; }

static void start_probation(locomode_frame_stream *stream, int32_t ahead, uint32_t now) {
    stream->ahead = ahead;
    stream->steady_since = now;
    stream->proven = false;
}

/* The rules against silence, repeats and bursts. Returns false if the frame is rejected. */
static bool take(locomode_frame_stream *stream, const uint8_t *frame, bool is_understood, uint32_t now) {
    int counter = frame[NIBBLES] & 15;
    int32_t pause = since(stream->heard_at, now);
    if (!is_intact(frame, stream->id)) return false;
    if (!is_understood || counter >= COUNTER_PERIOD) {
        /* Noise is skipped, but a sender whom we do not understand ends the trust at once. */
        stream->heard = false;
        return false;
    }
    if (!stream->heard || !is_recent(pause)) {
        start_probation(stream, 0, now);
    } else {
        int32_t ticks = (counter + COUNTER_PERIOD - (stream->frame[NIBBLES] & 15)) % COUNTER_PERIOD;
        if (ticks == 0) return false;
        stream->ahead += QUARTERS * TICK_MS * ticks - DRAIN * pause;
        if (stream->ahead < 0) stream->ahead = 0;
        if (stream->ahead > QUARTERS * MAX_AHEAD_MS) start_probation(stream, QUARTERS * MAX_AHEAD_MS, now);
    }
    if (since(stream->steady_since, now) >= PROBATION_MS) stream->proven = true;
    for (int i = 0; i < FRAME_BYTES; i++) stream->frame[i] = frame[i];
    stream->heard = true;
    stream->heard_at = now;
    return true;
}

static bool is_believed(locomode_frame_stream *stream, uint32_t now) {
    /* Forgotten for good, or the frame would look new again when the counter wraps. */
    if (!is_recent(since(stream->heard_at, now))) stream->heard = false;
    return stream->heard && stream->proven;
}

static bool has_stride_version(const uint8_t *frame) { return frame[VERSION] % 4 == STRIDE_VERSION; }

static void take_mode(locomode_receiver *receiver, const uint8_t *frame, uint32_t now) {
    bool is_understood = frame[VERSION] == PROTOCOL_VERSION && frame[NIBBLES] >> 4 <= LOCOMODE_STOPPED;
    if (!take(&receiver->modes, frame, is_understood, now)) receiver->rejected++;
}

static void take_stride(locomode_receiver *receiver, const uint8_t *frame, uint32_t now) {
    if (!take(&receiver->strides, frame, has_stride_version(frame), now)) receiver->rejected++;
}

/* A UART carries no id, so the checksum tells the frames apart. Stride frames that nobody has asked for are
 * no errors. */
static void take_either(locomode_receiver *receiver, const uint8_t *frame, uint32_t now) {
    if (receiver->has_stride_id && is_intact(frame, receiver->strides.id))
        take_stride(receiver, frame, now);
    else if (receiver->has_stride_id || !has_stride_version(frame) || is_intact(frame, receiver->modes.id))
        take_mode(receiver, frame, now);
}

/* Undoes COBS in place: each zero's position holds the distance to the next. */
static bool unwrap(uint8_t *packet) {
    int at = packet[0];
    while (at < PACKET_BYTES) {
        int distance = packet[at];
        packet[at] = 0;
        at += distance;
    }
    return at == PACKET_BYTES && crc16(packet + 1) == (packet[9] | (unsigned)packet[10] << 8);
}

static bool is_known(const locomode_receiver *receiver, uint8_t mode) {
    if (mode >= LOCOMODE_FIRST_CUSTOM_MODE) return mode - LOCOMODE_FIRST_CUSTOM_MODE < receiver->custom_modes;
    return LOCOMODE_STAND <= mode && mode <= LOCOMODE_SD;
}

static float signed_count(uint8_t byte) { return (float)(byte < 128 ? byte : byte - 256); }

void locomode_init(locomode_receiver *receiver, uint16_t id) { *receiver = (locomode_receiver){.modes.id = id}; }

bool locomode_set_stride_id(locomode_receiver *receiver, uint16_t stride_id) {
    if (stride_id > MAX_ID || crc8_of_id(stride_id) == crc8_of_id(receiver->modes.id)) return false;
    receiver->strides = (locomode_frame_stream){.id = stride_id};
    receiver->has_stride_id = true;
    return true;
}

void locomode_feed_can(locomode_receiver *receiver, uint32_t id, const uint8_t *data, size_t length,
                       uint32_t now_ms) {
    bool is_stride = receiver->has_stride_id && id == receiver->strides.id;
    if (id != receiver->modes.id && !is_stride) return;
    if (length != FRAME_BYTES) receiver->rejected++;
    else if (is_stride) take_stride(receiver, data, now_ms);
    else take_mode(receiver, data, now_ms);
}

void locomode_feed_uart(locomode_receiver *receiver, const uint8_t *data, size_t length, uint32_t now_ms) {
    for (size_t i = 0; i < length; i++) {
        if (data[i] != 0) {
            if (receiver->packet_length < PACKET_BYTES) receiver->packet[receiver->packet_length] = data[i];
            if (receiver->packet_length <= PACKET_BYTES) receiver->packet_length++;
        } else if (receiver->packet_length > 0) {
            if (receiver->packet_length == PACKET_BYTES && unwrap(receiver->packet))
                take_either(receiver, receiver->packet + 1, now_ms);
            else receiver->rejected++;
            receiver->packet_length = 0;
        }
    }
}

locomode_reading locomode_read(locomode_receiver *receiver, uint32_t now_ms) {
    const uint8_t *frame = receiver->modes.frame;
    uint8_t confidence = frame[CONFIDENCE] % NOT_LIVE;
    locomode_reading reading = {.status = LOCOMODE_NOT_HEARD};
    if (!is_believed(&receiver->modes, now_ms)) return reading;

    reading.status = frame[NIBBLES] >> 4;
    reading.sample_age_ms = (uint16_t)(frame[AGE] * AGE_UNIT_MS);
    reading.valid = reading.status == LOCOMODE_OK && is_known(receiver, frame[MODE]) && confidence <= 100 &&
                    (receiver->on_bench || !(frame[CONFIDENCE] & NOT_LIVE));
    if (reading.valid) {
        reading.mode = frame[MODE];
        reading.confidence = confidence;
        if (is_known(receiver, frame[PREVIOUS_MODE])) reading.previous_mode = frame[PREVIOUS_MODE];
    }
    return reading;
}

locomode_gait locomode_read_gait(locomode_receiver *receiver, uint32_t now_ms) {
    const locomode_frame_stream *modes = &receiver->modes;
    uint8_t phase = modes->frame[GAIT] % SWING;
    locomode_gait gait = {.valid = false};
    if (locomode_read(receiver, now_ms).valid && since(modes->heard_at, now_ms) < GAIT_TIMEOUT_MS && phase < 100)
        gait = (locomode_gait){.valid = true, .phase = phase, .contact = !(modes->frame[GAIT] & SWING)};
    return gait;
}

bool locomode_read_stride(locomode_receiver *receiver, uint32_t now_ms, locomode_stride *stride) {
    const uint8_t *frame = receiver->strides.frame;
    bool is_fresh = is_believed(&receiver->strides, now_ms);
    bool valid = locomode_read(receiver, now_ms).valid && is_fresh && frame[SPEED] != NO_STRIDE &&
                 (receiver->on_bench || !(frame[NIBBLES] & STRIDE_NOT_LIVE));
    *stride = (locomode_stride){.speed_m_s = 0.0f};
    if (valid) {
        stride->speed_m_s = (float)frame[SPEED] / 50.0f;
        stride->slope_deg = signed_count(frame[SLOPE]) / 2.0f;
        stride->length_m = (float)frame[LENGTH] / 50.0f;
        stride->rise_m = signed_count(frame[RISE]) / 100.0f;
        stride->duration_s = (float)frame[DURATION] / 50.0f;
        stride->age_s = (float)(frame[STRIDE_AGE] >> 2) / 10.0f;
    }
    return valid;
}

bool locomode_is_forced(locomode_receiver *receiver, uint32_t now_ms) {
    return is_believed(&receiver->strides, now_ms) && receiver->strides.frame[NIBBLES] & FORCED;
}

bool locomode_is_restricted(locomode_receiver *receiver, uint32_t now_ms) {
    return is_believed(&receiver->strides, now_ms) && receiver->strides.frame[NIBBLES] & RESTRICTED;
}
