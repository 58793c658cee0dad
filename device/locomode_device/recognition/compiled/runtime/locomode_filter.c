/* Turns each tick's probabilities into a steady decision. A model has one of the three stages below.
 * Follows hysteresis.py, bayes_filter.py and likeliest.py in policy/. */
#include "locomode_internal.h"

static locomode_choice choice_of(const locomode_model *model, int index, float confidence) {
    locomode_choice choice = {model->modes[index].code, LOCOMODE_OK, smaller(confidence, 1.0f)};
    return choice;
}

static inline bool is_rest(const locomode_model *model, int index) {
    return index < model->sizes.modes && model->modes[index].is_rest;
}

static inline bool is_resting(const locomode_state *leg) {
    return leg->filter.has_mode && leg->record.is_at_rest && is_rest(leg->model, leg->filter.current);
}

/* The rules for landings know only these modes. */
static bool is_walk(const locomode_model *model, int index) {
    return model->hysteresis.landing_switch_at > 0.0f && index >= 0 && index < model->sizes.modes &&
           is_walking(model->modes[index].code);
}

static bool should_switch(const locomode_state *leg, const float *probabilities, int leader) {
    const locomode_model *model = leg->model;
    const locomode_hysteresis_parameters *limits = &model->hysteresis;
    const locomode_filter *filter = &leg->filter;
    const float held = probabilities[filter->current], best = probabilities[leader];
    if (held >= best) return false;
    if (!filter->has_mode) return true;
    /* Nobody sits down without moving, and a knee that takes standing for sitting gives way. */
    if (is_resting(leg) && is_rest(model, leader) && model->modes[leader].code != LOCOMODE_STAND)
        return held < limits->overrule_below;
    if (is_in_swing(&leg->record) && is_walk(model, leader) && filter->current < model->sizes.modes) {
        /* A change that was made in this swing is taken back as soon as the old mode leads again. */
        if (leader == filter->before_swing && is_walk(model, filter->current)) return true;
        const bool is_late = leg->record.ticks_since_contact_changed >= limits->late_swing_ticks;
        /* One swing shows too little of a ramp, so a ramp gets no lower threshold. */
        const bool is_ramp = model->modes[leader].code == LOCOMODE_RA || model->modes[leader].code == LOCOMODE_RD;
        if (is_late && best > limits->landing_switch_at && !is_ramp) return true;
    }
    return best > limits->switch_at || held < limits->give_up_below;
}

/* Keeps the current mode until another is clearly more likely. Unfamiliar motion competes like a mode, with
 * the index after the modes'. Its probability is 1 minus the sum of theirs. */
static void choose(locomode_state *leg) {
    const locomode_model *model = leg->model;
    const locomode_hysteresis_parameters *limits = &model->hysteresis;
    locomode_filter *filter = &leg->filter;
    const int modes = model->sizes.modes;
    float *probabilities = leg->buffers.probabilities, familiar = 0.0f, walking = 0.0f;
    for (int i = 0; i < modes; i++) {
        probabilities[i] = expf(leg->buffers.log_probabilities[i]);
        familiar += probabilities[i];
        if (is_walk(model, i)) walking += probabilities[i];
    }
    probabilities[modes] = 1.0f - familiar;
    const int leader = locomode_argmax(probabilities, modes + 1);
    if (should_switch(leg, probabilities, leader)) filter->current = leader;
    /* The wearer surely walks, but it is not yet clear where to. Level ground is the safe guess. */
    else if (is_walk(model, model->level_index) && filter->current == model->stand_index &&
             walking > larger(limits->switch_at, 0.5f))
        filter->current = model->level_index;
    if (!is_in_swing(&leg->record))
        filter->before_swing = is_walk(model, filter->current) ? filter->current : model->level_index;
    filter->has_mode = true;

    const float chance = (1.0f - limits->trust) / (float)modes, held = probabilities[filter->current];
    if (filter->current == modes) filter->choice = no_mode(LOCOMODE_UNFAMILIAR);
    else filter->choice = choice_of(model, filter->current, limits->trust * held + chance);
}

void locomode_hysteresis_interrupt(locomode_state *leg) {
    memset(&leg->filter, 0, sizeof leg->filter);
    leg->filter.before_swing = -1;
}

void locomode_hysteresis_update(locomode_state *leg) {
    if (!leg->record.decides) return;
    if (leg->network.is_new) choose(leg);
    leg->network.is_new = false;
    leg->record.choice = leg->filter.choice;
}

void locomode_bayes_filter_interrupt(locomode_state *leg) { memset(&leg->filter, 0, sizeof leg->filter); }

/* prior  = (1 - leak) * belief + leak / modes
 * belief = prior * probability ** power, normalised to a sum of 1
 *
 * Returns false if no mode has any belief left. */
static bool update_belief(const locomode_model *model, locomode_filter *filter, float *belief,
                          const float *evidence) {
    const locomode_bayes_filter_parameters *limits = &model->bayes_filter;
    float total = 0.0f;
    for (int i = 0; i < model->sizes.modes; i++) {
        const float prior = (1.0f - limits->leak) * belief[i] + limits->leak / (float)model->sizes.modes;
        /* The first window overlaps no earlier one, so its evidence counts in full. */
        belief[i] = filter->has_mode ? prior * expf(limits->power * evidence[i]) : expf(evidence[i]);
        total += belief[i];
    }
    if (total <= 0.0f) return false;
    for (int i = 0; i < model->sizes.modes; i++) belief[i] /= total;
    const int leader = locomode_argmax(belief, model->sizes.modes);
    if (!filter->has_mode || belief[leader] > larger(belief[filter->current], limits->switch_at))
        filter->current = leader;
    filter->has_mode = true;
    return true;
}

void locomode_bayes_filter_update(locomode_state *leg) {
    const locomode_model *model = leg->model;
    locomode_filter *filter = &leg->filter;
    const float *evidence = leg->buffers.log_probabilities;
    float *belief = leg->buffers.belief;
    if (!leg->record.decides) return;
    /* Nobody sits down without moving, so at rest only overwhelming evidence counts. */
    const bool stays = is_resting(leg) && expf(evidence[filter->current]) > model->bayes_filter.overrule_below;
    if (stays || update_belief(model, filter, belief, evidence)) {
        leg->record.choice = choice_of(model, filter->current, belief[filter->current]);
    } else {
        locomode_bayes_filter_interrupt(leg);
        report_overflow(&leg->record);
    }
}

void locomode_likeliest_interrupt(locomode_state *leg) { (void)leg; }

/* Reports each tick's likeliest mode, as the published methods do. */
void locomode_likeliest_update(locomode_state *leg) {
    if (!leg->record.decides) return;
    const int leader = locomode_argmax(leg->buffers.log_probabilities, leg->model->sizes.modes);
    leg->record.choice = choice_of(leg->model, leader, expf(leg->buffers.log_probabilities[leader]));
}
