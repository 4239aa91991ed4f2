#include "input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "archivist/bag/bag.h"

enum {
    WRITER_WAIT_MS = 3000, /* for a named pipe's other end: a run from cron must not hang */
};

static bool read_file(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct bag_input *input = (struct bag_input *)self;
    uint64_t left = input->size - MIN(input->offset, input->size);

    *got = (size_t)MIN(cap, left);
    if (!file_read_at(&input->file, input->offset, into, *got, err))
        return false;
    input->offset += *got;
    return true;
}

/* A tape gives one record to a read, and fails if there is no room for all of it. */
static bool read_block(struct bag_input *input, struct error *err)
{
    struct reader *in = &input->file.reader;
    size_t got;

    if (!in->read(in, input->block.data, input->block_size, &got, err)) {
        if (err->os_error == ENOMEM || err->os_error == EINVAL)
            error_hint(err, "give the --block-size that the tape was written with.");
        return false;
    }
    input->unread = slice_of(input->block.data, got);
    input->ended = got == 0; /* another read would go on to the tape's next file */
    return !input->medium || medium_pace(input->medium, got, err);
}

static bool read_stream(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct bag_input *input = (struct bag_input *)self;

    if (input->unread.len == 0 && !input->ended && !read_block(input, err))
        return false;
    *got = MIN(cap, input->unread.len);
    memcpy(into, input->unread.data, *got);
    input->unread = slice_from(input->unread, *got);
    input->offset += *got;
    return true;
}

/* A pipe is opened without waiting for a writer, and reads as empty until there is one. */
static bool await_writer(const struct file *pipe, struct error *err)
{
    poll(&(struct pollfd){ .fd = pipe->fd, .events = POLLIN }, 1, WRITER_WAIT_MS);
    return fcntl(pipe->fd, F_SETFL, 0) == 0 || error_os(err, pipe->path.text, "open");
}

static bool open_path(struct bag_input *input, const char *path, mode_t mode, struct error *err)
{
    const struct dir here = dir_current(input->medium);

    if (!S_ISREG(mode) && strcmp(path, BAG_STDIN) == 0) {
        file_borrow(&input->file, STDIN_FILENO, path); /* a socket cannot be opened again */
        if (input->medium)
            medium_note_unassured_read(input->medium);
        return true;
    }
    if (!S_ISFIFO(mode))
        return file_open(&input->file, &here, path, O_RDONLY, err);
    return file_open(&input->file, &here, path, O_RDONLY | O_NONBLOCK, err) &&
           await_writer(&input->file, err);
}

bool bag_input_open(struct bag_input *input, const char *path, struct medium *medium,
                    size_t block_size, struct error *err)
{
    struct stat info;

    *input = (struct bag_input){ .medium = medium,
                                 .block_size = block_size > 0 ? block_size : BAG_BLOCK_DEFAULT };
    if (stat(path, &info) != 0)
        return error_os(err, path, "open");
    if (!open_path(input, path, info.st_mode, err))
        return false;
    if (fstat(input->file.fd, &info) != 0)
        return error_os(err, path, "examine");

    input->is_file = S_ISREG(info.st_mode);
    input->reader.read = input->is_file ? read_file : read_stream;
    if (input->is_file) {
        input->size = (uint64_t)info.st_size;
        return true;
    }
    if (isatty(input->file.fd)) {
        error_set(err, &FAULT_USAGE, "this is a terminal, not a pipe or a tape");
        return error_at(err, path);
    }
    return buf_reserve(&input->block, input->block_size) || error_no_memory(err);
}

void bag_input_close(struct bag_input *input)
{
    file_close(&input->file);
    buf_free(&input->block);
}
