#include "recover.h"

#include <fcntl.h>
#include <inttypes.h>

#include "../format/chain.h"
#include "../format/origin.h"
#include "../repo/cid_search.h"
#include "../repo/reconcile.h"
#include "archivist/core/fs/staged.h"
#include "settle.h"

struct recovery {
    struct plc_writer *w;
    const struct plc_inventory *inventory;
    struct plc_scanner scanner;
    struct plc_scan scan;

    /* While the mempool is read. */
    uint64_t committed_left; /* operations to come that a writer of ours has put there */
    int64_t committed_until;
};

static bool set_aside(struct plc_writer *w, const char *name, const char *why, struct error *err)
{
    struct plc_name aside = plc_aside_name(&w->dir, name);

    if (!staged_rename(&w->dir, name, &w->dir, aside.text, STAGED_NEW, err))
        return false;
    report_warning(w->reporter, &FAULT_PLC_LEFTOVER, dir_path(&w->dir, name).text,
                   "moved aside to %s: %s", aside.text, why);
    return true;
}

static bool extend_tail(void *tail, const struct plc_op *op, struct error *err)
{
    /* A bundle that repeats its predecessor's end is for verify to report: it hides nothing. */
    struct error why;

    if (plc_tail_add(tail, op, &why) || error_is_damage(&why))
        return true;
    *err = why;
    return false;
}

/* Sets the tail from the bundles that reach into the overlap: nearly always the last alone. */
static bool read_tail(struct recovery *r, struct error *err)
{
    struct plc_writer *w = r->w;
    const struct plc_entry *entries = w->index.entries.items;
    size_t count = w->index.entries.len;

    plc_tail_clear(&w->tail);
    if (count == 0)
        return true;

    size_t i = count - 1;
    int64_t overlap = instant_to_millis(entries[i].facts.end.at) - 1;
    while (i > 0 && instant_to_millis(entries[i].facts.start.at) >= overlap)
        i--;

    bool ok = true;
    r->scan.visit = extend_tail;
    r->scan.context = &w->tail;
    for (; ok && i < count; i++)
        ok = plc_scan_entry(&r->scan, &r->scanner, &w->dir, &entries[i], err);
    r->scan.visit = NULL;
    return ok;
}

/* Whether the scanned file is the bundle that comes next. */
static bool continues_chain(struct recovery *r, struct error *err)
{
    const struct plc_index *index = &r->w->index;
    const char *origin = buf_str(&r->scan.claims.origin);
    struct digest head = plc_index_head(index);

    if (!plc_scan_check(&r->scan, NULL, err) ||
        !plc_scan_check_link(&r->scan, index->entries.len + 1, &head, err))
        return false;
    /* After the first bundle the parent hash ties it in, whatever the origin was called then. */
    if (head.len == 0 && *origin && !plc_origin_equal(origin, buf_str(&index->origin)))
        return error_set(err, &FAULT_PLC_METADATA, "it was made from %s", origin);
    return plc_scan_extend_tail(&r->scan, &r->w->tail, err);
}

/* Indexes the bundles that were published but not yet listed. */
static bool adopt_bundles(struct recovery *r, struct error *err)
{
    struct plc_writer *w = r->w;
    size_t before = w->index.entries.len;

    for (uint64_t number = before + 1; number <= r->inventory->last_bundle; number++) {
        struct plc_name name = plc_bundle_name(number);
        struct error why;

        plc_scan_file(&r->scan, &r->scanner, &w->dir, name.text);
        if (continues_chain(r, &why)) {
            if (!plc_index_append(&w->index, &r->scan.facts, plc_time_now(), err))
                return false;
            w->index_unsaved = true;
            report_note(w->reporter, "added %s, left by an earlier run, to the index", name.text);
            continue;
        }

        /* A bad last file is a write that was cut off. With more after it, it is damage. */
        if (number < r->inventory->last_bundle || !error_is_damage(&why)) {
            *err = why;
            error_wrap(err, "not in the index, and cannot be added to it");
            return error_at(err, dir_path(&w->dir, name.text).text);
        }
        if (!plc_inventory_check_end(r->inventory, &w->dir, number - 1, err) ||
            !set_aside(w, name.text, why.message, err) || !read_tail(r, err))
            return false;
    }
    if (w->index.entries.len == before)
        return true;
    /* The earlier run may have died before it synced the directory. */
    return dir_sync(&w->dir, err) && plc_writer_commit(w, err);
}

/* Sets *held if the archive is proven to have each of the mempool's operations. Damage only means
 * that it is not. */
