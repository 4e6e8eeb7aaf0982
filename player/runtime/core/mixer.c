/* ---- The mixer: turn the crank, add the layers up, and hand the sound out in blocks ---- */

#define RPMBANK_AUDIBLE_RPM 200.0f /* The sound fades out below this, to silence at 0. */
#define RPMBANK_KNEE 0.8f          /* Higher peaks are bent, so that they never pass the ceiling. */
#define RPMBANK_CEILING 0.98f

static size_t rpmbank_state_size(const rpmbank_layer *layer) {
    return (layer->state_size + 7) / 8 * 8;
}

/* Where the buses lie in a voice. Their `end` is 0 if the voice cannot be started. */
static rpmbank_buses rpmbank_lay_out(const rpmbank *bank, int rate_hz, int channels) {
    rpmbank_buses buses = {0, 0, 0, 0, offsetof(rpmbank_voice, room), 0};
    if (!bank->layer_count || channels < 1 || channels > RPMBANK_MAX_CHANNELS)
        return buses;
    if (rate_hz < RPMBANK_MIN_RATE_HZ || rate_hz > RPMBANK_MAX_RATE_HZ)
        return buses;
    int tick = (rate_hz + 2000) / 4000 * 4;
    tick = tick < RPMBANK_MAX_TICK_FRAMES ? tick : RPMBANK_MAX_TICK_FRAMES;
    int delay = (int)(bank->longest_delay_s * (float)rate_hz + 0.5f);
    buses.count = channels < (int)bank->facts.channels ? channels : (int)bank->facts.channels;
    buses.tick_frames = tick;
    buses.ring_frames = delay ? (delay / tick + 2) * tick : tick;
    buses.stride = buses.ring_frames + (delay ? tick : 0); /* A delayed tick may overhang. */
    for (uint32_t i = 0; i < bank->layer_count; i++)
        buses.start += rpmbank_state_size(&bank->layers[i]);
    buses.end = buses.start + sizeof(float) * (size_t)(buses.count * buses.stride);
    return buses;
}

size_t rpmbank_voice_size(const rpmbank *bank, int rate_hz, int channels) {
    size_t end = rpmbank_lay_out(bank, rate_hz, channels).end;
    return end && end < sizeof(rpmbank_voice) ? sizeof(rpmbank_voice) : end;
}

int rpmbank_start_in(rpmbank_voice *voice, size_t size, const rpmbank *bank, int rate_hz,
                     int channels, uint32_t seed) {
    rpmbank_buses buses = rpmbank_lay_out(bank, rate_hz, channels);
    memset(voice, 0, size);
    if (!buses.end || buses.end > size)
        return 0;
    voice->bank = bank;
    voice->buses = buses;
    voice->channels = channels;
    voice->rate_hz = (float)rate_hz;
    voice->frame_s = 1 / (float)rate_hz;
    voice->tick_s = (float)buses.tick_frames / (float)rate_hz;
    voice->random = (seed + (uint64_t)1) * 0x9e3779b97f4a7c15u;
    voice->turns = (double)(voice->random >> 48) * bank->facts.turns_per_cycle;
    for (int control = 0; control < RPMBANK_CONTROLS; control++) {
        voice->last[control] = RPMBANK_UNSET;
        voice->wanted[control] = RPMBANK_UNSET;
    }
    return 1;
}

int rpmbank_start(rpmbank_voice *voice, const rpmbank *bank, int rate_hz, int channels,
                  uint32_t seed) {
    return rpmbank_start_in(voice, sizeof *voice, bank, rate_hz, channels, seed);
}

int rpmbank_tick_frames(const rpmbank_voice *voice) {
    return voice->buses.tick_frames;
}

static void rpmbank_fade_to(const rpmbank_voice *voice, rpmbank_ramp *fade, float wanted) {
    float most = voice->tick_s * (1 / RPMBANK_FADE_S);
    rpmbank_move(fade, rpmbank_clamp(rpmbank_min(wanted, 1), fade->to - most, fade->to + most));
}

