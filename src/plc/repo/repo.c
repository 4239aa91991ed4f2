#include "archivist/plc/repo/repo.h"

#include "../format/chain.h"
#include "../hints.h"
#include "inventory.h"
#include "reconcile.h"

/* Opens mempool `number` if it is there and continues the index, and otherwise leaves none open. */
static bool try_mempool(struct plc_repo *repo, uint64_t number, struct error *err)
{
    bool matched = false;
    bool ok = plc_mempool_open(&repo->mempool, &repo->dir, number, err) &&
              plc_mempool_skip_sealed(&repo->mempool, &repo->index, &matched, err);

    if (!matched)
        plc_mempool_close(&repo->mempool);
    return ok || err->fault == &FAULT_MISSING;
}

/* A writer publishes the index, then the next mempool, and only then removes the old one. So until
 * the index changes again, trying old before new cannot miss both. */
static bool find_mempool(struct plc_repo *repo, const struct plc_inventory *inventory,
                         struct error *err)
{
    uint64_t next = repo->index.entries.len + 1;

    if (!try_mempool(repo, next, err))
        return false;
    for (size_t i = inventory->mempools.len; i > 0 && !repo->mempool.file.is_open; i--) {
        uint64_t number = inventory->mempools.items[i - 1];

        if (number < next && !try_mempool(repo, number, err))
            return false;
    }
    return repo->mempool.file.is_open || try_mempool(repo, next, err);
}

static bool read_files(struct plc_repo *repo, struct plc_inventory *inventory, struct error *err)
{
    plc_index_free(&repo->index);
    bool indexed = plc_index_load(&repo->index, &repo->dir, PLC_INDEX_NAME, err);

    if (!indexed && err->fault != &FAULT_MISSING)
        return false;
    if (!plc_inventory_take(inventory, &repo->dir, err))
        return false;
    return indexed ? find_mempool(repo, inventory, err)
                   : plc_inventory_no_index(inventory, &repo->dir, err);
}

/* The index may not say: other tools drop the key. */
static bool starts_sequenced(struct plc_mempool *mempool)
{
    uint64_t start = mempool->offset;
    struct plc_op op;
    struct error ignored; /* whoever reads the mempool meets it again */

    if (!mempool->file.is_open)
        return false;

    bool sequenced = plc_mempool_next(mempool, &op, &ignored) && op.line.data && op.seq > 0;
    plc_mempool_seek(mempool, start);
    return sequenced;
}

static bool apply_state(struct plc_repo *repo, struct plc_state *state, struct error *err)
{
    enum plc_fate fate;

    if (!plc_reconcile(state, &repo->dir, &repo->index, &repo->mempool, &fate, err))
        return false;
    repo->lost_operations = plc_state_has_lost(state);
    repo->sequenced = repo->index.sequenced || starts_sequenced(&repo->mempool);
    repo->caught_up = instant_from_millis(state->caught_up);
    plc_sequence_free(&repo->sequence);
    return plc_sequence_copy(&repo->sequence, &state->commit.sequence, err);
}

static bool open_files(struct plc_repo *repo, struct error *err)
{
    struct plc_inventory inventory = { 0 };
    size_t bundles_before = SIZE_MAX;
    bool ok = true;

    /* Finding no mempool may mean that a bundle was sealed since we read the index. */
    while (ok) {
        ok = read_files(repo, &inventory, err);
        if (repo->mempool.file.is_open || repo->index.entries.len == bundles_before)
            break;
        bundles_before = repo->index.entries.len;
    }
    plc_inventory_free(&inventory);
    return ok;
}

static bool open_mempool(struct plc_repo *repo, struct error *err)
{
    struct plc_inventory inventory = { 0 };
    bool ok =
        plc_inventory_take(&inventory, &repo->dir, err) && find_mempool(repo, &inventory, err);

    plc_inventory_free(&inventory);
    return ok;
}

/* A writer saves the state before and after each change to a mempool. So a state that is the same
 * before and after the files are opened describes them. */
static bool open_with_state(struct plc_repo *repo, bool (*open)(struct plc_repo *, struct error *),
                            struct error *err)
{
    struct plc_state state = { 0 };
    bool ok = plc_state_load(&state, &repo->dir, err);

    while (ok) {
        uint64_t generation = state.generation;

        ok = open(repo, err) && plc_state_load(&state, &repo->dir, err);
        if (state.generation == generation)
            break;
    }
    ok = ok && apply_state(repo, &state, err);
    plc_state_free(&state);
    return ok;
}

bool plc_repo_open(struct plc_repo *repo, const char *path, struct error *err)
{
    return dir_open_archive(&repo->dir, path, err) && open_with_state(repo, open_files, err);
}

bool plc_repo_find_mempool(struct plc_repo *repo, struct error *err)
{
    return open_with_state(repo, open_mempool, err);
}

void plc_repo_close(struct plc_repo *repo)
{
    plc_sequence_free(&repo->sequence);
    plc_mempool_close(&repo->mempool);
    plc_index_free(&repo->index);
    dir_close(&repo->dir);
}

bool plc_repo_check(const struct plc_repo *repo, struct reporter *reporter, struct error *err)
{
    struct plc_inventory inventory = { 0 };

    /* A running writer may have sealed more since we read the index. */
    bool ok = plc_index_check(&repo->index, reporter, err) &&
              plc_inventory_take(&inventory, &repo->dir, err) &&
              plc_inventory_check_end(&inventory, &repo->dir,
                                      MAX(repo->index.entries.len, inventory.last_bundle), err);
    plc_inventory_free(&inventory);
    return ok;
}

bool plc_error_lost(const struct dir *dir, struct error *err)
{
    error_set(err, &FAULT_PLC_LOST, "operations that the archive had at its end are gone");
    error_hint(err, HINT_LOST);
    return error_at(err, dir->path.text);
}

bool plc_repo_check_end(const struct plc_repo *repo, struct error *err)
{
    return !repo->lost_operations || plc_error_lost(&repo->dir, err);
}

bool plc_repo_open_checked(struct plc_repo *repo, const char *path, struct reporter *reporter,
                           struct error *err)
{
    return plc_repo_open(repo, path, err) && plc_repo_check(repo, reporter, err);
}

static bool note_pending(void *context, const struct plc_op *op, struct error *err)
{
    struct plc_status *status = context;

    (void)err;
    status->last = plc_time_of(op->time, op->created_at);
    if (!status->has_operations)
        status->first = status->last;
    status->has_operations = true;
    return true;
}

bool plc_repo_status(struct plc_repo *repo, struct reporter *reporter, struct plc_status *status,
                     struct error *err)
{
    const struct plc_entry *last = plc_index_last(&repo->index);
    uint64_t start = repo->mempool.offset;

    *status = (struct plc_status){ .has_operations = last != NULL };
    if (last) {
        status->first = repo->index.entries.items[0].facts.start;
        status->last = last->facts.end;
    }

    struct plc_tail tail = { .started = last && !repo->sequenced, .time = status->last.at };
    bool ok = plc_repo_check(repo, reporter, err) &&
              plc_mempool_walk(&repo->mempool, &tail, note_pending, status, &status->pending, err);
    status->pending_size = repo->mempool.offset - start;
    plc_tail_free(&tail);

    struct error why;
    if (ok && !plc_repo_check_end(repo, &why))
        report_error(reporter, NULL, &why);
    return ok;
}
