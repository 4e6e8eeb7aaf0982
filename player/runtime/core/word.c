/* ---- A loop within a word ----
 *
 * The word is spoken at each surge, and one period of its vowel loops for as long as the
 * acceleration lasts. The tuned values are explained in rpmbank_player/engines/loop/word.py.
 */

typedef struct {
    float surge_s, surge_rpm, surge_throttle, gain_rpm, gain_throttle, patience_s, response_s;
    float lift_rpm, lift_throttle, lowest_base_rpm, least_pitch, most_pitch;
} rpmbank_word_tuning;

typedef struct {
    rpmbank_clip clip;
    float scale, rate_hz, loop_start, period;
    float base_rpm; /* where the word has its own pitch; or 0 for wherever each surge begins */
} rpmbank_word_facts;

typedef struct {
    const rpmbank_word_tuning *tuning;
    const rpmbank_word_facts *facts;
} rpmbank_spoken;

typedef struct {
    double at;
    int is_speaking, is_holding, is_looping;
    float floor_rpm, floor_throttle; /* what a surge is measured from */
    float best_rpm, best_throttle, patience_s, base_rpm, pitch;
} rpmbank_word_state;

static int rpmbank_open_word(const rpmbank *bank, rpmbank_layer *layer, rpmbank_chunks *chunks) {
    rpmbank_spoken *word = (rpmbank_spoken *)(void *)&layer->tables;
    word->tuning = RPMBANK_ROWS(chunks, "TUNE", rpmbank_word_tuning, 1);
    word->facts = RPMBANK_ROWS(chunks, "FACT", rpmbank_word_facts, 1);
    layer->state_size = sizeof(rpmbank_word_state);
    return !chunks->is_damaged && word->facts->period >= 1 &&
           rpmbank_can_read(bank, layer, word->facts->clip);
}

/* A floor drops with its control, and rises slowly after it. An unknown control cannot surge. */
static float rpmbank_floor(float floor_value, float value, float share) {
    if (value < 0)
        return RPMBANK_HUGE;
    return value <= floor_value ? value : rpmbank_between(floor_value, value, share);
}

/* Start the word on a surge, raise it with the RPM, and let it go when the rise ends. */
static void rpmbank_listen(rpmbank_voice *voice, const rpmbank_spoken *word,
                           rpmbank_word_state *state) {
    const rpmbank_word_tuning *tuning = word->tuning;
    float rpm = voice->now[RPMBANK_RPM];
    float throttle = voice->now[RPMBANK_THROTTLE];
    float share = state->is_holding ? 1 : voice->tick_s / tuning->surge_s;
    if (!voice->has_started) {
        state->floor_rpm = RPMBANK_HUGE;
        state->floor_throttle = RPMBANK_HUGE;
    }
    state->floor_rpm = rpmbank_floor(state->floor_rpm, rpm, share);
    state->floor_throttle = rpmbank_floor(state->floor_throttle, throttle, share);
    int is_pushed = throttle - state->floor_throttle > tuning->surge_throttle;
    if (!state->is_speaking && (is_pushed || rpm - state->floor_rpm > tuning->surge_rpm)) {
        float base_rpm = word->facts->base_rpm;
        voice->words++;
        state->is_speaking = 1;
        state->is_holding = 1;
        state->at = 0;
        state->base_rpm = base_rpm > 0 ? base_rpm : rpmbank_max(rpm, tuning->lowest_base_rpm);
        state->pitch = base_rpm > 0 ? tuning->least_pitch : 1;
        state->best_rpm = rpm;
        state->best_throttle = rpmbank_max(throttle, 0);
        state->patience_s = is_pushed ? tuning->response_s : tuning->patience_s;
    }
    if (!state->is_holding)
        return;
    state->pitch = rpmbank_clamp(rpm / state->base_rpm, state->pitch, tuning->most_pitch);
    state->patience_s -= voice->tick_s;
    if (rpm >= state->best_rpm + tuning->gain_rpm) {
        state->best_rpm = rpm;
        state->patience_s = tuning->patience_s;
    }
    if (throttle >= state->best_throttle + tuning->gain_throttle) {
        state->best_throttle = throttle;
        state->patience_s = tuning->response_s;
    }
    int is_lifted = throttle >= 0 && throttle < state->best_throttle - tuning->lift_throttle;
    if (is_lifted || rpm < state->best_rpm - tuning->lift_rpm || state->patience_s <= 0)
        state->is_holding = 0;
}

/* No voice repeats exactly. So over each round, the period fades into the one before it, which ends
 * just where the round starts again. */
static void rpmbank_play_word(rpmbank_voice *voice, const rpmbank_layer *layer, void *memory) {
    const rpmbank_spoken *word = (const rpmbank_spoken *)(const void *)&layer->tables;
    const rpmbank_word_facts *facts = word->facts;
    rpmbank_word_state *state = (rpmbank_word_state *)memory;
    rpmbank_listen(voice, word, state);
    if (!state->is_speaking)
        return;

    int64_t positions[RPMBANK_MAX_TICK_FRAMES];
    int64_t earlier_positions[RPMBANK_MAX_TICK_FRAMES];
    float earlier_share[RPMBANK_MAX_TICK_FRAMES];
    float speed = rpmbank_clamp(state->pitch * facts->rate_hz / voice->rate_hz, 0, 1e4f);
    double start = facts->loop_start;
    for (int i = 0; i < voice->buses.tick_frames; i++) {
        double way = (state->at - start) / facts->period;
        positions[i] = rpmbank_position(facts->clip, state->at);
        earlier_positions[i] = rpmbank_position(facts->clip, state->at - facts->period);
        earlier_share[i] = state->is_looping ? rpmbank_ease((float)way) : 0;
        int is_entering = state->at < start && start <= state->at + speed;
        state->at += speed;
        if (state->is_looping && state->at >= start + facts->period) {
            state->at =
                start + rpmbank_fraction((state->at - start) / facts->period) * facts->period;
            is_entering = 1;
        }
        if (is_entering)
            state->is_looping = state->is_holding;
    }
    if (!state->is_looping && state->at >= facts->clip.frames) {
        state->is_speaking = 0;
        state->is_holding = 0;
    }

    rpmbank_path path = {0, (int64_t)(speed * RPMBANK_FRAME), positions};
    rpmbank_path earlier_path = {0, path.step, earlier_positions};
    rpmbank_ramp gain = {facts->scale, facts->scale};
    for (uint32_t channel = 0; channel < layer->sources; channel++) {
        float out[RPMBANK_MAX_TICK_FRAMES] = {0};
        float earlier[RPMBANK_MAX_TICK_FRAMES] = {0};
        rpmbank_read(voice, layer, facts->clip, channel, path, gain, out);
        rpmbank_read(voice, layer, facts->clip, channel, earlier_path, gain, earlier);
        for (int i = 0; i < voice->buses.tick_frames; i++)
            out[i] = rpmbank_between(out[i], earlier[i], earlier_share[i]);
        rpmbank_send_out(voice, layer, channel, out, voice->fade);
    }
}
