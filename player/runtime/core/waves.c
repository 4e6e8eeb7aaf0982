/* ---- A layer of wave tables: playing it ----
 *
 * Curves give each wave its speed, the "skip number", and its gain from the state of the vehicle.
 * It then passes a band filter that the road speed chooses, and goes to the speakers. The tuned
 * values are explained in rpmbank_player/engines/table/layout.py.
 */

enum { /* what a curve may be looked up by */
    RPMBANK_BY_RPM,
    RPMBANK_BY_SPEED,
    RPMBANK_BY_PEDAL,
    RPMBANK_BY_ACCELERATION,
    RPMBANK_BY_RPM_CHANGE,
    RPMBANK_INPUTS
};

typedef struct {
    float octave_s, creep_rpm, slope_s, steepest_rpm_per_s, steepest_kmh_per_s, pedal_s;
    float holding_throttle, full_throttle_rpm_per_s;
    float gain_s, silent_gain, band_s, ringing_s, wrap_fade;
} rpmbank_wave_tuning;

typedef struct { uint32_t input; rpmbank_span points; } rpmbank_lookup;

typedef struct {
    rpmbank_stored stored;
    rpmbank_lookup skip;
    rpmbank_span gains, bands; /* The gains are look-ups, whose values multiply. */
    uint32_t oscillators;
    float hz_per_skip, glide_s;
    float low_skip, log_sweep; /* of a Shepard tone, whose curve counts its sweeps; else 0 */
} rpmbank_wave;

typedef struct {
    const rpmbank_wave_tuning *tuning;
    const rpmbank_wave *waves; /* one for each of the layer's sources */
    const rpmbank_copy *copies;
    const rpmbank_lookup *gains;
    const rpmbank_point *points;
    const rpmbank_band *bands;
} rpmbank_waves;

/* The layer's state is its inputs, and then for each wave one of these and its oscillators. */
typedef struct {
    float skip, gain, ringing_s;
    float padding; /* The oscillators start at a multiple of 8 bytes. */
    rpmbank_band_filter filter;
} rpmbank_wave_state;

#define RPMBANK_INPUTS_SIZE (8 * sizeof(float))

static int rpmbank_can_look_up(rpmbank_lookup lookup, uint32_t point_count) {
    return lookup.input < RPMBANK_INPUTS && lookup.points.count &&
           rpmbank_is_within(lookup.points, point_count);
}

static int rpmbank_open_waves(const rpmbank *bank, rpmbank_layer *layer, rpmbank_chunks *chunks) {
    rpmbank_waves *waves = (rpmbank_waves *)(void *)&layer->tables;
    uint32_t copy_count, gain_count, point_count, band_count;
    (void)bank;
    waves->tuning = RPMBANK_ROWS(chunks, "TUNE", rpmbank_wave_tuning, 1);
    waves->waves = RPMBANK_ROWS(chunks, "WAVE", rpmbank_wave, layer->sources);
    waves->copies = RPMBANK_TABLE(chunks, "COPY", rpmbank_copy, &copy_count);
    waves->gains = RPMBANK_TABLE(chunks, "GAIN", rpmbank_lookup, &gain_count);
    waves->points = RPMBANK_TABLE(chunks, "CURV", rpmbank_point, &point_count);
    waves->bands = RPMBANK_TABLE(chunks, "BAND", rpmbank_band, &band_count);
    if (chunks->is_damaged)
        return 0;
    for (const rpmbank_copy *copy = waves->copies; copy < waves->copies + copy_count; copy++) {
        rpmbank_span span = {copy->first, copy->points + 4};
        if (copy->points >> RPMBANK_POINT_BITS || !rpmbank_is_within(span, layer->samples))
            return 0;
    }
    for (uint32_t i = 0; i < gain_count; i++)
        if (!rpmbank_can_look_up(waves->gains[i], point_count))
            return 0;
    layer->state_size = RPMBANK_INPUTS_SIZE;
    for (const rpmbank_wave *wave = waves->waves; wave < waves->waves + layer->sources; wave++) {
        if (wave->oscillators - 1 > 15 || !rpmbank_can_look_up(wave->skip, point_count) ||
            !rpmbank_is_within(wave->stored.copies, copy_count) ||
            !rpmbank_is_within(wave->gains, gain_count) ||
            !rpmbank_is_within(wave->bands, band_count))
            return 0;
        layer->state_size +=
            sizeof(rpmbank_wave_state) + wave->oscillators * sizeof(rpmbank_oscillator);
    }
    return 1;
}

