#include "history.h"

static bool have_same_slots(const struct bag_version *a, const struct bag_version *b)
{
    struct map ours = { 0 };
    struct map theirs = { 0 };
    struct error ignored;

    if (slice_equal(a->slots.text, b->slots.text))
        return true;

    /* Another writer may spell the same names in another way. */
    bool same = bag_version_slots(a, &ours, &ignored) && bag_version_slots(b, &theirs, &ignored) &&
                map_count(&ours) == map_count(&theirs);
    for (size_t i = 0; same && i < map_count(&ours); i++) {
        const uint64_t *blob = map_find(&theirs, map_key(&ours, i));

        same = blob && *blob == map_value(&ours, i);
    }
    map_free(&ours);
    map_free(&theirs);
    return same;
}

static bool is_same_version(const struct bag_version *a, const struct bag_version *b)
{
    return a->id == b->id && instant_compare(a->saved, b->saved) == 0 && have_same_slots(a, b);
}

static bool blob_continues(const struct bag_blob *older, const struct bag_blob *newer)
{
    return newer && digest_equal(&older->sha256, &newer->sha256) &&
           instant_compare(older->saved, newer->saved) == 0 &&
           (newer->is_deleted || !older->is_deleted);
}

bool bag_history_continues(const struct bag_item *older, const struct bag_item *newer)
{
    if (!slice_equal(buf_slice(&older->id), buf_slice(&newer->id)) ||
        older->versions.len > newer->versions.len)
        return false;
    for (size_t i = 0; i < older->versions.len; i++) {
        if (!is_same_version(&older->versions.items[i], &newer->versions.items[i]))
            return false;
    }
    for (size_t i = 0; i < older->blobs.len; i++) {
        const struct bag_blob *blob = &older->blobs.items[i];

        if (!blob_continues(blob, bag_item_blob(newer, blob->id)))
            return false;
    }
    return true;
}

bool bag_item_needs_bundle(const struct bag_item *item, uint64_t number)
{
    for (size_t i = 0; i < item->blobs.len; i++) {
        if (item->blobs.items[i].bundle == number)
            return true;
    }
    return false;
}
