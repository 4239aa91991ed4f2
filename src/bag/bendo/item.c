#include "archivist/bag/bendo/item.h"

#include <inttypes.h>
#include <stdlib.h>

void bag_item_free(struct bag_item *item)
{
    buf_free(&item->id);
    buf_free(&item->text);
    free(item->versions.items);
    free(item->blobs.items);
    *item = (struct bag_item){ 0 };
}

static int compare_to_blob(const void *id, const void *blob)
{
    return ORDER(*(const uint64_t *)id, ((const struct bag_blob *)blob)->id);
}

struct bag_blob *bag_item_blob(const struct bag_item *item, uint64_t id)
{
    return item->blobs.len > 0 ? bsearch(&id, item->blobs.items, item->blobs.len,
                                         sizeof *item->blobs.items, compare_to_blob)
                               : NULL;
}

const struct bag_version *bag_item_version(const struct bag_item *item, uint64_t id,
                                           struct error *err)
{
    size_t count = item->versions.len;

    for (size_t i = count; i-- > 0;) {
        if (id == 0 || item->versions.items[i].id == id)
            return &item->versions.items[i];
    }
    if (count == 0)
        error_set(err, &FAULT_NOT_FOUND, "item %s has no version yet", buf_str(&item->id));
    else
        error_set(err, &FAULT_NOT_FOUND,
                  "item %s has no version %" PRIu64 "; its newest is %" PRIu64, buf_str(&item->id),
                  id, item->versions.items[count - 1].id);
    return NULL;
}

bool bag_version_slots(const struct bag_version *version, struct map *slots, struct error *err)
{
    struct json_iter iter = json_iterate(version->slots);
    struct buf text = { 0 };
    struct json name;
    struct json blob;
    bool ok = true;

    while (ok && json_next(&iter, &name, &blob)) {
        buf_clear(&text);
        ok = json_decode(name, &text) ||
             error_set(err, &FAULT_BAG_ITEM_INFO, "the name of slot %.*s is not Unicode",
                       SLICE_ARGS(name.text));

        uint64_t *id = ok ? map_insert(slots, buf_slice(&text), NULL, err) : NULL;
        ok = id && buf_check(&text, err) && json_u64(blob, id);
    }
    buf_free(&text);
    return ok;
}
