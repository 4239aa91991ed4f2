#include "remains.h"

#include <inttypes.h>
#include <stdlib.h>

#include "../dids/op_summary.h"
#include "../repo/parallel_scan.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/format/mempool.h"
#include "likeness.h"

static bool note_file(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                      struct error *err)
{
    struct plc_remains *remains = context;
    const struct plc_claims *claims = &scan->claims;
    struct plc_finding *file = array_push(&remains->files, err);

    (void)path;
    if (!file)
        return false;
    file->is_sound = scan->sound && (claims->number == 0 || claims->number == number);
    file->is_cut = !scan->sound && scan->fault.fault == &FAULT_TRUNCATED;
    file->is_barred = !scan->sound && !plc_is_mendable(&scan->fault);
    if (scan->sound && !file->is_sound)
        return true; /* all that it says is of another bundle */
    file->facts = scan->facts;
    file->claimed_content = claims->content_hash;
    file->claimed_parent = claims->parent;
    file->created = claims->created;
    if (!file->is_sound)
        return true;
    remains->sequenced |= scan->first_seq > 0;
    if (claims->origin.len > 0)
        buf_clear(&remains->origin);
    buf_add(&remains->origin, buf_slice(&claims->origin));
    return buf_check(&remains->origin, err);
}

static bool note_mempool(struct plc_remains *remains, const struct dir *dir, struct error *err)
{
    struct plc_mempool mempool = { 0 };
    struct plc_op op;

    for (size_t i = remains->inventory.mempools.len; i > 0 && remains->mempool == 0; i--) {
        uint64_t number = remains->inventory.mempools.items[i - 1];

        if (!plc_mempool_open(&mempool, dir, number, err) || mempool.size > 0)
            remains->mempool = number;
    }
    if (remains->mempool > 0 && plc_mempool_next(&mempool, &op, err) && op.line.data) {
        buf_add(&remains->first_line, op.line);
        remains->first_time = op.time;
        remains->sequenced |= op.seq > 0;
    }
    plc_mempool_close(&mempool);
    return buf_check(&remains->first_line, err);
}

struct cid_tally {
    struct plc_summariser summariser;
    struct buf summary;
    uint64_t right, wrong;
};

static bool tally_cid(void *context, const struct plc_op *op, struct error *err)
{
    struct cid_tally *tally = context;

    buf_clear(&tally->summary);
    if (!plc_summarise(&tally->summariser, op, 0, &tally->summary, err))
        return false;

    struct slice rest = buf_slice(&tally->summary);
    if (summary_take(&rest)->ids_match)
        tally->right++;
    else
        tally->wrong++;
    return true;
}

bool plc_remains_is_unvouched(const struct plc_remains *remains, const struct plc_finding *file)
{
    return file->claimed_content.len == 0 &&
           !plc_record_mentions(&remains->record, &file->facts.file_hash) &&
           !plc_record_mentions(&remains->record, &file->facts.content_hash);
}

/* A CID does not cover its whole line, so it cannot vouch for a bundle. But one that is wrong shows
 * decay, unless none is right: then the source does not make them as the directory does. */
static bool check_cids(struct plc_remains *remains, const struct repair *repair, struct error *err)
{
    struct cid_tally tally = { 0 };
    struct plc_scanner scanner = { 0 };
    struct plc_scan scan = { .visit = tally_cid, .context = &tally };
    bool ok = true;

    for (size_t i = 0; ok && i < remains->files.len; i++) {
        struct plc_finding *file = &remains->files.items[i];

        if (!file->is_sound || plc_index_valid_entry(&remains->record.index, i + 1) ||
            !plc_remains_is_unvouched(remains, file))
            continue;
        tally.right = tally.wrong = 0;
        plc_scan_file(&scan, &scanner, &repair->dir, plc_bundle_name(i + 1).text);
        file->is_sound = scan.sound && (tally.wrong == 0 || tally.right == 0);
        ok = interrupt_check(err);
    }
    plc_scan_free(&scan);
    plc_scanner_free(&scanner);
    plc_summariser_free(&tally.summariser);
    buf_free(&tally.summary);
    return ok;
}

bool plc_remains_read(struct plc_remains *remains, const struct repair *repair, struct error *err)
{
    if (!plc_inventory_take(&remains->inventory, &repair->dir, err) ||
        !plc_record_load(&remains->record, &repair->dir, PLC_INDEX_NAME, err))
        return false;
    if (remains->record.is_foreign)
        return true;

    const struct plc_parallel_scan scans = { .dir = &repair->dir,
                                             .range = { 1, remains->inventory.last_bundle },
                                             .jobs = repair->options->jobs,
                                             .reporter = repair->reporter,
                                             .take = note_file,
                                             .context = remains };
    return plc_parallel_scan(&scans, err) && check_cids(remains, repair, err) &&
           note_mempool(remains, &repair->dir, err);
}

void plc_remains_free(struct plc_remains *remains)
{
    plc_inventory_free(&remains->inventory);
    plc_index_free(&remains->record.index);
    free(remains->files.items);
    buf_free(&remains->origin);
    buf_free(&remains->first_line);
}

const struct plc_finding *plc_remains_file(const struct plc_remains *remains, uint64_t number)
{
    static const struct plc_finding absent;

    return number <= remains->files.len ? &remains->files.items[number - 1] : &absent;
}

static enum plc_evidence weigh(const struct digest *ours, const struct digest *theirs)
{
    if (ours->len == 0)
        return PLC_SILENT;
    return digest_equal(ours, theirs) ? PLC_CONFIRMS : PLC_CONTRADICTS;
}