/* Move the inputs on by a tick. Those that the controls do not give are worked out. */
static void rpmbank_follow_vehicle(const rpmbank_voice *voice, const rpmbank_wave_tuning *tuning,
                                   float *inputs) {
    float rpm = voice->now[RPMBANK_RPM];
    float last_rpm = inputs[RPMBANK_BY_RPM];
    float reach = (last_rpm + tuning->creep_rpm) * RPMBANK_LOG_2 * voice->tick_s / tuning->octave_s;
    if (voice->has_started)
        rpm = rpmbank_clamp(rpm, last_rpm - reach, last_rpm + reach);
    float kmh = voice->now[RPMBANK_SPEED_KMH];
    kmh = kmh > RPMBANK_UNSET ? fabsf(kmh) : rpm * voice->bank->facts.kmh_per_rpm;
    if (voice->has_started) {
        float change = (rpm - last_rpm) / voice->tick_s;
        float gained = (kmh - inputs[RPMBANK_BY_SPEED]) / voice->tick_s;
        change = rpmbank_clamp(change, -tuning->steepest_rpm_per_s, tuning->steepest_rpm_per_s);
        gained = rpmbank_clamp(gained, -tuning->steepest_kmh_per_s, tuning->steepest_kmh_per_s);
        rpmbank_approach(voice, &inputs[RPMBANK_BY_RPM_CHANGE], change, tuning->slope_s);
        rpmbank_approach(voice, &inputs[RPMBANK_BY_ACCELERATION], gained / 3.6f, tuning->slope_s);
    }
    inputs[RPMBANK_BY_RPM] = rpm;
    inputs[RPMBANK_BY_SPEED] = kmh;
    float rise = inputs[RPMBANK_BY_RPM_CHANGE] / tuning->full_throttle_rpm_per_s;
    float pedal = rpmbank_pedal(voice, tuning->holding_throttle, rise);
    rpmbank_approach(voice, &inputs[RPMBANK_BY_PEDAL], pedal, tuning->pedal_s);
}

/* Set a wave's skip number and gain. It is heard for as long as `ringing_s` is above 0. */
static inline void rpmbank_look_up(const rpmbank_voice *voice, const rpmbank_waves *waves,
                            const rpmbank_wave *wave, const float *inputs,
                            rpmbank_wave_state *state) {
    rpmbank_span span = wave->skip.points;
    float skip = rpmbank_curve(waves->points + span.start, span.count, inputs[wave->skip.input]);
    if (wave->glide_s > 0)
        rpmbank_approach(voice, &state->skip, rpmbank_max(skip, 0), wave->glide_s);
    else
        state->skip = skip;

    float gain = 1;
    for (uint32_t i = 0; i < wave->gains.count && gain != 0; i++) {
        const rpmbank_lookup *lookup = &waves->gains[wave->gains.start + i];
        span = lookup->points;
        gain *= rpmbank_held_curve(waves->points + span.start, span.count, inputs[lookup->input]);
    }
    int was_heard = state->gain > 0;
    if (!was_heard && gain == 0 && state->ringing_s <= 0)
        return;
    rpmbank_approach(voice, &state->gain, gain, waves->tuning->gain_s);
    if (state->gain < waves->tuning->silent_gain)
        state->gain = 0;
    state->ringing_s -= voice->tick_s;
    if (was_heard || state->gain > 0)
        state->ringing_s = wave->bands.count ? waves->tuning->ringing_s : voice->tick_s / 2;
}

