#include "record.h"

#include <errno.h>

enum {
    ENTRY_SIZE_MIN = 3 * 64, /* its hashes alone */
};

bool plc_is_mendable(const struct error *fault)
{
    return (error_is_damage(fault) && fault->fault != &FAULT_UNSUPPORTED) || fault->os_error == EIO;
}

bool plc_is_fatal(const struct error *fault)
{
    return fault->fault == &FAULT_INTERRUPTED || fault->fault == &FAULT_NO_MEMORY;
}

/* This key precedes the list, so it outlives a cut. */
static bool find_last_bundle(const struct buf *text, uint64_t *last)
{
    const struct slice key = SLICE("\"last_bundle\":");
    const char *at = memmem(buf_str(text), text->len, key.data, key.len);
    struct slice number;

    if (!at)
        return false;

    struct slice rest = slice_from(buf_slice(text), (size_t)(at - text->data) + key.len);
    return slice_cut(&rest, ',', &number) && slice_to_u64(slice_trim(number), last) &&
           *last <= PLC_BUNDLES_MAX;
}

static bool salvage(struct plc_record *record, struct error *err)
{
    struct plc_index *index = &record->index;
    uint64_t stated = 0;

    if (!plc_index_salvage(index, MIN(index->text.len / ENTRY_SIZE_MIN, PLC_BUNDLES_MAX), err))
        return false;
    while (index->entries.len > 0 && plc_index_last(index)->number == 0)
        index->entries.len--;
    record->has_end = find_last_bundle(&index->text, &stated);
    record->end = MAX(index->entries.len, record->has_end ? stated : 0);
    return true;
}

bool plc_record_assess(struct plc_record *record, const struct error *failure, struct error *err)
{
    const struct plc_index *index = &record->index;
    struct finding_queue ignored = { 0 };

    if (failure && plc_is_fatal(failure)) {
        *err = *failure;
        return false;
    }
    if (failure) {
        record->is_foreign = !plc_is_mendable(failure);
        return record->is_foreign || salvage(record, err);
    }
    record->is_whole = plc_index_check(index, finding_queue_open(&ignored), err);
    finding_queue_free(&ignored);

    /* One wrong total is itself the damage. Two show that the list has lost its end. */
    bool was_longer = index->last_bundle > index->entries.len &&
                      index->last_bundle <= PLC_BUNDLES_MAX &&
                      index->total_file_size > plc_index_sizes(index).file;
    record->has_end = true;
    record->end = was_longer ? index->last_bundle : index->entries.len;
    return true;
}

bool plc_record_load(struct plc_record *record, const struct dir *dir, const char *name,
                     struct error *err)
{
    struct error why;
    bool loaded = plc_index_load(&record->index, dir, name, &why);

    return plc_record_assess(record, loaded ? NULL : &why, err);
}
