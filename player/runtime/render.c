/* Plays a script into a WAV file, as an example of rpmbank.h. It sounds as `rpmbank render` does.
 *
 *     cc -O2 render.c -lm -o render && ./render NAME.rpmrt SCRIPT.csv OUT.wav [RATE_HZ]
 *
 * The script is plain CSV with a column time_s, and columns named after the controls.
 */
#include <stdio.h>
#include <stdlib.h>

#define RPMBANK_IMPLEMENTATION
#include "rpmbank.h"

enum { TIME = RPMBANK_CONTROLS, COLUMNS, BLOCK_SAMPLES = 1 << 16, HEADER_BYTES = 44 };

typedef struct { double frame, value; } point;
typedef struct { point *points; size_t count, at; } column; /* without its empty cells */

static void require(int holds, const char *path, size_t line, const char *cause) {
    if (holds)
        return;
    if (line)
        fprintf(stderr, "error: %s, line %lu: %s\n", path, (unsigned long)line, cause);
    else
        fprintf(stderr, "error: %s: %s\n", path, cause);
    exit(1);
}

static void *allocate(size_t count, size_t size, const char *path) {
    void *memory = calloc(count, size);
    require(memory != NULL, path, 0, "It does not fit in the memory.");
    return memory;
}

static char *read_file(const char *path, size_t *size) {
    const char *cause = "It cannot be read. Check the name and the folder.";
    FILE *file = fopen(path, "rb");
    long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    require(length >= 0 && length < 0x7fffffff, path, 0, cause);
    *size = (size_t)length;
    char *bytes = (char *)allocate(*size + 1, 1, path);
    require(!fseek(file, 0, SEEK_SET) && fread(bytes, 1, *size, file) == *size, path, 0, cause);
    fclose(file);
    return bytes;
}

/* Cut off what comes before the next separator, and move `rest` past that, or to NULL. */
static char *next_part(char **rest, const char *separators) {
    char *part = *rest + strspn(*rest, " \t\"");
    char *end = part + strcspn(part, separators);
    *rest = *end ? end + 1 + (end[0] == '\r' && end[1] == '\n') : NULL;
    while (end > part && strchr(" \t\"", end[-1]))
        end--;
    *end = 0;
    return part;
}

/* `places` has each column's place in a row. An empty cell leaves its value as it is. */
static void read_row(char *cells, const int *places, double *values, const char *path,
                     size_t line) {
    for (int place = 0; cells; place++) {
        char *cell = next_part(&cells, ",");
        for (int k = 0; k < COLUMNS && *cell; k++) {
            char *end;
            if (places[k] != place)
                continue;
            values[k] = strtod(cell, &end);
            require(!*end && isfinite(values[k]), path, line, "Write numbers like 0.5.");
        }
    }
    double rpm = values[RPMBANK_RPM];
    require(!(rpm < 0 || rpm > RPMBANK_MAX_RPM), path, line, "Give 0 to 30000 rpm.");
    for (int k = RPMBANK_THROTTLE; k <= RPMBANK_LOAD; k++)
        require(!(values[k] < 0 || values[k] > 1), path, line,
                "Give a throttle or a load of 0 to 1.");
}

static void read_script(const char *path, column *columns, int rate_hz, int follows_speed) {
    size_t size;
    char *text = read_file(path, &size);
    char *rest = text + (strncmp(text, "\xEF\xBB\xBF", 3) ? 0 : 3);
    size_t lines = 1;
    for (size_t i = 0; i < size; i++)
        lines += text[i] == '\n' || text[i] == '\r';
    int places[COLUMNS];
    for (int k = 0; k < COLUMNS; k++) {
        places[k] = -1;
        columns[k].points = (point *)allocate(lines, sizeof(point), path);
    }
    char *cells = next_part(&rest, "\r\n");
    for (int place = 0; cells; place++) {
        const char *name = next_part(&cells, ",");
        int k = strcmp(name, "time_s") ? rpmbank_control(name) : TIME;
        if (k >= 0 && k != RPMBANK_GROUP)
            places[k] = place;
    }
    int pace = follows_speed && places[RPMBANK_RPM] < 0 ? RPMBANK_SPEED_KMH : RPMBANK_RPM;
    require(places[TIME] >= 0 && places[pace] >= 0, path, 1, "Name the columns time_s,rpm.");

    column *times = &columns[TIME];
    for (size_t line = 2; rest; line++) {
        double values[COLUMNS];
        for (int k = 0; k < COLUMNS; k++)
            values[k] = NAN;
        cells = next_part(&rest, "\r\n");
        if (!cells[strspn(cells, ",")])
            continue;
        read_row(cells, places, values, path, line);
        double last_s = times->count ? times->points[times->count - 1].value : values[TIME];
        require(values[TIME] >= last_s, path, line, "Its time is missing, or runs backward.");
        double since_s = times->count ? values[TIME] - times->points[0].value : 0;
        for (int k = 0; k < COLUMNS; k++) { /* rpmbank too rounds the times to microseconds. */
            point given = {rint(since_s * 1e6) / 1e6 * rate_hz, values[k]};
            if (!isnan(given.value))
                columns[k].points[columns[k].count++] = given;
        }
    }
    require(columns[pace].count > 0, path, 0, "It has no RPM.");
    free(text);
}

/* Write a column's value at every `step`th frame from `first` into a row each. Frames only rise. */
static void sample(column *given, double first, int step, int rows, double *out) {
    for (int row = 0; row < rows; row++) {
        double frame = first + row * step;
        while (given->at + 1 < given->count && given->points[given->at + 1].frame <= frame)
            given->at++;
        const point *a = given->points + given->at;
        double value = given->count ? a->value : NAN;
        if (given->at + 1 < given->count && frame > a->frame)
            value += (a[1].value - a->value) / (a[1].frame - a->frame) * (frame - a->frame);
        out[row * RPMBANK_CONTROLS] = value;
    }
}