/* Settle the RPM. What follows it falls silent with it; what follows a known speed never does.
 * Controls from the tick's start are carried `ahead` to its middle, or a sweep would lag. */
static void rpmbank_turn_crank(rpmbank_voice *voice, float ahead) {
    const rpmbank_facts *facts = &voice->bank->facts;
    float rpm = voice->now[RPMBANK_RPM];
    float kmh = voice->now[RPMBANK_SPEED_KMH];
    if (rpm <= RPMBANK_UNSET && kmh > RPMBANK_UNSET && facts->kmh_per_rpm > 0)
        rpm = rpmbank_max(fabsf(kmh) / facts->kmh_per_rpm, facts->standstill_rpm);
    rpm = rpmbank_clamp(rpm, 0, RPMBANK_MAX_RPM);
    voice->now[RPMBANK_RPM] = rpm;
    float lead = rpmbank_clamp(ahead * (rpm - voice->last_rpm), -0.01f * rpm, 0.01f * rpm);
    voice->last_rpm = rpm;
    voice->turns += voice->tick_turns;
    voice->tick_turns = (rpm + lead) * (voice->buses.tick_frames / (60.0 * voice->rate_hz));
    float running = rpm / RPMBANK_AUDIBLE_RPM;
    rpmbank_fade_to(voice, &voice->fade, running);
    rpmbank_fade_to(voice, &voice->road_fade, kmh > RPMBANK_UNSET ? 1 : running);
}

/* Whether any sample is over the knee or NaN. A larger float has larger bits. */
static int rpmbank_has_peaks(const float *samples, int frames) {
    const float knee = RPMBANK_KNEE;
    rpmbank_whole_lanes margins = {0};
    for (int i = 0; i < frames; i += RPMBANK_LANES) {
        rpmbank_whole_lanes bits;
        memcpy(&bits, samples + i, sizeof bits);
        margins |= (int32_t)rpmbank_bits(&knee) - (bits & 0x7fffffff);
    }
    int32_t each[4] = {0};
    memcpy(each, &margins, sizeof margins);
    return (each[0] | each[1] | each[2] | each[3]) < 0;
}

/* Keep the samples under the ceiling. One that absurd tables have made NaN becomes silence. */
static void rpmbank_bend_peaks(float *samples, int frames) {
    const float knee = RPMBANK_KNEE;
    const float room = RPMBANK_CEILING - RPMBANK_KNEE;
    for (int i = 0; i < frames; i++) {
        if (rpmbank_bits(&samples[i]) > RPMBANK_INFINITE_BITS)
            samples[i] = 0;
        if (fabsf(samples[i]) <= knee)
            continue;
        float bent = knee + room * rpmbank_tanh((fabsf(samples[i]) - knee) / room);
        samples[i] = samples[i] < 0 ? -bent : bent;
    }
}

static void rpmbank_tick(rpmbank_voice *voice, float ahead) {
    const rpmbank_buses *buses = &voice->buses;
    int frames = buses->tick_frames;
    for (int bus = 0; bus < buses->count; bus++)
        rpmbank_clear(rpmbank_bus(voice, bus) + voice->ring_at, frames);
    voice->ring_at = voice->ring_at + frames < buses->ring_frames ? voice->ring_at + frames : 0;
    rpmbank_turn_crank(voice, voice->has_started ? ahead : 0);
    char *state = (char *)voice + offsetof(rpmbank_voice, room);
    for (uint32_t i = 0; i < voice->bank->layer_count; i++) {
        const rpmbank_layer *layer = &voice->bank->layers[i];
        rpmbank_kinds[layer->kind].play(voice, layer, state);
        state += rpmbank_state_size(layer);
    }
    for (int bus = 0; bus < buses->count; bus++) {
        float *ring = rpmbank_bus(voice, bus);
        if (voice->ring_at == 0 && buses->stride > buses->ring_frames) { /* Wrap the overhang. */
            const rpmbank_ramp whole = {1, 1};
            rpmbank_add_ramped(ring, ring + buses->ring_frames, frames, whole);
            rpmbank_clear(ring + buses->ring_frames, frames);
        }
        if (rpmbank_has_peaks(ring + voice->ring_at, frames))
            rpmbank_bend_peaks(ring + voice->ring_at, frames);
    }
    voice->has_started = 1;
    voice->frames_left = frames;
}

