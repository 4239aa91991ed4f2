#include "archivist/core/stream/checksums.h"

#include "archivist/core/work/interrupt.h"

enum {
    LANE_CHUNK = 64 * 1024, /* so that all lanes' data stays in a core's own cache */
    MD5_LENGTH_SIZE = 8,
};

static bool finish_digests(struct hasher *hasher, struct checksums *sums, struct error *err)
{
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (hasher->kinds & HASH_BIT(kind) &&
            !hasher_finish(hasher, kind, &sums->digests[kind], err))
            return false;
    }
    return true;
}

static unsigned slowest_kind(unsigned kinds)
{
    static const enum hash_kind by_cost[] = {
        HASH_SHA3_512, HASH_SHA3_384, HASH_SHA3_256, HASH_SHA3_224, HASH_BLAKE2S, HASH_SHA512,
        HASH_SHA384,   HASH_MD5,      HASH_BLAKE2B,  HASH_SHA256,   HASH_SHA224,  HASH_SHA1,
    };

    for (size_t i = 0; i < COUNT_OF(by_cost); i++) {
        if (kinds & HASH_BIT(by_cost[i]))
            return HASH_BIT(by_cost[i]);
    }
    return 0;
}

struct fork_writer {
    struct writer writer;
    struct writer *first, *second;
};

static bool fork_write(struct writer *self, struct slice data, struct error *err)
{
    const struct fork_writer *fork = (struct fork_writer *)self;

    return fork->first->write(fork->first, data, err) &&
           fork->second->write(fork->second, data, err);
}

bool checksum_one(struct checksummer *checksummer, const struct checksum_stream *stream,
                  bool second_thread, struct checksums *sums, struct error *err)
{
    struct hasher *near = &checksummer->lanes[0].hasher;
    struct digest_writer far = digest_writer(&checksummer->lanes[1].hasher);
    struct tap_writer tap = tap_writer(stream->copy, near);

    hasher_start(far.hasher, slowest_kind(stream->kinds));
    hasher_start(near, stream->kinds & ~far.hasher->kinds);

    struct fork_writer both = { { fork_write },
                                threaded_writer_start(&checksummer->threaded, &far.writer,
                                                      second_thread),
                                &tap.writer };
    bool ok = threaded_writer_finish(&checksummer->threaded,
                                     reader_copy(stream->in, &both.writer, err), err);
    *sums = (struct checksums){ .size = tap.count, .crc = tap.crc };
    return ok && finish_digests(near, sums, err) && finish_digests(far.hasher, sums, err);
}

static void start_lane(struct checksum_lane *lane)
{
    static const uint32_t md5_start[4] = { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476 };

    hasher_start(&lane->hasher, lane->stream.kinds & ~HASH_BIT(HASH_MD5));
    lane->tap = tap_writer(lane->stream.copy, &lane->hasher);
    memcpy(lane->md5, md5_start, sizeof md5_start);
    lane->unhashed.len = 0;
    lane->busy = true;
    lane->ended = false;
}

/* Appends MD5's padding to the last `len` bytes of a message of `total`; gives the new length. */
static size_t pad(char *tail, size_t len, uint64_t total)
{
    size_t padded = (len + MD5_LENGTH_SIZE) / MD5_BLOCK * MD5_BLOCK + MD5_BLOCK;

    memset(tail + len, 0, padded - len);
    tail[len] = '\x80';
    store_le(tail + padded - MD5_LENGTH_SIZE, total * 8, MD5_LENGTH_SIZE);
    return padded;
}

/* Reads a chunk, and does all but MD5 on it. */
static bool fill_lane(struct checksum_lane *lane, struct error *err)
{
    char *room = buf_reserve(&lane->chunk, LANE_CHUNK + MD5_BLOCK);
    size_t got;

    if (!room)
        return error_no_memory(err);
    if (!interrupt_check(err) || !reader_fill(lane->stream.in, room, LANE_CHUNK, &got, err) ||
        !lane->tap.writer.write(&lane->tap.writer, slice_of(room, got), err))
        return false;
    lane->ended = got < LANE_CHUNK;
    if (lane->stream.kinds & HASH_BIT(HASH_MD5))
        lane->unhashed = slice_of(room, lane->ended ? pad(room, got, lane->tap.count) : got);
    return true;
}

