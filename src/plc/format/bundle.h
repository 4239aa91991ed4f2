/* bundle.h: reads a bundle file in one pass, and compares what was found with what is claimed. */
#ifndef ARCHIVIST_PLC_FORMAT_BUNDLE_H
#define ARCHIVIST_PLC_FORMAT_BUNDLE_H

#include "archivist/core/stream/compress.h"
#include "archivist/core/stream/hash_pair.h"
#include "archivist/core/stream/lines.h"
#include "archivist/plc/format/op.h"
#include "metadata.h"

/* Adds up a bundle's facts from its operations, for readers and the writer alike. A zeroed counter
 * is valid. */
struct plc_op_counter {
    struct map dids;
    char
        next_did[PLC_DID_MAX]; /* goes in with the next operation, when its place is in the cache */
    size_t next_len;
};

/* `facts` starts zeroed. By the last operation, all but the hashes and sizes is set. */
bool plc_op_counter_add(struct plc_op_counter *counter, struct plc_facts *facts,
                        const struct plc_op *op, struct error *err);

/* What one thread needs to read bundles. A zeroed scanner is valid. */
struct plc_scanner {
    struct hash_pair hashes; /* of the content, and of the file */
    struct decompressor decompressor;
    struct lines lines;
    struct plc_op_counter counter;
    struct buf metadata;
};

/* Takes void * to serve as a pool's free_worker. */
void plc_scanner_free(void *scanner);

/* What a file turned out to hold. A zeroed scan is valid, and may be reused. */
struct plc_scan {
    /* Set by the caller. */
    bool quick;            /* take only the file's hash and size */
    plc_op_visitor *visit; /* may be NULL; sees operations before any hash is known */
    void *context;
    struct buf gathered; /* for `visit` to use; emptied at the start */

    struct plc_facts facts; /* content_hash is absent if the data would not decompress */
    struct plc_claims claims;
    struct map head;    /* the CIDs that share the first operation's time */
    uint64_t first_seq; /* or 0 */
    struct plc_tail tail;

    bool read;     /* the file could be read to its end, so its hash and size are known */
    bool sound;    /* it is a bundle that agrees with itself; if not, `fault` says why */
    bool not_zstd; /* it is not even zstd */
    struct error fault;
};

/* Reads the file. Every outcome, I/O errors included, is left in `scan`. */
void plc_scan_file(struct plc_scan *scan, struct plc_scanner *scanner, const struct dir *dir,
                   const char *name);

/* The same for a file that is in memory. */
void plc_scan_bytes(struct plc_scan *scan, struct plc_scanner *scanner, struct slice bytes);

/* Succeeds if the file is sound and, unless `claimed` is NULL, is what the index says. Otherwise
 * gives the one fault that best explains what is wrong, without a path. */
bool plc_scan_check(const struct plc_scan *scan, const struct plc_facts *claimed,
                    struct error *err);

/* For reading operations: succeeds if the content is what the index says, however it is packed. */
bool plc_scan_check_content(const struct plc_scan *scan, const struct plc_facts *claimed,
                            struct error *err);

/* Whether the index has the right times, which no hash covers. */
bool plc_scan_check_times(const struct plc_scan *scan, const struct plc_facts *claimed,
                          struct error *err);

/* Scans an entry's file and checks its content. An error names the file. */
bool plc_scan_entry(struct plc_scan *scan, struct plc_scanner *scanner, const struct dir *dir,
                    const struct plc_entry *entry, struct error *err);

/* Checks that a sound bundle's metadata frame gives it this number and parent. */
bool plc_scan_check_link(const struct plc_scan *scan, uint64_t number, const struct digest *parent,
                         struct error *err);

/* Checks that a sound bundle may follow `tail`, and either way moves the tail to its end. */
bool plc_scan_extend_tail(struct plc_scan *scan, struct plc_tail *tail, struct error *err);

void plc_scan_free(struct plc_scan *scan);

#endif