static bool find_in_archive(const struct plc_writer *w, struct plc_mempool *old, bool *held,
                            struct error *err)
{
    struct plc_cid_search search = { .dir = &w->dir, .index = &w->index };
    struct plc_op op;
    bool ok = true;

    plc_mempool_seek(old, 0);
    for (*held = true; ok && *held;) {
        ok = plc_mempool_next(old, &op, err);
        if (!ok || !op.line.data)
            break;
        ok = plc_cid_search_find(&search, &op, held, err);
    }
    plc_cid_search_free(&search);
    *held = *held && ok;
    return ok || error_is_damage(err);
}

static bool remove_mempool(struct plc_writer *w, const struct plc_mempool *old, struct error *err)
{
    return dir_sync(&w->dir, err) && dir_remove(&w->dir, plc_mempool_name(old->number).text, err);
}

/* The rest of `old` and the current mempool continue the same bundle. One should be the start of
 * the other, and then only the longer is kept. */
static bool merge_mempool(struct plc_writer *w, const struct plc_mempool *old, struct error *err)
{
    struct plc_mempool current = { 0 };
    bool agree = true;
    bool ok = plc_mempool_open(&current, &w->dir, w->index.entries.len + 1, err);

    if (ok)
        ok = plc_mempool_compare(old, &current, &agree, err);
    else
        ok = err->fault == &FAULT_MISSING;

    bool old_has_more = plc_mempool_unread(old) > plc_mempool_unread(&current);
    plc_mempool_close(&current);
    if (!ok)
        return false;
    if (!agree)
        return set_aside(w, plc_mempool_name(old->number).text,
                         "the next mempool goes on differently", err);
    if (old_has_more)
        return dir_sync(&w->dir, err) && plc_writer_roll_mempool(w, old, err);
    return remove_mempool(w, old, err);
}

/* Its rest is about to be copied, and would then be past checking. */
static bool check_if_committed(const struct plc_state *state, struct plc_mempool *old,
                               struct error *err)
{
    const struct plc_commit *commit = &state->commit;

    if (old->number != commit->mempool || old->end < commit->size || state->next.mempool > 0)
        return true;
    return plc_mempool_check(old, commit->size, commit->crc, err);
}

/* Deals with a mempool whose bundle has been sealed. */
static bool retire_mempool(struct plc_writer *w, struct plc_mempool *old, uint64_t number,
                           struct error *err)
{
    bool matched;
    bool held;

    if (!plc_mempool_open(old, &w->dir, number, err) ||
        !plc_mempool_skip_sealed(old, &w->index, &matched, err))
        return false;
    if (matched)
        return check_if_committed(&w->state, old, err) && merge_mempool(w, old, err);
    if (!find_in_archive(w, old, &held, err))
        return false;
    if (held)
        return remove_mempool(w, old, err);
    return set_aside(w, plc_mempool_name(number).text,
                     "another program has sealed its bundle since", err);
}

static bool repair_torn_end(struct plc_writer *w, const struct plc_mempool *mempool,
                            uint64_t file_size, struct error *err)
{
    struct plc_name name = plc_mempool_name(mempool->number);

    w->mempool_size = mempool->offset + mempool->unfinished;
    w->mempool_crc = 0;
    if (!plc_mempool_crc(mempool, 0, mempool->offset, &w->mempool_crc, err))
        return false;
    if (mempool->unfinished)
        w->mempool_crc = crc32_extend(w->mempool_crc, SLICE("\n"));
    if (mempool->offset == file_size && !mempool->unfinished)
        return true;
    report_note(w->reporter, "repaired the unfinished end of %s", name.text);
    if (!file_open(&w->mempool, &w->dir, name.text, O_WRONLY | O_APPEND, err))
        return false;
    if (!file_truncate(&w->mempool, mempool->offset, err))
        return false;
    if (mempool->unfinished && !file_write(&w->mempool, SLICE("\n"), err))
        return false;
    return file_sync(&w->mempool, err);
}

static bool note_committed(void *context, const struct plc_op *op, struct error *err)
{
    struct recovery *r = context;

    (void)err;
    if (r->committed_left > 0) {
        r->committed_left--;
        r->committed_until = instant_to_millis(op->time);
    }
    return true;
}

/* Another tool, or an earlier release, read the last operations when it last wrote the file. */
static bool note_foreign(const struct recovery *r, const struct plc_mempool *mempool,
                         struct error *err)
{
    struct stat info;

