/* Reads a file of a tree, and notices if it changes meanwhile. */
#include "archivist/core/fs/tree.h"

#include <fcntl.h>

static bool changed(const struct source *source, struct error *err)
{
    error_set(err, &FAULT_CHANGED, "the file changed while it was being read");
    return error_at(err, source->file.path.text);
}

bool source_open(struct source *source, const struct dir *dir, const char *name, struct error *err)
{
    if (!file_open(&source->file, dir, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, err))
        return false;
    if (fstat(source->file.fd, &source->info) != 0)
        return error_os(err, source->file.path.text, "examine");
    return S_ISREG(source->info.st_mode) || changed(source, err);
}

static bool same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static bool check_unchanged(const struct source *source, struct error *err)
{
    const struct stat *then = &source->info;
    struct stat now;
    char byte;
    size_t more = 0;

    if (fstat(source->file.fd, &now) != 0)
        return error_os(err, source->file.path.text, "examine");
    if (now.st_size != then->st_size || !same_time(now.st_mtim, then->st_mtim) ||
        !same_time(now.st_ctim, then->st_ctim))
        return changed(source, err);

    /* Files such as those in /proc claim to be empty, and are not. */
    struct range_reader first = range_reader(&source->file, 0, 1);
    if (now.st_size == 0 && reader_fill(&first.reader, &byte, 1, &more, err))
        return changed(source, err);
    return true;
}

static bool source_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct source_reader *in = (struct source_reader *)self;
    bool was_done = in->range.left == 0 && in->range.offset > 0;

    if (!in->range.reader.read(&in->range.reader, into, cap, got, err))
        return err->fault == &FAULT_TRUNCATED && changed(in->source, err);
    return in->range.left > 0 || was_done || check_unchanged(in->source, err);
}

struct source_reader source_reader(const struct source *source)
{
    return (struct source_reader){ { source_read },
                                   source,
                                   range_reader(&source->file, 0, source_size(source)) };
}
