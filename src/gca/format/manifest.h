/* manifest.h: manifest.jsonl, read into memory. */
#ifndef ARCHIVIST_GCA_FORMAT_MANIFEST_H
#define ARCHIVIST_GCA_FORMAT_MANIFEST_H

#include "../blob/decoder.h"
#include "archivist/core/fs/dest.h"
#include "archivist/core/map.h"
#include "archivist/core/report.h"
#include "snapshot.h"

/* Our own kinds of record. */
#define GCA_KIND_HEADER "archivist_header"
#define GCA_KIND_SEAL "archivist_seal"

enum {
    GCA_HEADER_VERSION = 1
};

enum gca_storage {
    GCA_IN_BUCKET,
    GCA_LOOSE,   /* the blob is a file of its own */
    GCA_NOWHERE, /* an empty file, a directory or a symlink */
};

struct gca_record {
    struct gca_extent extent;
    struct gca_content content;
    struct attributes attributes;
    uint32_t path;      /* see gca_record_path() */
    uint32_t bucket;    /* position in the manifest's buckets */
    uint32_t snapshot;  /* 0, or the latest of the earlier ones that alone have its blob */
    size_t text;        /* see gca_record_text() */
    uint8_t kind;       /* enum gca_kind */
    uint8_t storage;    /* enum gca_storage */
    bool repeat;        /* an earlier record has the same path */
    bool unwanted;      /* by the job at hand */
    bool faulty;        /* a finding has been reported that concerns it */
    bool indexed;       /* its bucket has an entry for it */
    bool misnamed;      /* that entry has the name with one other letter */
    bool other_content; /* its blob decodes, but not to that size and hash */
    bool lost;          /* its blob is absent, damaged or on a bad sector */
    bool failed;        /* it has been read, and was not right */
};

struct gca_bucket {
    uint64_t number;                            /* by which records and summaries refer to it */
    struct gca_extent resources[GCA_RESOURCES]; /* of length 0 where absent */
    bool index_lost;                            /* the file is absent, or its index is damaged */
    bool bad_resource;                          /* one is damaged, and has no intact spare */
};

/* A resource that a summary says its bucket has. */
struct gca_declared_resource {
    uint64_t number;
    size_t name; /* in `texts` */
    struct sha256 sha256;
};

/* What our header says. */
struct gca_header {
    struct attributes root;
    bool has_dictionary;
    bool names_in_indexes;     /* the trailers list the names that have no entry */
    bool rebuilt;              /* from the indexes, by a repair */
    struct sha256 former_seal; /* of the manifest that was rebuilt, if it still stated one */
};

/* A zeroed manifest is empty and valid. */
struct gca_manifest {
    struct dir dir;
    struct path path;
    bool sealed; /* it has, or once had, a header and a seal of ours */
    struct gca_header header;
    struct stat info; /* of the pack's manifest.jsonl when it was read; zero if it was not */

    struct gca_history history;
    bool has_history;         /* so its buckets may hold blobs that it does not name */
    bool is_earlier;          /* it comes from the snapshots folder */
    bool has_earlier_records; /* they have been added, so it names every blob after all */
    bool lacks_snapshot;      /* but for those of a snapshot that could not be read */
    struct buf spare_text;    /* what it was loaded from, if the spare had to stand in */

    /* What has been found wrong with it. */
    bool damaged;
    bool has_gaps;        /* lines cannot be read, or are known to be gone */
    bool summaries_whole; /* gcc-ocf's summaries, which come first, precede any gap */
    struct sha256 seal;   /* as stated */
    struct sha256 lines;  /* the hash of the lines before the seal */

    ARRAY(struct gca_record) records; /* in the order read */
    ARRAY(struct gca_bucket) buckets;
    ARRAY(struct gca_declared_resource) declared;
    struct map numbers;    /* of the buckets that any line mentions */
    struct buf not_packed; /* pairs of a path and a reason, with NULs */

    struct map paths;        /* with their NULs, to the first record of each */
    struct map bucket_names; /* the same, in the order of `buckets` */
    struct buf texts;
    struct xattr_pool xattrs; /* which the header and the records borrow from */
};

