#include "sparse.h"

enum {
    BLOCK = 4096,
    HOLE_SEEN = 1 << 20, /* less may vanish in a file system's rounding */
};

static bool is_zeros(struct slice data)
{
    return data.data[0] == 0 && memcmp(data.data, data.data + 1, data.len - 1) == 0;
}

/* The part of `data` from `at` to the next edge of a block of the file. */
static struct slice piece_at(const struct sparse_writer *sparse, struct slice data, size_t at)
{
    size_t room = BLOCK - (size_t)((sparse->size + at) % BLOCK);

    return slice_of(data.data + at, MIN(room, data.len - at));
}

static bool sparse_write(struct writer *self, struct slice data, struct error *err)
{
    struct sparse_writer *sparse = (struct sparse_writer *)self;

    while (data.len > 0) {
        size_t run = piece_at(sparse, data, 0).len;
        bool is_hole = is_zeros(slice_of(data.data, run));

        while (run < data.len && is_zeros(piece_at(sparse, data, run)) == is_hole)
            run += piece_at(sparse, data, run).len;
        if (is_hole)
            sparse->skipped += run;
        else if (!file_patch(sparse->file, sparse->size, slice_of(data.data, run), err))
            return false;
        sparse->size += run;
        data = slice_from(data, run);
    }
    return true;
}

struct sparse_writer sparse_writer(struct file *file)
{
    return (struct sparse_writer){ .writer = { sparse_write }, .file = file };
}

bool sparse_writer_finish(struct sparse_writer *sparse, bool *filled, struct error *err)
{
    struct stat info;

    if (!file_truncate(sparse->file, sparse->size, err))
        return false;
    *filled = sparse->skipped >= HOLE_SEEN && fstat(sparse->file->fd, &info) == 0 &&
              info.st_blocks * S_BLKSIZE >= info.st_size;
    return true;
}
