#include "archivist/core/stream/checksums.h"

#include "archivist/core/work/interrupt.h"

enum {
    LANE_CHUNK = 64 * 1024, /* so that all lanes' data stays in a core's own cache */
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

    tap.skips_crc = stream->skips_crc;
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

static void start_lane(struct checksum_lane *lane, const struct lane_unit *unit)
{
    lane_message_start(&lane->message, unit, lane->stream.kinds);
    hasher_start(&lane->hasher, lane->stream.kinds & ~lane->message.kinds);
    lane->tap = tap_writer(lane->stream.copy, &lane->hasher);
    lane->tap.skips_crc = lane->stream.skips_crc;
    lane->busy = true;
    lane->ended = false;
}

/* Reads a chunk, and does all on it that is not for the vector unit. */
static bool fill_lane(struct checksum_lane *lane, struct error *err)
{
    char *room = buf_reserve(&lane->chunk, LANE_CHUNK);
    size_t got;

    if (!room)
        return error_no_memory(err);
    if (!interrupt_check(err) || !reader_fill(lane->stream.in, room, LANE_CHUNK, &got, err) ||
        !lane->tap.writer.write(&lane->tap.writer, slice_of(room, got), err))
        return false;
    lane->ended = got < LANE_CHUNK;
    lane_message_add(&lane->message, slice_of(room, got), lane->ended);
    return true;
}

static bool finish_lane(struct checksum_lane *lane, struct checksums *sums, struct error *err)
{
    *sums = (struct checksums){ .size = lane->tap.count, .crc = lane->tap.crc };
    lane_message_finish(&lane->message, sums->digests);
    return finish_digests(&lane->hasher, sums, err);
}

/* Reads, closes and opens streams until the lane has work. False if the feed ran dry. */
static bool supply(struct checksummer *checksummer, unsigned number,
                   const struct checksum_feed *feed)
{
    struct checksum_lane *lane = &checksummer->lanes[number];
    struct checksums sums;
    struct error why;

    while (!lane_message_has_work(&lane->message)) {
        if (!lane->busy) {
            if (!feed->open(feed->context, number, &lane->stream))
                return false;
            start_lane(lane, checksummer->unit);
        }
        bool done = lane->ended;
        bool ok = done ? finish_lane(lane, &sums, &why) : fill_lane(lane, &why);

        lane->busy = ok && !done;
        if (!lane->busy)
            feed->close(feed->context, number, ok ? &sums : NULL, ok ? NULL : &why);
    }
    return true;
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

void checksum_many(struct checksummer *checksummer, const struct checksum_feed *feed)
{
    if (!checksummer->unit)
        checksummer->unit = lane_units();

    const struct lane_unit *unit = checksummer->unit;
    unsigned lanes = feed->lanes > 0 ? MIN(feed->lanes, unit->lanes) : unit->lanes;

    if (lanes <= 1) {
        one_by_one(checksummer, feed);
        return;
    }
    for (;;) {
        struct lane_message *busy[LANES_MAX];
        size_t count = 0;

        for (unsigned i = 0; i < lanes; i++) {
            if (supply(checksummer, i, feed))
                busy[count++] = &checksummer->lanes[i].message;
        }
        if (count == 0)
            return;
        lane_unit_step(unit, busy, count);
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
