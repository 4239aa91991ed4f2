#include "member_copy.h"

#include "archivist/core/work/interrupt.h"

#define CHANGED "it changed while it was read"

static bool rewind_tar(struct bag_member_copier *c, struct error *err)
{
    tar_close(&c->tar);
    c->next_position = 0;
    return bag_input_open(&c->tar.input, c->container->path.text, NULL, 0, err) &&
           tar_start(&c->tar, err);
}

static struct reader *reach_in_tar(struct bag_member_copier *c, struct error *err)
{
    struct packed_entry entry;

    if ((!c->tar.entries || c->next_position > c->member->position) && !rewind_tar(c, err))
        return NULL;
    while (c->next_position <= c->member->position) {
        if (!interrupt_check(err) || !unpacker_next(c->tar.entries, &entry, err))
            return NULL;
        if (entry.type == PACKED_END) {
            error_set(err, &FAULT_CHANGED, CHANGED);
            return NULL;
        }
        c->next_position += entry.type != PACKED_BAD_HEADER;
    }
    return unpacker_contents(c->tar.entries);
}

static struct reader *open_contents(struct bag_member_copier *c, struct error *err)
{
    if (c->twin)
        return c->twin;
    if (bag_container_is_tar(c->container))
        return reach_in_tar(c, err);
    return bag_member_open(&c->reader, c->container, c->member, err);
}

bool bag_copy_member(void *copier, struct writer *out, struct error *err)
{
    struct bag_member_copier *c = copier;
    const struct digest before = bag_member_digest(c->container, c->member, HASH_SHA256);
    const struct checksum_stream stream = { .in = open_contents(c, err),
                                            .copy = out,
                                            .kinds = HASH_BIT(HASH_SHA256) };
    struct checksums sums;
    bool ok = stream.in && checksum_one(&c->reader.checksummer, &stream, false, &sums, err) &&
              digest_expect(&before, &sums.digests[HASH_SHA256], &FAULT_CHANGED, CHANGED, err);

    bag_member_close(&c->reader);
    if (ok)
        return true;
    error_wrap(err, "%s", c->member->path);
    return error_at(err, c->container->path.text);
}

void bag_member_copier_free(struct bag_member_copier *copier)
{
    bag_member_reader_free(&copier->reader);
    tar_close(&copier->tar);
}

struct attributes bag_member_attributes(const struct bag_container *c,
                                        const struct bag_member *member)
{
    struct instant modified = member->modified;
    mode_t mode = member->mode;
    struct stat info;

    if (member->entry) {
        modified = zip_stamp_time(member->entry->stamp);
        mode = member->entry->stamp.mode;
    } else if (c->form == BAG_DIRECTORY && fstatat(c->dir.fd, member->path, &info, 0) == 0) {
        modified = (struct instant){ info.st_mtim.tv_sec, (int32_t)info.st_mtim.tv_nsec };
        mode = info.st_mode;
    }
    return (struct attributes){ .modified = modified,
                                .mode = (uint16_t)((mode & 0775) | S_IRUSR),
                                .has_modified = modified.seconds != 0,
                                .has_mode = (mode & 0777) != 0 };
}
