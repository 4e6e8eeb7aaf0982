/* rpmbank.h: plays an engine at any RPM, from a file that `rpmbank export --format runtime` wrote.
 *
 * C99 or C++, with libm alone. In one source file, define RPMBANK_IMPLEMENTATION before you include
 * this.
 *
 *     rpmbank bank;
 *     rpmbank_voice voice;
 *     if (rpmbank_open(&bank, bytes, size) != RPMBANK_OK) return;
 *     rpmbank_start(&voice, &bank, 48000, 2, 1);
 *     rpmbank_render(&voice, out, frames, rpm, throttle, RPMBANK_UNKNOWN);   (for each block)
 *
 * Nothing here allocates, locks or does I/O. An open bank is only read, so any number of voices on
 * any threads may share it. A voice belongs to one thread at a time.
 *
 * A crank turns at the wanted RPM, and recorded cycles are read at its angle. Once a millisecond
 * the player asks whether another cycle would fit better, and if so fades to it in phase.
 */
#ifndef RPMBANK_H
#define RPMBANK_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RPMBANK_UNKNOWN (-1.0f) /* for a throttle or a load; so is NaN */

typedef enum {
    RPMBANK_OK,
    RPMBANK_NOT_A_BANK,
    RPMBANK_NEWER,
    RPMBANK_DAMAGED,
    RPMBANK_MISALIGNED
} rpmbank_status;

typedef struct rpmbank rpmbank;
typedef struct rpmbank_voice rpmbank_voice;

/* Check a file's bytes, which may come from anyone, and point `bank` into them. They must start at
 * a multiple of 4, as those of malloc do, and stay unchanged for as long as a voice plays them.
 * Then `bank->facts` has `low_rpm`, `high_rpm` and `channels`. */
rpmbank_status rpmbank_open(rpmbank *bank, const void *bytes, size_t size);

/* A sentence for the user. */
const char *rpmbank_describe(rpmbank_status status);

/* Set a voice up, in silence. `rate_hz` is 4,000 to 384,000, and `channels` 1 or 2; others give 0,
 * and a voice that writes nothing. Voices with different seeds choose different cycles. */
int rpmbank_start(rpmbank_voice *voice, const rpmbank *bank, int rate_hz, int channels,
                  uint32_t seed);

/* Write `frames` interleaved frames within -1 to 1. The controls glide over the block, from those
 * of the last call to these. `rpm` is 0 to 30,000, and the sound fades out below 200. `throttle`
 * and `load` are 0 to 1, or RPMBANK_UNKNOWN. Wild values are brought into range. */
void rpmbank_render(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                    float load);

/* The same, added to what `out` holds, at a gain. */
void rpmbank_mix(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                 float load, float gain);

/* The rest is declared so that you can own the memory. Only `facts` is for you to read. */

/* Written by `make runtime` from the Python engine, which says what each is for. */
#define RPMBANK_MAX_RPM 30000.0f
#define RPMBANK_MIN_RATE_HZ 4000
#define RPMBANK_MAX_RATE_HZ 384000
#define RPMBANK_STEPS 16
#define RPMBANK_HOLDING_THROTTLE 0.3f
#define RPMBANK_FULL_THROTTLE_RPM_PER_S 1200.0f
#define RPMBANK_VERSION 1
#define RPMBANK_LEAST_RPM 30.0f
#define RPMBANK_NEAR 0.04f
#define RPMBANK_ENOUGH_S 1.5f
#define RPMBANK_OTHER_LOAD_COST 50.0f
#define RPMBANK_KNEE 0.8f
#define RPMBANK_CEILING 0.98f
#define RPMBANK_AUDIBLE_RPM 200.0f
#define RPMBANK_FADE_S 0.01f
#define RPMBANK_SHELF_HZ 800.0f
#define RPMBANK_FRESH_S 1.1f
#define RPMBANK_GENTLE_RPM_PER_S 200.0f
#define RPMBANK_MOTION_SPAN 7.824846f
#define RPMBANK_TONE_COLUMNS 9
#define RPMBANK_PITCH_UNIT 0.018f
#define RPMBANK_LOOK_AHEAD_S 0.04f
#define RPMBANK_EFFORT_COSTS_0 16.0f
#define RPMBANK_EFFORT_COSTS_1 4.0f
#define RPMBANK_MOTION_COSTS_0 4.0f
#define RPMBANK_MOTION_COSTS_1 18.0f
#define RPMBANK_SWITCH_COST 7.0f
#define RPMBANK_OTHER_ZONE_COST 4.0f
#define RPMBANK_WORSE_ZONE_COST 16.0f
#define RPMBANK_HOLD_CLIMB 0.05f
#define RPMBANK_SCARCITY_COST 4.0f
#define RPMBANK_SCARCITY_GROWTH 3.0f
#define RPMBANK_HELD_SCARCITY 5.0f
#define RPMBANK_ECHO_COST 5.0f
#define RPMBANK_WEAR_COST 1.0f
#define RPMBANK_WEAR_S 4.0f
#define RPMBANK_REMEMBERED 2048
#define RPMBANK_CHANCE 0.4f
#define RPMBANK_NEAREST 12
#define RPMBANK_TICK_S 0.001f
#define RPMBANK_SEARCH_TICKS 24
#define RPMBANK_WRONG_RPM 0.06f
#define RPMBANK_WRONG_EFFORT 0.2f
#define RPMBANK_JOIN_S 0.024f
#define RPMBANK_BLEND_S 0.2f
#define RPMBANK_JOIN_COST 1.0f
#define RPMBANK_STAY_S_0 0.3f
#define RPMBANK_STAY_S_1 0.9f
#define RPMBANK_RESERVE_CYCLES_0 0.5f
#define RPMBANK_RESERVE_CYCLES_1 1.5f
#define RPMBANK_SLOPE_S 0.05f
#define RPMBANK_STEEPEST_RPM_PER_S 25000.0f
#define RPMBANK_TONE_S 0.03f
#define RPMBANK_MOST_LOG_GAIN 2.0f
#define RPMBANK_MOST_LOG_TILT 1.4f
#define RPMBANK_TREBLE_LIKENESS 0.3f
#define RPMBANK_HARMONICS 8
#define RPMBANK_TAPS 32
#define RPMBANK_MOST_WIDENING 3
#define RPMBANK_KERNEL_SIZE 8192
#define RPMBANK_KERNEL_UNIT 16384
#define RPMBANK_PADDING 128
/* End of what is written. */

