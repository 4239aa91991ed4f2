/* copy.h: one copy of a bag, as a folder or a zip, however damaged. The bag under repair is one
 * too. Its tag files are read when it is opened, and any other file when it is asked about. */
#ifndef ARCHIVIST_BAG_REPAIR_COPY_H
#define ARCHIVIST_BAG_REPAIR_COPY_H

#include "../container/container.h"
#include "../container/zip_listing.h"
#include "archivist/bag/bendo/item.h"

/* The lines of a manifest or tag manifest that could be read. */
struct bag_manifest {
    const struct bag_member *file;
    ARRAY(struct digest) digests;
    struct map by_path, by_digest; /* to places in `digests`, which is in the order of `by_path` */
    bool is_broken;                /* by its syntax, or its CRC-32 */
    bool mends;                    /* see kin.h */
};

/* A zeroed copy has nothing, and can be closed. */
struct bag_copy {
    struct bag_container container;
    struct zip_listing listing;
    ARRAY(struct bag_manifest) manifests;
    struct map by_normal_path; /* to places among the members */
    struct map by_entry_name;  /* to places among the zip's entries */
    struct checksummer checksummer;

    bool is_kin; /* see kin.h */
    bool has_given;
    enum {
        COPY_UNREAD,
        COPY_INTACT,
        COPY_DAMAGED
    } state;
};

/* `kinds` are digests to compute besides those of the manifests. */
bool bag_copy_open(struct bag_copy *copy, const char *path, struct medium *medium, unsigned kinds,
                   struct error *err);

/* For the bag under repair, of which every file is read. `already_read` may be NULL, or that bag as
 * it has been read already; it is taken over if it will do. */
bool bag_copy_open_own(struct bag_copy *copy, const char *path, struct bag_container *already_read,
                       struct medium *medium, unsigned kinds, struct error *err);
void bag_copy_close(struct bag_copy *copy);

static inline bool bag_copy_is_folder(const struct bag_copy *copy)
{
    return copy->container.dir.is_open;
}

/* The bag's folder in the zip, with its slash. */
struct slice bag_copy_root(const struct bag_copy *copy);

/* Each gives NULL if there is none. A path may be in another Unicode form. */
struct bag_member *bag_copy_file(const struct bag_copy *copy, struct slice path);
struct bag_manifest *bag_copy_manifest(const struct bag_copy *copy, const char *name);
const struct zip_entry *bag_copy_entry(const struct bag_copy *copy, struct slice name);
const struct digest *bag_manifest_digest(const struct bag_manifest *manifest, struct slice path);

/* Whether any of the copy's manifests of that role lists the path. */
bool bag_copy_lists(const struct bag_copy *copy, enum member_role role, struct slice path);

/* Reads a file afresh, whatever its CRC-32, into `out`, which may be NULL. */
bool bag_copy_read(struct bag_copy *copy, const struct bag_member *file, enum hash_kind kind,
                   struct writer *out, struct checksums *sums, struct error *err);

/* Absent if `file` is NULL or cannot be read. */
struct digest bag_copy_digest(struct bag_copy *copy, const struct bag_member *file,
                              enum hash_kind kind);
bool bag_copy_matches(struct bag_copy *copy, const struct bag_member *file, enum hash_kind kind,
                      const struct digest *digest);

/* Whether a zip has nothing wrong that a CRC-32 shows. The first call reads all of it. */
bool bag_copy_is_intact(struct bag_copy *copy);

/* Reads `file` as an item's description. */
bool bag_copy_describe(struct bag_copy *copy, const struct bag_member *file, struct bag_item *item,
                       struct error *err);

/* Whether reading showed a file to be damaged, as against unreadable for lack of rights or of a
 * decoder. */
bool bag_member_is_faulty(const struct bag_member *file);

#endif
