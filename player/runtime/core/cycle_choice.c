/* ---- A layer of cycles: which one to play ----
 *
 * Every way of missing the target is a cost, and the cheapest cycle wins. That one rule follows a
 * sweep, holds an RPM, and reaches past the recorded range.
 */

#define RPMBANK_NEAREST 12 /* entries looked at on each side of the RPM; more are sampled */

/* From 0 for a fierce fall of the RPM to 1 for a fierce rise, on a scale of asinh. */
static inline float rpmbank_motion(const rpmbank_cycle_tuning *tuning, float rpm_per_s) {
    float pace = fabsf(rpm_per_s) / tuning->gentle_rpm_per_s;
    float swing = rpmbank_log(pace + sqrtf(pace * pace + 1)) / tuning->motion_span;
    return rpmbank_clamp(rpm_per_s < 0 ? 0.5f - swing : 0.5f + swing, 0, 1);
}

static inline float rpmbank_misfit(const rpmbank_cycle_tuning *tuning, const rpmbank_piece *piece,
                                   const rpmbank_target *target) {
    float ahead = (piece->climb - target->climb) * tuning->look_ahead_s;
    float off = fabsf(piece->log_rpm - target->log_rpm + ahead) / tuning->pitch_unit;
    float lack = rpmbank_max(target->log_stay_s - piece->log_supply_s, 0);
    float scarcity = 1 + tuning->scarcity_growth * lack + tuning->held_scarcity * target->holding;
    float cost = off < 1 ? off * off : 2 * off - 1;
    cost += piece->flaw;
    cost += target->effort_cost * fabsf(piece->effort - target->effort);
    cost += target->motion_cost * fabsf(piece->motion - target->motion);
    cost += target->holding * tuning->switch_cost * fabsf(piece->effort - target->playing_effort);
    cost += tuning->scarcity_cost * lack * scarcity;
    if (target->load >= 0 && piece->load != target->load)
        cost += tuning->other_load_cost;
    if (target->origin && piece->origin != target->origin)
        cost += tuning->other_group_cost;
    if (!target->made_run || piece->run_stop == target->made_run)
        return cost;
    int is_better = cost < target->playing_misfit;
    return cost + target->holding * (is_better ? tuning->other_zone_cost : tuning->worse_zone_cost);
}

/* The cost of having heard the cycle before. */
static inline float rpmbank_staleness(const rpmbank_voice *voice,
                                      const rpmbank_cycle_tuning *tuning,
                                      const rpmbank_cycle_state *state, uint32_t cycle) {
    uint32_t ticks = state->tick - state->played_at[cycle % RPMBANK_REMEMBERED];
    float age_s = (float)ticks * voice->tick_s;
    float echo = age_s < tuning->fresh_s ? 1 - 0.5f * age_s / tuning->fresh_s : 0;
    float wear = state->target.holding * rpmbank_max(1 - age_s / tuning->wear_s, 0);
    return tuning->echo_cost * echo + tuning->wear_cost * wear;
}