/* 24-bit PCM. Like the .rpmrt file, it is little-endian. */
static void put_header(FILE *file, uint32_t rate_hz, uint32_t channels, uint32_t bytes) {
    uint32_t riff_size = HEADER_BYTES - 8 + bytes + bytes % 2;
    uint32_t frame_bytes = 3 * channels;
    uint32_t kind_and_channels = 1 | channels << 16;
    uint32_t frame_and_bits = frame_bytes | 24 << 16;
    uint32_t format[] = {16, kind_and_channels, rate_hz, rate_hz * frame_bytes, frame_and_bits};
    fputs("RIFF", file);
    fwrite(&riff_size, sizeof riff_size, 1, file);
    fputs("WAVEfmt ", file);
    fwrite(format, sizeof format, 1, file);
    fputs("data", file);
    fwrite(&bytes, sizeof bytes, 1, file);
}

/* Four samples at a time are packed into three words. `samples` has room to round `count` up. */
static void put_samples(FILE *file, const float *samples, size_t count) {
    static uint32_t words[BLOCK_SAMPLES / 4 * 3];
    for (size_t group = 0; 4 * group < count; group++) {
        uint32_t four[4];
        for (size_t k = 0; k < 4; k++)
            four[k] = (uint32_t)(int32_t)(8388607 * samples[4 * group + k]) & 0xffffff;
        words[3 * group] = four[0] | four[1] << 24;
        words[3 * group + 1] = four[1] >> 8 | four[2] << 16;
        words[3 * group + 2] = four[2] >> 16 | four[3] << 8;
    }
    fwrite(words, 3, count, file);
}

static void play(rpmbank_voice *voice, column *columns, int frames, int channels, int rate_hz,
                 FILE *file) {
    static float block[BLOCK_SAMPLES];
    static double rows[BLOCK_SAMPLES / 4 * RPMBANK_CONTROLS];
    int tick = rpmbank_tick_frames(voice);
    int most = BLOCK_SAMPLES / channels / tick * tick;
    float fade = RPMBANK_FADE_S * (float)rate_hz;
    for (int done = 0; done < frames; done += most) {
        int some = frames - done < most ? frames - done : most;
        for (int k = 0; k < RPMBANK_CONTROLS; k++)
            sample(&columns[k], done, tick, (some + tick - 1) / tick, rows + k);
        rpmbank_follow(voice, block, some, rows, RPMBANK_CONTROLS);
        for (int i = some - 1; i >= 0 && (float)(frames - done - 1 - i) < fade; i--)
            for (int channel = 0; channel < channels; channel++) /* It must not end in a click. */
                block[i * channels + channel] *= (float)(frames - done - 1 - i) / fade;
        put_samples(file, block, (size_t)(some * channels));
    }
}

int main(int count, char **arguments) {
    static rpmbank bank;
    static column columns[COLUMNS];
    static rpmbank_voice *voice;
    static char *bytes, draft[4096];
    if (count < 4 || count > 5) {
        fputs("usage: render NAME.rpmrt SCRIPT.csv OUT.wav [RATE_HZ]\n", stderr);
        return 2;
    }
    const char *source = arguments[1], *script = arguments[2], *out = arguments[3];
    const char *ending = strrchr(out, '.');
    int is_wav = ending && (!strcmp(ending, ".wav") || !strcmp(ending, ".WAV"));
    require(is_wav && strlen(out) <= 4000, out, 0, "End the output's name with .wav.");
    require(strcmp(out, source) && strcmp(out, script), out, 0, "It is an input.");

    size_t size;
    bytes = read_file(source, &size);
    rpmbank_status status = rpmbank_open(&bank, bytes, size);
    require(status == RPMBANK_OK, source, 0, rpmbank_describe(status));
    int rate_hz = count > 4 ? atoi(arguments[4]) : 48000;
    int channels = rpmbank_channels(&bank);
    size = rpmbank_voice_size(&bank, rate_hz, channels);
    require(size > 0, arguments[count - 1], 0, "Give a rate of 4000 to 384000.");
    voice = (rpmbank_voice *)allocate(size, 1, source);
    rpmbank_start_in(voice, size, &bank, rate_hz, channels, 0);

    read_script(script, columns, rate_hz, bank.facts.kmh_per_rpm > 0);
    double frames = rint(columns[TIME].points[columns[TIME].count - 1].frame);
    require(frames >= 1, script, 0, "It takes no time. Give two rows, at two times.");
    require(frames * channels * 3 <= 4e9, script, 0, "It is too long for a WAV file.");
    uint32_t total = (uint32_t)(frames * channels * 3);

    snprintf(draft, sizeof draft, "%s.part", out);
    FILE *file = fopen(draft, "wb");
    require(file != NULL, out, 0, "It cannot be written. Check the folder.");
    put_header(file, (uint32_t)rate_hz, (uint32_t)channels, total);
    play(voice, columns, (int)frames, channels, rate_hz, file);
    fwrite("", 1, total % 2, file);
    int failed = ferror(file);
    failed |= fclose(file);
    if (failed)
        remove(draft);
    require(!failed, out, 0, "It cannot be written. Check the free space.");
    int is_named = !rename(draft, out) || (!remove(out) && !rename(draft, out)); /* for Windows */
    require(is_named, draft, 0, "It cannot be given its name.");
    return 0;
}
