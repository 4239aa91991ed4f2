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

bool plc_skip_past(struct slice *rest, struct slice word)
{
    const char *at = memmem(rest->data, rest->len, word.data, word.len);

    if (at)
        *rest = slice_from(*rest, (size_t)(at - rest->data) + word.len);
    return at != NULL;
}

/* This key precedes the list, so it outlives a cut. */
static bool find_last_bundle(const struct buf *text, uint64_t *last)
{
    struct slice rest = buf_slice(text);
    struct slice number;

    if (!plc_skip_past(&rest, SLICE("\"last_bundle\":")))
        return false;
    return slice_cut(&rest, ',', &number) && slice_to_u64(slice_trim(number), last) &&
           *last <= PLC_BUNDLES_MAX;
}

bool plc_record_mentions(const struct plc_record *record, const struct digest *hash)
{
    struct slice rest = buf_slice(&record->index.text);

    return plc_skip_past(&rest, slice_str(digest_hex(hash).text));
}

static bool has_times(struct slice text, struct slice word, uint64_t count)
{
    while (count > 0 && plc_skip_past(&text, word))
        count--;
    return count == 0;
}

/* These keys follow an entry's content hash. One of them may be the damaged part. */
bool plc_record_reaches(const struct plc_record *record, uint64_t number)
{
    struct slice text = buf_slice(&record->index.text);

    return has_times(text, SLICE("\"compressed_hash\""), number) ||
           has_times(text, SLICE("\"compressed_size\""), number);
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
