/* runtime_speed BANK.rpmrt: prints the share of a core that three players take at 48 kHz, and the
 * bytes of a voice. They are one voice, 32 voices, and two pitched loops that are cross-faded. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RPMBANK_IMPLEMENTATION
#include "rpmbank.h"

enum { RATE_HZ = 48000, BLOCK = 128, VOICES = 32, LOOP = 65536, TRIES = 7 };
static rpmbank bank;
static rpmbank_voice voices[VOICES];
static float out[BLOCK];
static volatile float heard;

/* Up in 4 s, a hold, down in 4 s, and a hold. */
static float height_at(int block) {
    float time_s = fmodf((float)block * BLOCK / RATE_HZ, 12);
    return rpmbank_clamp(time_s < 6 ? time_s / 4 : (10 - time_s) / 4, 0.1f, 0.9f);
}

static void play_voices(int block, int count) {
    for (int v = 0; v < count; v++) {
        int own = block + 137 * v;
        float low = bank.facts.low_rpm, rpm = low + height_at(own) * (bank.facts.high_rpm - low);
        float throttle = own * BLOCK / RATE_HZ % 12 < 6;
        rpmbank_mix(&voices[v], out, BLOCK, rpm, throttle, RPMBANK_UNKNOWN, 1);
    }
}

static void play_loops(int block, int count) {
    static double places[2];
    float share = fmodf(10 * height_at(block), 1);
    for (int k = 0; k < count; k++) {
        const int16_t *sound = bank.sound + k * LOOP;
        float gain = sqrtf(k ? share : 1 - share) / 32768, speed = 1 + 0.1f * (share - (float)k);
        for (int i = 0; i < BLOCK; i++) {
            int at = (int)places[k];
            out[i] += gain * (sound[at] + (float)(places[k] - at) * (sound[at + 1] - sound[at]));
            if ((places[k] += speed) >= LOOP) places[k] -= LOOP;
        }
    }
}

static double share_of_core(void (*play)(int, int), int count, int seconds) {
    double least = 1e9;
    for (int attempt = 0; attempt < TRIES; attempt++) {
        clock_t start = clock();
        for (int block = 0; block < seconds * RATE_HZ / BLOCK; block++) {
            memset(out, 0, sizeof out);
            play(block, count);
            heard = out[block % BLOCK];
        }
        least = fmin(least, (double)(clock() - start) / CLOCKS_PER_SEC / seconds);
    }
    return least;
}

int main(int count, char **arguments) {
    static uint32_t bytes[1 << 22];
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    if (!file || rpmbank_open(&bank, bytes, fread(bytes, 1, sizeof bytes, file))) return 1;
    for (int v = 0; v < VOICES; v++) rpmbank_start(&voices[v], &bank, RATE_HZ, 1, (uint32_t)v);
    printf("%g %g %g %d\n", share_of_core(play_voices, 1, 120),
           share_of_core(play_voices, VOICES, 12), share_of_core(play_loops, 2, 120),
           (int)sizeof voices[0]);
    return 0;
}
