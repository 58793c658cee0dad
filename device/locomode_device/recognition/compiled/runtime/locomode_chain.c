/* One tick's way through the model's stages. Follows chain.py.
 *
 * The caller sets the state's model, buffers and sensors, and then calls `locomode_forget_all`. */
#include "locomode_internal.h"

static void interrupt_stages(locomode_state *leg, int found_by) {
    for (int i = 0; i < leg->model->stage_count; i++)
        if (i != found_by) leg->model->stages[i].interrupt(leg);
}

/* `sample` is NULL if there is no new one. `mean` is NULL unless several came within this tick. */
void locomode_tick(locomode_state *leg, const float *sample, const float *mean) {
    const locomode_stage *stages = leg->model->stages;
    leg->record.new_sample = sample;
    leg->record.mean_sample = mean;
    for (int i = 0, count = leg->model->stage_count; i < count; i++) {
        stages[i].update(leg);
        if (leg->record.has_outage) {
            interrupt_stages(leg, i);
            return;
        }
    }
}

void locomode_interrupt(locomode_state *leg, uint8_t status, locomode_reason problem, uint32_t skipped_ticks) {
    locomode_record *record = &leg->record;
    const bool fits = skipped_ticks < (uint32_t)(LONG_AGO - record->unsettled_ticks);
    record->unsettled_ticks = fits ? record->unsettled_ticks + (int32_t)skipped_ticks : LONG_AGO;
    report_outage(record, status, problem);
    interrupt_stages(leg, -1);
}

/* Before an interruption after which earlier samples say nothing about the sensors' health. */
void locomode_forget_health(locomode_state *leg) {
    memset(&leg->health, 0, sizeof leg->health);
    CLEAR(leg->buffers.imu_health, leg->model->sizes.imus);
}

#define SIZE(name) leg->model->sizes.name
#define CLEAR_BUFFER(type, name, length) CLEAR(leg->buffers.name, length);

void locomode_forget_all(locomode_state *leg) {
    const size_t kept = offsetof(locomode_state, record);
    memset((char *)leg + kept, 0, sizeof *leg - kept);
    LOCOMODE_BUFFERS(CLEAR_BUFFER, SIZE)
    locomode_interrupt(leg, LOCOMODE_STARTING, problem_of(NULL, NULL), 0);
}

/* Whether gait and strides may leave the recognizer, if the last tick lies `late_ticks` in the past. */
bool locomode_is_fresh(const locomode_state *leg, uint32_t late_ticks) {
    return leg->record.choice.status == LOCOMODE_OK &&
           leg->record.unchanged_ticks + late_ticks <= leg->model->health.max_held_ticks;
}
