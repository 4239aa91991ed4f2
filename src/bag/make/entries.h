/* entries.h: a draft as the entries of a tar or a zip, in order: the bag's directory, bagit.txt and
 * bag-info.txt, the payload, and the manifests.
 *
 * libzip asks for each entry's contents when it wants them, so these are readers. Small files are
 * read ahead on the pool, a window at a time. A large one is hashed as it passes. */
#ifndef ARCHIVIST_BAG_MAKE_ENTRIES_H
#define ARCHIVIST_BAG_MAKE_ENTRIES_H

#include "draft.h"

struct bag_entry {
    const char *name; /* good until the next is described; a directory's ends in a slash */
    bool is_dir;
    struct attributes attributes;

    const struct tree_node *node;        /* of a payload file */
    const struct bag_new_file *tag_file; /* else, unless it is a directory */
};

/* Zero it, then set the first members. It must not move. */
struct bag_entries {
    struct bag_draft *draft;
    const char *top; /* the name of the bag's directory */

    struct reader contents; /* of the entry that was opened last */

    struct buf name;
    struct buf window; /* the files among the nodes before `window_end` */
    size_t window_end;
    struct slice ahead; /* what is left of the window */
    struct memory_reader small;

    const struct tree_node *large; /* NULL unless such a file is being read */
    struct subdir cursor;
    struct source source;
    struct source_reader large_reader;
    struct hasher hasher;
    struct digest_writer digester;
    struct threaded_writer threaded;
    struct writer *to_hash;
};

/* Entries have positions below this, though not every position has one. */
size_t bag_entries_end(const struct bag_entries *entries);

/* Leaves entry->name NULL if there is none at this position. */
bool bag_entries_describe(struct bag_entries *entries, size_t position, struct bag_entry *entry,
                          struct error *err);

/* Every file must be opened once, in order, and be read to its end. */
bool bag_entries_open(struct bag_entries *entries, const struct bag_entry *entry, uint64_t *size,
                      struct error *err);
void bag_entries_free(struct bag_entries *entries);

#endif
