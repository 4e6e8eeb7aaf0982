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

typedef struct { float from_kmh, low_hz, high_hz; } rpmbank_band;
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

typedef struct { float band, low; } rpmbank_section; /* a state-variable filter's integrators */

/* The layer's state is its inputs, and then for each wave one of these and its oscillators. */
typedef struct {
    float skip, gain, ringing_s, log_low_hz, log_high_hz, padding;
    rpmbank_section sections[4];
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
static void rpmbank_look_up(const rpmbank_voice *voice, const rpmbank_waves *waves,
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
    if (was_heard || gain > 0)
        rpmbank_approach(voice, &state->gain, gain, waves->tuning->gain_s);
    if (state->gain < waves->tuning->silent_gain)
        state->gain = 0;
    state->ringing_s -= voice->tick_s;
    if (was_heard || state->gain > 0)
        state->ringing_s = wave->bands.count ? waves->tuning->ringing_s : voice->tick_s / 2;
}

/* Aim one of a wave's oscillators. Those of a Shepard tone are spread evenly over its sweep. */
static void rpmbank_tune(const rpmbank_voice *voice, const rpmbank_wave_tuning *tuning,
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
    float step = rpmbank_clamp(skip * wave->hz_per_skip / voice->rate_hz, 0, 1e6f);
    int wraps = wave->log_sweep > 0 &&
                fabsf(rpmbank_log(step) - rpmbank_log(oscillator->step.to)) > wave->log_sweep / 2;
    if (!voice->has_started || (wraps && oscillator->gain.to == 0)) {
        oscillator->step.to = step;
    } else if (wraps) { /* It falls silent at its old pitch, rather than sweep through the band. */
        step = oscillator->step.to;
        gain = 0;
    }
    rpmbank_move(&oscillator->step, step);
    rpmbank_move(&oscillator->gain, gain);
}

typedef struct { float tangent, damping, scale; } rpmbank_cutoff;

static rpmbank_cutoff rpmbank_cutoff_at(const rpmbank_voice *voice, float log_hz, float damping) {
    float turns = rpmbank_min(rpmbank_exp(log_hz) / voice->rate_hz, 0.45f) / 2;
    float tangent = rpmbank_sin(turns) / rpmbank_cos(turns);
    rpmbank_cutoff cutoff = {tangent, damping, 1 / (1 + tangent * (tangent + damping))};
    return cutoff;
}

/* One sample through two trapezoidal integrators, which can be tuned while they run. */
static inline float rpmbank_filter(rpmbank_section *section, rpmbank_cutoff cutoff, float sample,
                                   int is_high_pass) {
    float band = cutoff.scale * section->band + cutoff.scale * cutoff.tangent * (sample - section->low);
    float low = section->low + cutoff.tangent * band;
    section->band = 2 * band - section->band;
    section->low += 2 * cutoff.tangent * band;
    return is_high_pass ? sample - cutoff.damping * band - low : low;
}

/* A fourth-order Butterworth high-pass and low-pass, at the band for this speed. */
static void rpmbank_band_pass(const rpmbank_voice *voice, const rpmbank_waves *waves,
                              const rpmbank_wave *wave, float kmh, rpmbank_wave_state *state,
                              float *samples) {
    const rpmbank_band *band = waves->bands + wave->bands.start;
    for (uint32_t i = 1; i < wave->bands.count && kmh >= band[1].from_kmh; i++)
        band++;
    float time_s = state->log_high_hz != 0 ? waves->tuning->band_s : voice->tick_s;
    rpmbank_approach(voice, &state->log_low_hz, rpmbank_log(band->low_hz), time_s);
    rpmbank_approach(voice, &state->log_high_hz, rpmbank_log(band->high_hz), time_s);
    rpmbank_cutoff cutoffs[4];
    for (int k = 0; k < 4; k++)
        cutoffs[k] = rpmbank_cutoff_at(voice, k < 2 ? state->log_low_hz : state->log_high_hz,
                                       k % 2 ? 0.7654f : 1.8478f);
    rpmbank_section sections[4]; /* A copy stays in registers. */
    memcpy(sections, state->sections, sizeof sections);
    for (int i = 0; i < voice->buses.tick_frames; i++) {
        float faint = i & 2 ? RPMBANK_TINY : -RPMBANK_TINY; /* A constant would not pass. */
        float sample = rpmbank_filter(&sections[0], cutoffs[0], samples[i] + faint, 1);
        sample = rpmbank_filter(&sections[1], cutoffs[1], sample, 1);
        sample = rpmbank_filter(&sections[2], cutoffs[2], sample, 0);
        samples[i] = rpmbank_filter(&sections[3], cutoffs[3], sample, 0);
    }
    memcpy(state->sections, sections, sizeof sections);
}

static void rpmbank_play_waves(rpmbank_voice *voice, const rpmbank_layer *layer, void *memory) {
    const rpmbank_waves *waves = (const rpmbank_waves *)(const void *)&layer->tables;
    float *inputs = (float *)memory;
    void *next = (char *)memory + RPMBANK_INPUTS_SIZE;
    int frames = voice->buses.tick_frames;
    rpmbank_follow_vehicle(voice, waves->tuning, inputs);
    for (uint32_t source = 0; source < layer->sources; source++) {
        const rpmbank_wave *wave = &waves->waves[source];
        rpmbank_wave_state *state = (rpmbank_wave_state *)next;
        rpmbank_oscillator *oscillators = (rpmbank_oscillator *)(void *)(state + 1);
        next = oscillators + wave->oscillators;
        rpmbank_look_up(voice, waves, wave, inputs, state);

        float out[RPMBANK_MAX_TICK_FRAMES];
        if (state->ringing_s > 0)
            rpmbank_clear(out, frames);
        for (uint32_t i = 0; i < wave->oscillators; i++) { /* Silent ones too keep their phase. */
            rpmbank_tune(voice, waves->tuning, wave, state, i, &oscillators[i]);
            rpmbank_oscillate(out, frames, layer->sound, waves->copies, &wave->stored, &oscillators[i]);
        }
        if (state->ringing_s <= 0)
            continue;
        if (wave->bands.count)
            rpmbank_band_pass(voice, waves, wave, inputs[RPMBANK_BY_SPEED], state, out);
        int is_by_speed = wave->skip.input == RPMBANK_BY_SPEED;
        rpmbank_send_out(voice, layer, source, out, is_by_speed ? voice->road_fade : voice->fade);
    }
}
