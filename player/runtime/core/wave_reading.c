/* ---- A layer of wave tables: reading one wave ----
 *
 * A wave is one period, stored as copies with fewer and fewer partials. The speed picks the fullest
 * that stay under half the rate, so nothing aliases. A copy is the points of a cubic B-spline.
 */

#define RPMBANK_POINT_BITS 25 /* of a position within a copy. The other 39 are its fraction. */

typedef struct { uint32_t first, points; float scale; } rpmbank_copy; /* 4 more points wrap round */
typedef struct { rpmbank_span copies; float top_partial, copies_per_octave; } rpmbank_stored;

/* An oscillator's phase is in periods, and its step in periods a frame. */
typedef struct { double phase; rpmbank_ramp step, gain; } rpmbank_oscillator;

/* In 64 bits, which overflow where the period ends. */
static inline uint64_t rpmbank_phase_of(double periods) {
    return (uint64_t)(int64_t)(rpmbank_fraction(periods) * 4611686018427387904.0) << 2;
}

typedef int32_t rpmbank_two_points; /* as they lie in the file, so that both are fetched at once */

static inline float rpmbank_first_of(rpmbank_two_points points) {
    return (float)((int32_t)((uint32_t)points << 16) >> 16);
}

static inline float rpmbank_second_of(rpmbank_two_points points) {
    return (float)(points >> 16);
}

/* The four points around each frame are fetched first, so that the spline can be done in vectors.
 * Rounding `frames` down changes nothing, but tells the compiler that none are left over. */
static void rpmbank_add_copy(float *out, int frames, const int16_t *sound, rpmbank_copy copy,
                             const rpmbank_oscillator *oscillator, rpmbank_ramp gain) {
    rpmbank_two_points before[RPMBANK_MAX_TICK_FRAMES];
    rpmbank_two_points after[RPMBANK_MAX_TICK_FRAMES];
    int32_t fractions[RPMBANK_MAX_TICK_FRAMES];
    float heard[RPMBANK_MAX_TICK_FRAMES];
    uint64_t phase = rpmbank_phase_of(oscillator->phase);
    uint64_t step = rpmbank_phase_of(oscillator->step.from);
    uint64_t bend =
        rpmbank_phase_of(((double)oscillator->step.to - oscillator->step.from) / frames);
    RPMBANK_UNROLLED
    for (int i = 0; i < (frames & ~3); i++) {
        uint64_t position = (phase >> RPMBANK_POINT_BITS) * copy.points;
        const int16_t *first = sound + copy.first + (position >> (64 - RPMBANK_POINT_BITS));
        memcpy(&before[i], first, sizeof before[i]);
        memcpy(&after[i], first + 2, sizeof after[i]);
        fractions[i] = (int32_t)(uint32_t)(position >> 15);
        phase += step;
        step += bend;
    }
    for (int i = 0; i < (frames & ~3); i++) {
        float t = (float)(fractions[i] & 0xffffff) * (1.0f / (1 << 24));
        float a = rpmbank_first_of(before[i]);
        float b = rpmbank_second_of(before[i]);
        float c = rpmbank_first_of(after[i]);
        float d = rpmbank_second_of(after[i]);
        float curve = (d - a + 3 * (b - c)) * t + 3 * (a + c - b - b);
        heard[i] = (curve * t + 3 * (c - a)) * t + a + 4 * b + c;
    }
    rpmbank_add_ramped(out, heard, frames, rpmbank_scaled(gain, copy.scale / 6));
}

/* Which copy to read. Between two, the fuller one has faded out as it reaches half the rate. */
static float rpmbank_depth(const rpmbank_stored *wave, float step) {
    if (step * wave->top_partial < 0.25f) /* This is most often so, and saves the logarithm. */
        return 0;
    float octaves = rpmbank_log(2 * step * wave->top_partial + RPMBANK_TINY) / RPMBANK_LOG_2;
    return rpmbank_clamp(wave->copies_per_octave * octaves + 1, 0, 1000);
}

static void rpmbank_add_wave(float *out, int frames, const int16_t *sound,
                             const rpmbank_copy *copies, const rpmbank_stored *wave,
                             const rpmbank_oscillator *oscillator) {
    float before = rpmbank_depth(wave, oscillator->step.from);
    float after = rpmbank_depth(wave, oscillator->step.to);
    uint32_t last = (uint32_t)rpmbank_max(before, after) + 1;
    for (uint32_t i = (uint32_t)rpmbank_min(before, after); i <= last && i < wave->copies.count;
         i++) {
        rpmbank_ramp gain = oscillator->gain;
        gain.from *= rpmbank_max(1 - fabsf(before - (float)i), 0);
        gain.to *= rpmbank_max(1 - fabsf(after - (float)i), 0);
        if (gain.from != 0 || gain.to != 0)
            rpmbank_add_copy(out, frames, sound, copies[wave->copies.start + i], oscillator, gain);
    }
}

/* Move the phase past the last tick, and aim for a new step by the end of this one. */
static inline void rpmbank_step_to(rpmbank_oscillator *oscillator, int frames, float step) {
    double bent = (double)oscillator->step.to - oscillator->step.from;
    oscillator->phase += (double)oscillator->step.from * frames + bent * (0.5 * (frames - 1));
    if (oscillator->phase > 1024)
        oscillator->phase = rpmbank_fraction(oscillator->phase);
    rpmbank_move(&oscillator->step, step);
}
