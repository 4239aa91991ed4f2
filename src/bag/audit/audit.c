/* Works out what a path is, and audits it if it is a single bag. */
#include "archivist/bag/audit/audit.h"

#include <errno.h>

#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "archivist/bag/audit/recognise.h"
#include "store_audit.h"

struct single_bag {
    struct bag_tally *tally;
    bool is_dir;
};

static bool open_single_bag(void *context, size_t i, struct bag_container *container,
                            struct error *err)
{
    const struct single_bag *single_bag = context;
    const char *path = single_bag->tally->options->path;
    const struct dir here = dir_current(single_bag->tally->options->medium);

    (void)i;
    if (single_bag->is_dir)
        return bag_container_open_dir(container, path, here.medium, &single_bag->tally->reporter,
                                      err);
    if (!bag_container_open_zip(container, &here, path, 0, err))
        return false;
    for (size_t k = 0; k < container->members.len; k++) {
        if (bag_is_marker_file(container->members.items[k].path))
            return true;
    }
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a bag: the zip has no bagit.txt and no manifest");
    return error_at(err, path);
}

static bool check_single_bag(void *context, size_t i, struct bag_container *container,
                             struct error *open_error, struct error *err)
{
    struct bag_tally *tally = ((struct single_bag *)context)->tally;
    struct bag_item_check check = { .reporter = &tally->reporter };

    (void)i;
    if (open_error && !error_is_damage(open_error)) {
        *err = *open_error;
        return false;
    }
    if (open_error)
        report_error(&tally->reporter, NULL, open_error);

    struct bag_bundle bundle;
    if (open_error || !bag_container_is_bundle(container, &bundle))
        bundle = (struct bag_bundle){ 0 };
    check.id = bundle.id;

    bool ok =
        open_error || bag_check_bundle(&check, container, bundle.number, BAG_READ_NEWEST, err);
    bag_item_check_free(&check);
    if (ok) {
        bag_tally_count(tally, container);
        bag_tally_end_item(tally, tally->options->path);
    }
    return ok;
}

static bool audit(struct bag_tally *tally, struct error *err)
{
    const struct bag_audit_options *options = tally->options;
    struct stat info;

    if (stat(options->path, &info) != 0) {
        error_os(err, options->path, "examine");
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            err->fault = &FAULT_NOT_AN_ARCHIVE;
        return false;
    }
    tally->result->is_store = S_ISDIR(info.st_mode) && !bag_is_bag_dir(options->path);
    if (tally->result->is_store)
        return bag_audit_store(tally, err);
    if (options->item_count > 0 || options->state || options->shard.count > 0) {
        error_set(err, &FAULT_USAGE, "this is one bag; items, --state and --shard are for stores");
        return error_at(err, options->path);
    }

    const struct bag_parallel_read reading = {
        .count = 1,
        .jobs = options->jobs,
        .sequential = options->sequential,
        .medium = options->medium,
        .reporter = &tally->reporter,
        .context = &(struct single_bag){ tally, S_ISDIR(info.st_mode) },
        .open = open_single_bag,
        .on_read = check_single_bag,
    };
    return bag_read_in_parallel(&reading, err);
}

bool bag_audit(const struct bag_audit_options *options, struct reporter *reporter,
               struct bag_audit_result *result, struct error *err)
{
    struct bag_tally tally = bag_tally_start(options, reporter, result);
    bool ok = audit(&tally, err);
    buf_free(&tally.first_fault);
    return ok;
}
