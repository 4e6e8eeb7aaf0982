/* ---- Chunks ----
 *
 * A chunk is a tag of four letters, a size, and that many bytes, padded to a multiple of 4. Tables
 * are found by their tags, so a chunk that this version does not know is never looked at.
 */

typedef struct {
    const unsigned char *bytes;
    uint32_t size;
    int is_damaged; /* It stays set, so that a run of look-ups needs only one check. */
} rpmbank_chunks;

typedef struct { uint32_t start, count; } rpmbank_span; /* some rows of another table */

static uint32_t rpmbank_word(const void *bytes) {
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Take the first chunk off a list. Returns 0 at the list's end. */
static int rpmbank_next_chunk(rpmbank_chunks *list, uint32_t *tag, rpmbank_chunks *content) {
    uint64_t size = list->size >= 8 ? rpmbank_word(list->bytes + 4) : 0;
    uint64_t whole = 8 + (size + 3) / 4 * 4;
    if (whole > list->size) {
        list->is_damaged |= list->size > 0;
        return 0;
    }
    rpmbank_chunks found = {list->bytes + 8, (uint32_t)size, 0};
    *tag = rpmbank_word(list->bytes);
    *content = found;
    list->bytes += whole;
    list->size -= (uint32_t)whole;
    return 1;
}

/* Whether each word is a float under 2^40. Counts and indices under 1.4 billion pass too. */
static int rpmbank_is_finite(const void *words, size_t size) {
    for (size_t i = 0; i + 4 <= size; i += 4)
        if (rpmbank_bits((const char *)words + i) >= 0x53800000u)
            return 0;
    return 1;
}

/* The rows of the chunk with this tag, which must be there. Rows of words are checked too. */
static const void *rpmbank_table(rpmbank_chunks *list, const char *tag, size_t row_size,
                                 uint32_t *count) {
    rpmbank_chunks rest = *list;
    rpmbank_chunks content;
    uint32_t found;
    while (rpmbank_next_chunk(&rest, &found, &content)) {
        if (found != rpmbank_word(tag))
            continue;
        *count = (uint32_t)(content.size / row_size);
        list->is_damaged |= row_size % 4 == 0 && !rpmbank_is_finite(content.bytes, content.size);
        return content.bytes;
    }
    *count = 0;
    list->is_damaged = 1;
    return NULL;
}

/* A table of at least so many rows. A later version may add to a record at its end. */
static const void *rpmbank_rows(rpmbank_chunks *list, const char *tag, size_t row_size,
                                uint64_t least) {
    uint32_t count;
    const void *rows = rpmbank_table(list, tag, row_size, &count);
    list->is_damaged |= count < least;
    return rows;
}

#define RPMBANK_TABLE(list, tag, type, count) \
    (const type *)rpmbank_table(list, tag, sizeof(type), count)
#define RPMBANK_ROWS(list, tag, type, least) \
    (const type *)rpmbank_rows(list, tag, sizeof(type), least)

static int rpmbank_is_within(rpmbank_span span, uint32_t count) {
    return (uint64_t)span.start + span.count <= count;
}

/* The CRC-32 of zip and PNG, four bytes at a time. `size` is a multiple of 4. */
static uint32_t rpmbank_checksum(const unsigned char *bytes, size_t size) {
    uint32_t table[4][256];
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 32; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320u : 0);
            table[bit / 8][byte] = crc;
        }
    }
    uint32_t crc = 0xffffffffu;
    for (size_t i = 0; i < size; i += 4) {
        crc ^= rpmbank_word(bytes + i);
        crc = table[3][crc & 255] ^ table[2][crc >> 8 & 255] ^ table[1][crc >> 16 & 255] ^
              table[0][crc >> 24];
    }
    return ~crc;
}