/* The first entry from `low` to `high` that is not below an RPM. */
static int rpmbank_bisect(const rpmbank_entry *entries, int low, int high, float log_rpm) {
    while (low < high) {
        int middle = (low + high) / 2;
        if (entries[middle].log_rpm < log_rpm)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The entries of a list that are worth pricing: all that are near the RPM, or else the nearest. */
static rpmbank_span rpmbank_candidates(const rpmbank_cycles *cycles, rpmbank_list list, float aim) {
    const rpmbank_entry *entries = cycles->entries;
    int start = (int)list.start;
    int stop = (int)list.stop;
    int middle = rpmbank_bisect(entries, start, stop, aim);
    float gap = rpmbank_min(fabsf(entries[middle - (middle > start)].log_rpm - aim),
                            fabsf(entries[middle - (middle == stop)].log_rpm - aim));
    /* A synthesized run has one RPM, and all of it must be in reach. */
    float reach = rpmbank_max(cycles->tuning->near_log_rpm, gap + cycles->tuning->near_log_rpm / 4);
    int low = middle - RPMBANK_NEAREST > start ? middle - RPMBANK_NEAREST : start;
    int high = middle + RPMBANK_NEAREST < stop ? middle + RPMBANK_NEAREST : stop;
    low = rpmbank_bisect(entries, start, low, aim - reach);
    high = rpmbank_bisect(entries, high, stop, aim + reach);
    rpmbank_span span = {(uint32_t)low, (uint32_t)(high - low)};
    return span;
}

/* The cheapest cycle that costs under `bound` and is not playing; or the playing one, if there is
 * none. With `chance` above 0, the odds of winning instead fall exponentially with the cost. */
static uint32_t rpmbank_search(rpmbank_voice *voice, const rpmbank_cycles *cycles,
                               const rpmbank_cycle_state *state, float bound, float chance) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    const rpmbank_target target = state->target;
    uint32_t chosen = state->cycle;
    float chosen_cost = bound;
    uint32_t priced_form = cycles->form_count;
    float misfit = 0;
    for (uint32_t list = 0; list < cycles->list_count; list++) {
        rpmbank_span span = rpmbank_candidates(cycles, cycles->lists[list], target.log_rpm);
        uint32_t stride = span.count < 4 * RPMBANK_NEAREST ? 1 : span.count / (2 * RPMBANK_NEAREST);
        for (uint32_t i = state->offset % stride; i < span.count; i += stride) {
            uint32_t cycle = cycles->entries[span.start + i].cycle;
            const rpmbank_piece *piece = &cycles->pieces[cycle];
            float hopeless = bound + 10 * chance;
            if (piece->flaw + target.effort_cost * fabsf(piece->effort - target.effort) >= hopeless)
                continue; /* These two costs alone rule most cycles out. */
            if (piece->form != priced_form) /* The cycles of a synthesized run all fit alike. */
                misfit = rpmbank_misfit(tuning, piece, &target);
            priced_form = piece->form;
            if (misfit >= hopeless || (voice->has_started && cycle == state->cycle))
                continue;
            /* A piece that soon runs into what was just heard is no fresher than that. */
            float cost = misfit + rpmbank_max(rpmbank_staleness(voice, tuning, state, cycle),
                                              rpmbank_staleness(voice, tuning, state, cycle + 2));
            bound = rpmbank_min(cost, bound);
            if (chance > 0) { /* Gumbel's noise gives those odds. */
                float luck = rpmbank_log(-rpmbank_log(rpmbank_draw(voice)));
                cost += chance * (1 + 2 * target.holding) * luck;
            }
            if (cost < chosen_cost) {
                chosen = cycle;
                chosen_cost = cost;
            }
        }
    }
    return chosen;
}

/* Complete the target, whose RPM, effort and motion are set. */
static void rpmbank_aim(const rpmbank_voice *voice, const rpmbank_cycles *cycles,
                        rpmbank_cycle_state *state, int is_blind) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    const rpmbank_piece *playing = &cycles->pieces[state->cycle];
    rpmbank_target *target = &state->target;
    float load = voice->now[RPMBANK_LOAD];
    float group = voice->now[RPMBANK_GROUP];
    float width = 2 * tuning->near_log_rpm;
    target->climb = state->rpm_per_s / state->rpm;
    float pace = fabsf(target->climb);
    target->log_stay_s = rpmbank_log(width / rpmbank_max(pace, width / tuning->enough_s));
    target->holding = rpmbank_max(1 - pace / tuning->hold_climb, 0);
    target->load = -1;
    for (uint32_t i = 0; load >= 0 && i < cycles->list_count; i++)
        if (i == 0 || fabsf(cycles->lists[i].load - load) < fabsf(target->load - load))
            target->load = cycles->lists[i].load;
    target->origin = group >= 0 ? (uint32_t)group + 2 : 0;
    float effort_cost = is_blind ? tuning->blind_effort_cost : tuning->pedal_effort_cost;
    target->effort_cost = rpmbank_between(effort_cost, tuning->pedal_effort_cost, target->holding);
    target->motion_cost = is_blind ? tuning->blind_motion_cost : tuning->pedal_motion_cost;
    target->playing_effort = voice->has_started ? playing->effort : target->effort;
    target->made_run =
        voice->has_started && playing->origin == RPMBANK_MADE ? playing->run_stop : 0;
    target->playing_misfit = rpmbank_misfit(tuning, playing, target);
}

/* The shift, in cycles, that puts the same cylinder first in two cycles, and their correlation.
 * The sound shows each firing but not whose it is, so two runs may count from different ones. */
static double rpmbank_align(const int8_t *leaving, const int8_t *entering, int firings,
                            float *likeness) {
    float re[RPMBANK_MAX_FIRINGS] = {0};
    float im[RPMBANK_MAX_FIRINGS] = {0};
    for (int k = 0; k < firings * RPMBANK_HARMONICS; k++) {
        const int8_t *a = leaving + 2 * k;
        const int8_t *b = entering + 2 * k;
        int alike = (k + 1) % firings; /* A shift turns harmonics a firing apart by one angle. */
        re[alike] += (float)(a[0] * b[0] + a[1] * b[1]);
        im[alike] += (float)(a[1] * b[0] - a[0] * b[1]);
    }
    int best = 0;
    float most = 0;
    for (int firing = 0; firing < firings; firing++) {
        float total = 0;
        for (int k = 0; k < firings; k++) {
            float turns = (float)(k * firing) / (float)firings;
            total += re[k] * rpmbank_cos(turns) + im[k] * rpmbank_sin(turns);
        }
        if (total > most) {
            most = total;
            best = firing;
        }
    }
    *likeness = rpmbank_min(most / (127 * 127), 1);
    return (double)best / firings;
}

