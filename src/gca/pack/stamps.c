#include "stamps.h"

#include <stdlib.h>
#include <time.h>

#include "../format/history_files.h"

/* How long a file system may go on giving changes the same time: a tick of a kernel's clock or,
 * where times are whole seconds, the two of FAT. */
enum {
    TICK_MS = 25,
    COARSE_TICK_MS = 2000,
};

bool gca_stamp(struct gca_stamped file, struct hasher *hasher, uint64_t *stamp, struct error *err)
{
    const struct tree_node *node = file.node;
    const uint64_t facts[] = {
        node->size,
        node->inode,
        (uint64_t)node->modified.seconds,
        (uint64_t)node->modified.nanos,
        (uint64_t)node->changed.seconds,
        (uint64_t)node->changed.nanos,
        file.attributes->sparse,
    };
    struct digest digest;

    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    hasher_update(hasher, slice_of(facts, sizeof facts));
    hasher_update(hasher, gca_hash_key(file.content));
    hasher_update(hasher, slice_of(file.path, strlen(file.path) + 1));
    hasher_update(hasher, file.attributes->xattrs);
    if (!hasher_finish(hasher, HASH_SHA256, &digest, err))
        return false;
    *stamp = load_le(digest.bytes, sizeof *stamp);
    return true;
}

static int compare_stamps(const void *a, const void *b)
{
    return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static bool push(struct gca_stamps *stamps, uint64_t stamp, struct error *err)
{
    uint64_t *slot = array_push(&stamps->values, err);

    if (slot)
        *slot = stamp;
    return slot != NULL;
}

void gca_stamps_load(struct gca_stamps *stamps, const struct gca_manifest *pack)
{
    struct buf bytes = { 0 };
    struct error ignored;
    uint64_t stamp;
    bool ok = gca_read_whole(pack, GCA_CACHE_NAME, &bytes, &ignored);

    for (size_t at = 0; ok && bytes.len - at >= sizeof stamp; at += sizeof stamp) {
        memcpy(&stamp, bytes.data + at, sizeof stamp);
        ok = push(stamps, stamp, &ignored);
    }
    buf_free(&bytes);
}

bool gca_stamps_have(const struct gca_stamps *stamps, uint64_t stamp)
{
    return stamps->values.len > 0 &&
           bsearch(&stamp, stamps->values.items, stamps->values.len, sizeof stamp, compare_stamps);
}

/* When a further change is sure to give the file another time. */
static int64_t settles_at(const struct tree_node *node)
{
    return instant_to_millis(node->changed) + TICK_MS +
           (node->changed.nanos == 0 ? COARSE_TICK_MS : 0);
}

void gca_stamps_settle(struct gca_stamps *stamps, const struct tree *tree)
{
    int64_t now = instant_to_millis(instant_now());
    int64_t wait = 0;

    for (size_t i = 0; i < tree->nodes.len; i++) {
        int64_t left = settles_at(&tree->nodes.items[i]) - now;

        if (left <= TICK_MS)
            wait = MAX(wait, left);
    }
    if (wait > 0)
        nanosleep(&(struct timespec){ .tv_nsec = wait * 1000000 }, NULL);
    stamps->settled = instant_now();
}

bool gca_stamps_add(struct gca_stamps *stamps, const struct tree_node *node, uint64_t stamp,
                    struct error *err)
{
    return settles_at(node) > instant_to_millis(stamps->settled) || push(stamps, stamp, err);
}

struct slice gca_stamps_bytes(struct gca_stamps *stamps)
{
    array_sort(&stamps->values, compare_stamps);
    return slice_of(stamps->values.items, stamps->values.len * sizeof(uint64_t));
}

void gca_stamps_free(struct gca_stamps *stamps)
{
    free(stamps->values.items);
}
