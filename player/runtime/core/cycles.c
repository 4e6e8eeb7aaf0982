/* ---- A layer of cycles: playing it ----
 *
 * The sound is read at the crank's angle, so its pitch is exact whichever cycle plays. That cycle
 * is brought to the tone that the engine has at this RPM and throttle. A cabin's booms swing the
 * firing order by 20 dB, and one gain for everything would make the rest pump. So the cycle's own
 * firing order is taken out, and the usual one is put in.
 */

/* Move toward the tone at an RPM and a column of a table. The effort is there at once. */
static void rpmbank_seek_tone(const rpmbank_voice *voice, const rpmbank_cycles *cycles,
                              rpmbank_cycle_state *state, int table, float log_rpm, float column) {
    uint32_t rows = cycles->facts.tone_rows;
    float row = (log_rpm - state->log_low_rpm) * (1 / cycles->facts.tone_step);
    row = rpmbank_clamp(row, 0, (float)rows - 1.001f);
    column = rpmbank_clamp(column * (RPMBANK_TONE_COLUMNS - 1), 0, RPMBANK_TONE_COLUMNS - 1.001f);
    const rpmbank_tone *slow =
        cycles->tones + (table * (int)rows + (int)row) * RPMBANK_TONE_COLUMNS + (int)column;
    const rpmbank_tone *fast = slow + RPMBANK_TONE_COLUMNS;
    float up = row - (float)(int)row;
    float right = column - (float)(int)column;
    const float *corner = (const float *)(const void *)slow;
    const float *next_row = (const float *)(const void *)fast;
    float tone[RPMBANK_TONE_FIELDS];
    memcpy(tone, &state->tone, sizeof tone);
    float share = rpmbank_share(voice, cycles->tuning->tone_s);
    const float shares[RPMBANK_TONE_FIELDS] = {share, share, share, share, share, 1};
    RPMBANK_UNROLLED
    for (int k = 0; k < RPMBANK_TONE_FIELDS; k++) {
        float below = rpmbank_between(corner[k], corner[k + RPMBANK_TONE_FIELDS], right);
        float above = rpmbank_between(next_row[k], next_row[k + RPMBANK_TONE_FIELDS], right);
        float wanted = rpmbank_between(below, above, up) + RPMBANK_TINY;
        tone[k] = rpmbank_between(tone[k], wanted, shares[k]);
    }
    memcpy(&state->tone, tone, sizeof tone);
}

/* Follow the controls. With neither a throttle nor a load that says much, the player is "blind",
 * and goes by the RPM's motion. */
static void rpmbank_steer(rpmbank_voice *voice, const rpmbank_cycles *cycles,
                          rpmbank_cycle_state *state) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    float rpm = rpmbank_max(voice->now[RPMBANK_RPM], tuning->least_rpm);
    if (voice->has_started) {
        float steepest = tuning->steepest_rpm_per_s;
        float slope = rpmbank_clamp((rpm - state->rpm) / voice->tick_s, -steepest, steepest);
        rpmbank_approach(voice, &state->rpm_per_s, slope, tuning->slope_s);
        if (state->cycle != (uint32_t)state->now.at)
            state->played_at[state->cycle % RPMBANK_REMEMBERED] = state->tick;
        state->cycle = (uint32_t)state->now.at;
    } else {
        state->tick = 1u << 30; /* long after all was last played */
        state->log_low_rpm = rpmbank_log(voice->bank->facts.low_rpm);
        state->shelf_keep = rpmbank_shelf_keep(voice, tuning->shelf_hz);
    }
    state->rpm = rpm;
    state->tick++;

    float throttle = voice->now[RPMBANK_THROTTLE];
    float load = voice->now[RPMBANK_LOAD];
    int is_blind = throttle < 0 && (load < 0 || cycles->facts.full_load < 1e-6f);
    if (throttle < 0 && !is_blind) {
        float holding = tuning->holding_throttle * rpmbank_revs(&voice->bank->facts, rpm);
        throttle = rpmbank_max(holding, load / cycles->facts.full_load);
        throttle += state->rpm_per_s / tuning->full_throttle_rpm_per_s;
    }
    float log_rpm = rpmbank_log(rpm);
    float column = is_blind ? rpmbank_motion(tuning, state->rpm_per_s) : throttle;
    rpmbank_seek_tone(voice, cycles, state, is_blind, log_rpm, column);
    rpmbank_choose(voice, cycles, state, log_rpm, is_blind);
}

