#include "cid_lookup.h"

#include <stdlib.h>

static struct instant later_of(struct instant a, struct instant b)
{
    return instant_compare(a, b) >= 0 ? a : b;
}

static bool add_part(struct plc_cid_lookup *lookup, struct plc_lookup_part part, struct error *err)
{
    struct plc_lookup_part *room = array_push(&lookup->parts, err);

    if (room)
        *room = part;
    lookup->end = later_of(lookup->end, part.end);
    return room != NULL;
}

static bool add_mempool_parts(struct plc_cid_lookup *lookup, struct error *err)
{
    struct plc_mempool *mempool = &lookup->repo->mempool;

    for (uint64_t count = 0;; count++) {
        uint64_t offset = mempool->offset;
        struct plc_op op;

        if (!plc_mempool_next(mempool, &op, err))
            return false;
        if (!op.line.data)
            return true;
        if (count % PLC_BUNDLE_OPS == 0 &&
            !add_part(
                lookup,
                (struct plc_lookup_part){ .start = op.time, .end = op.time, .offset = offset },
                err))
            return false;
        lookup->end = later_of(lookup->end, op.time);
        lookup->parts.items[lookup->parts.len - 1].end = lookup->end;
    }
}

bool plc_cid_lookup_open(struct plc_cid_lookup *lookup, struct plc_repo *repo, struct error *err)
{
    lookup->repo = repo;
    lookup->end = (struct instant){ INT64_MIN, 0 };
    for (size_t i = 0; i < repo->index.entries.len; i++) {
        const struct plc_facts *facts = &repo->index.entries.items[i].facts;

        if (!add_part(lookup,
                      (struct plc_lookup_part){ .start = facts->start.at, .end = facts->end.at },
                      err))
            return false;
    }
    if (!add_mempool_parts(lookup, err))
        return false;
    if (lookup->parts.len > 0)
        return true;
    error_set(err, &FAULT_NOTHING_CHECKED, "there is no operation to compare");
    return error_at(err, repo->dir.path.text);
}

struct reading {
    struct map *cids;
    struct instant earliest, latest;
};

static bool keep_cid(void *context, const struct plc_op *op, struct error *err)
{
    struct reading *reading = context;

    if (instant_compare(op->time, reading->earliest) < 0)
        reading->earliest = op->time;
    reading->latest = later_of(reading->latest, op->time);
    return map_insert(reading->cids, op->cid, NULL, err) != NULL;
}

static bool read_bundle(struct plc_cid_lookup *lookup, size_t part, struct reading *reading,
                        struct error *err)
{
    const struct plc_repo *repo = lookup->repo;
    const struct plc_entry *entry = &repo->index.entries.items[part];

    lookup->scan.visit = keep_cid;
    lookup->scan.context = reading;
    if (!plc_scan_entry(&lookup->scan, &lookup->scanner, &repo->dir, entry, err))
        return false;

    /* The index's times choose the bundles, so a wrong one must not pass for a lost operation. */
    return plc_scan_check_times(&lookup->scan, &entry->facts, err) ||
           error_at(err, repo->index.path.text);
}

static bool read_pending(struct plc_cid_lookup *lookup, size_t part, struct reading *reading,
                         struct error *err)
{
    struct plc_mempool *mempool = &lookup->repo->mempool;

    plc_mempool_seek(mempool, lookup->parts.items[part].offset);
    for (size_t i = 0; i < PLC_BUNDLE_OPS; i++) {
        struct plc_op op;

        if (!plc_mempool_next(mempool, &op, err))
            return false;
        if (!op.line.data)
            break;
        if (!keep_cid(reading, &op, err))
            return false;
    }
    return true;
}

static bool read_part(struct plc_cid_lookup *lookup, size_t i, struct map *cids, struct error *err)
{
    struct plc_lookup_part *part = &lookup->parts.items[i];
    struct reading reading = { cids, { INT64_MAX, 0 }, { INT64_MIN, 0 } };

    part->was_read = i < lookup->repo->index.entries.len ? read_bundle(lookup, i, &reading, err)
                                                         : read_pending(lookup, i, &reading, err);
    part->earliest = reading.earliest;
    part->latest = reading.latest;
    return part->was_read;
}