#define RPMBANK_MOST_TICK_FRAMES 384

typedef struct {
    uint32_t magic[2], version, size, channels, frames, firings;
    uint32_t pieces, forms, entries, shelves, tone_rows, kernels;
    float low_rpm, high_rpm, cycles_per_rpm_s, gain, full_load, tone_step;
} rpmbank_facts;

typedef struct { /* an engine cycle */
    uint32_t frame, form, run_stop, is_made;
    float fraction, scale, log_rpm, climb, motion, effort, load, level, treble;
    float firing_re, firing_im, flaw, log_supply_s;
} rpmbank_piece;

typedef struct { uint32_t cycle; float log_rpm; } rpmbank_entry;
typedef struct { uint32_t start, stop; float load; } rpmbank_shelf;
typedef struct { uint32_t widening; float top_speed; } rpmbank_kernel;
typedef struct { float level, treble, firing_re, firing_im, steadying, effort; } rpmbank_tone;

struct rpmbank {
    rpmbank_facts facts;
    const rpmbank_piece *pieces;
    const float *marks;   /* per form: frames from a cycle's start to each step of its angle */
    const int8_t *shapes; /* per form: its harmonics */
    const rpmbank_entry *entries;
    const rpmbank_shelf *shelves;
    const rpmbank_tone *tones;
    const rpmbank_kernel *kernels;
    const int16_t *taps, *sound;
};

typedef struct { /* a place in the sound, as of the end of the last tick */
    double at; /* a cycle's index, plus the angle within it */
    double stop;
    float weight;
} rpmbank_reader;

typedef struct { /* what a cycle is priced against */
    float log_rpm, climb, log_stay_s, holding, load, playing_effort, playing_misfit;
    float effort, effort_cost, motion, motion_cost;
    uint32_t made_run;
} rpmbank_target;

typedef struct { float own_re, own_im, usual_re, usual_im, tilt, fade; } rpmbank_colour;

struct rpmbank_voice {
    const rpmbank *bank;
    int channels, tick_frames, frames_left, has_controls, has_started, ticks_to_search;
    float tick_s, shelf_share, controls[3], rpm, rpm_per_s, bass[2];
    float progress, join_s, join_cycles, likeness, stay_s; /* of the last join */
    uint32_t tick, cycle, offset;
    uint64_t random;
    rpmbank_reader now, old;
    rpmbank_target target;
    rpmbank_tone tone;
    rpmbank_colour colour;
    uint32_t played_at[RPMBANK_REMEMBERED];
    float ready[2][RPMBANK_MOST_TICK_FRAMES];
};

#ifdef __cplusplus
}
#endif
#endif

#if defined(RPMBANK_IMPLEMENTATION) && !defined(RPMBANK_IMPLEMENTED)
#define RPMBANK_IMPLEMENTED

#include <math.h>
#include <string.h>
#ifdef __wasm_simd128__
#include <wasm_simd128.h>
#endif

#define RPMBANK_TAU 6.283185307179586

static float rpmbank_min(float a, float b) { return a < b ? a : b; }
static float rpmbank_max(float a, float b) { return a > b ? a : b; }

static float rpmbank_clamp(float value, float least, float most) {
    return rpmbank_min(rpmbank_max(value, least), most);
}

/* A float's size as bits. Tests of these hold under -ffast-math, unlike isnan. */
static uint32_t rpmbank_bits(const void *number) {
    uint32_t bits;
    memcpy(&bits, number, sizeof bits);
    return bits & 0x7fffffffu;
}

/* ---- Opening ---- */

/* Whether the `floats` that end each of `count` records are under 2^20, so no sum can overflow. */
static int rpmbank_are_tame(const void *records, size_t count, size_t size, size_t floats) {
    for (size_t i = 1; i <= count; i++)
        for (size_t k = 1; k <= floats; k++)
            if (rpmbank_bits((const char *)records + i * size - 4 * k) >= 0x49800000u) return 0;
    return 1;
}

