/* Replaces missing and damaged bundles with a mirror's copies of the same content. */
#include <errno.h>

#include "../format/chain.h"
#include "../repo/inventory.h"
#include "../repo/parallel_scan.h"
#include "archivist/core/fs/staged.h"
#include "archivist/plc/mirror/mirror.h"
#include "remote.h"

struct repairer {
    struct reporter *reporter;
    struct plc_sync_result *result;
    struct dir dir;
    struct plc_index index;
    struct plc_remote remote;
    struct plc_downloader downloader;
    struct plc_scan scan;
};

static bool fetch_match(struct repairer *r, const struct plc_entry *entry, struct error *err)
{
    const struct plc_index *theirs = &r->remote.index;

    if (entry->number > theirs->entries.len ||
        !digest_equal(&entry->facts.content_hash,
                      &theirs->entries.items[entry->number - 1].facts.content_hash))
        return error_set(err, &FAULT_NOT_FOUND, "the mirror has no bundle with these contents");
    return plc_download_checked(&r->downloader, &r->remote, entry->number, &r->scan, err) &&
           plc_scan_check_link(&r->scan, entry->number, &entry->parent, err);
}

/* The mirror's file may be packed otherwise, and then the entry must follow. A crash between the
 * two leaves the right operations under a wrong file hash, which the next repair mends. */
static bool replace(struct repairer *r, struct plc_entry *entry, struct error *err)
{
    struct memory_reader file = memory_reader(buf_slice(&r->downloader.reply.body), NULL);
    struct error ignored;

    if (!staged_write(&r->dir, plc_bundle_name(entry->number).text, &file.reader, STAGED_REPLACE,
                      err))
        return false;
    if (plc_scan_check(&r->scan, &entry->facts, &ignored))
        return true;
    entry->facts = r->scan.facts;
    return plc_index_save(&r->index, &r->dir, err);
}

static bool take(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                 struct error *err)
{
    struct repairer *r = context;
    struct plc_entry *entry = &r->index.entries.items[number - 1];
    struct error fault;

    if (plc_scan_check(scan, &entry->facts, &fault) &&
        plc_scan_check_link(scan, number, &entry->parent, &fault))
        return true;
    /* A bad sector is a reason to replace a file. Not being allowed to read it is none. */
    if (!error_is_damage(&fault) && fault.os_error != EIO) {
        report_error(r->reporter, path, &fault);
        return true;
    }
    if (fetch_match(r, entry, err)) {
        if (!replace(r, entry, err))
            return false;
        report_note(r->reporter, "replaced %s: %s", path, fault.message);
        r->result->sealed++;
        return true;
    }
    error_suffix(&fault, "; not repaired: %s", err->message);
    error_hint(&fault, "try another mirror.");
    report_error(r->reporter, path, &fault);
    return err->fault != &FAULT_NETWORK && err->fault != &FAULT_INTERRUPTED;
}

bool plc_repair(const struct plc_sync_options *options, const char *url, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err)
{
    struct repairer r = { .reporter = reporter, .result = result };

    r.dir.medium = medium_new(&(struct medium_options){ 0 }, err);

    bool ok = r.dir.medium && plc_open_locked(options->dir, &r.dir, &r.index, err) &&
              plc_index_check(&r.index, reporter, err) && staged_remove_leftovers(&r.dir, err) &&
              plc_remote_open(&r.remote, url, &options->http, reporter, err);
    const struct plc_parallel_scan scans = { .dir = &r.dir,
                                             .range = { 1, r.index.entries.len },
                                             .jobs = options->jobs,
                                             .reporter = reporter,
                                             .take = take,
                                             .context = &r };

    *result = (struct plc_sync_result){ .opened = ok,
                                        .bundles = r.index.entries.len,
                                        .head = plc_index_head(&r.index) };
    ok = ok && plc_parallel_scan(&scans, err) &&
         plc_report_unlisted(&r.dir, r.index.entries.len, reporter, NULL, err);
    if (ok && r.index.entries.len == 0)
        ok = error_set(err, &FAULT_NOTHING_CHECKED, "there is no bundle to repair");
    plc_scan_free(&r.scan);
    plc_downloader_free(&r.downloader);
    plc_remote_close(&r.remote);
    plc_index_free(&r.index);
    dir_close(&r.dir);
    medium_free(r.dir.medium);
    return ok;
}
