/* rpmbank.h: plays an engine at any RPM, from a file that `rpmbank export --format runtime` wrote.
 *
 * It is C99 or C++. In one source file, define RPMBANK_IMPLEMENTATION before you include it.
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
 * The file holds a program: layers of sound that share one crank and one set of controls. A voice
 * makes its sound a tick at a time, about a millisecond, and reads the controls once a tick.
 */
#ifndef RPMBANK_H
#define RPMBANK_H

#include <stddef.h>
#include <stdint.h>

#ifndef RPMBANK_API /* Define it to export the functions from a shared library. */
#define RPMBANK_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define RPMBANK_VERSION 2       /* the newest file format that this header reads */
#define RPMBANK_UNKNOWN (-1.0f) /* for any control but the speed; NaN serves for all */
#define RPMBANK_MAX_RPM 30000.0f
#define RPMBANK_MIN_RATE_HZ 4000
#define RPMBANK_MAX_RATE_HZ 384000
#define RPMBANK_MAX_CHANNELS 32
#define RPMBANK_MAX_LAYERS 32
#define RPMBANK_FADE_S 0.01f /* the quickest start or stop that does not click */

typedef enum {
    RPMBANK_OK,
    RPMBANK_NOT_A_BANK,
    RPMBANK_NEWER,
    RPMBANK_DAMAGED,
    RPMBANK_MISALIGNED
} rpmbank_status;

/* The ids of the controls. Each is unknown until it is set. Later versions add to the end. */
enum {
    RPMBANK_RPM,       /* "rpm": 0 to 30,000. The sound fades out below 200. */
    RPMBANK_THROTTLE,  /* "throttle": 0 to 1 */
    RPMBANK_LOAD,      /* "load": 0 to 1 */
    RPMBANK_SPEED_KMH, /* "speed_kmh": negative in reverse. A tone with no RPM follows it. */
    RPMBANK_GROUP,     /* "group": the number of a recorded stretch to prefer */
    RPMBANK_CONTROLS
};

typedef struct rpmbank rpmbank;
typedef struct rpmbank_voice rpmbank_voice;

/* Check a file's bytes, which may come from anyone, and point `bank` into them. They must start at
 * a multiple of 4, as those of malloc do, and stay unchanged for as long as a voice plays them.
 * Then `bank->facts` has `low_rpm`, `high_rpm` and `channels`. */
RPMBANK_API rpmbank_status rpmbank_open(rpmbank *bank, const void *bytes, size_t size);

/* A sentence for the user. */
RPMBANK_API const char *rpmbank_describe(rpmbank_status status);

/* Set a voice up, in silence, for 4,000 to 384,000 Hz and 1 to 32 channels. Voices with different
 * seeds choose different cycles. Returns 0, and leaves a voice that writes nothing, if a number is
 * out of range or the program needs `rpmbank_start_in`. */
RPMBANK_API int rpmbank_start(rpmbank_voice *voice, const rpmbank *bank, int rate_hz, int channels,
                              uint32_t seed);

/* The same, in `size` bytes of your own that start at a multiple of 8. A tone with long delays or
 * many layers needs more than sizeof(rpmbank_voice), and `rpmbank_voice_size` says how much. */
RPMBANK_API int rpmbank_start_in(rpmbank_voice *voice, size_t size, const rpmbank *bank,
                                 int rate_hz, int channels, uint32_t seed);

/* The id of the control with this name, or -1; and the name of an id, or NULL. */
RPMBANK_API int rpmbank_control(const char *name);
RPMBANK_API const char *rpmbank_control_name(int control);

/* Give a control the value that it glides to over the next block, and then keeps. A wild value is
 * brought into range, and an id that does not exist is ignored. */
RPMBANK_API void rpmbank_set(rpmbank_voice *voice, int control, float value);

/* Write `frames` interleaved frames within -1 to 1; or add them to what `out` holds, at a gain. */
RPMBANK_API void rpmbank_play(rpmbank_voice *voice, float *out, int frames);
RPMBANK_API void rpmbank_add(rpmbank_voice *voice, float *out, int frames, float gain);

/* Set the three usual controls, and then play or add. */
RPMBANK_API void rpmbank_render(rpmbank_voice *voice, float *out, int frames, float rpm,
                                float throttle, float load);