/* Aim one of a wave's oscillators. Those of a Shepard tone are spread evenly over its sweep. */
static inline void rpmbank_tune(const rpmbank_voice *voice, const rpmbank_wave_tuning *tuning,
                         const rpmbank_wave *wave, const rpmbank_wave_state *state, uint32_t number,
                         rpmbank_oscillator *oscillator) {
    float skip = rpmbank_clamp(state->skip, 0, 1e12f);
    float gain = state->gain;
    if (wave->log_sweep > 0) {
        float place = (float)rpmbank_fraction(skip + (double)number / wave->oscillators);
        float edge = rpmbank_min(rpmbank_min(place, 1 - place) / tuning->wrap_fade, 1);
        skip = wave->low_skip * rpmbank_exp(place * wave->log_sweep);
        gain *= rpmbank_ease(edge) / sqrtf((float)wave->oscillators);
    }
    float step = rpmbank_clamp(skip * wave->hz_per_skip * voice->frame_s, 0, 1e6f);
    int wraps = wave->log_sweep > 0 &&
                fabsf(rpmbank_log(step) - rpmbank_log(oscillator->step.to)) > wave->log_sweep / 2;
    if (wraps && oscillator->gain.to != 0) { /* It falls silent at its old pitch first. */
        step = oscillator->step.to;
        gain = 0;
    }
    rpmbank_step_to(oscillator, voice->buses.tick_frames, step);
    if (wraps || !voice->has_started) /* It must not sweep there. */
        oscillator->step.from = step;
    rpmbank_move(&oscillator->gain, gain);
}

static void rpmbank_sound_wave(rpmbank_voice *voice, const rpmbank_layer *layer, uint32_t source,
                               float kmh, rpmbank_wave_state *state) {
    const rpmbank_waves *waves = (const rpmbank_waves *)(const void *)&layer->tables;
    const rpmbank_wave *wave = &waves->waves[source];
    const rpmbank_oscillator *oscillators = (const rpmbank_oscillator *)(void *)(state + 1);
    int frames = voice->buses.tick_frames;
    float out[RPMBANK_MAX_TICK_FRAMES];
    rpmbank_clear(out, frames);
    for (const rpmbank_oscillator *each = oscillators; each < oscillators + wave->oscillators;
         each++)
        if (each->gain.from != 0 || each->gain.to != 0)
            rpmbank_add_wave(out, frames, layer->sound, waves->copies, &wave->stored, each);
    if (wave->bands.count)
        rpmbank_band_pass(voice, waves->bands + wave->bands.start, wave->bands.count, kmh,
                          waves->tuning->band_s, &state->filter, out);
    int is_by_speed = wave->skip.input == RPMBANK_BY_SPEED;
    rpmbank_send_out(voice, layer, source, out, is_by_speed ? voice->road_fade : voice->fade);
}

static void rpmbank_play_waves(rpmbank_voice *voice, const rpmbank_layer *layer, void *memory) {
    const rpmbank_waves *waves = (const rpmbank_waves *)(const void *)&layer->tables;
    float *inputs = (float *)memory;
    void *next = (char *)memory + RPMBANK_INPUTS_SIZE;
    rpmbank_follow_vehicle(voice, waves->tuning, inputs);
    for (uint32_t source = 0; source < layer->sources; source++) {
        const rpmbank_wave *wave = &waves->waves[source];
        rpmbank_wave_state *state = (rpmbank_wave_state *)next;
        rpmbank_oscillator *oscillators = (rpmbank_oscillator *)(void *)(state + 1);
        next = oscillators + wave->oscillators;
        rpmbank_look_up(voice, waves, wave, inputs, state);
        for (uint32_t i = 0; i < wave->oscillators; i++) /* Silent ones too keep their phase. */
            rpmbank_tune(voice, waves->tuning, wave, state, i, &oscillators[i]);
        if (state->ringing_s > 0)
            rpmbank_sound_wave(voice, layer, source, inputs[RPMBANK_BY_SPEED], state);
    }
}
