#include "open.h"

#include "input.h"
#include "tar.h"

/* The start decides, since a tar may end in a zip. */
static bool starts_like_tar(const struct bag_source *source)
{
    struct bag_input input;
    struct peek_reader peek;
    struct slice start;
    struct error ignored;
    bool is_tar = bag_input_open(&input, source->path, source->medium, 0, &ignored) &&
                  peek_reader_open(&peek, &input.reader, &start, &ignored) &&
                  !slice_starts(start, SLICE(ZIP_LOCAL_MAGIC)) &&
                  (tar_may_start(start) || tar_is_named(source->path));

    bag_input_close(&input);
    return is_tar;
}

static bool leave_unread(struct bag_container *c)
{
    bag_container_close(c);
    c->form = BAG_TAR;
    return true;
}

bool bag_container_open(struct bag_container *c, const struct bag_source *source,
                        struct reporter *reporter, struct error *err)
{
    const struct dir here = dir_current(source->medium);
    bool is_named_zip = slice_ends_nocase(slice_str(source->path), SLICE(".zip"));
    struct stat info;
    bool exists = stat(source->path, &info) == 0;

    if (exists && S_ISDIR(info.st_mode))
        return bag_container_open_dir(c, source->path, source->medium, reporter, err);
    if (exists && (!S_ISREG(info.st_mode) || (!is_named_zip && starts_like_tar(source))))
        return leave_unread(c);
    if (bag_container_open_zip(c, &here, source->path, 0, err))
        return true;
    return err->fault == &FAULT_NOT_AN_ARCHIVE && leave_unread(c);
}

bool bag_container_expect_bag(const struct bag_container *c, struct error *err)
{
    if (c->form == BAG_DIRECTORY || c->is_partial || bag_container_is_bag(c))
        return true;
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a bag: the %s has no bagit.txt and no manifest",
              bag_form_name(c->form));
    return error_at(err, c->path.text);
}
