/* gca.h: the constants and faults of packed directories. specs/gca1.md describes the format. */
#ifndef ARCHIVIST_GCA_GCA_H
#define ARCHIVIST_GCA_GCA_H

#include "archivist/core/error.h"

#define GCA_MANIFEST_NAME "manifest.jsonl"
#define GCA_SNAPSHOTS_NAME "snapshots"
#define GCA_CACHE_NAME "update.cache"
#define GCA_JOURNAL_NAME ".archivist-journal"

/* Limits. docs/limits.md sets them against real packs. */
enum {
    GCA_BUCKETS_MAX = 10000, /* that we write */
    GCA_LINE_MAX = 1 << 20,
    GCA_MANIFEST_MAX = 1 << 30, /* of a pack with snapshots */
    GCA_DIGITS_MAX = 4300,
    GCA_DICTIONARY_VALUES_MAX = 1000000,
    GCA_TABLE_MAX = 128 << 20, /* a resource, or a blob's templates or vocabulary, in memory */
    GCA_NAMES_MAX = 128 << 20, /* in an index, and GCA_NAMES_PER_BYTE for each byte of blobs */
    GCA_NAMES_PER_BYTE = 16,
    GCA_UNINDEXED_MAX = 1000000, /* bytes of other names in an index's trailer, which is a line */
    GCA_BAD_LINES_NAMED = 1000,
    GCA_UNDECLARED_MAX = 1 << 30, /* a file whose size nothing states */
};

extern const struct fault FAULT_GCA_NOT_PACKED;
extern const struct fault FAULT_GCA_UNPROTECTED;
extern const struct fault FAULT_GCA_NO_DICTIONARY;
extern const struct fault FAULT_GCA_FROM_INDEX;
extern const struct fault FAULT_GCA_NOT_REBUILT;
extern const struct fault FAULT_GCA_NOT_CHANGED;
extern const struct fault FAULT_GCA_EMPTY_SOURCE;
extern const struct fault FAULT_GCA_REPLACED;
extern const struct fault FAULT_GCA_DIFFERS;
extern const struct fault FAULT_GCA_NAME;
extern const struct fault FAULT_GCA_MISSING_FILE;
extern const struct fault FAULT_GCA_MANIFEST;
extern const struct fault FAULT_GCA_INDEX;
extern const struct fault FAULT_GCA_NO_ENTRY;
extern const struct fault FAULT_GCA_NO_RECORD;
extern const struct fault FAULT_GCA_BLOB;
extern const struct fault FAULT_GCA_RESOURCE;
extern const struct fault FAULT_GCA_SEAL;
extern const struct fault FAULT_GCA_INDEX_HASH;
extern const struct fault FAULT_GCA_BLOB_HASH;
extern const struct fault FAULT_GCA_CONTENT_HASH;

enum gca_kind {
    GCA_FILE,
    GCA_DIR,
    GCA_SYMLINK,
};

/* What a job has dealt with. */
struct gca_totals {
    uint64_t files, dirs, symlinks;
    uint64_t bytes; /* in those files */
    uint64_t buckets, snapshots;
};

#endif