static int rpmbank_is_sound(const rpmbank *bank) {
    const rpmbank_facts *facts = &bank->facts;
    size_t tones = (size_t)facts->tone_rows * 2 * RPMBANK_TONE_COLUMNS;
    if (!rpmbank_are_tame(facts, 1, sizeof *facts, 6) ||
        !rpmbank_are_tame(bank->pieces, facts->pieces, sizeof(rpmbank_piece), 13) ||
        !rpmbank_are_tame(bank->marks, (size_t)facts->forms * RPMBANK_STEPS, 4, 1) ||
        !rpmbank_are_tame(bank->entries, facts->entries, sizeof(rpmbank_entry), 1) ||
        !rpmbank_are_tame(bank->shelves, facts->shelves, sizeof(rpmbank_shelf), 1) ||
        !rpmbank_are_tame(bank->tones, tones, sizeof(rpmbank_tone), 6) ||
        !rpmbank_are_tame(bank->kernels, facts->kernels, sizeof(rpmbank_kernel), 1))
        return 0;
    if (facts->low_rpm < 1 || facts->high_rpm < facts->low_rpm || facts->tone_step < 1e-3f ||
        facts->cycles_per_rpm_s < 1e-3f || facts->cycles_per_rpm_s > 0.02f)
        return 0;
    for (uint32_t i = 0; i < facts->pieces; i++) {
        const rpmbank_piece *piece = &bank->pieces[i];
        if (piece->form >= facts->forms || piece->frame > facts->frames) return 0;
        if (piece->run_stop <= i || piece->run_stop > facts->pieces) return 0;
    }
    for (uint32_t i = 0; i < facts->entries; i++)
        if (bank->entries[i].cycle >= facts->pieces) return 0;
    for (const rpmbank_shelf *s = bank->shelves; s < bank->shelves + facts->shelves; s++)
        if (s->start >= s->stop || s->stop > facts->entries) return 0;
    for (uint32_t i = 0; i < facts->kernels; i++) {
        const int16_t *taps = bank->taps + i * RPMBANK_KERNEL_SIZE;
        if (bank->kernels[i].widening > RPMBANK_MOST_WIDENING) return 0;
        for (int k = 0, sum = 0; k < RPMBANK_KERNEL_SIZE; k++) { /* A dot product must fit. */
            if (k % (RPMBANK_TAPS << bank->kernels[i].widening) == 0) sum = 0;
            if ((sum += taps[k] < 0 ? -taps[k] : taps[k]) > 65535) return 0;
        }
    }
    return 1;
}

/* The next section, or NULL if the file ends before it does. */
static const void *rpmbank_section(const void *bytes, size_t size, uint64_t *used, uint64_t count,
                                   size_t each) {
    uint64_t start = *used;
    *used += count * each;
    return *used <= size ? (const char *)bytes + start : NULL;
}

rpmbank_status rpmbank_open(rpmbank *bank, const void *bytes, size_t size) {
    rpmbank found;
    const rpmbank_facts *f = &found.facts;
    uint64_t used = sizeof *f;
    memset(bank, 0, sizeof *bank);
    if (!bytes || size < 8 || memcmp(bytes, "RPMBNKRT", 8) != 0) return RPMBANK_NOT_A_BANK;
    if (size < sizeof *f) return RPMBANK_DAMAGED;
    memcpy(&found.facts, bytes, sizeof *f);
    if (f->version > RPMBANK_VERSION) return RPMBANK_NEWER;
    if ((uintptr_t)bytes % 4) return RPMBANK_MISALIGNED;
    if (!f->version || f->size > size || f->size >> 31 || f->channels - 1 > 1 ||
        f->firings - 1 > 31 || !f->pieces || f->shelves - 1 > 1023 || f->kernels - 1 > 15 ||
        f->tone_rows < 2 || f->tone_rows > 4096)
        return RPMBANK_DAMAGED;
#define RPMBANK_NEXT(type, count) \
    (const type *)rpmbank_section(bytes, size, &used, count, sizeof(type))
    found.pieces = RPMBANK_NEXT(rpmbank_piece, f->pieces);
    found.marks = RPMBANK_NEXT(float, (uint64_t)f->forms * RPMBANK_STEPS);
    found.shapes = RPMBANK_NEXT(int8_t, (uint64_t)f->forms * f->firings * RPMBANK_HARMONICS * 2);
    found.entries = RPMBANK_NEXT(rpmbank_entry, f->entries);
    found.shelves = RPMBANK_NEXT(rpmbank_shelf, f->shelves);
    found.tones = RPMBANK_NEXT(rpmbank_tone, f->tone_rows * 2 * RPMBANK_TONE_COLUMNS);
    found.kernels = RPMBANK_NEXT(rpmbank_kernel, f->kernels);
    found.taps = RPMBANK_NEXT(int16_t, f->kernels * RPMBANK_KERNEL_SIZE);
    found.sound = RPMBANK_NEXT(int16_t, ((uint64_t)f->frames + 2 * RPMBANK_PADDING) * f->channels);
#undef RPMBANK_NEXT
    if (used != f->size || !rpmbank_is_sound(&found)) return RPMBANK_DAMAGED;
    *bank = found;
    return RPMBANK_OK;
}

const char *rpmbank_describe(rpmbank_status status) {
    switch (status) {
    case RPMBANK_OK: return "It is open.";
    case RPMBANK_NOT_A_BANK: return "It is not a .rpmrt file. Export one with --format runtime.";
    case RPMBANK_NEWER: return "It is from a newer rpmbank. Use the player that came with it.";
    case RPMBANK_MISALIGNED: return "Its bytes must start at an address that is a multiple of 4.";
    default: return "It is damaged or cut short. Copy or export it again.";
    }
}

/* ---- Choosing: every way of missing the target is a cost, and the cheapest cycle wins ---- */

/* Between 0 and 1, from Knuth's 64-bit linear congruential generator. */
static float rpmbank_draw(rpmbank_voice *voice) {
    voice->random = voice->random * 6364136223846793005u + 1442695040888963407u;
    return ((float)(int32_t)(voice->random >> 41) + 0.5f) / 8388608.0f;
}

static void rpmbank_aim(rpmbank_voice *voice, float log_rpm, float load) {
    const rpmbank *bank = voice->bank;
    rpmbank_target *target = &voice->target;
    target->log_rpm = log_rpm;
    target->climb = voice->rpm_per_s / voice->rpm;
    float pace = fabsf(target->climb), width = 2 * RPMBANK_NEAR;
    target->log_stay_s = logf(width / rpmbank_max(pace, width / RPMBANK_ENOUGH_S));
    target->holding = rpmbank_max(1 - pace / RPMBANK_HOLD_CLIMB, 0);
    target->load = -1;
    for (uint32_t i = 0; load >= 0 && i < bank->facts.shelves; i++)
        if (!i || fabsf(bank->shelves[i].load - load) < fabsf(target->load - load))
            target->load = bank->shelves[i].load;
}

