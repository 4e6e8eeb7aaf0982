/* The shared library that Python calls: rpmbank.h, and the few other loops that NumPy is too slow
 * for. Compiling those at run time would delay the first sound by seconds. */
#ifdef _WIN32
#define RPMBANK_API __declspec(dllexport)
#else
#define RPMBANK_API __attribute__((visibility("default")))
#endif
#define RPMBANK_IMPLEMENTATION
#include "../rpmbank.h"

#include "drivetrain.c"

RPMBANK_API uint32_t words_spoken(const rpmbank_voice *voice) {
    return voice->words;
}

/* For interpolation.py: read floats through two rows of a kernel, and blend the results. `taps` is
 * a multiple of 8, and `sound` starts at the first tap of position 0. */
RPMBANK_API void interpolate(float *out, int64_t count, const double *positions, const float *sound,
                             const float *kernel, int64_t taps, int64_t phases) {
    typedef float four __attribute__((vector_size(16), aligned(4)));
    for (int64_t i = 0; i < count; i++) {
        double phase = rpmbank_fraction(positions[i]) * (double)phases;
        const four *samples = (const four *)(sound + (int64_t)positions[i]);
        const four *row = (const four *)(kernel + (int64_t)phase * taps);
        const four *next_row = row + taps / 4;
        four here = {0};
        four there = {0};
        RPMBANK_UNROLLED
        for (int64_t k = 0; k < taps / 4; k += 2) {
            here += samples[k] * row[k] + samples[k + 1] * row[k + 1];
            there += samples[k] * next_row[k] + samples[k + 1] * next_row[k + 1];
        }
        here += (float)rpmbank_fraction(phase) * (there - here);
        out[i] = (here[0] + here[2]) + (here[1] + here[3]);
    }
}

/* For `hybrid`: add a stored wave to any number of frames, with a step that goes in a line. */
RPMBANK_API void add_wave(float *out, int64_t frames, const int16_t *sound,
                          const rpmbank_copy *copies, const rpmbank_stored *wave, double phase,
                          double first_step, double last_step, double gain) {
    enum { TICK = RPMBANK_MAX_TICK_FRAMES };
    rpmbank_oscillator oscillator = {phase, {first_step, first_step}, {gain, gain}};
    for (int64_t done = 0; done < frames; done += TICK) {
        float tick[TICK] = {0};
        double step =
            first_step + (last_step - first_step) * (double)(done + TICK) / (double)frames;
        rpmbank_step_to(&oscillator, done ? TICK : 0, rpmbank_max((float)step, 0));
        rpmbank_add_wave(tick, TICK, sound, copies, wave, &oscillator);
        for (int64_t i = 0; i < TICK && done + i < frames; i++)
            out[done + i] += tick[i];
    }
}

#ifdef _WIN32 /* A C library would have this, but zig takes minutes to compile one. */
int DllMainCRTStartup(void) {
    return 1;
}
#endif
