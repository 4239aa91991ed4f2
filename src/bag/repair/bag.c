/* Repairs a bag that stands by itself. */
#include "../bendo/item_check.h"
#include "../container/open.h"
#include "../container/parallel_read.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/bag/repair/repair.h"
#include "mending.h"
#include "tar.h"

static bool exists(const char *path, mode_t type)
{
    struct stat info;

    return stat(path, &info) == 0 && (info.st_mode & S_IFMT) == type;
}

static bool note_marker(void *context, const char *name, struct error *err)
{
    (void)err;
    *(bool *)context |= bag_is_marker(name);
    return true;
}

static bool is_bag_folder(const char *path)
{
    struct dir dir;
    struct error ignored;
    bool has_marker = false;

    if (dir_open(&dir, path, &ignored))
        dir_each(&dir, note_marker, &has_marker, &ignored);
    dir_close(&dir);
    return has_marker;
}

/* A copy is the bag, or a folder or a store that has it. Empty if it can only be of originals. */
static struct path find_in_copy(const struct repair *repair, const char *copy)
{
    const char *name = path_base(repair->real_path.text);
    struct path namesake = path_join(copy, name);
    struct bag_bundle bundle;

    if (exists(copy, S_IFREG) || is_bag_folder(copy))
        return path_of(slice_str(copy));
    if (exists(namesake.text, S_IFREG) || is_bag_folder(namesake.text))
        return namesake;
    if (bag_bundle_from_path(name, &bundle)) {
        struct path home = path_join(copy, bag_bundle_path(bundle.id, bundle.number).text);

        if (exists(home.text, S_IFREG))
            return home;
    }
    return path_of(SLICE(""));
}

static bool mend(struct bag_mending *m, struct bag_container *already_read, struct error *err)
{
    const struct repair_options *options = m->repair->options;

    if (!bag_mending_open(m, already_read, err))
        return !error_is_fatal(err);
    for (size_t i = 0; i < options->copy_count; i++) {
        struct path path = find_in_copy(m->repair, options->copies[i]);

        if (path.text[0] && !bag_mending_add_copy(m, path.text, err))
            return false;
    }
    if (!bag_mending_search(m, err))
        return false;
    if (!m->name)
        return bag_mending_write_folder(m, err);
    if (!bag_mending_plan_zip(m, err))
        return false;
    return m->zip.changes == 0 || repair_replace(m->repair, m->name, &m->zip, err);
}

static bool open_bag(void *context, size_t i, struct bag_container *container, struct error *err)
{
    const struct repair *repair = context;
    struct reporter silent = reporter_silent();

    (void)i;
    if (repair->file)
        return bag_container_open_zip(container, &repair->dir, repair->file, 0, err);
    return bag_container_open_dir(container, repair->dir.path.text, repair->options->medium,
                                  &silent, err);
}

static bool is_damaged(struct bag_container *container, bool *damaged, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct bag_item_check check = { .reporter = &silent };
    struct bag_bundle bundle;
    bool is_bundle = bag_container_is_bundle(container, &bundle);

    if (is_bundle)
        check.id = bundle.id;

    bool ok =
        bag_check_bundle(&check, container, is_bundle ? bundle.number : 0, BAG_READ_NEWEST, err);
    bag_item_check_free(&check);
    *damaged = silent.errors > 0;
    return ok;
}

static bool mend_if_damaged(void *context, size_t i, struct bag_container *container,
                            struct error *open_error, struct error *err)
{
    struct repair *repair = context;
    struct bag_mending m = { .repair = repair, .name = repair->file };
    bool damaged = true;

    (void)i;
    if (!open_error && !is_damaged(container, &damaged, err))
        return false;

    bool ok = !damaged || mend(&m, open_error ? NULL : container, err);
    bag_mending_free(&m);
    return ok;
}

/* A tar may hold zips, whose entries would be taken for its own. */
static bool is_tar(const struct repair *repair)
{
    const struct bag_source source = { .path = repair->real_path.text };
    struct bag_container container = { 0 };
    struct reporter silent = reporter_silent();
    struct error ignored;
    bool is_other =
        bag_container_open(&container, &source, &silent, &ignored) && container.form == BAG_TAR;

    bag_container_close(&container);
    return is_other && !slice_ends_nocase(slice_str(repair->file), SLICE(".zip"));
}

bool bag_repair(struct repair *repair, struct error *err)
{
    const struct bag_parallel_read reading = { .count = 1,
                                               .jobs = repair->options->jobs,
                                               .medium = repair->options->medium,
                                               .reporter = repair->reporter,
                                               .context = repair,
                                               .open = open_bag,
                                               .on_read = mend_if_damaged };

    if (repair->file && is_tar(repair))
        return bag_repair_tar(repair, err);
    return bag_read_in_parallel(&reading, err);
}
