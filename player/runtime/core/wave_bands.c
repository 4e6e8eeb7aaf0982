/* ---- A layer of wave tables: the band filter, which the road speed tunes ---- */

typedef struct { float from_kmh, low_hz, high_hz; } rpmbank_band;

/* A section is a state-variable filter, whose state is two integrators. */
typedef struct { float band, low; } rpmbank_section;
typedef struct { float tangent, damping, scale; } rpmbank_cutoff;
typedef struct { float log_low_hz, log_high_hz; rpmbank_section sections[4]; } rpmbank_band_filter;

static rpmbank_cutoff rpmbank_cutoff_at(const rpmbank_voice *voice, float log_hz, float damping) {
    float turns = rpmbank_min(rpmbank_exp(log_hz) * voice->frame_s, 0.45f) / 2;
    float tangent = rpmbank_sin(turns) / rpmbank_cos(turns);
    rpmbank_cutoff cutoff = {tangent, damping, 1 / (1 + tangent * (tangent + damping))};
    return cutoff;
}

/* One sample through two trapezoidal integrators, which can be tuned while they run. */
static inline float rpmbank_filter(rpmbank_section *section, rpmbank_cutoff cutoff, float sample,
                                   int is_high_pass) {
    float band = cutoff.scale * section->band;
    band += cutoff.scale * cutoff.tangent * (sample - section->low);
    float low = section->low + cutoff.tangent * band;
    section->band = 2 * band - section->band;
    section->low += 2 * cutoff.tangent * band;
    return is_high_pass ? sample - cutoff.damping * band - low : low;
}

/* A fourth-order Butterworth high-pass and low-pass, which glide to the band for this speed. */
static void rpmbank_band_pass(const rpmbank_voice *voice, const rpmbank_band *band, uint32_t count,
                              float kmh, float glide_s, rpmbank_band_filter *filter,
                              float *samples) {
    for (uint32_t i = 1; i < count && kmh >= band[1].from_kmh; i++)
        band++;
    float time_s = filter->log_high_hz != 0 ? glide_s : voice->tick_s; /* 0 until first tuned */
    rpmbank_approach(voice, &filter->log_low_hz, rpmbank_log(band->low_hz), time_s);
    rpmbank_approach(voice, &filter->log_high_hz, rpmbank_log(band->high_hz), time_s);
    rpmbank_cutoff cutoffs[4];
    for (int k = 0; k < 4; k++) {
        float log_hz = k < 2 ? filter->log_low_hz : filter->log_high_hz;
        cutoffs[k] = rpmbank_cutoff_at(voice, log_hz, k % 2 ? 0.7654f : 1.8478f);
    }
    rpmbank_band_filter own = *filter; /* A copy stays in registers. */
    for (int i = 0; i < voice->buses.tick_frames; i++) {
        float faint = i & 2 ? RPMBANK_TINY : -RPMBANK_TINY; /* A constant would not pass. */
        float sample = rpmbank_filter(&own.sections[0], cutoffs[0], samples[i] + faint, 1);
        sample = rpmbank_filter(&own.sections[1], cutoffs[1], sample, 1);
        sample = rpmbank_filter(&own.sections[2], cutoffs[2], sample, 0);
        samples[i] = rpmbank_filter(&own.sections[3], cutoffs[3], sample, 0);
    }
    *filter = own;
}
