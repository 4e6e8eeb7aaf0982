/* ---- A layer of wave tables: reading one wave ----
 *
 * A wave is one period, stored as copies with fewer and fewer partials. The speed picks the fullest
 * that stay under half the rate, so nothing aliases. A copy is the points of a cubic B-spline.
 */

#define RPMBANK_POINT_BITS 25 /* of a position within a copy. The other 39 are its fraction. */

typedef struct { uint32_t first, points; float scale; } rpmbank_copy; /* 4 more points wrap round */
typedef struct { rpmbank_span copies; float top_partial, copies_per_octave; } rpmbank_stored;

/* An oscillator's step is in periods a frame. Its phase overflows where the period ends. */
typedef struct { uint64_t phase; rpmbank_ramp step, gain; } rpmbank_oscillator;

static inline uint64_t rpmbank_phase_of(double periods) {
    return (uint64_t)(int64_t)(rpmbank_fraction(periods) * 4611686018427387904.0) << 2;
}

static void rpmbank_add_copy(float *out, int frames, const int16_t *sound, rpmbank_copy copy,
                             const rpmbank_oscillator *oscillator, rpmbank_ramp gain) {
    int32_t first_pairs[RPMBANK_MAX_TICK_FRAMES]; /* two of a frame's four points in each */
    int32_t second_pairs[RPMBANK_MAX_TICK_FRAMES];
    int32_t fractions[RPMBANK_MAX_TICK_FRAMES];
    float heard[RPMBANK_MAX_TICK_FRAMES];
    uint64_t phase = oscillator->phase;
    uint64_t step = rpmbank_phase_of(oscillator->step.from);
    uint64_t bend = rpmbank_phase_of(((double)oscillator->step.to - oscillator->step.from) / frames);
    for (int i = 0; i < frames; i++) {
        uint64_t position = (phase >> RPMBANK_POINT_BITS) * copy.points;
        const int16_t *first = sound + copy.first + (position >> (64 - RPMBANK_POINT_BITS));
        memcpy(&first_pairs[i], first, sizeof(int32_t));
        memcpy(&second_pairs[i], first + 2, sizeof(int32_t));
        fractions[i] = (int32_t)(position << RPMBANK_POINT_BITS >> 40);
        phase += step;
        step += bend;
    }
    for (int i = 0; i < (frames & ~3); i++) { /* In this form, compilers use vectors. */
        float t = (float)fractions[i] * (1.0f / (1 << 24));
        float a = (float)((int32_t)((uint32_t)first_pairs[i] << 16) >> 16);
        float b = (float)(first_pairs[i] >> 16);
        float c = (float)((int32_t)((uint32_t)second_pairs[i] << 16) >> 16);
        float d = (float)(second_pairs[i] >> 16);
        float curve = (d - a + 3 * (b - c)) * t + 3 * (a + c - b - b);
        heard[i] = (curve * t + 3 * (c - a)) * t + a + 4 * b + c;
    }
    rpmbank_add_ramped(out, heard, frames, rpmbank_scaled(gain, copy.scale / 6));
}

/* Which copy to read. Between two, the fuller one has faded out as it reaches half the rate. */
static float rpmbank_depth(const rpmbank_stored *wave, float step) {
    float octaves = rpmbank_log(2 * step * wave->top_partial + RPMBANK_TINY) / RPMBANK_LOG_2;
    return rpmbank_clamp(wave->copies_per_octave * octaves + 1, 0, 1000);
}

/* Add a tick of the wave to `out`, and move the oscillator on. */
static void rpmbank_oscillate(float *out, int frames, const int16_t *sound,
                              const rpmbank_copy *copies, const rpmbank_stored *wave,
                              rpmbank_oscillator *oscillator) {
    rpmbank_ramp step = oscillator->step;
    if (oscillator->gain.from != 0 || oscillator->gain.to != 0) {
        float before = rpmbank_depth(wave, step.from);
        float after = rpmbank_depth(wave, step.to);
        uint32_t last = (uint32_t)rpmbank_max(before, after) + 1;
        for (uint32_t i = (uint32_t)rpmbank_min(before, after); i <= last; i++) {
            rpmbank_ramp gain = oscillator->gain;
            gain.from *= rpmbank_max(1 - fabsf(before - (float)i), 0);
            gain.to *= rpmbank_max(1 - fabsf(after - (float)i), 0);
            if (i < wave->copies.count && (gain.from != 0 || gain.to != 0))
                rpmbank_add_copy(out, frames, sound, copies[wave->copies.start + i], oscillator, gain);
        }
    }
    double bent = ((double)step.to - step.from) * (frames - 1) / 2;
    oscillator->phase += rpmbank_phase_of((double)step.from * frames + bent);
}
