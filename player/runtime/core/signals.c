/* ---- Signals: what is done to a tick of samples ----
 *
 * A tick has a multiple of 4 frames. Where the compiler has vectors, a value of `rpmbank_lanes` is
 * four floats that are worked on at once. Elsewhere it is one float, and the same code serves.
 */

#define RPMBANK_MAX_TICK_FRAMES 192

#if ((defined(__GNUC__) && __GNUC__ >= 8) || defined(__clang__)) && !defined(RPMBANK_NO_VECTORS)
#define RPMBANK_ALWAYS_INLINE inline __attribute__((always_inline))
#define RPMBANK_UNROLLED _Pragma("GCC unroll 4")
#define RPMBANK_ALIGNED(taps) (const int16_t *)__builtin_assume_aligned(taps, 16)
#define RPMBANK_LANES 4
typedef float rpmbank_lanes __attribute__((vector_size(16)));
typedef int32_t rpmbank_whole_lanes __attribute__((vector_size(16)));
#else
#define RPMBANK_ALWAYS_INLINE inline
#define RPMBANK_UNROLLED
#define RPMBANK_ALIGNED(taps) taps
#define RPMBANK_LANES 1
typedef float rpmbank_lanes;
typedef int32_t rpmbank_whole_lanes;
#endif

static inline rpmbank_lanes rpmbank_load(const float *from) {
    rpmbank_lanes lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

static inline void rpmbank_store(float *to, rpmbank_lanes lanes) {
    memcpy(to, &lanes, sizeof lanes);
}

static void rpmbank_clear(float *samples, int frames) {
    memset(samples, 0, sizeof(float) * (size_t)frames);
}

/* Start a gain's next straight line where its last one ended. */
static inline void rpmbank_move(rpmbank_ramp *gain, float to) {
    gain->from = gain->to;
    gain->to = to;
}

/* A gain at the first frames of a tick, and what it adds from those to the next. */
typedef struct { rpmbank_lanes gain; float rise; } rpmbank_slope;

static inline rpmbank_slope rpmbank_slope_of(rpmbank_ramp gain, int frames) {
    const float counts[] = {0, 1, 2, 3};
    float rise = (gain.to - gain.from) * (1 / (float)frames);
    rpmbank_slope slope = {gain.from + rise * rpmbank_load(counts), rise * RPMBANK_LANES};
    return slope;
}

static inline rpmbank_lanes rpmbank_next_gain(rpmbank_slope *slope) {
    rpmbank_lanes gain = slope->gain;
    slope->gain += slope->rise;
    return gain;
}

static inline rpmbank_ramp rpmbank_scaled(rpmbank_ramp gain, float times) {
    rpmbank_ramp scaled = {gain.from * times, gain.to * times};
    return scaled;
}

static inline void rpmbank_add_ramped(float *out, const float *samples, int frames,
                                      rpmbank_ramp gain) {
    rpmbank_slope slope = rpmbank_slope_of(gain, frames);
    for (int i = 0; i < frames; i += RPMBANK_LANES) {
        rpmbank_lanes added = rpmbank_next_gain(&slope) * rpmbank_load(samples + i);
        rpmbank_store(out + i, rpmbank_load(out + i) + added);
    }
}

/* The last four inputs and the last outputs of a one-pole low-pass filter. */
typedef struct { float in[4], out[4]; } rpmbank_shelf;

/* The share of the filter's output that is kept from one frame to the next. */
static float rpmbank_shelf_keep(const rpmbank_voice *voice, float shelf_hz) {
    return rpmbank_exp(-RPMBANK_TAU * rpmbank_clamp(shelf_hz / voice->rate_hz, 0, 0.1f));
}

/* Give the treble a gain. `in` has room for four earlier samples before it. Each output of the
 * filter is worked out from the one RPMBANK_LANES frames before, so the lanes need not wait. */
static inline void rpmbank_shelve(float *out, float *in, int frames, rpmbank_shelf *shelf,
                                  float keep, rpmbank_ramp gain) {
    rpmbank_slope slope = rpmbank_slope_of(gain, frames);
    rpmbank_lanes bass = rpmbank_load(shelf->out);
    float square = keep * keep;
    memcpy(in - 4, shelf->in, sizeof shelf->in);
    for (int i = 0; i < frames; i += RPMBANK_LANES) {
        const float *now = in + i;
        rpmbank_lanes sum = rpmbank_load(now) + RPMBANK_TINY;
        if (RPMBANK_LANES == 4)
            sum += keep * rpmbank_load(now - 1) +
                   square * (rpmbank_load(now - 2) + keep * rpmbank_load(now - 3));
        bass = (1 - keep) * sum + (RPMBANK_LANES == 4 ? square * square : keep) * bass;
        rpmbank_store(out + i, bass + rpmbank_next_gain(&slope) * (rpmbank_load(now) - bass));
    }
    memcpy(shelf->in, in + frames - 4, sizeof shelf->in);
    rpmbank_store(shelf->out, bass);
}

static inline float *rpmbank_bus(rpmbank_voice *voice, int bus) {
    float *first = (float *)(void *)((char *)voice + voice->buses.start);
    return first + bus * voice->buses.stride;
}

/* Add one of a layer's signals to each channel, with its gain and its delay. If the voice has
 * fewer channels than the program, they take the program's in turn and play their mean. */
static void rpmbank_send_out(rpmbank_voice *voice, const rpmbank_layer *layer, uint32_t source,
                             const float *samples, rpmbank_ramp fade) {
    const rpmbank_buses *buses = &voice->buses;
    int channels = (int)voice->bank->facts.channels;
    for (int channel = 0; channel < channels; channel++) {
        rpmbank_send send = layer->sends[source * (uint32_t)channels + (uint32_t)channel];
        int bus = channel;
        if (send.gain == 0)
            continue;
        if (channels > buses->count) {
            bus = channel % buses->count;
            send.gain /= (float)((channels - bus - 1) / buses->count + 1);
        }
        int at = voice->ring_at + (int)(send.delay_s * voice->rate_hz + 0.5f);
        if (at >= buses->ring_frames)
            at -= buses->ring_frames;
        rpmbank_add_ramped(rpmbank_bus(voice, bus) + at, samples, buses->tick_frames,
                           rpmbank_scaled(fade, send.gain));
    }
}
