/* input.h: the bytes of a serialised bag, from a file, a pipe or a tape, front to back. */
#ifndef ARCHIVIST_BAG_CONTAINER_INPUT_H
#define ARCHIVIST_BAG_CONTAINER_INPUT_H

#include "archivist/core/fs/file.h"

/* A zeroed input is closed. */
struct bag_input {
    struct reader reader;
    struct file file;
    bool is_file;    /* a regular one, and so has a `size` and can be read again */
    uint64_t size;   /* 0 if unknown */
    uint64_t offset; /* of the next byte. In a file it may be set, past the end too */

    struct medium *medium;
    size_t block_size;
    struct buf block;
    struct slice unread; /* of the block */
    bool ended;
};

/* A pipe or a device is asked for `block_size` bytes at a time, or BAG_BLOCK_DEFAULT if that is 0.
 * `medium` may be NULL. */
bool bag_input_open(struct bag_input *input, const char *path, struct medium *medium,
                    size_t block_size, struct error *err);
void bag_input_close(struct bag_input *input);

#endif
