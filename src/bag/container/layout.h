/* layout.h: what a bag's files are by their names, and where a bag lies in a zip, a tar or a 7z. */
#ifndef ARCHIVIST_BAG_CONTAINER_LAYOUT_H
#define ARCHIVIST_BAG_CONTAINER_LAYOUT_H

#include "archivist/core/buf.h"
#include "archivist/core/hash/hash.h"

#define BAG_DECLARATION "bagit.txt"

enum member_role {
    MEMBER_PAYLOAD,
    MEMBER_TAG,
    MEMBER_MANIFEST,
    MEMBER_TAG_MANIFEST,
    MEMBER_OUTSIDE, /* in the zip or tar, but not in its bag */
    MEMBER_REPEAT,  /* an earlier entry has the same name */
};

/* Tells a file's role from its path, and for a manifest its kind. */
enum member_role bag_role_of(struct slice path, enum hash_kind *kind);

/* Whether a file of this name at a bag's top shows it to be one, and whether validation needs its
 * contents. */
bool bag_is_marker(const char *name);
bool bag_is_parsed(const char *name);

/* Appends a name as it would be unpacked, and a NUL: without a leading slash, and without parts
 * that are empty or ".". A directory's keeps its last slash. */
void bag_add_tidy_name(struct buf *names, struct slice name);

void bag_turn_backslashes(struct buf *name); /* into slashes */

/* How many directories a tidy name lies in. */
size_t bag_depth_of(struct slice name);

/* Whether it is one of the files that macOS leaves beside those that it copies or packs. */
bool bag_is_macos_metadata(const char *name);

/* Tidy names, by their positions. */
struct bag_names {
    const char *(*at)(const void *context, size_t i);
    const void *context;
    size_t count;
};

/* The bag's directory with its slash, or "" if the bag is at the top. It borrows from a name. */
struct slice bag_find_root(const struct bag_names *names);

#endif
