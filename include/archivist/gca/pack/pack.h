/* pack.h: packs a directory tree. */
#ifndef ARCHIVIST_GCA_PACK_PACK_H
#define ARCHIVIST_GCA_PACK_PACK_H

#include "archivist/core/fs/exclude.h"
#include "archivist/core/report.h"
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

    /* If set, nothing is read or written, and this is told of each path that would be packed. */
    void (*dry_run)(void *context, const char *path, enum gca_kind kind);
    void *context;
};

struct gca_pack_result {
    struct gca_totals totals;
    uint64_t duplicates;   /* files that share another's blob */
    uint64_t bucket_bytes; /* the sizes of the bucket files */
};

/* A source file that cannot be packed is reported, and the rest is packed. After a failure there
 * is no pack. The bytes written do not depend on `jobs`. */
bool gca_pack(const struct gca_pack_options *options, struct reporter *reporter,
              struct gca_pack_result *result, struct error *err);

#endif
