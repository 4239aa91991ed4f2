#include "archivist/plc/repo/activity.h"

#include "inventory.h"

static void note_change(const struct dir *dir, const char *name, int64_t *latest)
{
    struct stat info;

    if (fstatat(dir->fd, name, &info, 0) == 0)
        *latest = MAX(*latest, info.st_mtim.tv_sec);
}

bool plc_idle_seconds(const char *path, int64_t *seconds, struct error *err)
{
    struct dir dir = { 0 };
    struct plc_inventory inventory = { 0 };
    int64_t latest = INT64_MIN / 2;
    bool ok = dir_open_archive(&dir, path, err) && plc_inventory_take(&inventory, &dir, err);

    if (ok) {
        note_change(&dir, inventory.has_index ? PLC_INDEX_NAME : ".", &latest);
        note_change(&dir, PLC_STATE_NAME, &latest);
        for (size_t i = 0; i < inventory.mempools.len; i++)
            note_change(&dir, plc_mempool_name(inventory.mempools.items[i]).text, &latest);
    }
    *seconds = instant_now().seconds - latest;
    plc_inventory_free(&inventory);
    dir_close(&dir);
    return ok;
}