static float rpmbank_misfit(const rpmbank_piece *piece, const rpmbank_target *target) {
    float ahead = (piece->climb - target->climb) * RPMBANK_LOOK_AHEAD_S;
    float off = fabsf(piece->log_rpm - target->log_rpm + ahead) * (1 / RPMBANK_PITCH_UNIT);
    float lack = rpmbank_max(target->log_stay_s - piece->log_supply_s, 0);
    float cost = (off < 1 ? off * off : 2 * off - 1) + piece->flaw;
    cost += target->effort_cost * fabsf(piece->effort - target->effort);
    cost += target->motion_cost * fabsf(piece->motion - target->motion);
    cost += target->holding * RPMBANK_SWITCH_COST * fabsf(piece->effort - target->playing_effort);
    cost += RPMBANK_SCARCITY_COST * lack *
            (1 + RPMBANK_SCARCITY_GROWTH * lack + RPMBANK_HELD_SCARCITY * target->holding);
    if (target->load >= 0 && piece->load != target->load) cost += RPMBANK_OTHER_LOAD_COST;
    if (!target->made_run || piece->run_stop == target->made_run) return cost;
    int is_better = cost < target->playing_misfit;
    return cost + target->holding * (is_better ? RPMBANK_OTHER_ZONE_COST : RPMBANK_WORSE_ZONE_COST);
}

/* The cost of having heard the cycle before. */
static float rpmbank_staleness(const rpmbank_voice *voice, uint32_t cycle) {
    uint32_t ticks = voice->tick - voice->played_at[cycle % RPMBANK_REMEMBERED];
    float age_s = (float)ticks * voice->tick_s;
    float echo = age_s < RPMBANK_FRESH_S ? 1 - age_s * (0.5f / RPMBANK_FRESH_S) : 0;
    float wear = voice->target.holding * rpmbank_max(1 - age_s * (1 / RPMBANK_WEAR_S), 0);
    return RPMBANK_ECHO_COST * echo + RPMBANK_WEAR_COST * wear;
}

