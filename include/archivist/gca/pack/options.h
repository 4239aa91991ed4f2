/* options.h: what a packing is asked to do, and what it has done. */
#ifndef ARCHIVIST_GCA_PACK_OPTIONS_H
#define ARCHIVIST_GCA_PACK_OPTIONS_H

#include "archivist/core/fs/exclude.h"
#include "archivist/core/stream/compress.h"
#include "archivist/gca/gca.h"

struct gca_pack_options {
    const char *source, *out;
    unsigned buckets; /* at most; 0 for one to each GiB */
    enum codec codec; /* zstd, zlib or none */
    int level;        /* 0 for the default */
    bool dictionary;
    struct excludes excludes;
    unsigned jobs;

    bool update;      /* add a snapshot to the pack at `out`, if there is one */
    bool rehash;      /* read even the files that look unchanged */
    bool allow_empty; /* even if the source has lost all its files */

    /* If set, nothing is read or written, and this is told of each path that would be packed. */
    void (*dry_run)(void *context, const char *path, enum gca_kind kind);
    void *context;
};

struct gca_pack_result {
    struct gca_totals totals;
    uint64_t duplicates;                /* files that share another's blob */
    uint64_t bucket_bytes;              /* the sizes of the bucket files that were written */
    uint64_t bytes_before, bytes_after; /* of all the pack's files */

    /* Of an update. */
    uint64_t snapshot; /* the newest */
    bool is_new_snapshot;
    uint64_t added, changed, removed; /* files, by their contents */
};

#endif
