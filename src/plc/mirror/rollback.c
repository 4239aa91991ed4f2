/* The mempools go first, then the index is cut, then the bundles go from the last down. So at each
 * moment the files are an archive, with some bundles that recovery would index again. */
#include <errno.h>
#include <inttypes.h>

#include "../format/chain.h"
#include "../repo/inventory.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/mirror/mirror.h"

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

static bool remove_durably(const struct dir *dir, struct plc_name name, struct error *err)
{
    if (!interrupt_check(err))
        return false;
    if (!dir_remove(dir, name.text, err) && err->os_error != ENOENT)
        return false;
    return dir_sync(dir, err);
}

static bool apply_plan(const struct dir *dir, const struct plc_index *index,
                       const struct plc_inventory *inventory, const struct plc_rollback_plan *plan,
                       struct error *err)
{
    bool ok = staged_remove_leftovers(dir, err);

    for (size_t i = inventory->mempools.len; ok && i > 0; i--)
        ok = remove_durably(dir, plc_mempool_name(inventory->mempools.items[i - 1]), err);
    ok = ok && plc_index_save(index, dir, err);
    for (uint64_t n = plan->bundles.last; ok && n >= plan->bundles.first; n--)
        ok = remove_durably(dir, plc_bundle_name(n), err);
    return ok ||
           error_hint(
               err, "repeat the rollback before the next sync, which would take the bundles back.");
}

bool plc_rollback(const char *path, uint64_t keep, plc_confirmer *confirm, void *context,
                  struct plc_rollback_plan *plan, struct error *err)
{
    struct dir dir = { 0 };
    struct plc_index index = { 0 };
    struct plc_inventory inventory = { 0 };

    *plan = (struct plc_rollback_plan){ 0 };
    bool ok = plc_open_locked(path, &dir, &index, err) &&
              plc_inventory_take(&inventory, &dir, err) &&
              make_plan(&dir, &index, &inventory, keep, plan, err);
    if (ok && plan->bundles.last != keep)
        ok = confirm(context, plan, err) && apply_plan(&dir, &index, &inventory, plan, err);
    plc_inventory_free(&inventory);
    plc_index_free(&index);
    dir_close(&dir);
    return ok;
}