/* The position in the sound of a cycle's index plus an angle. */
static inline int64_t rpmbank_locate(const rpmbank_cycles *cycles, double at) {
    int64_t steps = (int64_t)(at * RPMBANK_STEPS);
    const rpmbank_piece *piece = &cycles->pieces[(uint64_t)steps / RPMBANK_STEPS];
    const float *marks = cycles->marks + (size_t)piece->form * RPMBANK_STEPS;
    uint64_t step = (uint64_t)steps % RPMBANK_STEPS;
    double before = step ? marks[step - 1] : 0;
    double within = before + (at * RPMBANK_STEPS - (double)steps) * (marks[step] - before);
    return rpmbank_position(cycles->facts.clip, (double)piece->frame + piece->fraction + within);
}

/* Move a reader on, and set its gain for this share of the mix. Its firing order is added to what
 * will be taken out. Returns the further gain that its treble needs. */
static float rpmbank_advance(const rpmbank_cycles *cycles, rpmbank_cycle_state *state, int frames,
                             rpmbank_reader *reader, double turned, float share) {
    const rpmbank_cycle_tuning *tuning = cycles->tuning;
    reader->path.start = rpmbank_locate(cycles, reader->at);
    reader->at = reader->at + turned < reader->stop ? reader->at + turned : reader->stop;
    reader->path.step = (rpmbank_locate(cycles, reader->at) - reader->path.start) / frames;

    /* What is known of a cycle holds at its middle, and glides from there to its neighbour's. */
    uint32_t cycle = (uint32_t)reader->at;
    float off = (float)(reader->at - cycle) - 0.5f;
    uint32_t other = off > 0 ? cycle + 1 : cycle - 1;
    const rpmbank_piece *here = &cycles->pieces[cycle];
    int runs_on = other < cycles->piece_count && cycles->pieces[other].run_stop == here->run_stop;
    const rpmbank_piece *next = runs_on ? &cycles->pieces[other] : here;
    off = fabsf(off);

    float level = state->tone.level - rpmbank_between(here->level, next->level, off);
    level = rpmbank_clamp(level, -tuning->most_log_gain, tuning->most_log_gain);
    float tilt = state->tone.treble - rpmbank_between(here->treble, next->treble, off) - level;
    float gain = share * cycles->facts.gain * rpmbank_exp(level);
    float steadied = gain * state->tone.steadying;
    state->own_re += steadied * rpmbank_between(here->firing_re, next->firing_re, off);
    state->own_im += steadied * rpmbank_between(here->firing_im, next->firing_im, off);
    rpmbank_move(&reader->gain, gain * here->scale);
    return rpmbank_exp(rpmbank_clamp(tilt, -tuning->most_log_tilt, tuning->most_log_tilt));
}

/* Move both readers on through a join. Returns the gain of the treble. */
static float rpmbank_cross_fade(const rpmbank_voice *voice, const rpmbank_cycles *cycles,
                                rpmbank_cycle_state *state, double turned) {
    float step = rpmbank_max(voice->tick_s / state->join_s, (float)turned / state->join_cycles);
    state->joining = rpmbank_max(state->joining - step, 0);
    int frames = voice->buses.tick_frames;
    float fall = rpmbank_ease(state->joining);
    float rise = 1 - fall;
    /* The two add in amplitude as far as they are alike, and in power otherwise. */
    float whole = sqrtf(1 - 2 * rise * fall * (1 - state->likeness));
    float a = fall / rpmbank_advance(cycles, state, frames, &state->old, turned, fall / whole);
    float b = rise / rpmbank_advance(cycles, state, frames, &state->now, turned, rise / whole);
    /* Their trebles are less alike than they are as a whole, and would dip. */
    float treble_likeness = cycles->tuning->treble_likeness * state->likeness;
    return whole / sqrtf(a * a + b * b + 2 * a * b * treble_likeness);
}

/* Set what is added at the firing order: the usual one, less the cycles' own as the shelf leaves
 * it. `step` is that order's frequency, in turns a frame. */
static void rpmbank_steady(const rpmbank_cycles *cycles, rpmbank_cycle_state *state, float step) {
    /* The filter passes (1 - keep) / (1 - keep exp(-i angle)), and the angle is small. */
    float angle = RPMBANK_TAU * rpmbank_min(step, 0.25f);
    float keep = state->shelf_keep;
    float below_re = 1 - keep * (1 - angle * angle / 2);
    float below_im = keep * angle * (1 - angle * angle * (1 / 6.0f));
    float bass = (1 - state->tilt.to) * (1 - keep) / (below_re * below_re + below_im * below_im);
    float passed_re = state->tilt.to + bass * below_re;
    float passed_im = -bass * below_im;
    float own_re = state->own_re * passed_re - state->own_im * passed_im;
    float own_im = state->own_re * passed_im + state->own_im * passed_re;
    rpmbank_move(&state->order_re, cycles->facts.gain * state->tone.firing_re - own_re);
    rpmbank_move(&state->order_im, cycles->facts.gain * state->tone.firing_im - own_im);
}

