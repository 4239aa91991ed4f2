/* A damaged length hides every later block from a reader that follows the lengths. So this looks
 * for CIDs instead, and for a length before each. */
#include "salvage.h"

#include <stdlib.h>

#include "archivist/basal/blocks.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/ipld/car.h"

enum {
    CID_HEAD = 2,         /* the version and the codec */
    LENGTH_BYTES_MAX = 4, /* enough for the largest block */
    SECTOR = 4096,
    WINDOW_STEP = 64 << 10, /* aligned, so that a window serves a walk in either direction */
    SCAN_WINDOW = 4 * CAR_SECTION_MAX,
};

bool basal_next_cid(struct slice *rest, struct slice *cid)
{
    static const char multihash[] = { MULTIHASH_SHA256, 32 };

    while (rest->len >= SALVAGE_CID_SIZE) {
        const char *hash =
            memmem(rest->data + CID_HEAD, rest->len - SALVAGE_CID_SIZE + sizeof multihash,
                   multihash, sizeof multihash);

        if (!hash)
            break;
        *cid = slice_of(hash - CID_HEAD, SALVAGE_CID_SIZE);
        *rest = slice_from(*rest, (size_t)(cid->data - rest->data) + 1);
        if (cid->data[0] == 1)
            return true;
    }
    return false;
}

/* The block whose CID stands here, if one of the lengths that could stand before it is right. */
static bool block_at(struct slice bytes, struct slice cid, struct hasher *hasher,
                     struct block *block, size_t *prefix_size)
{
    size_t at = (size_t)(cid.data - bytes.data);
    struct error ignored;

    for (size_t width = 1; width <= MIN(at, LENGTH_BYTES_MAX); width++) {
        struct slice prefix = slice_of(cid.data - width, width);
        uint64_t len;

        if (!varint_take(&prefix, &len) || prefix.len > 0 || len < cid.len ||
            len > bytes.len - at || len > IPLD_BLOCK_MAX + cid.len)
            continue;
        *block = (struct block){ cid, slice_of(cid.data + cid.len, (size_t)len - cid.len) };
        *prefix_size = width + cid.len;
        if (cid_check(cid, block->data, hasher, &ignored))
            return true;
    }
    return false;
}

static void read_what_is_left(const struct file *file, uint64_t offset, char *out, size_t size)
{
    struct error ignored;

    if (file_read_at(file, offset, out, size, &ignored))
        return;
    for (size_t at = 0; at < size; at += SECTOR) {
        size_t part = MIN(SECTOR, size - at);

        if (!file_read_at(file, offset + at, out + at, part, &ignored))
            memset(out + at, 0, part);
    }
}

static bool move_window(struct basal_salvage *s, uint64_t start, uint64_t end, struct error *err)
{
    start -= start % WINDOW_STEP;
    end = MIN(end - end % WINDOW_STEP + WINDOW_STEP, s->size);

    size_t size = (size_t)(end - start);
    buf_clear(&s->window);

    char *room = buf_reserve(&s->window, size);
    if (!room)
        return error_no_memory(err);
    read_what_is_left(&s->file, start, room, size);
    buf_resize(&s->window, size);
    s->window_offset = start;
    return interrupt_check(err);
}

bool basal_salvage_read(struct basal_salvage *salvage, uint64_t offset, size_t size,
                        struct slice *bytes, struct error *err)
{
    uint64_t end = MIN(offset + size, salvage->size);
    bool is_held =
        offset >= salvage->window_offset && end <= salvage->window_offset + salvage->window.len;

    if (!is_held && !move_window(salvage, offset, end, err))
        return false;
    *bytes = slice_from(buf_slice(&salvage->window), (size_t)(offset - salvage->window_offset));
    bytes->len = (size_t)(end - offset);
    return true;
}

/* The hash does not cover the codec, so one flipped bit there disguises a block as a foreign one.
 */
static bool is_disguised(struct block block)
{
    struct cbor value;
    struct error ignored;

    return !cid_is_dag_cbor(block.cid) && cbor_parse(block.data, &value, &ignored) &&
           basal_role_of(value) != BASAL_FOREIGN;
}

