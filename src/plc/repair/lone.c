#include "lone.h"

#include "../repo/inventory.h"
#include "bundle.h"
#include "likeness.h"

struct lone {
    struct plc_copies *copies;
    struct plc_record beside;
    struct plc_scanner scanner;
    struct plc_scan scan;
    struct plc_version own, other;
    struct plc_wanted wanted;
    bool done;
};

static bool mend_to(struct lone *l, struct digest content_hash, struct error *err)
{
    struct plc_facts facts;

    if (l->done || content_hash.len == 0)
        return true;
    l->wanted.entry.facts.content_hash = content_hash;
    return plc_mend_bundle(l->copies, &l->wanted, &facts, &l->done, err);
}

/* For a file that no longer says what it held. */
static bool mend_by_likeness(struct lone *l, struct error *err)
{
    const struct repair *repair = l->copies->repair;

    if (!plc_version_read(&l->own, repair, dir_path(&repair->dir, repair->file).text, err) ||
        !plc_copies_open(l->copies, err))
        return false;
    for (size_t i = 0; !l->done && i < l->copies->count; i++) {
        if (!plc_copy_read_bundle(l->copies, &l->copies->items[i], l->wanted.entry.number,
                                  &l->other, err))
            return false;
        if (plc_weigh_likeness(buf_slice(&l->own.bytes), buf_slice(&l->other.bytes)) !=
            PLC_CONFIRMS)
            continue;
        plc_scan_bytes(&l->scan, &l->scanner, buf_slice(&l->other.bytes));

        const struct plc_scan *scan = &l->scan;
        if (!mend_to(l, scan->sound ? scan->facts.content_hash : scan->claims.content_hash, err))
            return false;
    }
    return true;
}

static bool mend_alone(struct lone *l, struct error *err)
{
    const struct digest claimed = l->scan.claims.content_hash;

    l->wanted.may_repack = true;
    if (!mend_to(l, claimed, err) || !mend_to(l, l->scan.facts.content_hash, err))
        return false;
    return l->done || claimed.len > 0 || mend_by_likeness(l, err);
}

/* A sound bundle that has been given another's name is not damaged. */
static bool is_listed(const struct plc_index *index, const struct plc_scan *scan)
{
    for (size_t i = 0; i < index->entries.len; i++) {
        if (digest_equal(&index->entries.items[i].facts.file_hash, &scan->facts.file_hash))
            return true;
    }
    return false;
}

static bool mend(struct lone *l, struct error *err)
{
    const struct repair *repair = l->copies->repair;
    uint64_t number = plc_number_in_name(repair->file);

    plc_scan_file(&l->scan, &l->scanner, &repair->dir, repair->file);
    if (!l->scan.sound && !plc_is_mendable(&l->scan.fault))
        return true;
    if (!plc_record_load(&l->beside, &repair->dir, PLC_INDEX_NAME, err))
        return false;
    if (is_listed(&l->beside.index, &l->scan))
        return true;
    l->wanted.name = repair->file;
    l->wanted.entry.number = number > 0 ? number : l->scan.claims.number;

    const struct plc_entry *entry = plc_index_valid_entry(&l->beside.index, l->wanted.entry.number);
    if (!entry)
        return l->scan.sound || mend_alone(l, err);
    l->wanted.entry = *entry;
    l->wanted.has_parent = true;
    return mend_to(l, entry->facts.content_hash, err);
}

bool plc_mend_lone(struct plc_copies *copies, struct error *err)
{
    struct lone l = { .copies = copies };
    bool ok = mend(&l, err);

    plc_index_free(&l.beside.index);
    plc_scanner_free(&l.scanner);
    plc_scan_free(&l.scan);
    buf_free(&l.own.bytes);
    buf_free(&l.other.bytes);
    return ok;
}
