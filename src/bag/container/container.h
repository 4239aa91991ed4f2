/* container.h: the files of one bag, in a zip or a directory, and what reading them showed.
 *
 * The manifests' names tell which digests are wanted. So every file can be read once, in the order
 * that it lies, and the manifests' contents be consulted afterwards. */
#ifndef ARCHIVIST_BAG_CONTAINER_CONTAINER_H
#define ARCHIVIST_BAG_CONTAINER_CONTAINER_H

#include "archivist/bag/bag.h"
#include "archivist/core/fs/tree.h"
#include "archivist/core/map.h"
#include "archivist/core/stream/checksums.h"
#include "zip.h"

#define BAG_DECLARATION "bagit.txt"
#define BAG_ITEM_INFO "data/item-info.json"

enum member_role {
    MEMBER_PAYLOAD,
    MEMBER_TAG,
    MEMBER_MANIFEST,
    MEMBER_TAG_MANIFEST,
    MEMBER_OUTSIDE, /* in the zip, but not in its bag */
    MEMBER_REPEAT,  /* an earlier entry of the zip has the same name */
};

struct bag_member {
    const char *path; /* within the bag */
    enum member_role role;
    enum hash_kind kind; /* of a manifest; HASH_KINDS if we do not know it */
    uint64_t size;
    const struct zip_entry *entry;
    bool is_link;
    bool keep; /* its contents are wanted, in `text` */

    /* Set by reading. After a wrong CRC there are both digests and a fault. */
    bool hashed;
    struct buf text;
    struct error *fault;

    bool has_error; /* an error has been reported about it */
};

/* A zeroed container is closed. */
struct bag_container {
    struct path path;
    struct zip zip;
    struct dir dir;
    struct tree tree;

    ARRAY(struct bag_member) members;
    struct map by_path; /* to positions in `members` */
    bool has_data_dir;
    unsigned kinds;
    uint8_t *digests; /* `stride` bytes for each member */
    size_t stride;
    struct meter *meter; /* for the files of a directory; may be NULL */
};

/* Each lists the files. `kinds` are digests to compute besides those of the manifests. */
bool bag_container_open_zip(struct bag_container *c, const struct dir *dir, const char *name,
                            unsigned kinds, struct error *err);
bool bag_container_open_dir(struct bag_container *c, const char *path, struct medium *medium,
                            struct reporter *reporter, struct error *err);
void bag_container_close(struct bag_container *c);

/* Goes by the local headers instead of the zip's directory. See zip_salvage.h. */
bool bag_container_salvage_zip(struct bag_container *c, const struct dir *dir, const char *name,
                               unsigned kinds, struct error *err);

/* For a caller that has set c->path, and opened c->zip in some way of its own. */
bool bag_container_list_zip(struct bag_container *c, unsigned kinds, struct error *err);

/* Tells a file's role from its path, and for a manifest its kind. */
enum member_role bag_role_of(struct slice path, enum hash_kind *kind);

/* NULL if there is no such file. */
struct bag_member *bag_container_find(const struct bag_container *c, struct slice path);

/* Absent unless it has been computed. */
struct digest bag_member_digest(const struct bag_container *c, const struct bag_member *member,
                                enum hash_kind kind);

#endif
