/* ---- Arithmetic ----
 *
 * The exponential, the logarithm and the sine are written out, to the precision of a float. Maths
 * libraries round differently, and one bit is enough to make two machines choose different cycles.
 */

#if __STDC_HOSTED__
#include <math.h>
#include <string.h>
#else /* The compiler has all that is needed. */
#define fabsf __builtin_fabsf
#define sqrtf __builtin_sqrtf
#define memcpy __builtin_memcpy
#define memset __builtin_memset
#endif

#define RPMBANK_TAU 6.2831853f
#define RPMBANK_LOG_2 0.69314718f
#define RPMBANK_HUGE 1e30f
#define RPMBANK_TINY 1e-12f /* keeps a dying value from the subnormal numbers, which are slow */
#define RPMBANK_UNSET (-1e9f) /* a control that is not known */
#define RPMBANK_INFINITE_BITS 0x7f800000u

/* These give `b` if `a` is NaN, so whatever has been clamped is safe to use as an index. */
static inline float rpmbank_min(float a, float b) {
    return a < b ? a : b;
}

static inline float rpmbank_max(float a, float b) {
    return a > b ? a : b;
}

static inline float rpmbank_clamp(float value, float least, float most) {
    return rpmbank_min(rpmbank_max(value, least), most);
}

static inline float rpmbank_between(float from, float to, float share) {
    return from + share * (to - from);
}

/* From 0 to 1, with no slope at either end. */
static inline float rpmbank_ease(float share) {
    return share * share * (3 - 2 * share);
}

/* Of a number from 0 to 2^63. */
static inline double rpmbank_fraction(double number) {
    return number - (double)(int64_t)number;
}

/* The bits of a float without its sign. Unlike isnan, a test of these holds under -ffast-math. */
static inline uint32_t rpmbank_bits(const void *number) {
    uint32_t bits;
    memcpy(&bits, number, sizeof bits);
    return bits & 0x7fffffffu;
}

static inline float rpmbank_from_bits(uint32_t bits) {
    float number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

/* A whole power of 2, times Taylor's series for the rest. */
static inline float rpmbank_exp(float power) {
    power = rpmbank_clamp(power, -80, 80);
    int exponent = (int)(power * (1 / RPMBANK_LOG_2) + 127.5f);
    float x = power - (float)(exponent - 127) * RPMBANK_LOG_2;
    float square = x * x;
    float tail = 1 / 24.0f + x * (1 / 120.0f) + square * (1 / 720.0f);
    float series = 1 + x + square * (0.5f + x * (1 / 6.0f) + square * tail);
    return series * rpmbank_from_bits((uint32_t)exponent << 23);
}

/* The float's exponent, plus the series of 2 atanh for what is left between 0.71 and 1.41. */
static inline float rpmbank_log(float positive) {
    uint32_t bits = rpmbank_bits(&positive) + 0x004afb0du;
    float rest = rpmbank_from_bits((bits & 0x007fffffu) + 0x3f3504f3u);
    float x = (rest - 1) / (rest + 1);
    float square = x * x;
    float series = x * (2 + square * (2 / 3.0f + square * (2 / 5.0f + square * (2 / 7.0f))));
    return (float)((int)(bits >> 23) - 127) * RPMBANK_LOG_2 + series;
}

/* Of a small angle that is not negative, in turns. It is folded to within a quarter turn of 0. */
static inline float rpmbank_sin(float turns) {
    float from_peak = turns - (float)(int)(turns + 0.25f) - 0.25f;
    float x = RPMBANK_TAU * (0.25f - fabsf(from_peak));
    float square = x * x;
    float tail = -1 / 5040.0f + square * (1 / 362880.0f - square * (1 / 39916800.0f));
    return x * (1 + square * (-1 / 6.0f + square * (1 / 120.0f + square * tail)));
}

static inline float rpmbank_cos(float turns) {
    return rpmbank_sin(turns + 0.25f);
}

static inline float rpmbank_tanh(float x) {
    return 1 - 2 / (rpmbank_exp(2 * x) + 1);
}

/* Between 0 and 1, from Knuth's 64-bit linear congruential generator. */
static inline float rpmbank_draw(rpmbank_voice *voice) {
    voice->random = voice->random * 6364136223846793005u + 1442695040888963407u;
    return ((float)(int32_t)(voice->random >> 41) + 0.5f) / 8388608.0f;
}

/* The share of its way that a value goes in a tick, by its time constant. At first it goes all. */
static inline float rpmbank_share(const rpmbank_voice *voice, float time_s) {
    return voice->has_started ? rpmbank_min(voice->tick_s / time_s, 1) : 1;
}

static inline void rpmbank_approach(const rpmbank_voice *voice, float *value, float target,
                                    float time_s) {
    *value = rpmbank_between(*value, target + RPMBANK_TINY, rpmbank_share(voice, time_s));
}

/* From 0 at the bottom of the program's range of RPM to 1 at its top. */
static inline float rpmbank_revs(const rpmbank_facts *facts, float rpm) {
    float span = rpmbank_max(facts->high_rpm - facts->low_rpm, 1);
    return rpmbank_clamp((rpm - facts->low_rpm) / span, 0, 1);
}

/* The throttle; or else the load; or else the pedal that would explain the RPM and its change. */
static float rpmbank_pedal(const rpmbank_voice *voice, float holding_throttle, float rise) {
    if (voice->now[RPMBANK_THROTTLE] >= 0)
        return voice->now[RPMBANK_THROTTLE];
    if (voice->now[RPMBANK_LOAD] >= 0)
        return voice->now[RPMBANK_LOAD];
    float revs = rpmbank_revs(&voice->bank->facts, voice->now[RPMBANK_RPM]);
    return rpmbank_clamp(holding_throttle * revs + rise, 0, 1);
}

typedef struct { float x, y; } rpmbank_point;

/* A curve of straight lines. It is level before its first point, and goes on past its last. */
static inline float rpmbank_curve(const rpmbank_point *points, uint32_t count, float x) {
    if (count == 1 || x <= points[0].x)
        return points[0].y;
    const rpmbank_point *next = points + 1;
    while (next < points + count - 1 && x >= next->x)
        next++;
    float width = next->x - next[-1].x;
    return width > 0 ? rpmbank_between(next[-1].y, next->y, (x - next[-1].x) / width) : next->y;
}

/* The same curve, but level after its last point too. */
static inline float rpmbank_held_curve(const rpmbank_point *points, uint32_t count, float x) {
    return x >= points[count - 1].x ? points[count - 1].y : rpmbank_curve(points, count, x);
}
