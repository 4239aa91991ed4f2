/* blob.h: a blob's stored bytes. The decoders may read them in any order, and they are checksummed
 * on the way, so the usual blob is read only once. */
#ifndef ARCHIVIST_GCA_BLOB_BLOB_H
#define ARCHIVIST_GCA_BLOB_BLOB_H

#include "archivist/core/fs/file.h"
#include "archivist/core/hash/hash.h"
#include "archivist/gca/gca.h"

/* A blob's place in its bucket, and whichever checksums are stated for it. */
struct gca_extent {
    uint64_t offset, length;
    uint32_t crc;
    bool has_crc;
    struct sha256 sha256;
};

/* False if either is unknown. */
static inline bool gca_hashes_equal(const struct sha256 *a, const struct sha256 *b)
{
    return a->known && memcmp(a, b, sizeof *a) == 0;
}

/* False if either is unknown. */
static inline bool gca_hashes_differ(const struct sha256 *a, const struct sha256 *b)
{
    return a->known && b->known && !gca_hashes_equal(a, b);
}

/* As the key of a map. */
static inline struct slice gca_hash_key(const struct sha256 *hash)
{
    return slice_of(hash->bytes, sizeof hash->bytes);
}

/* A zeroed blob is valid. Opening it again reuses its memory. */
struct gca_blob {
    const struct file *file;
    struct gca_extent extent;
    struct buf head; /* its first bytes; of most blobs, all */
    struct hasher hasher;
    struct tap_writer sums; /* of the bytes up to sums.count */
};

bool gca_blob_open(struct gca_blob *blob, const struct file *file, const struct gca_extent *extent,
                   struct error *err);

/* Reads whatever the decoders have not, and holds the bytes against the extent's checksums. */
bool gca_blob_check(struct gca_blob *blob, struct error *err);
void gca_blob_free(struct gca_blob *blob);

/* Reads a part that lies within the blob. */
struct gca_blob_reader {
    struct reader reader;
    struct gca_blob *blob;
    uint64_t offset, left;
};
struct gca_blob_reader gca_blob_reader(struct gca_blob *blob, uint64_t offset, uint64_t length);

#endif