static void rpmbank_enter(rpmbank_voice *voice, const rpmbank_cycles *cycles,
                          rpmbank_cycle_state *state, uint32_t cycle, double angle) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    state->cycle = cycle;
    state->now.stop = cycles->pieces[cycle].run_stop - 1e-6;
    state->now.at = cycle + angle < state->now.stop ? cycle + angle : state->now.stop;
    state->now.gain.to = 0;
    state->stay_s = rpmbank_between(tuning->least_stay_s, tuning->most_stay_s, rpmbank_draw(voice));
    state->offset = (uint32_t)(rpmbank_draw(voice) * 1048576.0f);
}

/* Begin to fade to another cycle, at the same angle of the crank. */
static void rpmbank_join(rpmbank_voice *voice, const rpmbank_cycles *cycles,
                         rpmbank_cycle_state *state, uint32_t cycle, int is_hurried) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    const rpmbank_piece *left = &cycles->pieces[state->cycle];
    const rpmbank_piece *entered = &cycles->pieces[cycle];
    int firings = (int)voice->bank->facts.firings;
    size_t shape_size = (size_t)firings * 2 * RPMBANK_HARMONICS;
    double shift = rpmbank_align(cycles->shapes + left->form * shape_size,
                                 cycles->shapes + entered->form * shape_size, firings,
                                 &state->likeness);
    state->played_at[state->cycle % RPMBANK_REMEMBERED] = state->tick;
    state->old = state->now;
    rpmbank_enter(voice, cycles, state, cycle, rpmbank_fraction(state->old.at + shift));

    int has_made = left->origin == RPMBANK_MADE || entered->origin == RPMBANK_MADE;
    float supply_s = rpmbank_exp(rpmbank_min(left->log_supply_s, entered->log_supply_s));
    int blends = has_made && left->run_stop != entered->run_stop && supply_s > 3 * tuning->blend_s;
    state->joining = 1;
    state->join_s = blends && !is_hurried ? tuning->blend_s : tuning->join_s;
    /* The fade is timed by the crank too, so that it ends before either run, however RPM jumps. */
    float room = rpmbank_min((float)(state->old.stop - state->old.at),
                             (float)(state->now.stop - state->now.at) / 2);
    state->join_cycles = rpmbank_max(room, 1e-3f);
}

/* Search now and then, or at once if what plays has become wrong, and join what is worth it. */
static void rpmbank_choose(rpmbank_voice *voice, const rpmbank_cycles *cycles,
                           rpmbank_cycle_state *state, float log_rpm, int is_blind) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    rpmbank_target *target = &state->target;
    float cycle_hz = state->rpm / (60.0f * (float)voice->bank->facts.turns_per_cycle);
    float reserve = rpmbank_clamp(tuning->join_s * cycle_hz, tuning->least_reserve,
                                  tuning->most_reserve);
    int is_running_out = state->now.stop - state->now.at < reserve;
    int is_wrong = fabsf(log_rpm - target->log_rpm) > tuning->wrong_log_rpm ||
                   fabsf(state->tone.effort - target->effort) > tuning->wrong_effort;
    if (is_wrong)
        state->join_s = tuning->join_s;
    state->stay_s -= voice->tick_s;
    state->search_in_s -= voice->tick_s;
    if (state->joining > 0 || !(is_running_out || is_wrong || state->search_in_s < 0))
        return;

    state->search_in_s = tuning->search_s - voice->tick_s / 2;
    target->log_rpm = log_rpm;
    target->effort = state->tone.effort;
    target->motion = rpmbank_motion(tuning, state->rpm_per_s);
    rpmbank_aim(voice, cycles, state, is_blind);
    float staying = target->playing_misfit + rpmbank_staleness(voice, tuning, state, state->cycle);
    staying += state->stay_s > 0 ? -tuning->join_cost : tuning->join_cost;
    int may_stay = voice->has_started && !is_running_out;
    if (may_stay && rpmbank_search(voice, cycles, state, staying, 0) == state->cycle)
        return;
    uint32_t cycle = rpmbank_search(voice, cycles, state, RPMBANK_HUGE, tuning->chance);
    if (voice->has_started)
        rpmbank_join(voice, cycles, state, cycle, is_wrong);
    else
        rpmbank_enter(voice, cycles, state, cycle, 0);
}
