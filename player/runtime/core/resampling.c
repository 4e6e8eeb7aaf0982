/* ---- Resampling: read sound between its samples, at any speed, without aliasing ----
 *
 * A kernel is a windowed sinc for speeds up to its `top_speed`, with a row of taps for each
 * fraction of a frame. Each `widening` doubles the taps and halves the rows. Sound and taps are
 * whole numbers, so every processor gives the same sums.
 */

#define RPMBANK_TAPS 32
#define RPMBANK_KERNEL_BITS 13
#define RPMBANK_KERNEL_SIZE (1 << RPMBANK_KERNEL_BITS)
#define RPMBANK_KERNEL_UNIT 16384.0f /* what a row adds up to */
#define RPMBANK_MAX_WIDENING 6

/* A position counts frames, with 32 bits of fraction. */
#define RPMBANK_FRAME 4294967296.0

/* Some of a layer's sound. Each channel lies `stride` samples after the one before. */
typedef struct { uint32_t first, frames, stride; } rpmbank_clip;

/* Vectors of four sums, each of a share of the products of eight samples and eight taps. */
#if RPMBANK_LANES == 4 && defined(__SSE2__)
#include <emmintrin.h>
typedef __m128i rpmbank_sums;
#define RPMBANK_LOAD_8(from) _mm_loadu_si128((const __m128i *)(const void *)(from))
#define RPMBANK_PRODUCTS(a, b) _mm_madd_epi16(RPMBANK_LOAD_8(a), RPMBANK_LOAD_8(b))
#define RPMBANK_PLUS _mm_add_epi32
#define RPMBANK_PAIRS(a, b) RPMBANK_PLUS(_mm_unpacklo_epi32(a, b), _mm_unpackhi_epi32(a, b))
#define RPMBANK_TO_FLOATS _mm_cvtepi32_ps
#elif RPMBANK_LANES == 4 && defined(__wasm_simd128__)
#include <wasm_simd128.h>
typedef v128_t rpmbank_sums;
#define RPMBANK_PRODUCTS(a, b) wasm_i32x4_dot_i16x8(wasm_v128_load(a), wasm_v128_load(b))
#define RPMBANK_PLUS wasm_i32x4_add
#define RPMBANK_PAIRS(a, b) \
    RPMBANK_PLUS(wasm_i32x4_shuffle(a, b, 0, 4, 1, 5), wasm_i32x4_shuffle(a, b, 2, 6, 3, 7))
#define RPMBANK_TO_FLOATS (rpmbank_lanes)wasm_f32x4_convert_i32x4
#endif

static int rpmbank_check_kernels(rpmbank *bank) {
    for (uint32_t i = 0; i < bank->kernel_count; i++) {
        if (bank->kernels[i].widening > RPMBANK_MAX_WIDENING)
            return 0;
        const int16_t *taps = bank->taps + i * RPMBANK_KERNEL_SIZE;
        uint32_t width = (uint32_t)RPMBANK_TAPS << bank->kernels[i].widening;
        int sum = 0;
        for (uint32_t k = 0; k < RPMBANK_KERNEL_SIZE; k++) {
            sum = (k & (width - 1) ? sum : 0) + (taps[k] < 0 ? -taps[k] : taps[k]);
            if (sum > 65535) /* A row's products with the loudest sound would overflow. */
                return 0;
        }
        if (width / 2 > bank->reach)
            bank->reach = width / 2;
    }
    return 1;
}

/* Whether every kernel can read every channel of the clip, and stay within the layer's sound. */
static int rpmbank_can_read(const rpmbank *bank, const rpmbank_layer *layer, rpmbank_clip clip) {
    uint64_t end = clip.first + (uint64_t)clip.stride * (layer->sources - 1) + clip.frames;
    return bank->kernel_count && layer->sources - 1 < RPMBANK_MAX_CHANNELS && clip.frames &&
           clip.first >= bank->reach && end + bank->reach <= layer->samples;
}

/* The position of a frame, kept within the clip. */
static inline int64_t rpmbank_position(rpmbank_clip clip, double frame) {
    int64_t last = ((int64_t)clip.frames << 32) - 1;
    if (frame >= clip.frames)
        return last;
    return frame > 0 ? (int64_t)(frame * RPMBANK_FRAME) : 0;
}

/* The row of a kernel that reads at a position. */
static inline const int16_t *rpmbank_row(const int16_t *kernel, uint32_t width, int64_t position) {
    return kernel + ((uint32_t)position >> (32 - RPMBANK_KERNEL_BITS) & (0 - width));
}

#ifdef RPMBANK_PRODUCTS
static inline rpmbank_sums rpmbank_dot_32(const int16_t *sound, const int16_t *row) {
    rpmbank_sums sums = RPMBANK_PRODUCTS(sound, row);
    sums = RPMBANK_PLUS(sums, RPMBANK_PRODUCTS(sound + 8, row + 8));
    sums = RPMBANK_PLUS(sums, RPMBANK_PRODUCTS(sound + 16, row + 16));
    return RPMBANK_PLUS(sums, RPMBANK_PRODUCTS(sound + 24, row + 24));
}

