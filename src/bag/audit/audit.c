/* Works out what a path is, and audits it if it is a lone bag. */
#include "archivist/bag/audit/audit.h"

#include <errno.h>

#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "archivist/bag/audit/recognise.h"
#include "store_audit.h"

struct lone {
    struct bag_tally *tally;
    bool is_dir;
};

static bool open_lone(void *context, size_t i, struct bag_package *package, struct error *err)
{
    const struct lone *lone = context;
    const char *path = lone->tally->options->path;

    (void)i;
    if (lone->is_dir)
        return bag_package_open_dir(package, path, &lone->tally->reporter, err);
    if (!bag_package_open_zip(package, &DIR_CURRENT, path, 0, err))
        return false;
    for (size_t k = 0; k < package->members.len; k++) {
        if (bag_is_marker_file(package->members.items[k].path))
            return true;
    }
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a bag: the zip has no bagit.txt and no manifest");
    return error_at(err, path);
}

/* Whether a zip is named as a bundle of the item whose directory is in it, and has Bendo's files.
 */
static bool is_bundle(const struct bag_package *package, struct bag_bundle *bundle)
{
    for (size_t i = 0; i < package->members.len; i++) {
        const struct bag_member *member = &package->members.items[i];
        uint64_t blob;

        if (!member->entry ||
            !(strcmp(member->path, BAG_ITEM_INFO) == 0 || bag_blob_id(member->path, &blob)))
            continue;

        struct slice name = slice_str(zip_name(&package->zip, member->entry));
        return bag_bundle_from_path(package->path.text, bundle) && slice_skip(&name, bundle->id) &&
               slice_starts(name, SLICE("/"));
    }
    return false;
}

static bool take_lone(void *context, size_t i, struct bag_package *package, struct error *unopened,
                      struct error *err)
{
    struct bag_tally *tally = ((struct lone *)context)->tally;
    struct bag_ledger ledger = { .reporter = &tally->reporter };

    (void)i;
    if (unopened && !error_is_damage(unopened)) {
        *err = *unopened;
        return false;
    }
    if (unopened)
        report_error(&tally->reporter, NULL, unopened);

    struct bag_bundle bundle;
    if (unopened || !is_bundle(package, &bundle))
        bundle = (struct bag_bundle){ 0 };
    ledger.id = bundle.id;

    bool ok = unopened || bag_ledger_judge(&ledger, package, bundle.number, BAG_READ_NEWEST, err);
    bag_ledger_free(&ledger);
    if (ok) {
        bag_tally_count(tally, package);
        bag_tally_conclude(tally, tally->options->path);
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

    const struct bag_sweep sweep = {
        .count = 1,
        .jobs = options->jobs,
        .sequential = options->sequential,
        .reporter = &tally->reporter,
        .context = &(struct lone){ tally, S_ISDIR(info.st_mode) },
        .open = open_lone,
        .take = take_lone,
    };
    return bag_sweep(&sweep, err);
}

bool bag_audit(const struct bag_audit_options *options, struct reporter *reporter,
               struct bag_audit_result *result, struct error *err)
{
    struct bag_tally tally = bag_tally_start(options, reporter, result);
    bool ok = audit(&tally, err);
    buf_free(&tally.first_fault);
    return ok;
}