/* Reads the part in place of the one that has gone unused for longest, unless it is kept. */
static const struct map *cids_of(struct plc_cid_lookup *lookup, size_t part, struct error *err)
{
    struct plc_kept_part *oldest = lookup->kept;

    for (size_t i = 0; i < COUNT_OF(lookup->kept); i++) {
        struct plc_kept_part *kept = &lookup->kept[i];

        if (kept->used_at > 0 && kept->part == part) {
            kept->used_at = ++lookup->uses;
            return &kept->cids;
        }
        if (kept->used_at < oldest->used_at)
            oldest = kept;
    }
    map_clear(&oldest->cids);

    bool ok = read_part(lookup, part, &oldest->cids, err);
    oldest->part = part;
    oldest->used_at = ok ? ++lookup->uses : 0;
    return ok ? &oldest->cids : NULL;
}

static bool search_part(struct plc_cid_lookup *lookup, size_t part, struct slice cid, bool *held,
                        struct error *err)
{
    if (*held || part >= lookup->parts.len)
        return true;

    const struct map *cids = cids_of(lookup, part, err);
    *held = cids && map_find(cids, cid);
    return cids != NULL;
}

/* The parts whose times cover it and, since those may be rough, one more on each side. */
static bool search_near(struct plc_cid_lookup *lookup, const struct plc_op *op, bool *held,
                        struct error *err)
{
    const struct plc_lookup_part *parts = lookup->parts.items;
    size_t first = 0;

    while (first + 1 < lookup->parts.len && instant_compare(parts[first].end, op->time) < 0)
        first++;

    size_t part = first;
    do {
        if (!search_part(lookup, part++, op->cid, held, err))
            return false;
    } while (part < lookup->parts.len && instant_compare(parts[part].start, op->time) <= 0);
    if (!search_part(lookup, part, op->cid, held, err))
        return false;
    return first == 0 || search_part(lookup, first - 1, op->cid, held, err);
}

static bool may_have(const struct plc_cid_lookup *lookup, const struct plc_lookup_part *part,
                     struct instant time)
{
    if (part->was_read)
        return instant_compare(part->earliest, time) <= 0 &&
               instant_compare(part->latest, time) >= 0;
    return !lookup->skips_older ||
           later_of(part->start, part->end).seconds + PLC_LATENESS >= time.seconds;
}

static bool search_everywhere(struct plc_cid_lookup *lookup, const struct plc_op *op, bool *held,
                              struct error *err)
{
    for (size_t i = lookup->parts.len; i > 0 && !*held; i--) {
        const struct plc_lookup_part *part = &lookup->parts.items[i - 1];

        if (may_have(lookup, part, op->time) && !search_part(lookup, i - 1, op->cid, held, err))
            return false;
    }
    return true;
}

bool plc_cid_lookup_find(struct plc_cid_lookup *lookup, const struct plc_op *op, bool *held,
                         struct error *err)
{
    *held = false;
    for (size_t i = 0; i < COUNT_OF(lookup->kept) && !*held; i++)
        *held = lookup->kept[i].used_at > 0 && map_find(&lookup->kept[i].cids, op->cid);
    if (*held)
        return true;
    if (!search_near(lookup, op, held, err))
        return false;

    /* In a sequenced archive it could stand anywhere, and that must not pass for a loss. */
    bool is_sure = !lookup->repo->sequenced || instant_compare(op->time, lookup->end) >= 0;
    return is_sure || search_everywhere(lookup, op, held, err);
}

void plc_cid_lookup_free(struct plc_cid_lookup *lookup)
{
    free(lookup->parts.items);
    for (size_t i = 0; i < COUNT_OF(lookup->kept); i++)
        map_free(&lookup->kept[i].cids);
    plc_scanner_free(&lookup->scanner);
    plc_scan_free(&lookup->scan);
}
