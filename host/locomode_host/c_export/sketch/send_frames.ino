// Reads an MPU6050 on I2C, and sends a locomode frame on a serial port every 10 ms.
//
// For a model of two IMUs, the one whose channels come first in locomode_sizes.h is at address 0x68, and
// the other at 0x69 (AD0 high). For other sensors, or more of them, write your own read_sample.
#include <Wire.h>
#include <locomode_model.h>
#include <string.h>

// Serial is the USB port of most boards, where `locomode monitor` can listen. Use Serial1 for the pins.
// The port must implement availableForWrite, which SoftwareSerial does not.
#define FRAME_PORT Serial

// The chip's axes that point forward, left and up on a standing wearer: 1 is x, 2 is y, 3 is z, and a minus
// reverses one. There is a row for each IMU. Keep each row right-handed, as {3, 2, -1} is.
const int AXES[2][3] = {{1, 2, 3}, {1, 2, 3}};

const uint32_t TICK_US = 10000;
const uint8_t FIRST_ADDRESS = 0x68;
const uint8_t SMPLRT_DIV = 0x19, ACCEL_XOUT_H = 0x3B, PWR_MGMT_1 = 0x6B;
// From SMPLRT_DIV on: 1 kHz, so that every read is fresh; a 42 Hz filter; 2000 degrees a second; 16 g.
const uint8_t SETTINGS[4] = {0, 0x03, 0x18, 0x18};
const uint8_t AWAKE_ON_GYRO_CLOCK = 0x03, SETTLING_TICKS = 10, BUS_PAUSE_TICKS = 50;
const float ACC_PER_COUNT = 9.80665f / 2048, GYRO_PER_COUNT = 3.14159265f / 180 / 16.4f;

locomode_recognizer leg;
locomode_framer framer;
bool model_is_sound;
uint32_t next_tick_us;
uint8_t ticks_to_settle[2], bus_pause_ticks;

bool read_registers(uint8_t address, uint8_t first, uint8_t *bytes, uint8_t count) {
    Wire.beginTransmission(address);
    Wire.write(first);
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, count) != count) return false;
    for (uint8_t i = 0; i < count; i++) bytes[i] = (uint8_t)Wire.read();
    return true;
}

void write_registers(uint8_t address, uint8_t first, const uint8_t *bytes, uint8_t count) {
    Wire.beginTransmission(address);
    Wire.write(first);
    Wire.write(bytes, count);
    Wire.endTransmission();
}

// A dip in the supply resets the chip and sets no flag, so its settings are read back on every tick.
bool is_ready(int imu) {
    const uint8_t address = (uint8_t)(FIRST_ADDRESS + imu);
    uint8_t settings[sizeof SETTINGS];
    if (!read_registers(address, SMPLRT_DIV, settings, sizeof settings)) return false;
    if (memcmp(settings, SETTINGS, sizeof SETTINGS) != 0) {
        write_registers(address, PWR_MGMT_1, &AWAKE_ON_GYRO_CLOCK, 1);
        write_registers(address, SMPLRT_DIV, SETTINGS, sizeof SETTINGS);
        ticks_to_settle[imu] = SETTLING_TICKS;
    }
    if (ticks_to_settle[imu] == 0) return true;
    ticks_to_settle[imu]--;
    return false;
}

// Gives acc x, y, z in m/s^2 and gyro x, y, z in rad/s, along the leg's axes.
bool read_imu(int imu, float *values) {
    uint8_t bytes[14];  // acc x, y, z, temperature, gyro x, y, z, each with its high byte first
    if (!is_ready(imu) || !read_registers((uint8_t)(FIRST_ADDRESS + imu), ACCEL_XOUT_H, bytes, sizeof bytes))
        return false;
    for (int i = 0; i < 6; i++) {
        const int axis = AXES[imu][i % 3];
        const uint8_t *word = bytes + (i < 3 ? 0 : 8) + 2 * (abs(axis) - 1);
        const float counts = (int16_t)((uint16_t)word[0] << 8 | word[1]);
        values[i] = (axis < 0 ? -counts : counts) * (i < 3 ? ACC_PER_COUNT : GYRO_PER_COUNT);
    }
    return true;
}

// Fills in the model's channels, and returns false if there is no new sample.
bool read_sample(float *sample) {
    if (LOCOMODE_IMUS > 2) return false;
    float values[2][6];
    bool has_all = true;
    for (int imu = 0; imu < LOCOMODE_IMUS && imu < 2; imu++) has_all &= read_imu(imu, values[imu]);
    if (!has_all) return false;
    for (int channel = 0; channel < LOCOMODE_CHANNELS; channel++) {
        const locomode_channel_source source = locomode_channel_sources[channel];
        if (source.imu < 0) return false;
        sample[channel] = values[source.imu][source.axis];
    }
    return true;
}

void setup() {
    FRAME_PORT.begin(115200);
    Wire.begin();
    Wire.setClock(400000);
#if defined(WIRE_HAS_TIMEOUT) || defined(ARDUINO_ARCH_AVR)
    Wire.setWireTimeout(2000, true);  // these cores would wait for ever for a bus that is held low
#endif
    model_is_sound = locomode_self_test(&leg);
    locomode_reset(&leg);
    locomode_framer_init(&framer, LOCOMODE_DEFAULT_ID, true);
    next_tick_us = micros();
}

void loop() {
    const int32_t late_us = (int32_t)(micros() - next_tick_us);
    if (late_us < 0) return;
    // After a stall, the missed frames are not sent late.
    next_tick_us += TICK_US * (1 + (uint32_t)late_us / TICK_US);

    float sample[LOCOMODE_CHANNELS];
    const uint32_t read_at_us = micros();
    const bool is_new = bus_pause_ticks == 0 && read_sample(sample);
    const bool has_waited = micros() - read_at_us > TICK_US;
    locomode_decision now = locomode_step_at(&leg, is_new ? sample : NULL, micros());
    // Wire may wait for longer than a tick for a bus that is held low. Such a bus is tried less often.
    if (has_waited && now.status == LOCOMODE_SENSOR_LOST) bus_pause_ticks = BUS_PAUSE_TICKS;
    else if (bus_pause_ticks) bus_pause_ticks--;
    if (!model_is_sound) now.status = LOCOMODE_NO_MODEL;
    // A controller on this same board acts here, on now.mode, and only while now.status is LOCOMODE_OK.

    uint8_t frame[LOCOMODE_FRAME_BYTES], packet[LOCOMODE_UART_BYTES];
    locomode_pack_frame(&framer, &now, frame);
    locomode_wrap_for_uart(frame, packet);
    // A write to a full port would wait: on a Teensy, for 120 ms if a PC is attached and does not read.
    if (FRAME_PORT.availableForWrite() >= (int)sizeof packet) FRAME_PORT.write(packet, sizeof packet);
}