static int rpmbank_bisect(const rpmbank_entry *entries, int low, int high, float log_rpm) {
    while (low < high) {
        int middle = (low + high) / 2;
        if (entries[middle].log_rpm < log_rpm) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* A cheap cycle other than the one that is playing, and the least cost seen. */
static uint32_t rpmbank_search(rpmbank_voice *voice, float *least_cost) {
    const rpmbank *bank = voice->bank;
    const rpmbank_entry *entries = bank->entries;
    const rpmbank_target *target = &voice->target;
    float aim = target->log_rpm, least = 1e30f, chosen_cost = 1e30f;
    uint32_t chosen = voice->cycle;
    for (const rpmbank_shelf *s = bank->shelves; s < bank->shelves + bank->facts.shelves; s++) {
        int start = (int)s->start, stop = (int)s->stop;
        int middle = rpmbank_bisect(entries, start, stop, aim);
        float gap = rpmbank_min(fabsf(entries[middle - (middle > start)].log_rpm - aim),
                                fabsf(entries[middle - (middle == stop)].log_rpm - aim));
        float reach = rpmbank_max(RPMBANK_NEAR, gap + RPMBANK_NEAR / 4);
        int low = rpmbank_bisect(entries, start, middle, aim - reach);
        int high = rpmbank_bisect(entries, middle, stop, aim + reach);
        while (low > start && low > middle - RPMBANK_NEAREST) low--;
        while (high < stop && high < middle + RPMBANK_NEAREST) high++;
        int stride = high - low < 4 * RPMBANK_NEAREST ? 1 : (high - low) / (2 * RPMBANK_NEAREST);
        for (int i = low + (int)voice->offset % stride; i < high; i += stride) {
            uint32_t cycle = entries[i].cycle;
            float cost = rpmbank_misfit(&bank->pieces[cycle], target);
            if (cost > least + 10 * RPMBANK_CHANCE) continue;
            if (voice->has_started && cycle == voice->cycle) continue;
            /* A piece that soon runs into what was just heard is no fresher than that. */
            float staleness = rpmbank_staleness(voice, cycle + 2);
            cost += rpmbank_max(rpmbank_staleness(voice, cycle), staleness);
            least = rpmbank_min(least, cost);
            float chance = logf(-logf(rpmbank_draw(voice))); /* the Gumbel-max trick */
            cost += RPMBANK_CHANCE * (1 + 2 * target->holding) * chance;
            if (cost < chosen_cost) {
                chosen = cycle;
                chosen_cost = cost;
            }
        }
    }
    *least_cost = least;
    return chosen;
}

/* ---- Joining ---- */

static void rpmbank_enter(rpmbank_voice *voice, uint32_t cycle, double angle) {
    rpmbank_reader *now = &voice->now;
    voice->cycle = cycle;
    now->stop = voice->bank->pieces[cycle].run_stop - 1e-6;
    now->at = fmin(cycle + angle, now->stop);
    now->weight = 0;
    voice->stay_s = RPMBANK_STAY_S_0 + (RPMBANK_STAY_S_1 - RPMBANK_STAY_S_0) * rpmbank_draw(voice);
    voice->offset = (uint32_t)(rpmbank_draw(voice) * 1048576.0f);
}

/* The shift, in cycles, that puts the same cylinder first in two cycles. Notes their likeness. */
static double rpmbank_align(rpmbank_voice *voice, uint32_t leaving, uint32_t entering) {
    const rpmbank *bank = voice->bank;
    int firings = (int)bank->facts.firings, count = firings * RPMBANK_HARMONICS, best = 0;
    const int8_t *a = bank->shapes + (size_t)bank->pieces[leaving].form * count * 2;
    const int8_t *b = bank->shapes + (size_t)bank->pieces[entering].form * count * 2;
    float re[32] = {0}, im[32] = {0}, cosine[32], sine[32], most = 0;
    for (int k = 1; k <= count; k++, a += 2, b += 2) { /* Harmonics a firing apart turn alike. */
        re[k % firings] += (float)(a[0] * b[0] + a[1] * b[1]);
        im[k % firings] += (float)(a[1] * b[0] - a[0] * b[1]);
    }
    for (int k = 0; k < firings; k++) {
        cosine[k] = cosf((float)(RPMBANK_TAU * k / firings));
        sine[k] = sinf((float)(RPMBANK_TAU * k / firings));
    }
    for (int firing = 0; firing < firings; firing++) {
        float total = 0;
        for (int k = 0; k < firings; k++)
            total += re[k] * cosine[k * firing % firings] + im[k] * sine[k * firing % firings];
        if (total > most) {
            most = total;
            best = firing;
        }
    }
    voice->likeness = rpmbank_min(most / (127 * 127), 1);
    return (double)best / firings;
}

static void rpmbank_join(rpmbank_voice *voice, uint32_t cycle, int is_hurried) {
    const rpmbank_piece *left = &voice->bank->pieces[voice->cycle];
    const rpmbank_piece *entered = &voice->bank->pieces[cycle];
    const rpmbank_reader *old = &voice->old, *now = &voice->now;
    double angle = now->at + rpmbank_align(voice, voice->cycle, cycle);
    int blends = (left->is_made || entered->is_made) && left->run_stop != entered->run_stop;
    float log_supply_s = rpmbank_min(left->log_supply_s, entered->log_supply_s);
    voice->played_at[voice->cycle % RPMBANK_REMEMBERED] = voice->tick;
    voice->old = *now;
    rpmbank_enter(voice, cycle, angle - floor(angle));
    voice->progress = 0;
    blends = blends && !is_hurried && log_supply_s > logf(3 * RPMBANK_BLEND_S);
    voice->join_s = blends ? RPMBANK_BLEND_S : RPMBANK_JOIN_S;
    /* Timed by the crank too, so that it ends before either piece does, however the RPM jumps. */
    voice->join_cycles = (float)fmax(fmin(old->stop - old->at, (now->stop - now->at) / 2), 1e-3);
}

/* ---- Steering ---- */

/* Move toward the tone at an RPM and a column of a table. Gives the effort there. */
static float rpmbank_approach(rpmbank_voice *voice, int table, float log_rpm, float column) {
    const rpmbank_facts *facts = &voice->bank->facts;
    rpmbank_tone *tone = &voice->tone;
    float share = voice->has_started ? voice->tick_s / RPMBANK_TONE_S : 1, effort = 0;
    float row = (log_rpm - logf(facts->low_rpm)) / facts->tone_step;
    row = rpmbank_clamp(row, 0, (float)facts->tone_rows - 1.001f);
    column = rpmbank_clamp(column * (RPMBANK_TONE_COLUMNS - 1), 0, RPMBANK_TONE_COLUMNS - 1.001f);
    rpmbank_tone from = *tone;
    for (int corner = 0; corner < 4; corner++) {
        int i = (int)row + corner / 2, j = (int)column + corner % 2;
        int place = (table * (int)facts->tone_rows + i) * RPMBANK_TONE_COLUMNS + j;
        const rpmbank_tone *to = &voice->bank->tones[place];
        float weight = (1 - fabsf(row - (float)i)) * (1 - fabsf(column - (float)j));
        float step = share * weight, tiny = 1e-12f; /* Numbers that die away to 0 grow slow. */
        tone->level += step * (to->level - from.level);
        tone->treble += step * (to->treble - from.treble);
        tone->firing_re += step * (to->firing_re + tiny - from.firing_re);
        tone->firing_im += step * (to->firing_im + tiny - from.firing_im);
        tone->steadying += step * (to->steadying + tiny - from.steadying);
        effort += weight * to->effort;
    }
    return effort;
}

/* Follow the controls, and decide whether to join another piece. */
static void rpmbank_steer(rpmbank_voice *voice, float rpm, float throttle, float load) {
    const rpmbank_facts *facts = &voice->bank->facts;
    rpmbank_target *target = &voice->target;
    if (voice->has_started) {
        float slope = (rpm - voice->rpm) / voice->tick_s + 1e-6f;
        slope = rpmbank_clamp(slope, -RPMBANK_STEEPEST_RPM_PER_S, RPMBANK_STEEPEST_RPM_PER_S);
        voice->rpm_per_s += (slope - voice->rpm_per_s) * voice->tick_s / RPMBANK_SLOPE_S;
        if (voice->cycle != (uint32_t)voice->now.at)
            voice->played_at[voice->cycle % RPMBANK_REMEMBERED] = voice->tick;
        voice->cycle = (uint32_t)voice->now.at;
    }
    voice->rpm = rpm;
    voice->tick++;
    voice->stay_s = rpmbank_max(voice->stay_s - voice->tick_s, 0);

    float pace = fabsf(voice->rpm_per_s) / RPMBANK_GENTLE_RPM_PER_S, log_rpm = logf(rpm);
    float swing = logf(pace + sqrtf(pace * pace + 1)) / RPMBANK_MOTION_SPAN; /* asinh */
    float motion = rpmbank_clamp(voice->rpm_per_s < 0 ? 0.5f - swing : 0.5f + swing, 0, 1);
    int by_motion = throttle < 0 && (load < 0 || facts->full_load < 1e-6f);
    float column = by_motion ? motion : throttle;
    if (!by_motion && throttle < 0) {
        float revs = (rpm - facts->low_rpm) / rpmbank_max(facts->high_rpm - facts->low_rpm, 1);
        float holding = RPMBANK_HOLDING_THROTTLE * rpmbank_clamp(revs, 0, 1);
        column = rpmbank_max(holding, load / facts->full_load);
        column += voice->rpm_per_s / RPMBANK_FULL_THROTTLE_RPM_PER_S;
    }
    float effort = rpmbank_approach(voice, by_motion, log_rpm, column);

    float reserve = rpmbank_clamp(RPMBANK_JOIN_S * rpm * facts->cycles_per_rpm_s,
                                  RPMBANK_RESERVE_CYCLES_0, RPMBANK_RESERVE_CYCLES_1);
    int is_running_out = voice->now.stop - voice->now.at < reserve;
    int is_wrong = fabsf(log_rpm - target->log_rpm) > RPMBANK_WRONG_RPM ||
                   fabsf(effort - target->effort) > RPMBANK_WRONG_EFFORT;
    if (is_wrong) voice->join_s = RPMBANK_JOIN_S;
    if (voice->ticks_to_search > 0) voice->ticks_to_search--;
    if (voice->progress < 1 || !(is_running_out || is_wrong || !voice->ticks_to_search)) return;

    const rpmbank_piece *playing = &voice->bank->pieces[voice->cycle];
    float effort_cost = by_motion ? RPMBANK_EFFORT_COSTS_1 : RPMBANK_EFFORT_COSTS_0, cost;
    voice->ticks_to_search = RPMBANK_SEARCH_TICKS;
    rpmbank_aim(voice, log_rpm, load);
    target->effort = effort;
    target->motion = motion;
    target->effort_cost = effort_cost + target->holding * (RPMBANK_EFFORT_COSTS_0 - effort_cost);
    target->motion_cost = by_motion ? RPMBANK_MOTION_COSTS_1 : RPMBANK_MOTION_COSTS_0;
    target->playing_effort = voice->has_started ? playing->effort : effort;
    target->made_run = voice->has_started && playing->is_made ? playing->run_stop : 0;
    target->playing_misfit = rpmbank_misfit(playing, target);
    uint32_t cycle = rpmbank_search(voice, &cost);
    float staying = target->playing_misfit + rpmbank_staleness(voice, voice->cycle);
    staying += voice->stay_s > 0 ? -RPMBANK_JOIN_COST : RPMBANK_JOIN_COST;
    if (!voice->has_started) rpmbank_enter(voice, cycle, 0);
    else if (is_running_out || cost < staying) rpmbank_join(voice, cycle, is_wrong);
}

/* ---- Reading: a tick at a time, over which every gain and speed is a straight line ---- */

/* Where a reader is in the sound, in frames with 32 bits of fraction. */
static int64_t rpmbank_position(const rpmbank *bank, double at) {
    const rpmbank_piece *piece = &bank->pieces[(uint32_t)at];
    const float *marks = bank->marks + (size_t)piece->form * RPMBANK_STEPS;
    double steps = (at - (uint32_t)at) * RPMBANK_STEPS;
    int step = (int)steps;
    double before = step ? marks[step - 1] : 0;
    double frame = before + (steps - step) * (marks[step] - before);
    frame += (double)piece->frame + piece->fraction;
    frame = frame < 0 ? 0 : frame > bank->facts.frames ? bank->facts.frames : frame;
    return (int64_t)(frame * 4294967296.0);
}

/* In whole numbers, which a compiler may sum in any order, and so in vectors. */
static int32_t rpmbank_dot(const int16_t *sound, const int16_t *taps) {
#ifdef __wasm_simd128__ /* Here alone, the compiler does not find the instruction. */
    v128_t sums = wasm_i32x4_splat(0);
    for (int k = 0; k < RPMBANK_TAPS; k += 8) {
        v128_t pairs = wasm_i32x4_dot_i16x8(wasm_v128_load(sound + k), wasm_v128_load(taps + k));
        sums = wasm_i32x4_add(sums, pairs);
    }
    sums = wasm_i32x4_add(sums, wasm_i32x4_shuffle(sums, sums, 2, 3, 0, 1));
    return wasm_i32x4_extract_lane(sums, 0) + wasm_i32x4_extract_lane(sums, 1);
#else
    int32_t sum = 0;
#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__clang__)
#pragma GCC unroll 4
#endif
    for (int k = 0; k < RPMBANK_TAPS; k++) sum += sound[k] * taps[k];
    return sum;
#endif
}

/* Add the sound between two positions, through a windowed sinc that suits the speed. */
static void rpmbank_read(rpmbank_voice *voice, int64_t from, int64_t to, float first, float last) {
    const rpmbank *bank = voice->bank;
    const int frames = voice->tick_frames, channels = (int)bank->facts.channels;
    int64_t step = (to - from) / frames;
    uint32_t level = 0;
    while (level + 1 < bank->facts.kernels &&
           (float)step > bank->kernels[level].top_speed * 4294967296.0f)
        level++;
    const int16_t *kernel = bank->taps + level * RPMBANK_KERNEL_SIZE;
    const uint32_t taps = (uint32_t)RPMBANK_TAPS << bank->kernels[level].widening;
    const float unit = 1.0f / RPMBANK_KERNEL_UNIT / (channels > voice->channels ? 2 : 1);
    const float rise = unit * (last - first) / (float)frames;
    for (int channel = 0; channel < channels; channel++) {
        const int16_t *sound = bank->sound + RPMBANK_PADDING - taps / 2 + 1;
        float *out = voice->ready[channel % voice->channels];
        sound += (size_t)channel * (bank->facts.frames + 2 * RPMBANK_PADDING);
        for (uint32_t part = 0; part < taps; part += RPMBANK_TAPS) {
            int64_t position = from;
            float weight = unit * first;
            for (int i = 0; i < frames; i++, position += step, weight += rise) {
                uint32_t phase = (uint32_t)position / (0x80000000u / RPMBANK_KERNEL_SIZE * 2);
                const int16_t *row = kernel + part + (phase & (0 - taps));
                out[i] += weight * (float)rpmbank_dot(sound + part + (position >> 32), row);
            }
        }
    }
}

/* Play a reader for a tick, brought to the tone, and ending at this share of the mix. Adds its own
 * firing order to `colour`, to be exchanged for the usual one. Gives its treble's further gain. */
static float rpmbank_play(rpmbank_voice *voice, rpmbank_reader *reader, double cycles, float share,
                          rpmbank_colour *colour) {
    const rpmbank *bank = voice->bank;
    int64_t from = rpmbank_position(bank, reader->at);
    reader->at = reader->at + cycles < reader->stop ? reader->at + cycles : reader->stop;
    uint32_t cycle = (uint32_t)reader->at;
    float off = (float)(reader->at - cycle) - 0.5f; /* What is known of a cycle is of its middle. */
    uint32_t other = off > 0 ? cycle + 1 : cycle - 1;
    const rpmbank_piece *here = &bank->pieces[cycle], *next = here;
    if (other < bank->facts.pieces && bank->pieces[other].run_stop == here->run_stop)
        next = &bank->pieces[other];
    off = fabsf(off);
    float level = voice->tone.level - here->level - off * (next->level - here->level);
    level = rpmbank_clamp(level, -RPMBANK_MOST_LOG_GAIN, RPMBANK_MOST_LOG_GAIN);
    float tilt = voice->tone.treble - here->treble - off * (next->treble - here->treble) - level;
    float gain = share * bank->facts.gain * expf(level), own = gain * voice->tone.steadying;
    colour->own_re += own * (here->firing_re + off * (next->firing_re - here->firing_re));
    colour->own_im += own * (here->firing_im + off * (next->firing_im - here->firing_im));
    float weight = gain * here->scale;
    rpmbank_read(voice, from, rpmbank_position(bank, reader->at), reader->weight, weight);
    reader->weight = weight;
    return expf(rpmbank_clamp(tilt, -RPMBANK_MOST_LOG_TILT, RPMBANK_MOST_LOG_TILT));
}

/* Exchange the firing order, shelve the treble, and fade. Frames go four abreast, for vectors. */
static void rpmbank_tint(rpmbank_voice *voice, int channel, rpmbank_colour to, float angle,
                         float step) {
    const rpmbank_colour from = voice->colour;
    const float share = voice->shelf_share, keep = 1 - share;
    const float each = 1.0f / (float)voice->tick_frames;
    float *out = voice->ready[channel], bass = voice->bass[channel] + 1e-15f;
    float re[4] = {cosf(angle)}, im[4] = {sinf(angle)}, t[4] = {0, each, 2 * each, 3 * each};
    float by_re = cosf(step), by_im = sinf(step);
    for (int k = 1; k < 4; k++) {
        re[k] = re[k - 1] * by_re - im[k - 1] * by_im;
        im[k] = re[k - 1] * by_im + im[k - 1] * by_re;
    }
    for (int doubling = 0; doubling < 2; doubling++) {
        float twice = 2 * by_re * by_im;
        by_re = by_re * by_re - by_im * by_im;
        by_im = twice;
    }
    const float kept[4] = {keep, keep * keep, keep * keep * keep, keep * keep * keep * keep};
#define RPMBANK_GLIDE(field) (from.field + t[k] * (to.field - from.field))
    for (const float *end = out + voice->tick_frames; out < end; out += 4) {
        float rest[4], low[4];
        for (int k = 0; k < 4; k++)
            rest[k] = out[k] - RPMBANK_GLIDE(own_re) * re[k] + RPMBANK_GLIDE(own_im) * im[k];
        low[0] = rest[0]; /* The filter's sums, less its past, which would hold each frame up. */
        low[1] = keep * low[0] + rest[1];
        low[2] = keep * low[1] + rest[2];
        low[3] = keep * low[2] + rest[3];
        for (int k = 0; k < 4; k++) {
            float usual = RPMBANK_GLIDE(usual_re) * re[k] - RPMBANK_GLIDE(usual_im) * im[k];
            float turned = re[k] * by_re - im[k] * by_im, under = share * low[k] + kept[k] * bass;
            float shelved = under + RPMBANK_GLIDE(tilt) * (rest[k] - under);
            out[k] = RPMBANK_GLIDE(fade) * (shelved + usual);
            im[k] = re[k] * by_im + im[k] * by_re;
            re[k] = turned;
            t[k] += 4 * each;
        }
        bass = share * low[3] + kept[3] * bass;
    }
#undef RPMBANK_GLIDE
    voice->bass[channel] = bass;
}

static void rpmbank_bend_peaks(float *out, int frames) {
    const float room = RPMBANK_CEILING - RPMBANK_KNEE;
    int peaks = 0;
    for (int i = 0; i < (frames & ~3); i++) peaks |= fabsf(out[i]) > RPMBANK_KNEE;
    for (int i = 0; peaks && i < frames; i++) {
        float over = fabsf(out[i]) - RPMBANK_KNEE;
        if (over <= 0) continue;
        float bent = RPMBANK_CEILING - 2 * room / (expf(rpmbank_min(2 * over / room, 40)) + 1);
        out[i] = out[i] < 0 ? -bent : bent; /* by tanh, from the knee on */
    }
}

static void rpmbank_tick(rpmbank_voice *voice, float rpm, float throttle, float load) {
    const rpmbank_facts *facts = &voice->bank->facts;
    rpmbank_steer(voice, rpmbank_max(rpm, RPMBANK_LEAST_RPM), throttle, load);
    double cycles = (double)rpm * facts->cycles_per_rpm_s * voice->tick_s;
    double turns = voice->now.at * facts->firings;
    float fade = voice->colour.fade, most = voice->tick_s / RPMBANK_FADE_S;
    rpmbank_colour colour = {0, 0, 0, 0, 1, 0};
    colour.usual_re = facts->gain * voice->tone.firing_re;
    colour.usual_im = facts->gain * voice->tone.firing_im;
    colour.fade = rpmbank_clamp(rpm / RPMBANK_AUDIBLE_RPM, fade - most, fade + most);
    colour.fade = rpmbank_min(colour.fade, 1);
    for (int channel = 0; channel < voice->channels; channel++)
        memset(voice->ready[channel], 0, sizeof(float) * (size_t)voice->tick_frames);
    if (voice->progress < 1) {
        float step = rpmbank_max(voice->tick_s / voice->join_s, (float)cycles / voice->join_cycles);
        float progress = voice->progress = rpmbank_min(voice->progress + step, 1);
        float rise = progress * progress * (3 - 2 * progress), overlap = 2 * rise * (1 - rise);
        /* The two add in amplitude as far as they are alike, and in power otherwise. */
        float whole = sqrtf(1 - overlap * (1 - voice->likeness));
        float leaving = rpmbank_play(voice, &voice->old, cycles, (1 - rise) / whole, &colour);
        float entering = rpmbank_play(voice, &voice->now, cycles, rise / whole, &colour);
        /* That suits how alike they are as a whole, and their trebles are less so. */
        float a = rise / entering, b = (1 - rise) / leaving;
        float power = a * a + b * b + 2 * a * b * RPMBANK_TREBLE_LIKENESS * voice->likeness;
        colour.tilt = whole / sqrtf(power);
    } else {
        colour.tilt = rpmbank_play(voice, &voice->now, cycles, 1, &colour);
    }
    float angle = (float)(RPMBANK_TAU * (turns - (double)(int64_t)turns));
    float step = (float)(RPMBANK_TAU * cycles * facts->firings) / (float)voice->tick_frames;
    for (int channel = 0; channel < voice->channels && channel < (int)facts->channels; channel++) {
        rpmbank_tint(voice, channel, colour, angle, step);
        rpmbank_bend_peaks(voice->ready[channel], voice->tick_frames);
    }
    voice->colour = colour;
    voice->has_started = 1;
    voice->frames_left = voice->tick_frames;
}

/* ---- Playing ---- */

int rpmbank_start(rpmbank_voice *voice, const rpmbank *bank, int rate_hz, int channels,
                  uint32_t seed) {
    memset(voice, 0, sizeof *voice);
    if (!bank->pieces || channels < 1 || channels > 2) return 0;
    if (rate_hz < RPMBANK_MIN_RATE_HZ || rate_hz > RPMBANK_MAX_RATE_HZ) return 0;
    int frames = 4 * (int)((float)rate_hz * RPMBANK_TICK_S / 4 + 0.5f);
    voice->bank = bank;
    voice->channels = channels;
    voice->tick_frames = frames < RPMBANK_MOST_TICK_FRAMES ? frames : RPMBANK_MOST_TICK_FRAMES;
    voice->tick_s = (float)voice->tick_frames / (float)rate_hz;
    voice->shelf_share = (float)(1 - exp(-RPMBANK_TAU * fmin(RPMBANK_SHELF_HZ / rate_hz, 0.1)));
    voice->progress = voice->colour.tilt = 1;
    voice->tick = 1u << 30; /* long after all was last played */
    voice->random = (seed + (uint64_t)1) * 0x9e3779b97f4a7c15u;
    return 1;
}

/* From 0 to `most`; or RPMBANK_UNKNOWN, which for an RPM is 0. */
static float rpmbank_tame(float value, float most, float unknown) {
    if (rpmbank_bits(&value) > 0x7f800000u || value == RPMBANK_UNKNOWN) return unknown;
    return rpmbank_clamp(value, 0, most);
}

static void rpmbank_run(rpmbank_voice *voice, float *out, int frames, const float *controls,
                        const float *gain) {
    float to[3], *from = voice->controls;
    if (!voice->bank || frames <= 0) return;
    for (int k = 0; k < 3; k++) {
        to[k] = rpmbank_tame(controls[k], k ? 1 : RPMBANK_MAX_RPM, k ? RPMBANK_UNKNOWN : 0);
        if (!voice->has_controls || to[k] < 0 || from[k] < 0) from[k] = to[k];
    }
    for (int done = 0; done < frames;) {
        if (!voice->frames_left) { /* The controls are those of the tick's middle. */
            float at[3], t = ((float)done + 0.5f * (float)voice->tick_frames) / (float)frames;
            for (int k = 0; k < 3; k++) at[k] = t < 1 ? from[k] + t * (to[k] - from[k]) : to[k];
            rpmbank_tick(voice, rpmbank_max(at[0], 0), at[1], at[2]);
        }
        const int count = frames - done < voice->frames_left ? frames - done : voice->frames_left;
        const size_t channels = (size_t)voice->channels;
        for (size_t channel = 0; channel < channels; channel++) {
            const float *ready = voice->ready[channel % voice->bank->facts.channels];
            float *place = out + (size_t)done * channels + channel, times = gain ? *gain : 1;
            ready += voice->tick_frames - voice->frames_left;
            if (gain) for (int i = 0; i < count; i++) place[i * channels] += times * ready[i];
            else for (int i = 0; i < count; i++) place[i * channels] = ready[i];
        }
        voice->frames_left -= count;
        done += count;
    }
    memcpy(from, to, sizeof to);
    voice->has_controls = 1;
}

void rpmbank_render(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                    float load) {
    const float controls[3] = {rpm, throttle, load};
    rpmbank_run(voice, out, frames, controls, NULL);
}

void rpmbank_mix(rpmbank_voice *voice, float *out, int frames, float rpm, float throttle,
                 float load, float gain) {
    const float controls[3] = {rpm, throttle, load};
    rpmbank_run(voice, out, frames, controls, &gain);
}

#endif
