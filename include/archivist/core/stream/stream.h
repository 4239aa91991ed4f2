/* stream.h: sources and sinks of bytes, which stack.
 *
 * An implementation embeds the interface as its first member and lives where the caller puts it.
 * It borrows the stream below it. After a failure a stream may only be released. */
#ifndef ARCHIVIST_CORE_STREAM_STREAM_H
#define ARCHIVIST_CORE_STREAM_STREAM_H

#include "archivist/core/buf.h"
#include "archivist/core/hash/hash.h"

/* How much to move at once: enough to hide a system call, little enough to stay in cache. */
enum {
    STREAM_CHUNK = 128 * 1024
};

struct reader {
    /* Reads 1 to cap bytes, or 0 at the end and ever after. cap is not 0. */
    bool (*read)(struct reader *self, void *into, size_t cap, size_t *got, struct error *err);
};

struct writer {
    bool (*write)(struct writer *self, struct slice data, struct error *err);
};

/* Reads exactly cap bytes, unless the stream ends first. */
bool reader_fill(struct reader *in, void *into, size_t cap, size_t *got, struct error *err);

/* Appends the rest of the stream to `out`. Fails with FAULT_LIMIT if that is over `limit`. */
bool reader_slurp(struct reader *in, size_t limit, struct buf *out, struct error *err);

/* Moves the rest of the stream to `out`, or nowhere if that is NULL. */
bool reader_copy(struct reader *in, struct writer *out, struct error *err);

/* The same, but deaf to a request to stop: for the short writes that wind a job up. */
bool reader_copy_through(struct reader *in, struct writer *out, struct error *err);

/* Gives `bytes`, followed by whatever `then` has, if it is not NULL. */
struct memory_reader {
    struct reader reader;
    struct slice bytes;
    struct reader *then;
};
struct memory_reader memory_reader(struct slice bytes, struct reader *then);

/* Lets its owner look at the first bytes of a stream without taking them out of it. */
struct peek_reader {
    struct memory_reader rest; /* read the whole stream from rest.reader */
    char start[256];
};
bool peek_reader_open(struct peek_reader *peek, struct reader *in, struct slice *start,
                      struct error *err);

/* Counts what passes through, and feeds it to `hasher` unless that is NULL. */
struct tap_reader {
    struct reader reader;
    struct reader *in;
    struct hasher *hasher;
    uint64_t count;
};
struct tap_reader tap_reader(struct reader *in, struct hasher *hasher);

/* The same for writing, where `out` may be NULL too. It also keeps a CRC-32, unless told not to. */
struct tap_writer {
    struct writer writer;
    struct writer *out;
    struct hasher *hasher;
    uint64_t count;
    uint32_t crc;
    bool skips_crc;
};
struct tap_writer tap_writer(struct writer *out, struct hasher *hasher);

/* Feeds a hasher, and does nothing else. */
struct digest_writer {
    struct writer writer;
    struct hasher *hasher;
};
struct digest_writer digest_writer(struct hasher *hasher);

/* Gathers small writes into large ones. Zero it, then start it; starting again reuses its memory.
 */
struct batch_writer {
    struct writer writer;
    struct writer *out;
    struct buf pending;
};
void batch_writer_start(struct batch_writer *batch, struct writer *out);
bool batch_writer_flush(struct batch_writer *batch, struct error *err);
void batch_writer_free(struct batch_writer *batch);

/* Appends to a buffer. */
struct buf_writer {
    struct writer writer;
    struct buf *out;
};
struct buf_writer buf_writer(struct buf *out);

#endif
