// Just enough of Arduino and Wire to run the sketch on this machine, with MPU6050s on the bus.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern uint32_t now_us;
inline uint32_t micros() { return now_us; }

// As a Teensy 4's USB port: if the PC does not read, a write waits for 120 ms and is lost.
struct MockSerial {
    FILE *file;
    bool is_full;
    void begin(long) {}
    int availableForWrite() { return is_full ? 0 : 64; }
    void write(const uint8_t *bytes, size_t count) {
        if (is_full) now_us += 120000;
        else fwrite(bytes, 1, count, file);
    }
};

struct MockChip {
    bool is_plugged;
    uint8_t registers[128], pointer;
    int16_t counts[7];  // at 16 g and 2000 degrees a second

    void lose_power() {
        memset(registers, 0, sizeof registers);
        registers[0x6B] = 0x40;
    }
    uint8_t read() {
        const int at = pointer++ - 0x3B;
        if (at < 0 || at >= 14) return registers[pointer - 1];
        if (registers[0x6B] & 0x40) return 0;
        const int range = registers[at < 8 ? 0x1C : 0x1B] >> 3;
        return (uint8_t)(counts[at / 2] * (8 >> range) >> (at % 2 ? 0 : 8));
    }
};

struct MockWire {
    MockChip chips[2], *chip;
    bool has_pointer, is_held_low;

    void begin() {}
    void setClock(long) {}
    void beginTransmission(uint8_t address) { chip = &chips[address - 0x68], has_pointer = false; }
    void write(uint8_t byte) {
        if (!has_pointer) chip->pointer = byte, has_pointer = true;
        else if (chip->is_plugged) chip->registers[chip->pointer++] = byte;
    }
    void write(const uint8_t *bytes, size_t count) {
        while (count--) write(*bytes++);
    }
    uint8_t endTransmission(bool = true) {
        if (is_held_low) return now_us += 17000, 4;  // a Teensy 4 waits this long for the bus
        return chip->is_plugged ? 0 : 2;
    }
    uint8_t requestFrom(uint8_t, uint8_t count) { return chip->is_plugged ? count : 0; }
    int read() { return chip->read(); }
};

extern MockSerial Serial;
extern MockWire Wire;
