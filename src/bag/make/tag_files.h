/* tag_files.h: the tag files and manifests that a job is going to write, gathered in memory. */
#ifndef ARCHIVIST_BAG_MAKE_TAG_FILES_H
#define ARCHIVIST_BAG_MAKE_TAG_FILES_H

#include "archivist/core/fs/staged.h"
#include "archivist/core/map.h"
#include "archivist/core/stream/checksums.h"

struct bag_new_file {
    char name[NAME_MAX + 1];
    struct buf text;
    enum hash_kind kind; /* of a manifest; else HASH_KINDS */
    bool lists_tags;
};

/* A zeroed set is empty. Add the files, list what the bag holds besides them, and seal it. */
struct bag_tag_files {
    unsigned version;     /* in hundredths */
    const char *encoding; /* borrowed; NULL for UTF-8 */

    ARRAY(struct bag_new_file) files;
    unsigned kinds, tag_kinds; /* of the manifests among them */
    struct map tag_paths;      /* for the tag manifests: to positions in `tag_sums` */
    ARRAY(struct checksums) tag_sums;
    bool is_sealed;
};

bool bag_tag_files_add(struct bag_tag_files *set, const char *name, struct slice text,
                       struct error *err);

/* Adds empty manifests and tag manifests, of those of the kinds that the set lacks. */
bool bag_tag_files_add_manifests(struct bag_tag_files *set, unsigned kinds, unsigned tag_kinds,
                                 struct error *err);

/* Adds a line to every manifest. The path is from data/. */
void bag_tag_files_list_payload(struct bag_tag_files *set, const char *path,
                                const struct checksums *sums);

/* Has the tag manifests list a file that is not in the set. */
bool bag_tag_files_list_tag(struct bag_tag_files *set, const char *path,
                            const struct checksums *sums, struct error *err);

/* Encodes the texts, and completes the tag manifests. */
bool bag_tag_files_seal(struct bag_tag_files *set, struct error *err);
void bag_tag_files_free(struct bag_tag_files *set);

/* Writes and syncs a file in `dir`, with the permissions of any that it is to replace in `bag`. */
bool bag_new_file_write(const struct bag_new_file *file, const struct dir *dir,
                        const struct dir *bag, struct error *err);

/* Moves all the files of `from` into the bag, durably. At no moment does a tag manifest list an
 * outdated file, and bagit.txt comes last. If it is stopped, it can be called again. */
bool bag_tag_files_publish(const struct dir *from, const struct dir *bag, enum staged_mode mode,
                           struct error *err);

#endif
