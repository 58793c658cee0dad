/* Turns each tick's probabilities into a steady decision. A model has one of the three stages below.
 * Follows hysteresis.py, bayes_filter.py and likeliest.py in policy/. */
#include "locomode_internal.h"

static locomode_choice choice_of(int index, float confidence) {
    locomode_choice choice = {locomode_modes[index].code, LOCOMODE_OK, smaller(confidence, 1.0f)};
    return choice;
}

static inline bool is_rest(int index) { return index < LOCOMODE_NETWORK_MODES && locomode_modes[index].is_rest; }

static inline bool is_resting(const locomode_recognizer *leg) {
    return leg->filter.has_mode && leg->record.is_at_rest && is_rest(leg->filter.current);
}

#if LOCOMODE_HAS_HYSTERESIS

/* Unfamiliar motion competes like a mode. Its probability is 1 minus the sum of the modes'. */
enum { UNFAMILIAR = LOCOMODE_NETWORK_MODES };

/* The rules for landings know only these modes. */
static bool is_walk(int index) {
    return HYSTERESIS_LANDING_SWITCH_AT > 0.0f && index >= 0 && index < UNFAMILIAR && is_walking(locomode_modes[index].code);
}

static bool should_switch(const locomode_recognizer *leg, const float *probabilities, int leader) {
    const locomode_filter *filter = &leg->filter;
    const float held = probabilities[filter->current], best = probabilities[leader];
    if (held >= best) return false;
    if (!filter->has_mode) return true;
    /* Nobody sits down without moving, and a knee that takes standing for sitting gives way. */
    if (is_resting(leg) && is_rest(leader) && locomode_modes[leader].code != LOCOMODE_STAND)
        return held < HYSTERESIS_OVERRULE_BELOW;
    if (is_in_swing(&leg->record) && is_walk(leader) && filter->current != UNFAMILIAR) {
        /* A change that was made in this swing is taken back as soon as the old mode leads again. */
        if (leader == filter->before_swing && is_walk(filter->current)) return true;
        const bool is_late = leg->record.ticks_since_contact_changed >= HYSTERESIS_LATE_SWING_TICKS;
        /* One swing shows too little of a ramp, so a ramp gets no lower threshold. */
        const bool is_ramp = locomode_modes[leader].code == LOCOMODE_RA || locomode_modes[leader].code == LOCOMODE_RD;
        if (is_late && best > HYSTERESIS_LANDING_SWITCH_AT && !is_ramp) return true;
    }
    return best > HYSTERESIS_SWITCH_AT || held < HYSTERESIS_GIVE_UP_BELOW;
}

/* Keeps the current mode until another is clearly more likely. */
static void choose(locomode_recognizer *leg) {
    locomode_filter *filter = &leg->filter;
    float probabilities[LOCOMODE_NETWORK_MODES + 1], familiar = 0.0f, walking = 0.0f;
    for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) {
        probabilities[i] = expf(leg->network.log_probabilities[i]);
        familiar += probabilities[i];
        if (is_walk(i)) walking += probabilities[i];
    }
    probabilities[UNFAMILIAR] = 1.0f - familiar;
    const int leader = locomode_argmax(probabilities, LOCOMODE_NETWORK_MODES + 1);
    if (should_switch(leg, probabilities, leader)) filter->current = leader;
    /* The wearer surely walks, but it is not yet clear where to. Level ground is the safe guess. */
    else if (is_walk(LEVEL_INDEX) && filter->current == STAND_INDEX && walking > larger(HYSTERESIS_SWITCH_AT, 0.5f))
        filter->current = LEVEL_INDEX;
    if (!is_in_swing(&leg->record)) filter->before_swing = is_walk(filter->current) ? filter->current : LEVEL_INDEX;
    filter->has_mode = true;

    const float chance = (1.0f - HYSTERESIS_TRUST) / LOCOMODE_NETWORK_MODES, held = probabilities[filter->current];
    if (filter->current == UNFAMILIAR) filter->choice = no_mode(LOCOMODE_UNFAMILIAR);
    else filter->choice = choice_of(filter->current, HYSTERESIS_TRUST * held + chance);
}

void locomode_hysteresis_interrupt(locomode_recognizer *leg) {
    memset(&leg->filter, 0, sizeof leg->filter);
    leg->filter.before_swing = -1;
}

void locomode_hysteresis_update(locomode_recognizer *leg) {
    if (!leg->record.decides) return;
    if (leg->network.is_new) choose(leg);
    leg->network.is_new = false;
    leg->record.choice = leg->filter.choice;
}

#elif LOCOMODE_HAS_BAYES_FILTER

void locomode_bayes_filter_interrupt(locomode_recognizer *leg) {
    memset(&leg->filter, 0, sizeof leg->filter);
}

/* prior  = (1 - leak) * belief + leak / modes
 * belief = prior * probability ** power, normalised to a sum of 1
 *
 * Returns false if no mode has any belief left. */
static bool update_belief(locomode_filter *filter, const float *evidence) {
    float *belief = filter->belief, total = 0.0f;
    for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) {
        const float prior = (1.0f - BAYES_FILTER_LEAK) * belief[i] + BAYES_FILTER_LEAK / LOCOMODE_NETWORK_MODES;
        /* The first window overlaps no earlier one, so its evidence counts in full. */
        belief[i] = filter->has_mode ? prior * expf(BAYES_FILTER_POWER * evidence[i]) : expf(evidence[i]);
        total += belief[i];
    }
    if (total <= 0.0f) return false;
    for (int i = 0; i < LOCOMODE_NETWORK_MODES; i++) belief[i] /= total;
    const int leader = locomode_argmax(belief, LOCOMODE_NETWORK_MODES);
    if (!filter->has_mode || belief[leader] > larger(belief[filter->current], BAYES_FILTER_SWITCH_AT))
        filter->current = leader;
    filter->has_mode = true;
    return true;
}

void locomode_bayes_filter_update(locomode_recognizer *leg) {
    locomode_filter *filter = &leg->filter;
    const float *evidence = leg->network.log_probabilities;
    if (!leg->record.decides) return;
    /* Nobody sits down without moving, so at rest only overwhelming evidence counts. */
    const bool stays = is_resting(leg) && expf(evidence[filter->current]) > BAYES_FILTER_OVERRULE_BELOW;
    if (stays || update_belief(filter, evidence)) {
        leg->record.choice = choice_of(filter->current, filter->belief[filter->current]);
    } else {
        locomode_bayes_filter_interrupt(leg);
        report_overflow(&leg->record);
    }
}

#else

void locomode_likeliest_interrupt(locomode_recognizer *leg) { (void)leg; }

/* Reports each tick's likeliest mode, as the published methods do. */
void locomode_likeliest_update(locomode_recognizer *leg) {
    if (!leg->record.decides) return;
    const int leader = locomode_argmax(leg->network.log_probabilities, LOCOMODE_NETWORK_MODES);
    leg->record.choice = choice_of(leader, expf(leg->network.log_probabilities[leader]));
}

#endif
