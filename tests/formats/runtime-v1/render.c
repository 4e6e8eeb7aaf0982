/* Plays a script into a WAV file, as an example of rpmbank.h.
 *
 *     cc -O2 render.c -lm -o render && ./render NAME.rpmrt SCRIPT.csv OUT.wav [RATE_HZ]
 *
 * The script is plain CSV with the columns time_s and rpm, and perhaps throttle and load.
 */
#include <stdio.h>
#include <stdlib.h>

#define RPMBANK_IMPLEMENTATION
#include "rpmbank.h"

enum { TIME, RPM, THROTTLE, LOAD, COLUMNS, BLOCK_FRAMES = 48, HEADER_BYTES = 44 };
static const char *const NAMES[COLUMNS] = {"time_s", "rpm", "throttle", "load"};

typedef struct { double time_s, value; } point;
typedef struct { point *points; size_t count, at; } column; /* without its empty cells */

static void fail(const char *path, size_t line, const char *cause) {
    if (line) fprintf(stderr, "error: %s, line %lu: %s\n", path, (unsigned long)line, cause);
    else fprintf(stderr, "error: %s: %s\n", path, cause);
    exit(1);
}

static char *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *bytes = length >= 0 && length < 0x7fffffff ? (char *)calloc((size_t)length + 1, 1) : NULL;
    *size = (size_t)length;
    if (!bytes || fseek(file, 0, SEEK_SET) || fread(bytes, 1, *size, file) != *size)
        fail(path, 0, "It cannot be read. Check the name and the folder.");
    fclose(file);
    return bytes;
}

/* Cut off what comes before the next separator, and move `rest` past that, or to NULL. */
static char *next_part(char **rest, const char *separators) {
    char *part = *rest + strspn(*rest, " \t\""), *end = part + strcspn(part, separators);
    *rest = *end ? end + 1 + (end[0] == '\r' && end[1] == '\n') : NULL;
    while (end > part && strchr(" \t\"", end[-1])) end--;
    *end = 0;
    return part;
}

static void read_script(const char *path, column *columns) {
    size_t size, lines = 1;
    char *text = read_file(path, &size), *rest = text + (strncmp(text, "\xEF\xBB\xBF", 3) ? 0 : 3);
    int places[COLUMNS] = {-1, -1, -1, -1};
    for (size_t i = 0; i < size; i++) lines += text[i] == '\n' || text[i] == '\r';
    char *cells = next_part(&rest, "\r\n");
    for (int place = 0; cells; place++) {
        const char *name = next_part(&cells, ",");
        for (int k = 0; k < COLUMNS; k++)
            if (strcmp(name, NAMES[k]) == 0) places[k] = place;
    }
    if (places[TIME] < 0 || places[RPM] < 0) fail(path, 1, "Name the columns time_s,rpm.");
    for (int k = 0; k < COLUMNS; k++)
        if (!(columns[k].points = (point *)calloc(lines, sizeof(point))))
            fail(path, 0, "It does not fit in the memory.");
    for (size_t line = 2; rest; line++) {
        double values[COLUMNS] = {NAN, NAN, NAN, NAN};
        cells = next_part(&rest, "\r\n");
        if (!cells[strspn(cells, ",")]) continue;
        for (int place = 0; cells; place++) {
            char *cell = next_part(&cells, ","), *end;
            for (int k = 0; k < COLUMNS && *cell; k++) {
                if (places[k] != place) continue;
                values[k] = strtod(cell, &end);
                if (*end || !isfinite(values[k])) fail(path, line, "Write numbers like 0.5.");
            }
        }
        size_t rows = columns[TIME].count;
        if (isnan(values[TIME]) || (rows && values[TIME] < columns[TIME].points[rows - 1].time_s))
            fail(path, line, "Its time is missing, or runs backward.");
        if (values[RPM] < 0 || values[RPM] > RPMBANK_MAX_RPM)
            fail(path, line, "Give 0 to 30000 rpm.");
        if (values[THROTTLE] < 0 || values[THROTTLE] > 1 || values[LOAD] < 0 || values[LOAD] > 1)
            fail(path, line, "Give a throttle or a load of 0 to 1.");
        for (int k = 0; k < COLUMNS; k++) {
            point given = {values[TIME], values[k]};
            if (!isnan(given.value)) columns[k].points[columns[k].count++] = given;
        }
    }
    if (!columns[RPM].count) fail(path, 0, "It has no RPM.");
    free(text);
}