/* Reports each bad line and goes on. Every record that is kept has a safe path, and none lies
 * below a file or a symlink. */
bool gca_manifest_load(struct gca_manifest *manifest, const char *pack, struct reporter *reporter,
                       struct error *err);

/* The same from other bytes than its file's. */
bool gca_manifest_load_text(struct gca_manifest *manifest, const char *pack, struct slice text,
                            struct reporter *reporter, struct error *err);
void gca_manifest_free(struct gca_manifest *manifest);

/* Leaves it without records, which take most of its memory. */
void gca_manifest_free_records(struct gca_manifest *manifest);

/* Appends a copy of `record` under this path, and gives it. */
struct gca_record *gca_manifest_add(struct gca_manifest *manifest, const struct gca_record *record,
                                    const char *path, struct error *err);

/* The same for a record of another manifest, whose bucket or text comes with it. */
bool gca_manifest_adopt(struct gca_manifest *manifest, const struct gca_manifest *from,
                        const struct gca_record *record, const char *path, struct error *err);
bool gca_manifest_declare(struct gca_manifest *manifest, const struct gca_manifest *from,
                          const struct gca_declared_resource *declared, struct error *err);

/* Describes its own snapshot. One that has no time has that of its file. */
struct gca_snapshot gca_manifest_snapshot(const struct gca_manifest *manifest);

/* Whether a writer has put another manifest in its place since it was read. */
bool gca_is_replaced(const struct gca_manifest *manifest);

/* Whether it has been replaced or a change is under way, so that files it does not name are no
 * fault. */
bool gca_has_writer(const struct gca_manifest *manifest);

/* Keeps a record's text or a resource's name, and sets *at to its place. */
bool gca_manifest_keep_text(struct gca_manifest *manifest, const char *text, size_t *at,
                            struct error *err);

/* Gives the position of a bucket, which is added if it is new. */
bool gca_manifest_add_bucket(struct gca_manifest *manifest, const char *name, uint64_t number,
                             uint32_t *position, struct error *err);

/* Whether it names every bucket that `other` does. */
bool gca_has_buckets_of(const struct gca_manifest *manifest, const struct gca_manifest *other);

/* The first record with this path, or NULL. */
struct gca_record *gca_manifest_find(const struct gca_manifest *manifest, const char *path);

/* Adds to `parents` the path, without a NUL, of each directory that has a record below it. */
bool gca_manifest_parents(const struct gca_manifest *manifest, struct map *parents,
                          struct error *err);

static inline const char *gca_record_path(const struct gca_manifest *manifest,
                                          const struct gca_record *record)
{
    return map_key(&manifest->paths, record->path).data;
}

/* A symlink's target, or the name of a loose blob. */
static inline const char *gca_record_text(const struct gca_manifest *manifest,
                                          const struct gca_record *record)
{
    return buf_str(&manifest->texts) + record->text;
}

static inline const char *gca_bucket_name(const struct gca_manifest *manifest, size_t position)
{
    return map_key(&manifest->bucket_names, position).data;
}

/* The file of the pack that has the record's blob, or NULL. */
const char *gca_record_stored_in(const struct gca_manifest *manifest,
                                 const struct gca_record *record);

/* The path for which gcc-ocf gives a loose blob its name; empty if it is not named so. */
struct slice gca_loose_blob_path(const struct gca_manifest *manifest,
                                 const struct gca_record *record);

/* Whether one name is the other with a single byte changed. */
bool gca_names_are_one_apart(struct slice a, struct slice b);

/* Whether the content is known to be nothing. */
bool gca_content_is_empty(const struct gca_content *content);

/* Opens a file of the pack. As in gcc-ocf, its absence is corruption. */
bool gca_open_pack_file(struct file *file, const struct dir *dir, const char *name, uint64_t *size,
                        struct error *err);

/* The same for a file that a manifest names. If a writer has since made it needless and removed it,
 * that is FAULT_GCA_REPLACED. */
bool gca_open_stored(struct file *file, const struct gca_manifest *manifest, const char *name,
                     uint64_t *size, struct error *err);

#endif
