/* ---- The file ----
 *
 * It starts with "RPMBNKRT", its version, its size and a checksum of the rest, which is chunks. A
 * layer is a chunk of chunks, whose tag is its kind. Every index is checked here, once.
 */

#define RPMBANK_HEADER_SIZE 20
#define RPMBANK_MAX_SOURCES 1024

/* To add a kind of layer, add a row. `open` sets the layer's tables and the size of its state,
 * which starts as zeros. `play` sends a tick of each of its sources out. */
static const struct {
    char tag[5];
    int (*open)(const rpmbank *bank, rpmbank_layer *layer, rpmbank_chunks *chunks);
    void (*play)(rpmbank_voice *voice, const rpmbank_layer *layer, void *state);
} rpmbank_kinds[] = {
    {"CYCL", rpmbank_open_cycles, rpmbank_play_cycles}, /* first, as version 1 expects */
    {"LOOP", rpmbank_open_loops, rpmbank_play_loops},
    {"WORD", rpmbank_open_word, rpmbank_play_word},
    {"TABL", rpmbank_open_waves, rpmbank_play_waves},
};

/* This does not compile if the largest kind's tables outgrow their room. */
typedef char
    rpmbank_tables_fit[sizeof(rpmbank_cycles) <= sizeof(((rpmbank_layer *)0)->tables) ? 1 : -1];

static int rpmbank_open_layer(rpmbank *bank, uint32_t kind, rpmbank_chunks *chunks) {
    if (bank->layer_count == RPMBANK_MAX_LAYERS)
        return 0;
    rpmbank_layer *layer = &bank->layers[bank->layer_count++];
    uint32_t send_count;
    layer->kind = kind;
    layer->sound = RPMBANK_TABLE(chunks, "SOND", int16_t, &layer->samples);
    layer->sends = RPMBANK_TABLE(chunks, "SEND", rpmbank_send, &send_count);
    layer->sources = send_count / bank->facts.channels;
    if (chunks->is_damaged || layer->sources - 1 >= RPMBANK_MAX_SOURCES)
        return 0;
    for (uint32_t i = 0; i < send_count; i++) {
        if (layer->sends[i].delay_s < 0 || layer->sends[i].delay_s > 1)
            return 0;
        bank->longest_delay_s = rpmbank_max(bank->longest_delay_s, layer->sends[i].delay_s);
    }
    return rpmbank_kinds[kind].open(bank, layer, chunks);
}

static int rpmbank_check_facts(const rpmbank_facts *facts) {
    return facts->channels - 1 < RPMBANK_MAX_CHANNELS && facts->firings - 1 < RPMBANK_MAX_FIRINGS &&
           facts->turns_per_cycle - 1 < 16 && facts->low_rpm >= 1 &&
           facts->high_rpm >= facts->low_rpm;
}

static int rpmbank_open_version_2(rpmbank *bank, const unsigned char *bytes, uint32_t size) {
    if (size < RPMBANK_HEADER_SIZE || size % 4)
        return 0;
    rpmbank_chunks file = {bytes + RPMBANK_HEADER_SIZE, size - RPMBANK_HEADER_SIZE, 0};
    if (rpmbank_checksum(file.bytes, file.size) != rpmbank_word(bytes + 16))
        return 0;
    const rpmbank_facts *facts = RPMBANK_ROWS(&file, "FACT", rpmbank_facts, 1);
    bank->kernels = RPMBANK_TABLE(&file, "KERN", rpmbank_kernel, &bank->kernel_count);
    uint64_t tap_count = (uint64_t)bank->kernel_count * RPMBANK_KERNEL_SIZE;
    bank->taps = RPMBANK_ROWS(&file, "TAPS", int16_t, tap_count);
    if (file.is_damaged || !rpmbank_check_facts(facts) || !rpmbank_check_kernels(bank))
        return 0;
    bank->facts = *facts;
    rpmbank_chunks content;
    uint32_t tag;
    while (rpmbank_next_chunk(&file, &tag, &content))
        for (uint32_t kind = 0; kind < sizeof rpmbank_kinds / sizeof *rpmbank_kinds; kind++)
            if (tag == rpmbank_word(rpmbank_kinds[kind].tag))
                file.is_damaged |= !rpmbank_open_layer(bank, kind, &content);
    return !file.is_damaged;
}

static rpmbank_status rpmbank_open_any(rpmbank *bank, const unsigned char *bytes, size_t size) {
    if (!bytes || size < 8 || rpmbank_word(bytes) != rpmbank_word("RPMB") ||
        rpmbank_word(bytes + 4) != rpmbank_word("NKRT"))
        return RPMBANK_NOT_A_BANK;
    if (size < RPMBANK_HEADER_SIZE)
        return RPMBANK_DAMAGED;
    uint32_t version = rpmbank_word(bytes + 8);
    uint32_t own_size = rpmbank_word(bytes + 12);
    if (version > RPMBANK_VERSION)
        return RPMBANK_NEWER;
    if ((uintptr_t)bytes % 4)
        return RPMBANK_MISALIGNED;
    if (version == 0 || own_size > size)
        return RPMBANK_DAMAGED;
    int is_whole = version == 1 ? rpmbank_open_version_1(bank, bytes, own_size)
                                : rpmbank_open_version_2(bank, bytes, own_size);
    if (!is_whole || !rpmbank_check_facts(&bank->facts))
        return RPMBANK_DAMAGED;
    bank->sound = bank->layers[0].sound;
    return bank->layer_count ? RPMBANK_OK : RPMBANK_NEWER; /* All its layers are of later kinds. */
}

rpmbank_status rpmbank_open(rpmbank *bank, const void *bytes, size_t size) {
    memset(bank, 0, sizeof *bank);
    rpmbank_status status = rpmbank_open_any(bank, (const unsigned char *)bytes, size);
    if (status != RPMBANK_OK)
        memset(bank, 0, sizeof *bank);
    return status;
}

const char *rpmbank_describe(rpmbank_status status) {
    switch (status) {
    case RPMBANK_OK:
        return "It is open.";
    case RPMBANK_NOT_A_BANK:
        return "It is not a .rpmrt file. Export one with --format runtime.";
    case RPMBANK_NEWER:
        return "It is from a newer rpmbank. Use the player that came with it.";
    case RPMBANK_MISALIGNED:
        return "Its bytes must start at an address that is a multiple of 4.";
    default:
        return "It is damaged or cut short. Copy or export it again.";
    }
}

size_t rpmbank_bank_size(void) {
    return sizeof(rpmbank);
}

int rpmbank_channels(const rpmbank *bank) {
    return (int)bank->facts.channels;
}

float rpmbank_low_rpm(const rpmbank *bank) {
    return bank->facts.low_rpm;
}

float rpmbank_high_rpm(const rpmbank *bank) {
    return bank->facts.high_rpm;
}
