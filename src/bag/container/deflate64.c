#include "deflate64.h"

enum {
    WINDOW = 1 << 16,
    INPUT_SIZE = 32 * 1024,
    CODE_BITS_MAX = 15,
    QUICK_BITS = 10,
    END_OF_BLOCK = 256,
    LAST_LENGTH = 285,
    LITERAL_CODES = 288,
    DISTANCE_CODES = 32,
    LENGTH_CODES = 19, /* of the code in which a block gives its other two */
};

enum block_type {
    BLOCK_STORED,
    BLOCK_FIXED,
    BLOCK_DYNAMIC,
    BLOCK_NONE, /* between blocks; not valid in a header */
};

/* A canonical Huffman code. */
struct code {
    uint16_t counts[CODE_BITS_MAX + 1]; /* of the symbols of each length */
    uint16_t symbols[LITERAL_CODES];    /* in the order of their codes */
    struct {
        uint16_t symbol, bits; /* no bits if the code is a longer one */
    } quick[1 << QUICK_BITS];
};

/* A fault is noted in `failure`, and zeros are read from then on, so steps need not check. */
struct deflate64 {
    struct reader reader;
    struct reader *in;
    struct slice unread;
    uint64_t bits;
    unsigned bit_count;
    bool failed;

    enum block_type block;
    bool is_last;
    uint32_t left;     /* of a stored block, or of a match */
    uint32_t distance; /* of a match */
    uint64_t total;

    struct error failure;
    struct code literals, distances;
    uint8_t window[WINDOW];
    char input[INPUT_SIZE];
};

static unsigned fail(struct deflate64 *d, const char *how)
{
    if (!d->failed)
        error_set(&d->failure, &FAULT_CORRUPT, "damaged Deflate64 data: %s", how);
    d->failed = true;
    return 0;
}

/* Gathers at least `count` bits, if the input has them. */
static void gather(struct deflate64 *d, unsigned count)
{
    while (d->bit_count < count && !d->failed) {
        if (d->unread.len == 0) {
            d->unread.data = d->input;
            d->failed = !d->in->read(d->in, d->input, INPUT_SIZE, &d->unread.len, &d->failure);
        }
        if (d->failed || d->unread.len == 0)
            return;
        d->bits |= (uint64_t)(uint8_t)d->unread.data[0] << d->bit_count;
        d->bit_count += 8;
        d->unread = slice_from(d->unread, 1);
    }
}

static unsigned take(struct deflate64 *d, unsigned count)
{
    gather(d, count);
    if (d->bit_count < count)
        return fail(d, "it ends early");

    unsigned value = (unsigned)d->bits & ((1U << count) - 1);
    d->bits >>= count;
    d->bit_count -= count;
    return value;
}

static unsigned reverse(unsigned value, unsigned bits)
{
    unsigned reversed = 0;

    for (unsigned i = 0; i < bits; i++)
        reversed = reversed << 1 | (value >> i & 1);
    return reversed;
}

static void build(struct deflate64 *d, struct code *code, const uint8_t *lengths, unsigned count)
{
    unsigned placed = 0;
    unsigned next = 0;

    memset(code, 0, sizeof *code);
    for (uint16_t bits = 1; bits <= CODE_BITS_MAX; bits++, next <<= 1) {
        for (unsigned symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != bits)
                continue;
            if (next >> bits != 0)
                fail(d, "a code has too many symbols");
            code->counts[bits]++;
            code->symbols[placed++] = (uint16_t)symbol;
            for (unsigned i = reverse(next++, bits);
                 bits <= QUICK_BITS && i < COUNT_OF(code->quick); i += 1U << bits) {
                code->quick[i].symbol = (uint16_t)symbol;
                code->quick[i].bits = bits;
            }
        }
    }
}

static unsigned decode(struct deflate64 *d, const struct code *code)
{
    gather(d, QUICK_BITS);

    size_t i = d->bits % COUNT_OF(code->quick);
    if (code->quick[i].bits > 0) {
        take(d, code->quick[i].bits);
        return code->quick[i].symbol;
    }

    /* `rank` is the code's place among those of its length. */
    unsigned rank = 0;
    unsigned shorter = 0;
    for (unsigned bits = 1; bits <= CODE_BITS_MAX; bits++) {
        rank = rank << 1 | take(d, 1);
        if (rank < code->counts[bits])
            return code->symbols[shorter + rank];
        rank -= code->counts[bits];
        shorter += code->counts[bits];
    }
    return fail(d, "a code stands for no symbol");
}

static void begin_stored(struct deflate64 *d)
{
    take(d, d->bit_count % 8);
    d->left = take(d, 16);
    if (take(d, 16) != (~d->left & UINT16_MAX))
        fail(d, "a stored block's length is broken");
}