/* Write or add what is left of the tick, up to `most` frames, and return how many that was. If the
 * voice has more channels than the program, they take the program's in turn. */
static int rpmbank_hand_out(rpmbank_voice *voice, float *out, int most, const float *gain) {
    int frames = most < voice->frames_left ? most : voice->frames_left;
    int first = voice->ring_at + voice->buses.tick_frames - voice->frames_left;
    int channels = voice->channels;
    float times = gain ? *gain : 1;
    for (int channel = 0; channel < channels; channel++) {
        int bus = channel < voice->buses.count ? channel : channel % voice->buses.count;
        const float *ready = rpmbank_bus(voice, bus) + first;
        int i = 0;
        for (; channels == 1 && i + RPMBANK_LANES <= frames; i += RPMBANK_LANES) {
            rpmbank_lanes sound = rpmbank_load(ready + i);
            rpmbank_store(out + i, gain ? rpmbank_load(out + i) + times * sound : sound);
        }
        for (; i < frames; i++) {
            float *place = out + i * channels + channel;
            *place = gain ? *place + times * ready[i] : ready[i];
        }
    }
    voice->frames_left -= frames;
    return frames;
}

static void rpmbank_run(rpmbank_voice *voice, float *out, int frames, const float *gain,
                        const double *rows, int columns) {
    if (!voice->bank || frames <= 0)
        return;
    int done = 0;
    while (done < frames) {
        if (!voice->frames_left) {
            if (rows) {
                rpmbank_take_row(voice, rows, columns);
                rows += columns;
            } else { /* The controls are those of the tick's middle. */
                float middle = (float)done + 0.5f * (float)voice->buses.tick_frames;
                rpmbank_glide(voice, middle / (float)frames);
            }
            rpmbank_tick(voice, rows ? 0.5f : 0);
        }
        float *rest = out + (size_t)done * (size_t)voice->channels;
        done += rpmbank_hand_out(voice, rest, frames - done, gain);
    }
    memcpy(voice->last, voice->wanted, sizeof voice->last);
}

void rpmbank_play(rpmbank_voice *voice, float *out, int frames) {
    rpmbank_run(voice, out, frames, NULL, NULL, 0);
}

void rpmbank_add(rpmbank_voice *voice, float *out, int frames, float gain) {
    gain = rpmbank_bits(&gain) < RPMBANK_INFINITE_BITS ? gain : 0;
    rpmbank_run(voice, out, frames, &gain, NULL, 0);
}

void rpmbank_follow(rpmbank_voice *voice, float *out, int frames, const double *rows, int columns) {
    rpmbank_run(voice, out, frames, NULL, rows, columns > 0 ? columns : 0);
}

static void rpmbank_set_usual(rpmbank_voice *voice, float rpm, float throttle, float load) {
    rpmbank_set(voice, RPMBANK_RPM, rpm);
    rpmbank_set(voice, RPMBANK_THROTTLE, throttle);
    rpmbank_set(voice, RPMBANK_LOAD, load);
}

void rpmbank_render(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                    float load) {
    rpmbank_set_usual(voice, rpm, throttle, load);
    rpmbank_play(voice, out, frames);
}

void rpmbank_mix(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                 float load, float gain) {
    rpmbank_set_usual(voice, rpm, throttle, load);
    rpmbank_add(voice, out, frames, gain);
}