    if (fstat(mempool->file.fd, &info) != 0)
        return error_os(err, mempool->file.path.text, "examine");
    plc_settle_note_import(r->w, r->committed_until, (struct instant){ info.st_mtim.tv_sec, 0 });
    return true;
}

/* Makes the current mempool, which may be closed, the state's commit. */
static bool take_mempool(struct recovery *r, struct plc_mempool *mempool, struct error *err)
{
    struct plc_writer *w = r->w;
    const struct plc_commit *commit = &w->state.commit;
    uint64_t sealed = plc_ordinal(w->index.entries.len + 1, 0);
    uint64_t committed = MAX(commit->sequence.count, sealed) - sealed;
    uint64_t file_size = mempool->size;
    bool is_current = !w->state.appending && w->state.next.mempool == 0 &&
                      commit->mempool == w->index.entries.len + 1 && commit->size == file_size;
    enum plc_fate fate;

    r->committed_left = committed;
    plc_settle_adopt(w);
    if (!plc_reconcile(&w->state, &w->dir, &w->index, mempool, &fate, err))
        return false;
    if (fate == COMMIT_PARTIAL) {
        if (!set_aside(w, plc_mempool_name(mempool->number).text,
                       "it is shorter than it was written, so all of it is to be fetched again",
                       err))
            return false;
        plc_mempool_close(mempool);
        file_size = 0;
    }
    if (!plc_mempool_walk(mempool, &w->tail, note_committed, r, &w->pending, err))
        return false;
    if (w->pending > committed && !note_foreign(r, mempool, err))
        return false;
    if (!repair_torn_end(w, mempool, file_size, err))
        return false;

    /* What was removed must settle anew when it comes back. */
    w->state.settled = w->tail.started ? MIN(w->state.settled, instant_to_millis(w->tail.time)) : 0;
    if (fate != COMMIT_INTACT)
        w->state.caught_up = 0;
    if (w->tail.seq > 0)
        plc_writer_set_sequenced(w);
    return (is_current && fate == COMMIT_INTACT) || plc_writer_note_commit(w, err);
}

static bool recover_mempools(struct recovery *r, struct plc_mempool *mempool, struct error *err)
{
    struct plc_writer *w = r->w;
    uint64_t next = w->index.entries.len + 1;

    if (!plc_inventory_check_end(r->inventory, &w->dir, next - 1, err))
        return false;
    for (size_t i = 0; i < r->inventory->mempools.len; i++) {
        uint64_t number = r->inventory->mempools.items[i];

        if (number < next && !retire_mempool(w, mempool, number, err))
            return false;
    }
    if (!plc_mempool_open(mempool, &w->dir, next, err) && err->fault != &FAULT_MISSING)
        return false;
    return take_mempool(r, mempool, err);
}

bool plc_recover_tail(struct plc_writer *w, struct error *err)
{
    struct recovery r = { .w = w };
    bool ok = read_tail(&r, err);

    plc_scan_free(&r.scan);
    plc_scanner_free(&r.scanner);
    return ok;
}

/* Brings the files in line with the index, and sets the tail and the counts. */
static bool recover(struct plc_writer *w, const struct plc_inventory *inventory, struct error *err)
{
    struct recovery r = { .w = w, .inventory = inventory };
    struct plc_mempool mempool = { 0 };
    bool ok = staged_remove_leftovers(&w->dir, err) && read_tail(&r, err) &&
              adopt_bundles(&r, err) && plc_state_load(&w->state, &w->dir, err) &&
              recover_mempools(&r, &mempool, err);

    plc_mempool_close(&mempool);
    plc_scan_free(&r.scan);
    plc_scanner_free(&r.scanner);
    return ok;
}

bool plc_writer_reload(struct plc_writer *w, struct error *err)
{
    struct plc_inventory inventory = { 0 };

    file_close(&w->mempool);
    buf_clear(&w->queue);
    plc_state_free(&w->state);
    w->state_unsaved = w->unsynced = false;

    bool ok = plc_inventory_take(&inventory, &w->dir, err) && recover(w, &inventory, err);
    plc_inventory_free(&inventory);
    return ok;
}

bool plc_writer_open(struct plc_writer *w, const struct plc_sync_options *options, bool create,
                     struct reporter *reporter, struct error *err)
{
    struct plc_inventory inventory = { 0 };

    *w = (struct plc_writer){ .options = options, .reporter = reporter };
    bool ok = plc_writer_lock(w, create, &inventory, err) && recover(w, &inventory, err);
    plc_inventory_free(&inventory);
    return ok;
}
