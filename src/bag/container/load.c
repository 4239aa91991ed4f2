#include "load.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"
#include "member_read.h"
#include "open.h"
#include "parallel_read.h"
#include "tar_read.h"

bool bag_container_read_tags(struct bag_container *c, const struct bag_member *also,
                             struct error *err)
{
    struct bag_member_reader *reader = mem_alloc(1, sizeof *reader, err);

    if (!reader)
        return false;
    for (size_t i = 0; i < c->members.len; i++) {
        struct bag_member *member = &c->members.items[i];

        if ((member->keep || member->is_link || member == also) && !member->hashed &&
            !member->fault)
            bag_read_alone(reader, c, member, false);
    }
    bag_member_reader_free(reader);
    free(reader);
    return interrupt_check(err);
}

static void move(struct bag_container *to, struct bag_container *from)
{
    *to = *from;
    to->meter = to->zip.file.meter = NULL;
    *from = (struct bag_container){ 0 };
}

static bool lend(void *own, size_t i, struct bag_container *lent, struct error *err)
{
    (void)i, (void)err;
    move(lent, own);
    return true;
}

static bool take_back(void *own, size_t i, struct bag_container *lent, struct error *open_error,
                      struct error *err)
{
    (void)i, (void)open_error, (void)err;
    move(own, lent);
    return true;
}

bool bag_container_load(struct bag_container *c, const struct bag_source *source,
                        enum bag_extent extent, unsigned kinds, struct reporter *reporter,
                        struct error *err)
{
    const struct bag_parallel_read all = { .count = 1,
                                           .jobs = source->jobs,
                                           .sequential = source->sequential,
                                           .medium = source->medium,
                                           .reporter = reporter,
                                           .context = c,
                                           .open = lend,
                                           .on_read = take_back };

    if (!bag_container_open(c, source, reporter, err))
        return false;
    if (c->form == BAG_TAR)
        return bag_container_read_tar(c, source, kinds, extent == BAG_LOAD_TAGS, reporter, err) &&
               bag_container_expect_bag(c, err);
    if (!bag_container_expect_bag(c, err) || !bag_container_want(c, kinds, err))
        return false;
    return extent == BAG_LOAD_ALL ? bag_read_in_parallel(&all, err)
                                  : bag_container_read_tags(c, NULL, err);
}
