/* The mempools go first, then the index is cut, then the bundles go from the last down. So at each
 * moment the files are an archive to readers, and to tools that know nothing of the record. */
#include "removal.h"

#include <errno.h>
#include <inttypes.h>

#include "archivist/core/fs/staged.h"
#include "archivist/core/work/interrupt.h"
#include "state.h"

bool plc_removal_record(const struct dir *dir, struct plc_range bundles,
                        const struct plc_sequence *sequence, struct error *err)
{
    struct plc_state state = { 0 };
    bool ok = plc_state_load(&state, dir, err) &&
              plc_sequence_copy(plc_state_begin_next(&state), sequence, err);

    if (ok) {
        plc_state_advance(&state);
        plc_sequence_cut(&state.commit.sequence, plc_ordinal(bundles.first, 0));
        state.commit.mempool = bundles.first;
        state.appending = false;
        state.rolling_back = bundles.last;
        state.once_held = 0;
        state.caught_up = 0;
        ok = plc_state_save(&state, dir, err);
    }
    plc_state_free(&state);
    return ok;
}

static bool remove_durably(const struct dir *dir, struct plc_name name, struct error *err)
{
    if (!interrupt_check(err))
        return false;
    if (!dir_remove(dir, name.text, err) && err->os_error != ENOENT)
        return false;
    return dir_sync(dir, err);
}

static bool remove_files(const struct dir *dir, const struct plc_inventory *inventory,
                         uint64_t keep, struct error *err)
{
    struct plc_index index = { 0 };
    bool ok = plc_index_load(&index, dir, PLC_INDEX_NAME, err) && staged_remove_leftovers(dir, err);

    for (size_t i = inventory->mempools.len; ok && i > 0; i--)
        ok = remove_durably(dir, plc_mempool_name(inventory->mempools.items[i - 1]), err);
    index.entries.len = (size_t)MIN(index.entries.len, keep);
    ok = ok && plc_index_save(&index, dir, err);
    for (uint64_t n = inventory->last_bundle; ok && n > keep; n--)
        ok = remove_durably(dir, plc_bundle_name(n), err);
    plc_index_free(&index);
    return ok;
}

static bool finish(const struct dir *dir, struct plc_state *state, struct reporter *reporter,
                   struct error *err)
{
    struct plc_inventory inventory = { 0 };
    uint64_t keep = state->commit.mempool - 1;
    bool ok = plc_inventory_take(&inventory, dir, err);

    /* Nobody has agreed to the removal of bundles that were made since. */
    bool has_grown = inventory.last_bundle > state->rolling_back;
    if (ok && !has_grown)
        ok = remove_files(dir, &inventory, keep, err);
    plc_inventory_free(&inventory);
    state->rolling_back = 0;
    if (!ok || !plc_state_save(state, dir, err))
        return false;
    if (reporter)
        report_warning(reporter, &FAULT_PLC_LEFTOVER, dir->path.text,
                       "%s an interrupted rollback to bundle %" PRIu64 "%s",
                       has_grown ? "gave up" : "finished", keep,
                       has_grown ? ", since another program has added bundles" : "");
    return true;
}

bool plc_removal_finish(const struct dir *dir, struct reporter *reporter, struct error *err)
{
    struct plc_state state = { 0 };
    bool ok = plc_state_load(&state, dir, err);

    if (ok && state.rolling_back > 0)
        ok = finish(dir, &state, reporter, err);
    plc_state_free(&state);
    return ok;
}
