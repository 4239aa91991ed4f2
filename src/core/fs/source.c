/* Reads a file of a tree, and notices if it changes meanwhile. */
#include "archivist/core/fs/tree.h"

#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "acl.h"

static bool changed(const struct source *source, struct error *err)
{
    error_set(err, &FAULT_CHANGED, "the file changed while it was being read");
    return error_at(err, source->file.path.text);
}

bool source_open(struct source *source, const struct dir *dir, const char *name, struct error *err)
{
    source->grew = NULL;
    if (!file_open(&source->file, dir, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, err))
        return false;
    if (fstat(source->file.fd, &source->info) != 0)
        return error_os(err, source->file.path.text, "examine");
    return S_ISREG(source->info.st_mode) || changed(source, err);
}

bool source_has_holes(const struct source *source)
{
    const struct stat *info = &source->info;

    /* A file system that compresses also uses fewer blocks. */
    if (info->st_blocks * S_BLKSIZE >= info->st_size)
        return false;

    off_t hole = lseek(source->file.fd, 0, SEEK_HOLE);
    return hole >= 0 && hole < info->st_size;
}

mode_t source_mode_without_acl(const struct source *source)
{
    return acl_narrow_mode_of(source->file.fd, source->info.st_mode & ACCESSPERMS);
}

void source_warn_grown(struct reporter *reporter, const char *path, uint64_t size)
{
    report_warning(reporter, &FAULT_GREW, path,
                   "the file grew while it was being read; its first %" PRIu64
                   " bytes, which it had at the start, are stored",
                   size);
}

/* Reads once more what has been given, since a file that is rewritten may grow too. */
static bool check_only_grown(const struct source_reader *in, struct error *err)
{
    const struct source *source = in->source;
    struct range_reader again =
        range_reader(&source->file, in->range.offset - in->given, in->given);
    struct tap_writer sums = tap_writer(NULL, NULL);
    struct stat now;

    if (!reader_copy(&again.reader, &sums.writer, err))
        return err->fault == &FAULT_TRUNCATED && changed(source, err);
    if (fstat(source->file.fd, &now) != 0)
        return error_os(err, source->file.path.text, "examine");
    if (sums.crc != in->crc || now.st_size <= source->info.st_size)
        return changed(source, err);
    *source->grew = true;
    return true;
}

static bool same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static bool check_unchanged(const struct source_reader *in, struct error *err)
{
    const struct source *source = in->source;
    const struct stat *then = &source->info;
    struct stat now;
    char byte;
    size_t more = 0;

    if (fstat(source->file.fd, &now) != 0)
        return error_os(err, source->file.path.text, "examine");
    if (now.st_size != then->st_size || !same_time(now.st_mtim, then->st_mtim) ||
        !same_time(now.st_ctim, then->st_ctim))
        return source->grew ? check_only_grown(in, err) : changed(source, err);

    /* Files such as those in /proc claim to be empty, and are not. */
    struct range_reader first = range_reader(&source->file, 0, 1);
    if (now.st_size == 0 && reader_fill(&first.reader, &byte, 1, &more, err))
        return source->grew ? check_only_grown(in, err) : changed(source, err);
    return true;
}

static bool source_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct source_reader *in = (struct source_reader *)self;
    bool was_done = in->range.left == 0 && in->range.offset > 0;

    if (!in->range.reader.read(&in->range.reader, into, cap, got, err))
        return err->fault == &FAULT_TRUNCATED && changed(in->source, err);
    in->given += *got;
    if (in->source->grew)
        in->crc = crc32_extend(in->crc, slice_of(into, *got));
    return in->range.left > 0 || was_done || check_unchanged(in, err);
}

struct source_reader source_reader(const struct source *source)
{
    return (struct source_reader){ .reader = { source_read },
                                   .source = source,
                                   .range = range_reader(&source->file, 0, source_size(source)) };
}
