/* container.h: the files of one bag, in any form, and what reading them showed.
 *
 * The manifests' names tell which digests are wanted. So every file can be read once, in the order
 * that it lies, and the manifests' contents be consulted afterwards. */
#ifndef ARCHIVIST_BAG_CONTAINER_CONTAINER_H
#define ARCHIVIST_BAG_CONTAINER_CONTAINER_H

#include "archivist/bag/bag.h"
#include "archivist/core/fs/tree.h"
#include "archivist/core/map.h"
#include "archivist/core/stream/checksums.h"
#include "layout.h"
#include "zip.h"

#define BAG_ITEM_INFO "data/item-info.json"

enum bag_form {
    BAG_DIRECTORY,
    BAG_ZIP,
    BAG_TAR,
    BAG_7Z,
};

struct bag_member {
    const char *path; /* within the bag */
    enum member_role role;
    enum hash_kind kind; /* of a manifest; HASH_KINDS if we do not know it */
    uint64_t size;
    const struct zip_entry *entry;
    size_t position;         /* in a tar: the number of the entry that has its contents, from 0 */
    struct instant modified; /* in a tar; this and the mode are 0 if it does not give them */
    uint16_t mode;
    bool is_link;
    bool keep; /* its contents are wanted, in `text` */

    unsigned kinds; /* of the digests that it has room for */
    size_t digests; /* where they lie in the container's, end to end */

    /* Set by reading. After a wrong CRC there are both digests and a fault. */
    bool hashed;
    struct buf text;
    struct error *fault;

    bool matched;   /* a manifest has vouched for it */
    bool has_error; /* an error has been reported about it */
};

/* A zeroed container is closed. */
struct bag_container {
    struct path path;
    enum bag_form form;
    const char *compressed_as; /* such as "tar.gz", if it is a compressed tar */
    bool is_stream;            /* a pipe or a tape, which cannot be read again */
    bool is_partial;           /* a finding has said that some of a tar could not be listed */
    bool is_salvaged;          /* a zip's directory and headers do not agree */
    struct buf names;          /* of a tar's members */
    struct zip zip;
    struct dir dir;
    struct tree tree;

    ARRAY(struct bag_member) members;
    struct map by_path; /* to positions in `members` */
    size_t depth;       /* of the bag's directory in a zip or tar */
    bool has_data_dir;
    unsigned kinds;
    uint8_t *digests;
    struct meter *meter; /* for the files of a directory; may be NULL */
};

/* Each lists the files. `kinds` are digests to compute besides those of the manifests. */
bool bag_container_open_zip(struct bag_container *c, const struct dir *dir, const char *name,
                            unsigned kinds, struct error *err);
bool bag_container_open_dir(struct bag_container *c, const char *path, struct medium *medium,
                            struct reporter *reporter, struct error *err);
void bag_container_close(struct bag_container *c);

/* Asks for further digests, before anything is read. */
bool bag_container_want(struct bag_container *c, unsigned kinds, struct error *err);

/* Goes by the local headers too, where the zip's directory is damaged. See zip_listing.h. */
bool bag_container_salvage_zip(struct bag_container *c, const struct dir *dir, const char *name,
                               unsigned kinds, struct error *err);

/* For a caller that has set c->path, and opened c->zip in some way of its own. */
bool bag_container_list_zip(struct bag_container *c, unsigned kinds, struct error *err);

/* For those who list a zip or a tar. Each takes an entry by its tidy name, which must outlive the
 * container, and `root` is from bag_find_root(). */
bool bag_container_add(struct bag_container *c, struct slice root, const char *name,
                       struct bag_member member, struct error *err);
void bag_container_add_dir(struct bag_container *c, struct slice root, const char *name);

/* Whether it has bagit.txt, or a manifest. */
bool bag_container_is_bag(const struct bag_container *c);

/* Whether it is so plainly a bag that a search should take it for one. A program's sources with a
 * bag among their test files are not. */
bool bag_container_is_mainly_bag(const struct bag_container *c);

/* Or a 7z: its members can be reached only one after another. */
static inline bool bag_container_is_tar(const struct bag_container *c)
{
    return c->form == BAG_TAR || c->form == BAG_7Z;
}

/* For messages: "zip". */
const char *bag_form_name(enum bag_form form);

/* Should memory run out, the member is left unhashed instead, which validation reports too. */
void bag_member_set_fault(struct bag_member *member, const struct error *why);

/* NULL if there is no such file. */
struct bag_member *bag_container_find(const struct bag_container *c, struct slice path);

/* Absent unless it has been computed. */
struct digest bag_member_digest(const struct bag_container *c, const struct bag_member *member,
                                enum hash_kind kind);

#endif
