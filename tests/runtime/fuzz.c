/* fuzz BANK.rpmrt ROUNDS: damages the file at random, and plays what still opens with wild controls.
 * Prints how many opened. Built with sanitizers, which end it at the first fault. */
#include <stdio.h>
#include <stdlib.h>

#define RPMBANK_IMPLEMENTATION
#include "rpmbank.h"

static uint64_t state = 1;

static uint32_t below(size_t count) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 32) % count);
}

static float wild(float usual) {
    const float odd[] = {0, -1, 1, -5, 1e-40f, 1e-3f, 1e6f, -1e6f, 3e4f, 1e38f, INFINITY, NAN};
    return below(3) ? usual * (float)below(1000) / 1000 : odd[below(sizeof odd / sizeof *odd)];
}

static void damage(uint32_t *word) {
    const uint32_t odd[] = {0, 1, *word + 1, *word - 1, 0x7fffffff, 0xffffffff, *word ^ 1u << below(32)};
    float number = wild(1e6f) * (below(2) ? 1 : -1);
    if (below(2)) *word = odd[below(sizeof odd / sizeof *odd)];
    else memcpy(word, &number, sizeof number);
}

static void play(const rpmbank *bank) {
    static rpmbank_voice voice;
    const int rates_hz[] = {4000, 11025, 44100, 48000, 384000}, channels = 1 + (int)below(2);
    if (!rpmbank_start(&voice, bank, rates_hz[below(5)], channels, below(99))) abort();
    for (int block = 0; block < 30; block++) {
        size_t frames = 1 + below(300);
        float *out = (float *)malloc(sizeof(float) * frames * (size_t)channels);
        rpmbank_render(&voice, out, (int)frames, wild(8000), wild(1), wild(1));
        for (size_t i = 0; i < frames * (size_t)channels; i++)
            if (!(fabsf(out[i]) <= 1)) abort();
        free(out);
    }
}

int main(int count, char **arguments) {
    static uint32_t whole[1 << 20];
    rpmbank good, bank;
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    size_t size = file ? fread(whole, 1, sizeof whole, file) : 0;
    if (!file || fclose(file) || rpmbank_open(&good, whole, size)) return 1;
    const void *edges[] = {whole,        good.pieces, good.marks,   good.shapes, good.entries,
                           good.shelves, good.tones,  good.kernels, good.taps,   good.sound};
    int opened = 0;
    for (int round = atoi(arguments[2]); round > 0; round--) {
        size_t kept = below(10) ? size : below(size) + 1;
        uint32_t *bytes = (uint32_t *)memcpy(malloc(kept), whole, kept), table = below(9);
        size_t first = (size_t)((const uint32_t *)edges[table] - whole);
        size_t stop = (size_t)((const uint32_t *)edges[table + 1] - whole);
        /* One word of a table; or one field of all its records, so that the damage is played. */
        size_t place = first + below(stop - first < 17 || below(2) ? stop - first : 17);
        size_t stride = below(2) ? size : table == 1 ? 17 : 1 + below(6);
        if (4 * place + 4 <= kept) damage(&bytes[place]);
        for (size_t i = place; i < stop && 4 * i + 4 <= kept; i += stride) bytes[i] = bytes[place];
        if (rpmbank_open(&bank, bytes, kept) == RPMBANK_OK) {
            opened++;
            play(&bank);
        }
        free(bytes);
    }
    printf("%d\n", opened);
    return 0;
}