static void begin_fixed(struct deflate64 *d)
{
    uint8_t lengths[LITERAL_CODES];

    for (unsigned i = 0; i < LITERAL_CODES; i++)
        lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : 8;
    build(d, &d->literals, lengths, LITERAL_CODES);
    memset(lengths, 5, DISTANCE_CODES);
    build(d, &d->distances, lengths, DISTANCE_CODES);
}

/* Symbols up to 15 are lengths, 16 repeats the last, and 17 and 18 are runs of zeros. */
static void read_lengths(struct deflate64 *d, const struct code *code, uint8_t *lengths,
                         unsigned count)
{
    for (unsigned i = 0; i < count && !d->failed;) {
        unsigned symbol = decode(d, code);
        unsigned run = symbol < 16    ? 1
                       : symbol == 16 ? 3 + take(d, 2)
                       : symbol == 17 ? 3 + take(d, 3)
                                      : 11 + take(d, 7);

        if (run > count - i || (symbol == 16 && i == 0)) {
            fail(d, "a block's codes are broken");
            return;
        }
        memset(lengths + i, symbol < 16 ? (int)symbol : symbol == 16 ? lengths[i - 1] : 0, run);
        i += run;
    }
}

static void begin_dynamic(struct deflate64 *d)
{
    static const uint8_t order[LENGTH_CODES] = { 16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                 11, 4,  12, 3, 13, 2, 14, 1, 15 };
    uint8_t lengths[LITERAL_CODES + DISTANCE_CODES] = { 0 };
    unsigned literals = 257 + take(d, 5);
    unsigned distances = 1 + take(d, 5);
    unsigned given = 4 + take(d, 4);
    struct code code;

    for (unsigned i = 0; i < given; i++)
        lengths[order[i]] = (uint8_t)take(d, 3);
    build(d, &code, lengths, LENGTH_CODES);
    read_lengths(d, &code, lengths, literals + distances);
    build(d, &d->literals, lengths, literals);
    build(d, &d->distances, lengths + literals, distances);
}

static void begin_block(struct deflate64 *d)
{
    d->is_last = take(d, 1);
    d->block = take(d, 2);
    if (d->block == BLOCK_STORED)
        begin_stored(d);
    else if (d->block == BLOCK_FIXED)
        begin_fixed(d);
    else if (d->block == BLOCK_DYNAMIC)
        begin_dynamic(d);
    else
        fail(d, "a block is of no known type");
}

/* Lengths and distances alike: the first symbols stand for themselves, and each further `group` of
 * them takes one more extra bit. */
static unsigned take_scaled(struct deflate64 *d, unsigned symbol, unsigned group)
{
    if (symbol < 2 * group)
        return symbol;

    unsigned extra = symbol / group - 1;
    return ((group + symbol % group) << extra) + take(d, extra);
}

static void begin_match(struct deflate64 *d, unsigned symbol)
{
    if (symbol > LAST_LENGTH)
        fail(d, "a length is of no known code");
    d->left = 3 + (symbol == LAST_LENGTH ? take(d, 16) : take_scaled(d, symbol - 257, 4));
    d->distance = 1 + take_scaled(d, decode(d, &d->distances), 2);
    if (d->distance > d->total)
        fail(d, "a match lies before the start");
}

/* False at the end of a block, or if there was only the start of a match. */
static bool next_byte(struct deflate64 *d, uint8_t *byte)
{
    if (d->left > 0) {
        d->left--;
        *byte = d->block == BLOCK_STORED ? (uint8_t)take(d, 8)
                                         : d->window[(d->total - d->distance) % WINDOW];
        return true;
    }

    unsigned symbol = d->block == BLOCK_STORED ? END_OF_BLOCK : decode(d, &d->literals);
    *byte = (uint8_t)symbol;
    if (symbol == END_OF_BLOCK)
        d->block = BLOCK_NONE;
    else if (symbol > END_OF_BLOCK)
        begin_match(d, symbol);
    return symbol < END_OF_BLOCK;
}

static bool inflate(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct deflate64 *d = (struct deflate64 *)self;
    uint8_t *out = into;
    size_t len = 0;

    while (len < cap && !d->failed && !(d->block == BLOCK_NONE && d->is_last)) {
        if (d->block == BLOCK_NONE)
            begin_block(d);
        else if (next_byte(d, &out[len]))
            d->window[d->total++ % WINDOW] = out[len++];
    }
    *got = len;
    if (d->failed)
        *err = d->failure;
    return !d->failed;
}

struct deflate64 *deflate64_new(struct error *err)
{
    return mem_alloc(1, sizeof(struct deflate64), err);
}

struct reader *deflate64_start(struct deflate64 *d, struct reader *in)
{
    memset(d, 0, offsetof(struct deflate64, failure));
    d->reader.read = inflate;
    d->in = in;
    d->block = BLOCK_NONE;
    return &d->reader;
}
