#include "lookup.h"

#include <stdlib.h>

#include "index.h"
#include "manifest.h"

#define SEVERAL UINT64_MAX  /* in place of the offset of the entry with some ending */
#define UNUSABLE UINT64_MAX /* in place of a bucket's position */

static bool matters(const struct gca_lookup *lookup, struct slice path)
{
    return !lookup->only || map_find(lookup->only, path);
}

bool gca_lookup_add(struct gca_lookup *lookup, struct slice rel, uint64_t offset, struct error *err)
{
    struct slice folder;
    uint64_t *slot;
    bool is_new;

    if (matters(lookup, rel)) {
        slot = map_insert(&lookup->names, rel, &is_new, err);
        if (!slot)
            return false;
        *slot = offset;
        if (!is_new)
            return true;
    }
    while (slice_cut(&rel, '/', &folder)) {
        if (!matters(lookup, rel))
            continue;
        slot = map_insert(&lookup->endings, rel, &is_new, err);
        if (!slot)
            return false;
        *slot = is_new ? offset : SEVERAL;
    }
    return true;
}

static bool add_entry(void *lookup, const struct gca_entry *entry, struct error *err)
{
    return gca_lookup_add(lookup, slice_str(entry->rel), entry->extent.offset, err);
}

bool gca_lookup_load(struct gca_lookup *lookup, const struct dir *dir, const char *name,
                     struct error *err)
{
    struct gca_trailer trailer = { .with_aliases = true };
    struct file file = { 0 };
    uint64_t size;
    bool ok = gca_open_pack_file(&file, dir, name, &size, err) &&
              gca_index_read(&file, size, add_entry, lookup, &trailer, err);

    file_close(&file);
    return ok;
}

bool gca_lookup_misleads(const struct gca_lookup *lookup, struct slice path, uint64_t offset)
{
    const uint64_t *found = map_find(&lookup->names, path);

    if (!found)
        found = map_find(&lookup->endings, path);
    return found && *found != SEVERAL && *found != offset;
}

void gca_lookup_free(struct gca_lookup *lookup)
{
    map_free(&lookup->names);
    map_free(&lookup->endings);
}

bool gca_may_share(struct gca_lookups *lookups, const struct dir *dir, const char *bucket,
                   const char *path, uint64_t offset, bool *may, struct error *err)
{
    bool is_new;
    uint64_t *position = map_insert(&lookups->buckets, slice_str(bucket), &is_new, err);

    if (!position)
        return false;
    if (is_new) {
        struct gca_lookup *lookup = array_push(&lookups->loaded, err);

        *position = UNUSABLE;
        if (lookup && gca_lookup_load(lookup, dir, bucket, err))
            *position = lookups->loaded.len - 1;
        else if (!error_is_damage(err))
            return false;
    }
    *may = *position != UNUSABLE &&
           !gca_lookup_misleads(&lookups->loaded.items[*position], slice_str(path), offset);
    return true;
}

void gca_lookups_free(struct gca_lookups *lookups)
{
    for (size_t i = 0; i < lookups->loaded.len; i++)
        gca_lookup_free(&lookups->loaded.items[i]);
    free(lookups->loaded.items);
    map_free(&lookups->buckets);
}
