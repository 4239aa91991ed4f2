#include "member_read.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/syscall.h>
#include <unistd.h>

struct run {
    struct bag_member_reader *reader;
    struct bag_span *spans; /* each loses its members from the front */
    size_t count;
    bool lane_per_span;
    size_t begun;                        /* spans */
    struct bag_span *of_lane[LANES_MAX]; /* without lane_per_span, all use the first */
};

/* The kernel follows the link, and refuses if any step would leave the bag. */
static bool open_link(struct file *file, const struct dir *root, const char *path,
                      struct error *err)
{
    struct open_how how = { .flags = O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY,
                            .resolve = RESOLVE_BENEATH };
    int fd = (int)syscall(SYS_openat2, root->fd, path, &how, sizeof how);

    if (fd < 0 && (errno == EXDEV || errno == ENOENT || errno == ELOOP))
        return error_set(err, &FAULT_UNSAFE_PATH, "a symlink to nothing within the bag");
    if (fd < 0)
        return error_os(err, NULL, "follow the symlink");
    return file_adopt_for_reading(file, fd, root, path, err);
}

static bool open_file(struct bag_member_reader *r, const struct bag_container *c,
                      struct bag_lane *lane, struct error *err)
{
    const struct bag_member *member = lane->member;
    struct stat info;

    if (r->cursor.root != &c->dir)
        subdir_close(&r->cursor);
    r->cursor.root = &c->dir;
    const struct dir *parent = subdir_enter_parent(&r->cursor, member->path, err);
    if (!parent || !(member->is_link ? open_link(&lane->file, &c->dir, member->path, err)
                                     : file_open(&lane->file, parent, path_base(member->path),
                                                 O_RDONLY | O_NOFOLLOW | O_NONBLOCK, err)))
        return false;
    lane->file.meter = c->meter;
    if (fstat(lane->file.fd, &info) != 0)
        return error_os(err, NULL, "examine");
    if (!S_ISREG(info.st_mode))
        return error_set(err, &FAULT_UNSAFE_PATH, "not a regular file");
    return !member->keep || info.st_size <= BAG_TAGS_MAX ||
           error_set(err, &FAULT_LIMIT, "over the limit of %d bytes", BAG_TAGS_MAX);
}

static struct reader *open_in_lane(struct bag_member_reader *r, struct bag_lane *lane,
                                   const struct bag_container *c, struct bag_member *member,
                                   struct error *err)
{
    lane->container = c;
    lane->member = member;
    if (member->entry)
        return zip_reader_open(&lane->entry, &c->zip, member->entry, err) ? &lane->entry.reader
                                                                          : NULL;
    if (open_file(r, c, lane, err))
        return &lane->file.reader;
    file_close(&lane->file);
    return NULL;
}

struct reader *bag_member_open(struct bag_member_reader *r, const struct bag_container *c,
                               struct bag_member *member, struct error *err)
{
    return open_in_lane(r, &r->lanes[0], c, member, err);
}

void bag_member_close(struct bag_member_reader *r)
{
    file_close(&r->lanes[0].file);
}

static bool open_member(struct bag_member_reader *r, unsigned number, const struct bag_container *c,
                        struct bag_member *member, struct checksum_stream *stream)
{
    struct bag_lane *lane = &r->lanes[number];
    struct error why;

    lane->text_writer = buf_writer(&member->text);
    *stream = (struct checksum_stream){ .in = open_in_lane(r, lane, c, member, &why),
                                        .copy = member->keep ? &lane->text_writer.writer : NULL,
                                        .kinds = c->kinds,
                                        .skips_crc = !member->entry };
    if (!stream->in)
        bag_member_set_fault(member, &why);
    return stream->in != NULL;
}

static bool open_next(void *context, unsigned lane, struct checksum_stream *stream)
{
    struct run *run = context;
    struct bag_span **current = &run->of_lane[run->lane_per_span ? lane : 0];

    for (;;) {
        struct bag_span *span = *current;

        while (span && span->first < span->end) {
            const struct bag_container *c = span->container;

            if (open_member(run->reader, lane, c, &c->members.items[span->first++], stream))
                return true;
        }
        if (run->begun == run->count)
            return false;
        *current = &run->spans[run->begun++];
    }
}

static void close_member(struct bag_lane *lane, const struct checksums *sums, struct error *failure)
{
    const struct bag_container *c = lane->container;
    struct bag_member *member = lane->member;
    uint8_t *to = c->digests + member->digests;
    struct error why;

    file_close(&lane->file);
    if (!sums) {
        bag_member_set_fault(member, failure);
        return;
    }
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++)
        to = mempcpy(to, sums->digests[kind].bytes, sums->digests[kind].len);
    member->size = sums->size;
    member->hashed = true;
    if (member->entry && !zip_reader_check(&lane->entry, sums->crc, &why))
        bag_member_set_fault(member, &why);
}

static void close_lane(void *context, unsigned lane, const struct checksums *sums,
                       struct error *failure)
{
    const struct run *run = context;

    close_member(&run->reader->lanes[lane], sums, failure);
}

static void read_spans(struct run *run, unsigned lanes)
{
    checksum_many(&run->reader->checksummer,
                  &(struct checksum_feed){ run, open_next, close_lane, lanes });
    subdir_close(&run->reader->cursor); /* the next bag may come to lie where this one did */
}

void bag_read_together(struct bag_member_reader *r, struct bag_span *spans, size_t count,
                       unsigned lanes)
{
    read_spans(&(struct run){ .reader = r, .spans = spans, .count = count }, lanes);
}

void bag_read_side_by_side(struct bag_member_reader *r, struct bag_span *spans, size_t count,
                           unsigned lanes)
{
    read_spans(&(struct run){ .reader = r, .spans = spans, .count = count, .lane_per_span = true },
               lanes);
}

void bag_read_alone(struct bag_member_reader *r, const struct bag_container *c,
                    struct bag_member *member, bool second_thread)
{
    struct checksum_stream stream;
    struct checksums sums;
    struct error why;

    bool is_open = open_member(r, 0, c, member, &stream);
    subdir_close(&r->cursor);
    if (!is_open)
        return;

    bool ok = checksum_one(&r->checksummer, &stream,
                           second_thread && member->size >= THREADED_WRITER_LEAST, &sums, &why);
    close_member(&r->lanes[0], ok ? &sums : NULL, &why);
}

void bag_member_reader_free(void *reader)
{
    struct bag_member_reader *r = reader;

    checksummer_free(&r->checksummer);
    subdir_close(&r->cursor);
    for (size_t i = 0; i < COUNT_OF(r->lanes); i++)
        zip_reader_free(&r->lanes[i].entry);
}
