/* ---- A layer of loops ----
 *
 * Every loop turns with the crank, so its pitch is exact, and the controls only set its gain. A
 * zone of RPM has a loop for each part, and the driving state mixes the parts. The tuned values are
 * explained in rpmbank_player/engines/parts/wheel.py.
 */

typedef struct {
    float blend, quickest_blend_s, level_s, state_s, holding_throttle, full_throttle_rpm_per_s;
    float own_effort, level_gain, treble_gain, pedal_s, shelf_hz;
} rpmbank_loop_tuning;

typedef struct { float log_rpm, likeness; } rpmbank_zone; /* its correlation with the zone below */
typedef struct { float low_shut, low_open, high_shut, high_open; } rpmbank_part; /* its gains */
typedef struct { rpmbank_clip clip; float turns, scale; } rpmbank_loop;

typedef struct {
    uint32_t zone_count, part_count, level_count;
    const rpmbank_loop_tuning *tuning;
    const rpmbank_zone *zones;
    const rpmbank_part *parts;
    const rpmbank_loop *loops;
    const rpmbank_point *levels; /* the RMS to play at, by RPM */
} rpmbank_loops;

typedef struct {
    float slow_rpm, level, revs, effort, bass_gain, treble_gain;
    rpmbank_ramp tilt;
} rpmbank_loop_state; /* Then come each channel's shelf, each loop's gain and each zone's share. */

static int rpmbank_open_loops(const rpmbank *bank, rpmbank_layer *layer, rpmbank_chunks *chunks) {
    rpmbank_loops *loops = (rpmbank_loops *)(void *)&layer->tables;
    loops->tuning = RPMBANK_ROWS(chunks, "TUNE", rpmbank_loop_tuning, 1);
    loops->zones = RPMBANK_TABLE(chunks, "ZONE", rpmbank_zone, &loops->zone_count);
    loops->parts = RPMBANK_TABLE(chunks, "PART", rpmbank_part, &loops->part_count);
    loops->levels = RPMBANK_TABLE(chunks, "CURV", rpmbank_point, &loops->level_count);
    uint32_t count = loops->zone_count * loops->part_count;
    loops->loops = RPMBANK_ROWS(chunks, "CLIP", rpmbank_loop, count);
    if (chunks->is_damaged || !loops->level_count)
        return 0;
    if (loops->zone_count - 1 > 255 || loops->part_count - 1 > 15)
        return 0;
    for (uint32_t i = 0; i < count; i++)
        if (!rpmbank_can_read(bank, layer, loops->loops[i].clip) || loops->loops[i].turns < 1e-3f)
            return 0;
    layer->state_size = sizeof(rpmbank_loop_state) + layer->sources * sizeof(rpmbank_shelf) +
                        count * sizeof(rpmbank_ramp) + loops->zone_count * sizeof(float);
    return 1;
}

/* Smooth the level and the driving state. An open throttle makes the loops louder and brighter. */
static void rpmbank_drive_loops(const rpmbank_voice *voice, const rpmbank_loops *loops,
                                rpmbank_loop_state *state) {
    const rpmbank_loop_tuning *tuning = loops->tuning;
    float rpm = voice->now[RPMBANK_RPM];
    float level = rpmbank_held_curve(loops->levels, loops->level_count, rpm);
    rpmbank_approach(voice, &state->level, level, tuning->level_s);
    rpmbank_approach(voice, &state->slow_rpm, rpm, tuning->state_s);
    float rise = (rpm - state->slow_rpm) / (tuning->state_s * tuning->full_throttle_rpm_per_s);
    float pedal = rpmbank_pedal(voice, tuning->holding_throttle, rise);
    rpmbank_approach(voice, &state->effort, pedal, tuning->state_s);
    rpmbank_approach(voice, &state->revs, rpmbank_revs(&voice->bank->facts, rpm), tuning->state_s);

    float throttle = voice->now[RPMBANK_THROTTLE];
    float pressed = throttle < 0 ? 0 : throttle - tuning->own_effort;
    float bass_gain = rpmbank_exp(pressed * tuning->level_gain);
    float treble_gain = rpmbank_exp(pressed * tuning->treble_gain);
    rpmbank_approach(voice, &state->bass_gain, bass_gain, tuning->pedal_s);
    rpmbank_approach(voice, &state->treble_gain, treble_gain, tuning->pedal_s);
    rpmbank_move(&state->tilt, state->treble_gain / state->bass_gain);
}

