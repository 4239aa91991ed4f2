/* Compares what the scan of a bundle found with its index entry and with the bundle before. */
#include "bundle.h"

#include "../hints.h"

#define CONTENT_DIFFERS "the content does not match its SHA-256 in the index"

static bool scan_fault(const struct plc_scan *scan, struct error *err)
{
    *err = scan->fault;
    return error_is_damage(err) && error_hint(err, HINT_BAD_BUNDLE);
}

/* The file is not the one that was indexed. Says how, as closely as can be told. */
static bool explain_other_file(const struct plc_scan *scan, const struct plc_facts *claimed,
                               struct error *err)
{
    const struct plc_facts *found = &scan->facts;
    bool ends_early = scan->quick || (!scan->sound && scan->fault.fault == &FAULT_TRUNCATED);

    if (ends_early && found->file_size < claimed->file_size) {
        error_set(err, &FAULT_TRUNCATED, "truncated: the file has fewer bytes than the index says");
        error_numbers(err, claimed->file_size, found->file_size);
    } else if (found->content_hash.len == 0) {
        digest_expect(&claimed->file_hash, &found->file_hash, &FAULT_PLC_FILE_HASH,
                      "the file does not match its SHA-256 in the index", err);
    } else if (digest_expect(&claimed->content_hash, &found->content_hash, &FAULT_PLC_CONTENT_HASH,
                             CONTENT_DIFFERS, err)) {
        digest_expect(&claimed->file_hash, &found->file_hash, &FAULT_PLC_FILE_HASH,
                      "the file does not match its SHA-256 in the index, though its operations do",
                      err);
        return error_hint(err, "the file may have been recompressed, or be another mirror's copy. "
                               "'archivist repair DIR' makes it and the index agree.");
    }
    return error_hint(err, HINT_BAD_BUNDLE);
}

static void wrong_entry(const char *key, struct error *err)
{
    error_set(err, &FAULT_PLC_ENTRY, "\"%s\" in the index does not agree with the file", key);
    error_hint(err, HINT_BAD_INDEX);
}

static bool check_number(const char *key, uint64_t claimed, uint64_t found, struct error *err)
{
    if (claimed == found)
        return true;
    wrong_entry(key, err);
    return error_numbers(err, claimed, found);
}

static bool check_time(const char *key, const struct plc_time *claimed,
                       const struct plc_time *found, struct error *err)
{
    if (instant_compare(claimed->at, found->at) == 0)
        return true;
    wrong_entry(key, err);
    return error_values(err, claimed->spelling.text, found->spelling.text);
}

bool plc_scan_check_times(const struct plc_scan *scan, const struct plc_facts *claimed,
                          struct error *err)
{
    return check_time("start_time", &claimed->start, &scan->facts.start, err) &&
           check_time("end_time", &claimed->end, &scan->facts.end, err);
}

bool plc_scan_check(const struct plc_scan *scan, const struct plc_facts *claimed, struct error *err)
{
    const struct plc_facts *found = &scan->facts;

    if (claimed && scan->read && !scan->not_zstd &&
        !digest_equal(&claimed->file_hash, &found->file_hash))
        return explain_other_file(scan, claimed, err);
    if (!scan->sound)
        return scan_fault(scan, err);
    if (!claimed)
        return true;
    if (!check_number("compressed_size", claimed->file_size, found->file_size, err))
        return false;
    if (scan->quick)
        return true;
    if (!digest_expect(&claimed->content_hash, &found->content_hash, &FAULT_PLC_CONTENT_HASH,
                       CONTENT_DIFFERS, err))
        return error_hint(err, HINT_BAD_INDEX);
    return check_number("uncompressed_size", claimed->content_size, found->content_size, err) &&
           check_number("operation_count", claimed->op_count, found->op_count, err) &&
           check_number("did_count", claimed->did_count, found->did_count, err) &&
           plc_scan_check_times(scan, claimed, err);
}

bool plc_scan_check_content(const struct plc_scan *scan, const struct plc_facts *claimed,
                            struct error *err)
{
    bool all_seen = scan->sound || (scan->fault.fault == &FAULT_PLC_METADATA &&
                                    scan->facts.op_count == PLC_BUNDLE_OPS);

    if (all_seen && digest_equal(&claimed->content_hash, &scan->facts.content_hash))
        return true;
    return plc_scan_check(scan, claimed, err);
}

bool plc_scan_entry(struct plc_scan *scan, struct plc_scanner *scanner, const struct dir *dir,
                    const struct plc_entry *entry, struct error *err)
{
    struct plc_name name = plc_bundle_name(entry->number);

    plc_scan_file(scan, scanner, dir, name.text);
    return plc_scan_check_content(scan, &entry->facts, err) ||
           error_at(err, dir_path(dir, name.text).text);
}

bool plc_scan_check_link(const struct plc_scan *scan, uint64_t number, const struct digest *parent,
                         struct error *err)
{
    const struct plc_claims *claims = &scan->claims;

    if (claims->number != 0 && claims->number != number) {
        error_set(err, &FAULT_PLC_METADATA, "metadata frame: this is another bundle's number");
        return error_numbers(err, number, claims->number);
    }
    return claims->parent.len == 0 ||
           digest_expect(parent, &claims->parent, &FAULT_PLC_CHAIN,
                         "metadata frame: \"parent_hash\" is not the previous bundle's chain hash",
                         err);
}

bool plc_scan_extend_tail(struct plc_scan *scan, struct plc_tail *tail, struct error *err)
{
    bool follows_by_seq = tail->seq > 0 && scan->first_seq > tail->seq;
    bool ok = true;

    for (size_t i = 0; ok && !follows_by_seq && i < map_count(&scan->head); i++)
        ok = plc_tail_extend(tail, scan->facts.start.at, map_key(&scan->head, i), err);

    /* A bundle that is all one instant has just been added to the tail in full. */
    if (!ok || scan->tail.seq > 0 || map_count(&scan->head) < PLC_BUNDLE_OPS) {
        struct plc_tail old = *tail;

        *tail = scan->tail;
        scan->tail = old;
    }
    return ok || error_wrap(err, "does not follow the previous bundle");
}