static inline rpmbank_sums rpmbank_dot(const int16_t *sound, const int16_t *kernel, uint32_t width,
                                       int64_t position) {
    const int16_t *row = rpmbank_row(kernel, width, position);
    sound += position >> 32;
    rpmbank_sums sums = rpmbank_dot_32(sound, row);
    for (uint32_t k = RPMBANK_TAPS; k < width; k += RPMBANK_TAPS)
        sums = RPMBANK_PLUS(sums, rpmbank_dot_32(sound + k, row + k));
    return sums;
}

/* Four frames are read together, because adding up within a vector is slow. */
static RPMBANK_ALWAYS_INLINE rpmbank_lanes rpmbank_convolve(
    const int16_t *sound, const int16_t *kernel, uint32_t width, const int64_t *positions) {
    rpmbank_sums first = rpmbank_dot(sound, kernel, width, positions[0]);
    rpmbank_sums second = rpmbank_dot(sound, kernel, width, positions[1]);
    rpmbank_sums third = rpmbank_dot(sound, kernel, width, positions[2]);
    rpmbank_sums fourth = rpmbank_dot(sound, kernel, width, positions[3]);
    rpmbank_sums odd = RPMBANK_PAIRS(first, third);
    rpmbank_sums even = RPMBANK_PAIRS(second, fourth);
    return RPMBANK_TO_FLOATS(RPMBANK_PAIRS(odd, even));
}
#else
static RPMBANK_ALWAYS_INLINE rpmbank_lanes rpmbank_convolve(
    const int16_t *sound, const int16_t *kernel, uint32_t width, const int64_t *positions) {
    float heard[RPMBANK_LANES];
    for (int i = 0; i < RPMBANK_LANES; i++) {
        const int16_t *row = rpmbank_row(kernel, width, positions[i]);
        const int16_t *samples = sound + (positions[i] >> 32);
        int32_t sum = 0;
        for (uint32_t k = 0; k < width / RPMBANK_TAPS * RPMBANK_TAPS; k++)
            sum += samples[k] * row[k];
        heard[i] = (float)sum;
    }
    return rpmbank_load(heard);
}
#endif

/* A tick's way through a clip. It is a straight line, unless `positions` has one for each frame. */
typedef struct { int64_t start, step; const int64_t *positions; } rpmbank_path;

static RPMBANK_ALWAYS_INLINE void rpmbank_add_path(
    float *out, int frames, const int16_t *sound, const int16_t *kernel, uint32_t width,
    rpmbank_path path, rpmbank_slope slope) {
    for (int i = 0; i < frames; i += RPMBANK_LANES) {
        int64_t at = path.start;
        int64_t line[4] = {at, at + path.step, at + 2 * path.step, at + 3 * path.step};
        path.start += RPMBANK_LANES * path.step;
        const int64_t *positions = path.positions ? path.positions + i : line;
        rpmbank_lanes heard = rpmbank_convolve(sound, kernel, width, positions);
        rpmbank_store(out + i, rpmbank_load(out + i) + rpmbank_next_gain(&slope) * heard);
    }
}

/* Add a tick of one of a clip's channels to `out`. The path's step chooses the kernel. */
static void rpmbank_read(const rpmbank_voice *voice, const rpmbank_layer *layer, rpmbank_clip clip,
                         uint32_t channel, rpmbank_path path, rpmbank_ramp gain, float *out) {
    float speed = (float)path.step / (float)RPMBANK_FRAME;
    const rpmbank *bank = voice->bank;
    uint32_t chosen = 0;
    while (chosen + 1 < bank->kernel_count && speed > bank->kernels[chosen].top_speed)
        chosen++;
    const int16_t *kernel = bank->taps + chosen * RPMBANK_KERNEL_SIZE;
    uint32_t width = (uint32_t)RPMBANK_TAPS << bank->kernels[chosen].widening;
    const int16_t *sound = layer->sound + clip.first + channel * clip.stride - (width / 2 - 1);
    int frames = voice->buses.tick_frames;
    rpmbank_slope slope = rpmbank_slope_of(rpmbank_scaled(gain, 1 / RPMBANK_KERNEL_UNIT), frames);
    /* The usual case gets a copy of the loop that is quicker, since the compiler knows more. */
    if (width == RPMBANK_TAPS && !path.positions && (uintptr_t)kernel % 16 == 0)
        rpmbank_add_path(out, frames, sound, RPMBANK_ALIGNED(kernel), RPMBANK_TAPS, path, slope);
    else
        rpmbank_add_path(out, frames, sound, kernel, width, path, slope);
}
