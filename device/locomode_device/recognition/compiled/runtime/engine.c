/* The runtime as a library for Python's `CompiledChain`. This file is no part of an export. */
#include "engine.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "locomode_internal.h"

typedef struct {
    locomode_state state;
    engine_answer *answer; /* Python's. It is brought up to date by each call that changes the state */
    float *sample, *mean;
    char text[512];
} engine;

static void write_answer(const locomode_state *leg, uint32_t late_ticks, engine_answer *answer) {
    const locomode_record *record = &leg->record;
    const bool is_fresh = locomode_is_fresh(leg, late_ticks), has_gait = is_fresh && record->has_gait;
    const locomode_stride none = {NAN, NAN, NAN, NAN, 0.0f, 0.0f};
    const locomode_stride *stride = is_fresh && record->has_stride ? &record->stride : &none;
    *answer = (engine_answer){
        record->choice.mode,
        record->choice.status,
        record->choice.confidence,
        record->dropped_samples,
        has_gait ? record->phase : NAN,
        has_gait ? (float)record->contact : NAN,
        stride->speed_m_s,
        stride->slope_deg,
        stride->length_m,
        stride->rise_m,
        stride->duration_s,
        stride->age_s,
    };
}

void engine_answer_late(engine *self, uint32_t late_ticks, engine_answer *answer) {
    write_answer(&self->state, late_ticks, answer);
}

void engine_reset(engine *self) {
    locomode_forget_all(&self->state);
    write_answer(&self->state, 0, self->answer);
}

#define FREE(type, name, length) free(self->state.buffers.name);

void engine_free(engine *self) {
    LOCOMODE_BUFFERS(FREE, unused)
    free(self->sample);
    free(self->mean);
    free(self);
}

#define SIZE(name) model->sizes.name
#define ALLOCATE(array, length) \
    (has_memory &= (array = calloc((length) > 0 ? (size_t)(length) : 1, sizeof *array)) != NULL)
#define ALLOCATE_BUFFER(type, name, length) ALLOCATE(self->state.buffers.name, length);

/* Returns NULL if there is no memory. The arguments must outlive the engine. */
engine *engine_new(const locomode_model *model, uint32_t age_limit_ticks, const uint32_t *own_limit_ticks,
                   int is_calibrated, engine_answer *answer) {
    engine *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    bool has_memory = true;
    LOCOMODE_BUFFERS(ALLOCATE_BUFFER, SIZE)
    ALLOCATE(self->sample, SIZE(channels));
    ALLOCATE(self->mean, SIZE(channels));
    if (!has_memory) {
        engine_free(self);
        return NULL;
    }
    self->state.model = model;
    self->state.sensors = (locomode_sensors){age_limit_ticks, own_limit_ticks, is_calibrated};
    self->answer = answer;
    engine_reset(self);
    return self;
}

int engine_passes_check_vectors(engine *self) {
    const bool passes = locomode_passes_check_vectors(&self->state);
    engine_reset(self);
    return passes;
}

/* A value that is too large for a float stays too large, and does not become infinite. */
static const float *as_floats(const double *values, int count, float *floats) {
    if (!values) return NULL;
    for (int i = 0; i < count; i++)
        floats[i] = fabs(values[i]) > (double)FLT_MAX && isfinite(values[i]) ? FLT_MAX : (float)values[i];
    return floats;
}

void engine_tick(engine *self, const double *sample, const double *mean) {
    const int channels = self->state.model->sizes.channels;
    locomode_tick(&self->state, as_floats(sample, channels, self->sample), as_floats(mean, channels, self->mean));
    write_answer(&self->state, 0, self->answer);
}

/* The problem has no text here, since the caller knows it. */
void engine_interrupt(engine *self, int status, uint32_t skipped_ticks, int forgets_health) {
    if (forgets_health) locomode_forget_health(&self->state);
    locomode_interrupt(&self->state, (uint8_t)status, problem_of(NULL, NULL), skipped_ticks);
    write_answer(&self->state, 0, self->answer);
}

static const char *sentence(engine *self, locomode_reason problem) {
    if (!problem.text) return NULL;
    /* The subject is a name from the model file. Only the text, which is the runtime's own, is a format. */
    const size_t length = (size_t)snprintf(self->text, sizeof self->text, "%.200s ", problem.subject);
    snprintf(self->text + length, sizeof self->text - length, problem.text, (double)problem.figure);
    return self->text;
}

/* Both give NULL if there is nothing to tell. The text lasts until the next of these calls. */
const char *engine_problem(engine *self) {
    return self->state.record.has_outage ? sentence(self, self->state.record.problem) : NULL;
}

const char *engine_last_dropped(engine *self) { return sentence(self, self->state.record.last_dropped); }

double engine_angular_rate(const engine *self) { return (double)self->state.record.angular_rate; }

/* Follows `SetupStage.take_over`. */
void engine_take_over(engine *self, const engine *other) {
    const locomode_model *own = self->state.model, *others = other->state.model;
    for (int i = 0; i < own->sizes.checked_imus; i++)
        for (int j = 0; j < others->sizes.checked_imus; j++) {
            if (strcmp(own->checked_imus[i].imu.place, others->checked_imus[j].imu.place)) continue;
            locomode_imu_setup *to = &self->state.buffers.imu_setups[i];
            const locomode_imu_setup *from = &other->state.buffers.imu_setups[j];
            COPY(to->scores, from->scores, LOCOMODE_RULES);
            COPY(to->broken, from->broken, LOCOMODE_RULES);
        }
    self->state.record.setup_problem = locomode_setup_problem(&self->state);
}

/* Plays the ticks from `tick` on. The arrays have a row for each tick, as `Ticks` and `Played` describe them.
 * It stops after a tick on which a fault begins, so that Python can ask why. Returns the next tick. */
int engine_play(engine *self, int tick, int ticks, const float *samples, const bool *has_sample,
                const float *means, const bool *has_mean, const uint8_t *statuses, engine_answer *answers,
                float *log_probabilities) {
    locomode_state *leg = &self->state;
    const locomode_record *record = &leg->record;
    const size_t channels = (size_t)leg->model->sizes.channels, modes = (size_t)leg->model->sizes.modes;
    for (bool fault_begins = false; tick < ticks && !fault_begins; tick++) {
        const size_t row = (size_t)tick;
        const uint8_t status_before = record->choice.status;
        if (statuses[row] != LOCOMODE_OK) engine_interrupt(self, statuses[row], 0, true);
        else
            locomode_tick(leg, has_sample[row] ? samples + row * channels : NULL,
                          has_mean[row] ? means + row * channels : NULL);
        write_answer(leg, 0, &answers[row]);
        if (log_probabilities && record->warm_up_ticks == leg->model->window)
            COPY(log_probabilities + row * modes, leg->buffers.log_probabilities, modes);
        fault_begins = record->choice.status == LOCOMODE_SENSOR_FAULT && status_before != LOCOMODE_SENSOR_FAULT;
    }
    write_answer(leg, 0, self->answer);
    return tick;
}
