/* member_read.h: reads and hashes a container's members, and leaves each outcome in its member. */
#ifndef ARCHIVIST_BAG_CONTAINER_MEMBER_READ_H
#define ARCHIVIST_BAG_CONTAINER_MEMBER_READ_H

#include "container.h"

/* What one thread needs to read members. A zeroed one is valid. */
struct bag_member_reader {
    struct checksummer checksummer;
    struct subdir cursor;
    struct bag_lane {
        const struct bag_container *container;
        struct bag_member *member;
        struct zip_reader entry;
        struct file file;
        struct buf_writer text_writer;
    } lanes[LANES_MAX];
};

/* Members `first` to `end` of a container. */
struct bag_span {
    const struct bag_container *container;
    size_t first, end;
};

/* Each reads some members, and leaves every outcome in them. Threads may read different members of
 * one container at once. The first two use up their spans, with up to `lanes` members open. */
void bag_read_together(struct bag_member_reader *r, struct bag_span *spans, size_t count,
                       unsigned lanes);

/* Keeps each span to one lane, so that each zip is read forward. */
void bag_read_side_by_side(struct bag_member_reader *r, struct bag_span *spans, size_t count,
                           unsigned lanes);

/* Spreads a long member's digests over two cores, if it may. */
void bag_read_alone(struct bag_member_reader *r, const struct bag_container *c,
                    struct bag_member *member, bool second_thread);

/* Gives the reader of a member's contents, or NULL, and leaves the member as it is. */
struct reader *bag_member_open(struct bag_member_reader *r, const struct bag_container *c,
                               struct bag_member *member, struct error *err);
void bag_member_close(struct bag_member_reader *r);

/* Takes void * to serve as a pool's free_worker. */
void bag_member_reader_free(void *reader);

#endif