/* For times that do not go back. */
static float value_at(column *given, double time_s) {
    if (!given->count) return RPMBANK_UNKNOWN;
    while (given->at + 1 < given->count && given->points[given->at + 1].time_s <= time_s)
        given->at++;
    const point *a = given->points + given->at, *b = a + 1;
    if (given->at + 1 == given->count || time_s <= a->time_s) return (float)a->value;
    double share = (time_s - a->time_s) / (b->time_s - a->time_s);
    return (float)(a->value + share * (b->value - a->value));
}

static void put(FILE *file, uint32_t number, int bytes) {
    for (int i = 0; i < bytes; i++) putc((int)(number >> 8 * i & 255), file);
}

/* 24-bit PCM. */
static void put_header(FILE *file, uint32_t rate_hz, uint32_t channels, uint32_t bytes) {
    fputs("RIFF", file);
    put(file, HEADER_BYTES - 8 + bytes + bytes % 2, 4);
    fputs("WAVEfmt ", file);
    put(file, 16, 4);
    put(file, 1, 2);
    put(file, channels, 2);
    put(file, rate_hz, 4);
    put(file, rate_hz * channels * 3, 4);
    put(file, channels * 3, 2);
    put(file, 24, 2);
    fputs("data", file);
    put(file, bytes, 4);
}

int main(int count, char **arguments) {
    static rpmbank bank;
    static rpmbank_voice voice;
    static column columns[COLUMNS];
    static char *bytes, draft[4096];
    size_t size;
    if (count < 4 || count > 5) {
        fputs("usage: render NAME.rpmrt SCRIPT.csv OUT.wav [RATE_HZ]\n", stderr);
        return 2;
    }
    const char *out = arguments[3], *ending = strrchr(out, '.');
    if (!ending || (strcmp(ending, ".wav") && strcmp(ending, ".WAV")) || strlen(out) > 4000)
        fail(out, 0, "End the output's name with .wav.");
    if (!strcmp(out, arguments[1]) || !strcmp(out, arguments[2])) fail(out, 0, "It is an input.");
    bytes = read_file(arguments[1], &size);
    rpmbank_status status = rpmbank_open(&bank, bytes, size);
    if (status != RPMBANK_OK) fail(arguments[1], 0, rpmbank_describe(status));
    int rate_hz = count > 4 ? atoi(arguments[4]) : 48000, channels = (int)bank.facts.channels;
    if (!rpmbank_start(&voice, &bank, rate_hz, channels, 0))
        fail(arguments[count - 1], 0, "Give a rate of 4000 to 384000.");
    read_script(arguments[2], columns);
    double start_s = columns[TIME].points[0].time_s;
    double length = (columns[TIME].points[columns[TIME].count - 1].time_s - start_s) * rate_hz;
    if (length < 1) fail(arguments[2], 0, "It takes no time. Give two rows, at two times.");
    if (length * channels * 3 > 4e9) fail(arguments[2], 0, "It is too long for a WAV file.");

    uint32_t frames = (uint32_t)(length + 0.5), total = frames * (uint32_t)channels * 3;
    snprintf(draft, sizeof draft, "%s.part", out);
    FILE *file = fopen(draft, "wb");
    if (!file) fail(out, 0, "It cannot be written. Check the folder.");
    put_header(file, (uint32_t)rate_hz, (uint32_t)channels, total);
    for (uint32_t done = 0; done < frames; done += BLOCK_FRAMES) {
        float block[2 * BLOCK_FRAMES];
        int some = frames - done < BLOCK_FRAMES ? (int)(frames - done) : BLOCK_FRAMES;
        double time_s = start_s + (double)(done + (uint32_t)some) / rate_hz;
        rpmbank_render(&voice, block, some, value_at(&columns[RPM], time_s),
                       value_at(&columns[THROTTLE], time_s), value_at(&columns[LOAD], time_s));
        for (int i = 0; i < some * channels; i++) { /* It fades, so as not to end in a click. */
            double left = frames - done - 1 - (uint32_t)(i / channels);
            double fade = fmin(left / (RPMBANK_FADE_S * rate_hz), 1);
            put(file, (uint32_t)lrint(8388607 * fade * block[i]), 3);
        }
    }
    put(file, 0, (int)(total % 2));
    int failed = ferror(file);
    if (fclose(file) || failed) {
        remove(draft);
        fail(out, 0, "It cannot be written. Check the free space.");
    }
    if (rename(draft, out) && (remove(out) || rename(draft, out))) /* Windows does not replace. */
        fail(draft, 0, "It cannot be given its name.");
    return 0;
}
