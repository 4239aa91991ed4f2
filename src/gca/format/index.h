/* index.h: a bucket file's name, and the index at its end. */
#ifndef ARCHIVIST_GCA_FORMAT_INDEX_H
#define ARCHIVIST_GCA_FORMAT_INDEX_H

#include "../blob/blob.h"

#define GCA_BUCKET_MAGIC "GCA1"
#define GCA_TRAILER_SCHEMA "gca.index_trailer.v1"
#define GCA_RESOURCE_PREFIX "__res__/"

enum {
    GCA_FOOTER_SIZE = 16 /* the magic, the index's length and its CRC */
};

struct gca_bucket_name {
    char text[32];
};

struct gca_bucket_name gca_name_bucket(unsigned number);

/* The "07" of "bucket_07.gca". False for any other kind of name. */
bool gca_read_bucket_name(const char *name, struct slice *digits, uint64_t *number);

/* Fails if an index's names are over their limit, which grows with the bucket's blobs. */
bool gca_check_names_limit(uint64_t name_bytes, uint64_t blob_bytes, struct error *err);

struct gca_entry {
    const char *rel;
    const char *resource; /* its name if it is one, or would be if no record pointed at it */
    bool is_resource;     /* whatever points at it */
    bool fits;            /* before the index */
    struct gca_extent extent;
};

typedef bool gca_entry_visitor(void *context, const struct gca_entry *entry, struct error *err);

/* What an index says of its pack. Zero it, and perhaps set the first two members. */
struct gca_trailer {
    struct buf *unindexed; /* gets the list of names that have no entry; empty if it has none */
    bool with_aliases;     /* visit those too: further names of a blob, for gcc-ocf's sake */
    uint64_t index_start;
    bool wants_seal;  /* it belongs to a manifest with a seal */
    bool is_last;     /* of the pack's buckets, as far as it says */
    uint64_t records; /* if so, the pack's files, directories and symlinks */
};

/* Calls `visit` for each entry, before the index is known to be whole. */
bool gca_index_read(const struct file *file, uint64_t size, gca_entry_visitor *visit, void *context,
                    struct gca_trailer *trailer, struct error *err);

/* The name of the file that an entry's `rel` stands for. */
const char *gca_entry_path(const struct gca_entry *entry);

#endif
