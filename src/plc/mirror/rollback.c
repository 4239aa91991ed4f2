/* Plans a rollback, and has it confirmed. */
#include <inttypes.h>

#include "../format/chain.h"
#include "../repo/removal.h"
#include "archivist/plc/mirror/mirror.h"
#include "archivist/plc/repo/repo.h"

static bool make_plan(const struct dir *dir, struct plc_index *index,
                      const struct plc_inventory *inventory, uint64_t keep,
                      struct plc_rollback_plan *plan, struct error *err)
{
    struct hasher hasher = { 0 };
    struct stat info;
    bool ok = keep <= index->entries.len ||
              error_set(err, &FAULT_USAGE, "there is no bundle %" PRIu64 ": the index has %zu",
                        keep, index->entries.len);

    /* Damage further on is a reason to roll back. */
    for (size_t i = 0; ok && i < keep; i++)
        ok = plc_index_check_link(index, i, NULL, &hasher, err);
    hasher_free(&hasher);
    if (!ok)
        return false;
    plan->bundles = (struct plc_range){ keep + 1, MAX(index->entries.len, inventory->last_bundle) };
    plan->mempools = plan->bundles.last > keep ? inventory->mempools.len : 0;
    for (uint64_t n = keep + 1; n <= plan->bundles.last; n++)
        plan->bytes +=
            fstatat(dir->fd, plc_bundle_name(n).text, &info, 0) == 0 ? (uint64_t)info.st_size : 0;
    index->entries.len = (size_t)keep;
    plan->head = plc_index_head(index);
    return true;
}

static bool apply_plan(const char *path, const struct dir *dir,
                       const struct plc_rollback_plan *plan, struct error *err)
{
    struct plc_repo repo = { 0 };
    bool recorded = plc_repo_open(&repo, path, err) &&
                    plc_removal_record(dir, plan->bundles, &repo.sequence, err);

    plc_repo_close(&repo);
    if (!recorded)
        return false;
    return plc_removal_finish(dir, NULL, err) ||
           error_hint(err, "repeat the rollback, or leave it to the next sync to finish it.");
}

/* Finishes an earlier rollback, which has been confirmed already, before it reads the index. */
static bool open_archive(const char *path, struct dir *dir, struct plc_index *index,
                         struct error *err)
{
    if (!plc_open_locked(path, dir, index, err) || !plc_removal_finish(dir, NULL, err))
        return false;
    plc_index_free(index);
    return plc_index_load(index, dir, PLC_INDEX_NAME, err);
}

bool plc_rollback(const char *path, uint64_t keep, plc_confirmer *confirm, void *context,
                  struct plc_rollback_plan *plan, struct error *err)
{
    struct dir dir = { 0 };
    struct plc_index index = { 0 };
    struct plc_inventory inventory = { 0 };

    *plan = (struct plc_rollback_plan){ 0 };
    bool ok = open_archive(path, &dir, &index, err) && plc_inventory_take(&inventory, &dir, err) &&
              make_plan(&dir, &index, &inventory, keep, plan, err);
    if (ok && plan->bundles.last != keep)
        ok = confirm(context, plan, err) && apply_plan(path, &dir, plan, err);
    plc_inventory_free(&inventory);
    plc_index_free(&index);
    dir_close(&dir);
    return ok;
}