static bool finish_lane(struct checksum_lane *lane, struct checksums *sums, struct error *err)
{
    struct digest *md5 = &sums->digests[HASH_MD5];

    *sums = (struct checksums){ .size = lane->tap.count, .crc = lane->tap.crc };
    for (size_t i = 0; lane->stream.kinds & HASH_BIT(HASH_MD5) && i < COUNT_OF(lane->md5); i++) {
        store_le(md5->bytes + md5->len, lane->md5[i], sizeof lane->md5[i]);
        md5->len += sizeof lane->md5[i];
    }
    return finish_digests(&lane->hasher, sums, err);
}

/* Reads, closes and opens streams until the lane has work for MD5. False if the feed ran dry. */
static bool supply(struct checksum_lane *lane, unsigned number, const struct checksum_feed *feed)
{
    struct checksums sums;
    struct error why;

    while (!lane->busy || lane->unhashed.len == 0) {
        if (!lane->busy) {
            if (!feed->open(feed->context, number, &lane->stream))
                return false;
            start_lane(lane);
        }
        bool done = lane->ended;
        bool ok = done ? finish_lane(lane, &sums, &why) : fill_lane(lane, &why);

        lane->busy = ok && !done;
        if (!lane->busy)
            feed->close(feed->context, number, ok ? &sums : NULL, ok ? NULL : &why);
    }
    return true;
}

/* Hashes as many blocks as all of the lanes have. */
static void step(const struct md5_unit *unit, struct checksum_lane *const *busy, size_t count)
{
    struct md5_lanes vector;
    size_t len = SIZE_MAX;

    for (size_t i = 0; i < MD5_LANES_MAX; i++) {
        const struct checksum_lane *lane = busy[i < count ? i : 0];

        len = MIN(len, lane->unhashed.len);
        vector.data[i] = lane->unhashed.data;
        for (size_t k = 0; k < COUNT_OF(lane->md5); k++)
            vector.state[k][i] = lane->md5[k];
    }
    (count <= 8 ? unit->eight : unit->all)(&vector, len / MD5_BLOCK);
    for (size_t i = 0; i < count; i++) {
        busy[i]->unhashed = slice_from(busy[i]->unhashed, len);
        for (size_t k = 0; k < COUNT_OF(busy[i]->md5); k++)
            busy[i]->md5[k] = vector.state[k][i];
    }
}

static void one_by_one(struct checksummer *checksummer, const struct checksum_feed *feed)
{
    struct checksum_stream stream;
    struct checksums sums;
    struct error why;

    while (feed->open(feed->context, 0, &stream)) {
        bool ok = checksum_one(checksummer, &stream, false, &sums, &why);

        feed->close(feed->context, 0, ok ? &sums : NULL, ok ? NULL : &why);
    }
}

static const struct md5_unit *unit_of(const struct checksummer *checksummer)
{
    return checksummer->unit ? checksummer->unit : md5_units();
}

unsigned checksummer_lanes(const struct checksummer *checksummer)
{
    return MAX(unit_of(checksummer)->lanes, 1);
}

void checksum_many(struct checksummer *checksummer, const struct checksum_feed *feed)
{
    const struct md5_unit *unit = unit_of(checksummer);
    unsigned lanes = feed->lanes > 0 ? MIN(feed->lanes, unit->lanes) : unit->lanes;

    if (lanes <= 1) {
        one_by_one(checksummer, feed);
        return;
    }
    for (;;) {
        struct checksum_lane *busy[MD5_LANES_MAX];
        size_t count = 0;

        for (unsigned i = 0; i < lanes; i++) {
            if (supply(&checksummer->lanes[i], i, feed))
                busy[count++] = &checksummer->lanes[i];
        }
        if (count == 0)
            return;
        step(unit, busy, count);
    }
}

void checksummer_free(struct checksummer *checksummer)
{
    for (size_t i = 0; i < COUNT_OF(checksummer->lanes); i++) {
        hasher_free(&checksummer->lanes[i].hasher);
        buf_free(&checksummer->lanes[i].chunk);
    }
    threaded_writer_free(&checksummer->threaded);
}
