/* Plays the file input.bin to an exported model, and writes output.bin. player.py has both layouts. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <string.h>

#include "locomode_model.h"
#include "meter.h"

enum { SELF_TEST_FAILED = 3 };

static locomode_recognizer leg;

static struct {
    uint32_t age_limit_ms, calibrated, is_timed, frame_id;
} settings;

static struct {
    uint32_t resets, has_sample, time_us;
    float sample[LOCOMODE_CHANNELS];
} input;

static struct {
    uint8_t mode, status, has_gait, contact;
    float confidence, phase;
    uint32_t sample_age_ms, cost, stack, has_stride, dropped;
    locomode_stride stride;
    uint8_t frame[LOCOMODE_FRAME_BYTES], packet[LOCOMODE_UART_BYTES];
    char problem[40];
} output;

int main(void) {
    FILE *from = fopen("input.bin", "rb"), *to = fopen("output.bin", "wb");
    locomode_framer framer;
    if (!from || !to || fread(&settings, sizeof settings, 1, from) != 1) return 1;
    if (!locomode_self_test(&leg)) return SELF_TEST_FAILED;
    locomode_framer_init(&framer, (uint16_t)settings.frame_id, true);
    while (fread(&input, sizeof input, 1, from) == 1) {
        const float *sample = input.has_sample ? input.sample : NULL;
        if (input.resets && !locomode_reset_with(&leg, (uint16_t)settings.age_limit_ms, settings.calibrated))
            return 1;

        memset(&output.stride, 0, sizeof output.stride);
        volatile uint32_t *stack_top = paint_stack();
        const uint32_t start = meter_start();
        const locomode_decision now =
            settings.is_timed ? locomode_step_at(&leg, sample, input.time_us) : locomode_step(&leg, sample);
        output.has_stride = locomode_last_stride(&leg, &output.stride);
        output.cost = meter_read(start);
        locomode_pack_frame(&framer, &now, output.frame);
        locomode_wrap_for_uart(output.frame, output.packet);
        output.stack = stack_used(stack_top);

        const locomode_problem problem = locomode_last_problem(&leg);
        memset(output.problem, 0, sizeof output.problem);
        if (*problem.text)
            snprintf(output.problem, sizeof output.problem, "%.18s %.20s", problem.subject, problem.text);
        output.mode = now.mode, output.status = now.status, output.confidence = now.confidence;
        output.has_gait = now.has_gait, output.contact = now.contact, output.phase = now.phase;
        output.sample_age_ms = now.sample_age_ms, output.dropped = locomode_dropped_samples(&leg);
        if (fwrite(&output, sizeof output, 1, to) != 1) return 1;
    }
    return fclose(from) | fclose(to);
}
