/* member_copy.h: gives the contents of a member that has been read, by reading it again. */
#ifndef ARCHIVIST_BAG_CONTAINER_MEMBER_COPY_H
#define ARCHIVIST_BAG_CONTAINER_MEMBER_COPY_H

#include "member_read.h"
#include "tar.h"

/* Zero it, then set the first members. It is too large for a stack. */
struct bag_member_copier {
    const struct bag_container *container; /* which has SHA-256 among its kinds */
    struct bag_member *member;
    struct reader *twin; /* if not NULL, the same contents from a nearer place */

    struct bag_member_reader reader;
    struct tar tar;
    size_t next_position;
};

/* Fails, having written all of them, unless the contents are as they were. A tar is read from its
 * start again unless the members come in the order of their positions. Takes void * to serve as a
 * dest_filler. */
bool bag_copy_member(void *copier, struct writer *out, struct error *err);
void bag_member_copier_free(struct bag_member_copier *copier);

/* The time and the mode to restore a member with, as far as its container has them. A mode that
 * came from elsewhere may be nonsense, so the owner can always read, and others can never write. */
struct attributes bag_member_attributes(const struct bag_container *c,
                                        const struct bag_member *member);

#endif