/* The angles of a tick's first frames, and the turn from those to the next. */
typedef struct { float cosines[4], sines[4], by_cosine, by_sine; } rpmbank_phasor;

static inline rpmbank_phasor rpmbank_phasor_at(float start, float step) {
    rpmbank_phasor phasor;
    for (int i = 0; i < 4; i++) {
        phasor.cosines[i] = rpmbank_cos(start + step * (float)i);
        phasor.sines[i] = rpmbank_sin(start + step * (float)i);
    }
    float cosine = phasor.cosines[0] * phasor.cosines[1] + phasor.sines[0] * phasor.sines[1];
    float sine = phasor.cosines[0] * phasor.sines[1] - phasor.sines[0] * phasor.cosines[1];
    for (int frames = 1; frames < RPMBANK_LANES; frames *= 2) {
        float doubled = 2 * cosine * sine;
        cosine = cosine * cosine - sine * sine;
        sine = doubled;
    }
    phasor.by_cosine = cosine;
    phasor.by_sine = sine;
    return phasor;
}

static inline void rpmbank_add_order(float *out, int frames, const rpmbank_cycle_state *state,
                                     const rpmbank_phasor *phasor) {
    rpmbank_slope re = rpmbank_slope_of(state->order_re, frames);
    rpmbank_slope im = rpmbank_slope_of(state->order_im, frames);
    rpmbank_lanes cosine = rpmbank_load(phasor->cosines);
    rpmbank_lanes sine = rpmbank_load(phasor->sines);
    for (int i = 0; i < frames; i += RPMBANK_LANES) {
        rpmbank_lanes order = rpmbank_next_gain(&re) * cosine - rpmbank_next_gain(&im) * sine;
        rpmbank_store(out + i, rpmbank_load(out + i) + order);
        rpmbank_lanes turned = cosine * phasor->by_cosine - sine * phasor->by_sine;
        sine = cosine * phasor->by_sine + sine * phasor->by_cosine;
        cosine = turned;
    }
}

static void rpmbank_play_cycles(rpmbank_voice *voice, const rpmbank_layer *layer, void *memory) {
    const rpmbank_cycles *cycles = (const rpmbank_cycles *)(const void *)&layer->tables;
    rpmbank_cycle_state *state = (rpmbank_cycle_state *)memory;
    rpmbank_shelf *shelves = (rpmbank_shelf *)(void *)(state + 1);
    int frames = voice->buses.tick_frames;
    rpmbank_steer(voice, cycles, state);

    double turned = voice->tick_turns / voice->bank->facts.turns_per_cycle; /* in cycles */
    double firings = voice->bank->facts.firings;
    float step = (float)(turned * firings) / (float)frames;
    rpmbank_phasor phasor =
        rpmbank_phasor_at((float)rpmbank_fraction(state->now.at * firings), step);
    int is_joining = state->joining > 0;
    state->own_re = 0;
    state->own_im = 0;
    if (is_joining)
        rpmbank_move(&state->tilt, rpmbank_cross_fade(voice, cycles, state, turned));
    else
        rpmbank_move(&state->tilt, rpmbank_advance(cycles, state, frames, &state->now, turned, 1));
    rpmbank_steady(cycles, state, step);

    rpmbank_clip clip = cycles->facts.clip;
    for (uint32_t channel = 0; channel < layer->sources; channel++) {
        float out[RPMBANK_MAX_TICK_FRAMES];
        float room[4 + RPMBANK_MAX_TICK_FRAMES];
        float *sum = room + 4;
        rpmbank_clear(sum, frames);
        rpmbank_read(voice, layer, clip, channel, state->now.path, state->now.gain, sum);
        if (is_joining)
            rpmbank_read(voice, layer, clip, channel, state->old.path, state->old.gain, sum);
        rpmbank_shelve(out, sum, frames, &shelves[channel], state->shelf_keep, state->tilt);
        rpmbank_add_order(out, frames, state, &phasor);
        rpmbank_send_out(voice, layer, channel, out, voice->fade);
    }
}
