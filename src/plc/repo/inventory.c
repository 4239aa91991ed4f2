#include "inventory.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "../hints.h"

/* The number for which `namer` gives exactly this name, or 0. */
static uint64_t number_in(const char *name, struct plc_name (*namer)(uint64_t))
{
    const char *digits = name + strcspn(name, "0123456789");
    uint64_t number;

    if (!slice_to_u64(slice_of(digits, strspn(digits, "0123456789")), &number))
        return 0;
    return number <= PLC_BUNDLES_MAX && strcmp(name, namer(number).text) == 0 ? number : 0;
}

uint64_t plc_bundle_number(const char *name)
{
    return number_in(name, plc_bundle_name);
}

uint64_t plc_mempool_number(const char *name)
{
    return number_in(name, plc_mempool_name);
}

uint64_t plc_number_in_name(const char *path)
{
    const size_t digits = 6;
    const char *name = path_base(path);
    uint64_t number = 0;

    if (strspn(name, "0123456789") == digits && strchr(". (", name[digits]))
        slice_to_u64(slice_of(name, digits), &number);
    return number;
}

static bool note_name(void *context, const char *name, struct error *err)
{
    struct plc_inventory *inventory = context;
    uint64_t bundle = plc_bundle_number(name);
    uint64_t mempool = bundle == 0 ? plc_mempool_number(name) : 0;

    if (strcmp(name, PLC_INDEX_NAME) == 0)
        inventory->has_index = true;
    if (bundle > inventory->last_bundle)
        inventory->last_bundle = bundle;
    if (mempool == 0)
        return true;

    uint64_t *slot = array_push(&inventory->mempools, err);
    if (slot)
        *slot = mempool;
    return slot != NULL;
}

static int compare_numbers(const void *a, const void *b)
{
    return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

bool plc_inventory_take(struct plc_inventory *inventory, const struct dir *dir, struct error *err)
{
    plc_inventory_free(inventory);
    if (!dir_each(dir, note_name, inventory, err))
        return false;
    array_sort(&inventory->mempools, compare_numbers);
    return true;
}

void plc_inventory_free(struct plc_inventory *inventory)
{
    free(inventory->mempools.items);
    *inventory = (struct plc_inventory){ 0 };
}

bool plc_inventory_check_end(const struct plc_inventory *inventory, const struct dir *dir,
                             uint64_t bundles, struct error *err)
{
    for (size_t i = 0; i < inventory->mempools.len; i++) {
        uint64_t number = inventory->mempools.items[i];
        struct plc_name name = plc_mempool_name(number);
        struct stat info;

        if (number <= bundles + 1)
            continue;
        if (fstatat(dir->fd, name.text, &info, 0) != 0) {
            if (errno == ENOENT)
                continue; /* a writer has just retired it */
            return error_os(err, dir_path(dir, name.text).text, "examine");
        }
        if (info.st_size == 0)
            continue;
        error_set(err, &FAULT_MISSING, "bundle %" PRIu64 " is missing: this mempool comes after it",
                  number - 1);
        error_hint(err, "restore the missing bundles with 'archivist repair DIR --from COPY', or "
                        "move this file out of the directory so that the next sync fetches their "
                        "operations again.");
        return error_at(err, dir_path(dir, name.text).text);
    }
    return true;
}

bool plc_report_unlisted(const struct dir *dir, uint64_t listed, struct reporter *reporter,
                         uint64_t *last, struct error *err)
{
    struct plc_inventory inventory = { 0 };
    struct error why;
    bool ok = plc_inventory_take(&inventory, dir, err);

    /* A listing that overlaps a writer's work may show a new mempool without its bundle. */
    if (ok && !plc_inventory_check_end(&inventory, dir, MAX(listed, inventory.last_bundle), &why))
        ok = plc_inventory_take(&inventory, dir, err);
    if (ok && inventory.last_bundle > listed)
        report_warning(reporter, &FAULT_PLC_LEFTOVER,
                       dir_path(dir, plc_bundle_name(inventory.last_bundle).text).text,
                       "the index ends at bundle %" PRIu64
                       ", so nothing after that counts until the next sync",
                       listed);
    if (ok && !plc_inventory_check_end(&inventory, dir, MAX(listed, inventory.last_bundle), &why))
        report_error(reporter, NULL, &why);
    if (last)
        *last = inventory.last_bundle;
    plc_inventory_free(&inventory);
    return ok;
}

bool plc_inventory_no_index(const struct plc_inventory *inventory, const struct dir *dir,
                            struct error *err)
{
    if (inventory->last_bundle > 0) {
        error_set(err, &FAULT_MISSING, "the index is missing, though there are bundles");
        error_hint(err, HINT_BAD_INDEX);
        return error_at(err, dir_path(dir, PLC_INDEX_NAME).text);
    }
    if (inventory->mempools.len > 0) {
        error_set(err, &FAULT_MISSING, "the index is missing, though there is a mempool");
        error_hint(err, HINT_BAD_INDEX);
        return error_at(err, dir_path(dir, PLC_INDEX_NAME).text);
    }
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a PLC archive: there is no " PLC_INDEX_NAME);
    error_hint(err, "name the archive with -C DIR, or start one with 'archivist plc sync'.");
    return error_at(err, dir->path.text);
}

bool plc_open_locked(const char *path, struct dir *dir, struct plc_index *index, struct error *err)
{
    struct plc_inventory inventory = { 0 };
    bool ok = dir_open_archive(dir, path, err) && dir_lock(dir, err) &&
              plc_inventory_take(&inventory, dir, err);

    if (ok && inventory.has_index)
        ok = plc_index_load(index, dir, PLC_INDEX_NAME, err);
    else if (ok)
        ok = plc_inventory_no_index(&inventory, dir, err);
    plc_inventory_free(&inventory);
    return ok;
}

struct plc_name plc_aside_name(const struct dir *dir, const char *name)
{
    struct plc_name aside;
    struct stat taken;

    snprintf(aside.text, sizeof aside.text, "%.32s.old", name);
    for (unsigned n = 2; fstatat(dir->fd, aside.text, &taken, AT_SYMLINK_NOFOLLOW) == 0; n++)
        snprintf(aside.text, sizeof aside.text, "%.32s.old.%u", name, n);
    return aside;
}