/* Move each zone's share of the mix toward what the RPM asks. Returns the power of their sum. */
static float rpmbank_share_zones(const rpmbank_voice *voice, const rpmbank_loops *loops,
                                 float *shares) {
    float log_rpm = rpmbank_log(rpmbank_max(voice->now[RPMBANK_RPM], 1));
    float reach = voice->has_started ? voice->tick_s / loops->tuning->quickest_blend_s : 1;
    float power = 0;
    float entered = 1;
    for (uint32_t i = 0; i < loops->zone_count; i++) {
        const rpmbank_zone *zone = &loops->zones[i];
        float left = 0;
        if (i + 1 < loops->zone_count) {
            float way = (log_rpm - zone->log_rpm) / (zone[1].log_rpm - zone->log_rpm);
            left = rpmbank_clamp(0.5f + (way - 0.5f) / loops->tuning->blend, 0, 1);
        }
        shares[i] = rpmbank_clamp(entered - left, shares[i] - reach, shares[i] + reach);
        power += shares[i] * (shares[i] + (i ? 2 * zone->likeness * shares[i - 1] : 0));
        entered = left;
    }
    return power;
}

static float rpmbank_part_gain(const rpmbank_part *part, const rpmbank_loop_state *state) {
    float low = rpmbank_between(part->low_shut, part->low_open, state->effort);
    float high = rpmbank_between(part->high_shut, part->high_open, state->effort);
    return rpmbank_between(low, high, state->revs);
}

static void rpmbank_add_loop(const rpmbank_voice *voice, const rpmbank_layer *layer,
                             const rpmbank_loop *loop, rpmbank_ramp gain, uint32_t channel,
                             float *out) {
    int64_t positions[RPMBANK_MAX_TICK_FRAMES];
    int frames = voice->buses.tick_frames;
    double length = loop->clip.frames;
    double speed = voice->tick_turns / loop->turns * length / frames;
    int64_t end = (int64_t)loop->clip.frames << 32;
    int64_t step = rpmbank_position(loop->clip, speed < 1e4 ? speed : 1e4);
    int64_t at =
        rpmbank_position(loop->clip, rpmbank_fraction(voice->turns / loop->turns) * length);
    rpmbank_path path = {at, step, NULL};
    if (step > (end - 1 - at) / frames) { /* The loop comes round within this tick. */
        for (int i = 0; i < frames; i++) {
            positions[i] = at;
            at += at < end - step ? step : step - end;
        }
        path.start = 0;
        path.positions = positions;
    }
    rpmbank_read(voice, layer, loop->clip, channel, path, gain, out);
}

static void rpmbank_play_loops(rpmbank_voice *voice, const rpmbank_layer *layer, void *memory) {
    const rpmbank_loops *loops = (const rpmbank_loops *)(const void *)&layer->tables;
    uint32_t count = loops->zone_count * loops->part_count;
    rpmbank_loop_state *state = (rpmbank_loop_state *)memory;
    rpmbank_shelf *shelves = (rpmbank_shelf *)(void *)(state + 1);
    rpmbank_ramp *gains = (rpmbank_ramp *)(void *)(shelves + layer->sources);
    float *shares = (float *)(void *)(gains + count);
    rpmbank_drive_loops(voice, loops, state);

    /* All the loops together have the wanted level. */
    float part_power = 0;
    for (uint32_t part = 0; part < loops->part_count; part++) {
        float gain = rpmbank_part_gain(&loops->parts[part], state);
        part_power += gain * gain;
    }
    float power = rpmbank_share_zones(voice, loops, shares) * part_power;
    float level = state->level * state->bass_gain / sqrtf(power);
    for (uint32_t part = 0; part < loops->part_count; part++) {
        float gain = level * rpmbank_part_gain(&loops->parts[part], state);
        for (uint32_t zone = 0; zone < loops->zone_count; zone++) {
            uint32_t i = zone * loops->part_count + part;
            rpmbank_move(&gains[i], gain * shares[zone] * loops->loops[i].scale);
        }
    }

    float keep = rpmbank_shelf_keep(voice, loops->tuning->shelf_hz);
    for (uint32_t channel = 0; channel < layer->sources; channel++) {
        float out[RPMBANK_MAX_TICK_FRAMES];
        float room[4 + RPMBANK_MAX_TICK_FRAMES];
        float *sum = room + 4;
        rpmbank_clear(sum, voice->buses.tick_frames);
        for (uint32_t i = 0; i < count; i++)
            if (gains[i].from != 0 || gains[i].to != 0)
                rpmbank_add_loop(voice, layer, &loops->loops[i], gains[i], channel, sum);
        rpmbank_shelve(out, sum, voice->buses.tick_frames, &shelves[channel], keep, state->tilt);
        rpmbank_send_out(voice, layer, channel, out, voice->fade);
    }
}
