/* fuzz BANK.rpmrt ROUNDS: damages the file at random, and plays what still opens with wild
 * controls. Prints how many opened. It is built with sanitizers, which end it at the first fault.
 * The checksum is mended, so that the damage reaches the checks behind it. */
#include <stdio.h>
#include <stdlib.h>

#define RPMBANK_IMPLEMENTATION
#include "rpmbank.h"

static uint64_t state = 1;
static uint32_t whole[1 << 21];
static size_t edges[999], edge_count; /* in words: where each table of the file starts */

static uint32_t below(size_t count) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 32) % count);
}

static float wild(float usual) {
    const float odd[] = {0,     -1,   1,     -5,    1e-40f,   1e-3f, 1e6f,
                         -1e6f, 3e4f, 1e12f, 1e38f, INFINITY, NAN};
    return below(3) ? usual * (float)below(1000) / 1000 : odd[below(sizeof odd / sizeof *odd)];
}

static void damage(uint32_t *word) {
    const uint32_t odd[] = {
        0, 1, *word + 1, *word - 1, 0x7fffffff, 0xffffffff, *word ^ 1u << below(32)};
    float number = wild(below(2) ? 1e6f : 2) * (below(2) ? 1 : -1);
    if (below(2))
        *word = odd[below(sizeof odd / sizeof *odd)];
    else
        memcpy(word, &number, sizeof number);
}

static void note_edge(const void *start) {
    edges[edge_count++] = (size_t)((const uint32_t *)start - whole);
}

static void note_chunks(rpmbank_chunks list) {
    rpmbank_chunks content;
    uint32_t tag;
    while (rpmbank_next_chunk(&list, &tag, &content)) {
        note_edge(content.bytes - 8);
        for (size_t kind = 0; kind < sizeof rpmbank_kinds / sizeof *rpmbank_kinds; kind++)
            if (tag == rpmbank_word(rpmbank_kinds[kind].tag))
                note_chunks(content);
    }
}

static void note_version_1(const rpmbank *bank) {
    const rpmbank_cycles *c = (const rpmbank_cycles *)(const void *)&bank->layers[0].tables;
    const void *tables[] = {c->pieces, c->marks,      c->shapes,  c->entries, c->lists,
                            c->tones,  bank->kernels, bank->taps, bank->sound};
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++)
        note_edge(tables[i]);
}

static void play(const rpmbank *bank) {
    const int rates_hz[] = {4000, 11025, 44100, 48000, 384000};
    int rate_hz = rates_hz[below(5)];
    int channels = 1 + (int)below(below(4) ? 2 : RPMBANK_MAX_CHANNELS);
    size_t size = rpmbank_voice_size(bank, rate_hz, channels);
    rpmbank_voice *voice = (rpmbank_voice *)malloc(size);
    if (!rpmbank_start_in(voice, size, bank, rate_hz, channels, below(99)))
        abort();
    for (int block = 0; block < 20; block++) {
        size_t frames = 1 + below(300);
        float *out = (float *)calloc(frames * (size_t)channels, sizeof(float));
        rpmbank_set(voice, (int)below(RPMBANK_CONTROLS + 2) - 1, wild(200));
        if (below(4))
            rpmbank_render(voice, out, (int)frames, wild(8000), wild(1), wild(1));
        else
            rpmbank_add(voice, out, (int)frames, below(2) ? NAN : 1);
        for (size_t i = 0; i < frames * (size_t)channels; i++)
            if (!(fabsf(out[i]) <= 1))
                abort();
        free(out);
    }
    free(voice);
}

int main(int count, char **arguments) {
    static rpmbank bank;
    FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
    size_t size = file ? fread(whole, 1, sizeof whole, file) : 0;
    if (!file || fclose(file) || rpmbank_open(&bank, whole, size))
        return 1;
    rpmbank_chunks chunks = {(unsigned char *)whole + 20, (uint32_t)size - 20, 0};
    note_edge(whole);
    if (whole[2] == 1)
        note_version_1(&bank);
    else
        note_chunks(chunks);
    note_edge(whole + size / 4);

    int opened = 0;
    for (int round = atoi(arguments[2]); round > 0; round--) {
        size_t kept = below(10) ? size : below(size) + 1;
        uint32_t *words = (uint32_t *)memcpy(malloc(kept), whole, kept);
        for (uint32_t faults = 1 + below(2); faults > 0; faults--) {
            /* One word of a table; or one field of all its records, so that the damage is played.
             */
            size_t table = below(edge_count - 1);
            size_t length = edges[table + 1] - edges[table];
            size_t place = edges[table] + below(length < 19 || below(2) ? length : 19);
            size_t stride = below(2) ? size : below(3) ? 1 + below(6) : 16 + below(2);
            if (4 * place + 4 <= kept)
                damage(&words[place]);
            for (size_t i = place; i < edges[table + 1] && 4 * i + 4 <= kept; i += stride)
                words[i] = words[place];
        }
        if (whole[2] == 2 && kept >= 20) {
            words[3] = kept < size ? (uint32_t)kept / 4 * 4 : words[3];
            words[4] = rpmbank_checksum((unsigned char *)words + 20, kept / 4 * 4 - 20);
        }
        if (rpmbank_open(&bank, words, kept) == RPMBANK_OK) {
            opened++;
            play(&bank);
        }
        free(words);
    }
    printf("%d\n", opened);
    return 0;
}