/* Any one of these hashes may be the damaged part, so one that matches is enough. */
static enum plc_evidence weigh_remains(const struct plc_remains *remains,
                                       const struct plc_entry *theirs)
{
    const struct plc_finding *file = plc_remains_file(remains, theirs->number);
    const struct plc_index *index = &remains->record.index;
    const struct digest *content = &theirs->facts.content_hash;
    bool has_entry =
        theirs->number <= index->entries.len && index->entries.items[theirs->number - 1].number > 0;

    if (digest_equal(&file->facts.content_hash, content) ||
        digest_equal(&file->claimed_content, content))
        return PLC_CONFIRMS;
    if (file->is_sound && file->claimed_content.len > 0)
        return PLC_CONTRADICTS;
    if (!file->is_sound && file->facts.file_size == 0 && theirs->number > remains->record.end + 1)
        return PLC_SILENT; /* no need to search the text for each bundle of a much longer copy */
    if (plc_record_mentions(&remains->record, content) ||
        plc_record_mentions(&remains->record, &theirs->hash))
        return PLC_CONFIRMS;
    return file->is_sound || file->claimed_content.len > 0 || has_entry ? PLC_CONTRADICTS
                                                                        : PLC_SILENT;
}

static enum plc_evidence weigh_successor(const struct plc_remains *remains,
                                         const struct plc_entry *theirs)
{
    uint64_t next = theirs->number + 1;
    const struct plc_entry *entry = plc_index_valid_entry(&remains->record.index, next);
    const struct plc_finding *file = plc_remains_file(remains, next);

    if (entry)
        return weigh(&entry->parent, &theirs->hash);
    if (file->is_sound)
        return weigh(&file->claimed_parent, &theirs->hash);

    bool is_overtaken = next == remains->mempool && remains->first_line.len > 0 &&
                        !remains->sequenced &&
                        instant_compare(theirs->facts.end.at, remains->first_time) > 0;
    return is_overtaken ? PLC_CONTRADICTS : PLC_SILENT;
}

static enum plc_evidence weigh_entry(const struct plc_remains *remains,
                                     const struct plc_entry *theirs)
{
    const struct plc_entry *ours = plc_index_valid_entry(&remains->record.index, theirs->number);

    if (ours)
        return weigh(&ours->hash, &theirs->hash);

    enum plc_evidence own = weigh_remains(remains, theirs);
    enum plc_evidence next = weigh_successor(remains, theirs);
    return MAX(own, next);
}

/* For an archive of which no more is left than its mempool. */
static bool shares_mempool(const struct plc_remains *remains, const struct plc_copies *copies,
                           struct plc_copy *copy, bool *shares, struct error *err)
{
    const struct plc_entry *sealed = plc_index_valid_entry(&copy->record.index, remains->mempool);
    struct plc_version theirs = { 0 };

    if (sealed) {
        *shares = instant_compare(sealed->facts.start.at, remains->first_time) == 0;
        return true;
    }

    bool ok =
        plc_copy_read_file(copies, copy, plc_mempool_name(remains->mempool).text, &theirs, err);
    *shares = slice_starts(buf_slice(&theirs.bytes), buf_slice(&remains->first_line));
    buf_free(&theirs.bytes);
    return ok;
}

static bool weigh_bytes(const struct plc_copies *copies, struct plc_copy *copy, uint64_t number,
                        enum plc_evidence *evidence, struct error *err)
{
    const struct repair *repair = copies->repair;
    struct path path = dir_path(&repair->dir, plc_bundle_name(number).text);
    struct plc_version own = { 0 };
    struct plc_version theirs = { 0 };
    bool ok = plc_version_read(&own, repair, path.text, err);

    if (ok && own.bytes.len > 0)
        ok = plc_copy_read_bundle(copies, copy, number, &theirs, err);
    *evidence = plc_weigh_likeness(buf_slice(&own.bytes), buf_slice(&theirs.bytes));
    buf_free(&own.bytes);
    buf_free(&theirs.bytes);
    return ok;
}

static bool compare(const struct plc_remains *remains, const struct plc_copies *copies,
                    struct plc_copy *copy, struct error *err)
{
    const struct plc_index *index = &copy->record.index;

    for (uint64_t number = 1; number <= index->entries.len; number++) {
        const struct plc_entry *theirs = plc_index_valid_entry(index, number);

        if (!theirs)
            continue;

        enum plc_evidence evidence = weigh_entry(remains, theirs);
        if (evidence == PLC_SILENT && !weigh_bytes(copies, copy, number, &evidence, err))
            return false;
        if (evidence == PLC_CONTRADICTS) {
            copy->agrees = false;
            repair_reject_copy(copies->repair, index->path.text,
                               "it parts from this archive at bundle %" PRIu64, number);
            return true;
        }
        copy->agrees |= evidence == PLC_CONFIRMS;
    }
    if (!copy->agrees && remains->first_line.len > 0 &&
        !shares_mempool(remains, copies, copy, &copy->agrees, err))
        return false;
    if (!copy->agrees && index->entries.len > 0)
        repair_reject_copy(copies->repair, index->path.text,
                           "nothing shows that it is of this archive");
    return true;
}

bool plc_remains_compare(const struct plc_remains *remains, struct plc_copies *copies,
                         struct error *err)
{
    if (!plc_copies_open(copies, err))
        return false;
    for (size_t i = 0; i < copies->count; i++) {
        if (!compare(remains, copies, &copies->items[i], err))
            return false;
    }
    return true;
}