static bool add_block(struct basal_salvage *s, struct block block, uint64_t offset, size_t prefix,
                      struct error *err)
{
    struct cid undisguised = cid_make(CID_DAG_CBOR, slice_from(block.cid, CID_HEAD));

    if (is_disguised(block)) {
        block.cid = cid_bytes(&undisguised);
        prefix = 0;
    }
    if (map_find(&s->cids, block.cid))
        return true;

    struct basal_section *section = array_push(&s->sections, err);
    uint64_t *position = section ? map_insert(&s->cids, block.cid, NULL, err) : NULL;
    if (!position)
        return false;
    *section = (struct basal_section){ offset, (uint32_t)block.data.len, (uint8_t)prefix };
    *position = s->sections.len - 1;
    return true;
}

/* Adds the blocks from *at on, for as far as one window shows them whole, and moves *at. */
static bool scan_window(struct basal_salvage *s, uint64_t *at, struct hasher *hasher,
                        struct error *err)
{
    uint64_t start = *at - MIN(*at, LENGTH_BYTES_MAX);
    struct slice bytes;

    if (!basal_salvage_read(s, start, SCAN_WINDOW, &bytes, err))
        return false;

    size_t limit = bytes.len < SCAN_WINDOW ? bytes.len : SCAN_WINDOW - CAR_SECTION_MAX;
    struct slice rest = slice_from(bytes, (size_t)(*at - start));
    *at = start + limit;
    for (struct slice cid; basal_next_cid(&rest, &cid) && cid.data < bytes.data + limit;) {
        struct block block;
        size_t prefix;

        if (!interrupt_check(err))
            return false;
        if (!block_at(bytes, cid, hasher, &block, &prefix))
            continue;

        size_t offset = (size_t)(block.data.data - bytes.data);
        if (!add_block(s, block, start + offset, prefix, err))
            return false;
        rest = slice_from(bytes, offset + block.data.len);
        *at = MAX(*at, start + offset + block.data.len);
    }
    return true;
}

bool basal_salvage(struct basal_salvage *salvage, const char *path, struct medium *medium,
                   struct error *err)
{
    const struct dir here = dir_current(medium);
    struct hasher hasher = { 0 };
    struct stat info;
    struct slice start;

    if (!file_open_regular(&salvage->file, &here, path, &info, err))
        return error_at(err, path);
    salvage->size = (uint64_t)info.st_size;
    if (!basal_salvage_read(salvage, 0, CAR_SECTION_MAX, &start, err))
        return false;
    buf_add(&salvage->start, start);

    bool ok = buf_check(&salvage->start, err);
    for (uint64_t at = 0; ok && at < salvage->size;)
        ok = scan_window(salvage, &at, &hasher, err);
    hasher_free(&hasher);
    buf_free(&salvage->window);
    return ok;
}

void basal_salvage_free(struct basal_salvage *salvage)
{
    file_close(&salvage->file);
    buf_free(&salvage->start);
    map_free(&salvage->cids);
    free(salvage->sections.items);
    buf_free(&salvage->window);
}

const struct basal_section *basal_salvage_find(const struct basal_salvage *salvage,
                                               struct slice cid)
{
    const uint64_t *position = map_find(&salvage->cids, cid);

    return position ? &salvage->sections.items[*position] : NULL;
}

bool basal_salvage_plan(const struct basal_salvage *salvage, struct slice cid,
                        struct repair_plan *plan, struct error *err)
{
    const struct basal_section *section = basal_salvage_find(salvage, cid);
    struct buf prefix = { 0 };
    bool ok = true;

    if (section->prefix == 0) {
        varint_put(&prefix, cid.len + section->size);
        buf_add(&prefix, cid);
        ok = buf_check(&prefix, err) && repair_plan_bytes(plan, buf_slice(&prefix), err);
    }
    buf_free(&prefix);
    return ok && repair_plan_copy(plan, salvage->file.path.text, section->offset - section->prefix,
                                  section->prefix + section->size, err);
}
