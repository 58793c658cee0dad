// Runs the sketch. Each record of input.bin lasts 10 ms, and output.bin gets what the sketch sends.
#include "send_frames.ino"

enum { SOUND, UNPLUGGED, SUPPLY_DIP, STALLED, BUS_HELD_LOW, PORT_NOT_READ };

MockSerial Serial;
MockWire Wire;
uint32_t now_us = 0xFFC00000;  // wraps after 4 s

int main() {
    struct {
        int16_t event, counts[2][7];
    } tick;
    FILE *input = fopen("input.bin", "rb");
    Serial.file = fopen("output.bin", "wb");
    for (MockChip &chip : Wire.chips) chip.lose_power();
    setup();
    for (uint32_t end_us = now_us + 10000; fread(&tick, sizeof tick, 1, input) == 1; end_us += 10000) {
        Wire.is_held_low = tick.event == BUS_HELD_LOW;
        Serial.is_full = tick.event == PORT_NOT_READ;
        for (int i = 0; i < 2; i++) {
            Wire.chips[i].is_plugged = tick.event != UNPLUGGED;
            if (tick.event == SUPPLY_DIP) Wire.chips[i].lose_power();
            memcpy(Wire.chips[i].counts, tick.counts[i], sizeof tick.counts[i]);
        }
        for (; (int32_t)(end_us - now_us) > 0; now_us += 1000)
            if (tick.event != STALLED) loop();
    }
    return fclose(input) | fclose(Serial.file);
}
