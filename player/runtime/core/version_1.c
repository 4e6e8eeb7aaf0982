/* ---- Format version 1 ----
 *
 * It holds one layer of cycles, whose tables follow a header with no tags between them. It has no
 * checksum and no tuning, so the values here are part of the format, and never change.
 */

typedef struct {
    uint32_t magic[2], version, size, channels, frames, firings;
    uint32_t pieces, forms, entries, lists, tone_rows, kernels;
    float low_rpm, high_rpm, cycles_per_rpm_s, gain, full_load, tone_step;
} rpmbank_header_1;

#define RPMBANK_PADDING_1 128 /* frames of silence at each end of a channel */

static const rpmbank_cycle_tuning rpmbank_tuning_1 = { /* in the lines of the struct */
    30, 0.3f, 1200, 200, 7.824846f,
    0.05f, 25000, 0.04f, 1.5f, 0.05f, 0.018f, 0.04f,
    16, 4, 4, 18,
    7, 4, 16, 50, 0,
    4, 3, 5,
    5, 1.1f, 1, 4, 0.4f,
    0.024f, 0.06f, 0.2f, 1, 0.3f, 0.9f,
    0.024f, 0.2f, 0.5f, 1.5f, 0.3f,
    0.03f, 2, 1.4f, 800,
};
static const rpmbank_send rpmbank_sends_1[] = {{1, 0}, {0, 0}, {0, 0}, {1, 0}};

/* Take a table off the front of the file's rest. */
static const void *rpmbank_take(rpmbank_chunks *rest, size_t row_size, uint64_t count) {
    const unsigned char *rows = rest->bytes;
    if (count * row_size > rest->size) {
        rest->is_damaged = 1;
        return NULL;
    }
    uint32_t size = (uint32_t)(count * row_size);
    rest->is_damaged |= row_size % 4 == 0 && !rpmbank_is_finite(rows, size);
    rest->bytes += size;
    rest->size -= size;
    return rows;
}

#define RPMBANK_TAKE(type, count) (const type *)rpmbank_take(&rest, sizeof(type), count)

static int rpmbank_open_version_1(rpmbank *bank, const unsigned char *bytes, uint32_t size) {
    rpmbank_header_1 header;
    if (size < sizeof header)
        return 0;
    memcpy(&header, bytes, sizeof header);
    if (!rpmbank_is_finite(bytes + 16, sizeof header - 16) || header.channels - 1 > 1)
        return 0;
    if (header.firings > RPMBANK_MAX_FIRINGS)
        return 0;
    uint32_t turns_per_cycle = header.cycles_per_rpm_s > 1 / 90.0f ? 1 : 2;
    uint32_t stride = header.frames + 2 * RPMBANK_PADDING_1;
    rpmbank_facts facts = {header.channels, header.firings, turns_per_cycle, 1,
                           header.low_rpm, header.high_rpm, 0, 0};
    rpmbank_cycle_facts own = {{RPMBANK_PADDING_1, header.frames, stride},
                               header.tone_rows, header.tone_step, header.gain, header.full_load};
    rpmbank_chunks rest = {bytes + sizeof header, size - (uint32_t)sizeof header, 0};
    rpmbank_layer *layer = &bank->layers[0];
    rpmbank_cycles *cycles = (rpmbank_cycles *)(void *)&layer->tables;
    cycles->facts = own;
    cycles->tuning = &rpmbank_tuning_1;
    cycles->piece_count = header.pieces;
    cycles->form_count = header.forms;
    cycles->entry_count = header.entries;
    cycles->list_count = header.lists;
    cycles->pieces = RPMBANK_TAKE(rpmbank_piece, header.pieces);
    cycles->marks = RPMBANK_TAKE(float, (uint64_t)header.forms * RPMBANK_STEPS);
    cycles->shapes =
        RPMBANK_TAKE(int8_t, (uint64_t)header.forms *header.firings * 2 * RPMBANK_HARMONICS);
    cycles->entries = RPMBANK_TAKE(rpmbank_entry, header.entries);
    cycles->lists = RPMBANK_TAKE(rpmbank_list, header.lists);
    cycles->tones =
        RPMBANK_TAKE(rpmbank_tone, (uint64_t)header.tone_rows * 2 * RPMBANK_TONE_COLUMNS);
    bank->kernels = RPMBANK_TAKE(rpmbank_kernel, header.kernels);
    bank->taps = RPMBANK_TAKE(int16_t, (uint64_t)header.kernels * RPMBANK_KERNEL_SIZE);
    layer->sound = RPMBANK_TAKE(int16_t, (uint64_t)stride * header.channels);
    layer->samples = stride * header.channels;
    layer->sources = header.channels;
    layer->sends = rpmbank_sends_1;
    bank->facts = facts;
    bank->kernel_count = header.kernels;
    bank->layer_count = 1;
    return !rest.is_damaged && !rest.size && rpmbank_check_kernels(bank) &&
           rpmbank_check_cycles(bank, layer);
}