RPMBANK_API void rpmbank_mix(rpmbank_voice *voice, float *out, int frames, float rpm,
                             float throttle, float load, float gain);

/* Play by controls that are known in advance, so that the size of the blocks changes nothing.
 * `rows` has a row for each tick that starts within the block, and a row has the first `columns`
 * controls, with NaN for unknown. A tick starts every `rpmbank_tick_frames` from the start. */
RPMBANK_API void rpmbank_follow(rpmbank_voice *voice, float *out, int frames, const double *rows,
                                int columns);
RPMBANK_API int rpmbank_tick_frames(const rpmbank_voice *voice);

/* For callers in other languages, which cannot see the structs. The size of a voice is 0 where it
 * could not be started. */
RPMBANK_API size_t rpmbank_bank_size(void);
RPMBANK_API size_t rpmbank_voice_size(const rpmbank *bank, int rate_hz, int channels);
RPMBANK_API int rpmbank_channels(const rpmbank *bank);
RPMBANK_API float rpmbank_low_rpm(const rpmbank *bank);
RPMBANK_API float rpmbank_high_rpm(const rpmbank *bank);

/* The rest is declared so that you can own the memory. Only `facts` is for you to read. */

typedef struct {
    uint32_t channels;
    uint32_t firings, turns_per_cycle; /* in an engine cycle */
    uint32_t is_recorded;              /* whether the range of RPM is that of a recording */
    float low_rpm, high_rpm;
    float kmh_per_rpm, standstill_rpm; /* how a tone works out an RPM from a speed; else 0 */
} rpmbank_facts;

typedef struct { float gain, delay_s; } rpmbank_send;
typedef struct { uint32_t widening; float top_speed; } rpmbank_kernel;

typedef struct {
    uint32_t kind, state_size;
    uint32_t sources, samples; /* how many signals it makes, and the length of `sound` */
    const rpmbank_send *sends; /* for each source, one to each channel */
    const int16_t *sound;
    union { unsigned char bytes[128]; void *alignment; } tables; /* a struct of its kind */
} rpmbank_layer;

struct rpmbank {
    rpmbank_facts facts;
    uint32_t layer_count, kernel_count;
    uint32_t reach; /* the frames that the widest kernel reads on each side of a position */
    float longest_delay_s;
    const rpmbank_kernel *kernels;
    const int16_t *taps;
    const int16_t *sound; /* the first layer's */
    rpmbank_layer layers[RPMBANK_MAX_LAYERS];
};

typedef struct { float from, to; } rpmbank_ramp; /* a gain's straight line over a tick */

/* A bus is a ring of whole ticks, in which the layers' sound for one channel is added up. */
typedef struct { int count, tick_frames, ring_frames, stride; size_t start, end; } rpmbank_buses;

struct rpmbank_voice {
    const rpmbank *bank;
    rpmbank_buses buses;
    int channels, ring_at, frames_left, has_started;
    uint32_t words; /* how many times a word was spoken */
    float rate_hz, frame_s, tick_s, last_rpm;
    float last[RPMBANK_CONTROLS], wanted[RPMBANK_CONTROLS], now[RPMBANK_CONTROLS];
    rpmbank_ramp fade, road_fade; /* of what follows the RPM, and of what follows the speed */
    double turns, tick_turns;     /* the crank's angle, and what this tick adds to it */
    uint64_t random;
    unsigned char room[11000]; /* each layer's state, and then the buses */
};

#ifdef __cplusplus
}
#endif
#endif

#if defined(RPMBANK_IMPLEMENTATION) && !defined(RPMBANK_IMPLEMENTED)
#define RPMBANK_IMPLEMENTED
#include "core/numbers.c"
#include "core/chunks.c"
#include "core/signals.c"
#include "core/resampling.c"
#include "core/cycle_tables.c"
#include "core/cycle_choice.c"
#include "core/cycles.c"
#include "core/loops.c"
#include "core/word.c"
#include "core/wave_reading.c"
#include "core/wave_bands.c"
#include "core/waves.c"
#include "core/version_1.c"
#include "core/format.c"
#include "core/controls.c"
#include "core/mixer.c"
#endif
