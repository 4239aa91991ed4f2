/* Every block is named by its hash, so the file itself says which blocks it lacks. Only its header
 * has no digest. Yet that names the heads, and so tells this state of the log from an earlier one:
 * nothing is taken for the whole log unless its header agrees with what is left of ours. */
#include "archivist/basal/repair.h"

#include <stdlib.h>

#include "archivist/audit/repair/replace.h"
#include "archivist/basal/file.h"
#include "archivist/basal/verify.h"
#include "archivist/core/human.h"
#include "archivist/ipld/car.h"
#include "salvage.h"

enum {
    FLIPPED_BYTES_MAX = 8, /* in a header. Another head differs in about 32 */
    SEARCH_STEP = 1 << 20,
};

struct version {
    struct path path;
    struct basal_salvage blocks;
    uint64_t given; /* of them, to the mended log */
};

struct mender {
    struct repair *repair;
    struct version *own, *copies; /* in one array */
    size_t copy_count;
    struct basal_log wanted;
};

/* What is no log at all is merely not intact. */
static bool is_no_reason_to_stop(const struct error *err)
{
    return err->fault != &FAULT_INTERRUPTED && err->fault != &FAULT_NO_MEMORY;
}

/* The heads' CIDs bind the other signatures, which the verification that follows a repair checks.
 */
static bool check_quietly(const struct mender *m, struct basal_log *log, struct reporter *quiet,
                          bool *intact, struct error *err)
{
    log->trusts_heads = true;
    if (basal_log_verify(log, m->repair->options->jobs, quiet, intact, err))
        return true;
    *intact = false;
    return is_no_reason_to_stop(err);
}

static bool is_intact(const struct mender *m, const struct version *version, bool *intact,
                      struct error *err)
{
    struct finding_queue ignored = { 0 };
    struct reporter *quiet = finding_queue_open(&ignored);
    struct basal_log log = { .medium = m->repair->options->medium };

    *intact = false;

    bool ok = basal_log_read(&log, version->path.text, quiet, err)
                  ? check_quietly(m, &log, quiet, intact, err)
                  : is_no_reason_to_stop(err);
    basal_log_free(&log);
    finding_queue_free(&ignored);
    return ok;
}

static size_t header_size(struct slice bytes)
{
    struct car car;
    struct error ignored;

    return car_open(&car, bytes, &ignored) ? bytes.len - car.rest.len : 0;
}

/* Whether our file could be, damaged, one that starts so. Zeros tell nothing, so then the size
 * must. */
static bool agrees(const struct basal_salvage *own, struct slice start, uint64_t size)
{
    size_t shared = MIN(header_size(start), own->start.len);
    size_t flipped = 0;
    size_t zeroed = 0;

    for (size_t i = 0; i < shared; i++) {
        bool differs = own->start.data[i] != start.data[i];

        zeroed += differs && own->start.data[i] == 0;
        flipped += differs && own->start.data[i] != 0;
    }
    if (zeroed > FLIPPED_BYTES_MAX && size < own->size)
        return false;
    return flipped <= (own->sections.len > 0 ? FLIPPED_BYTES_MAX : 0);
}

static bool has_all(const struct basal_salvage *set, const struct basal_salvage *blocks)
{
    for (size_t i = 0; i < map_count(&blocks->cids); i++) {
        if (!basal_salvage_find(set, map_key(&blocks->cids, i)))
            return false;
    }
    return true;
}

static bool replace_with(const struct mender *m, const struct version *copy, struct error *err)
{
    struct repair_plan plan = { 0 };

    repair_plan_step(&plan, "", copy->path.text);

    bool ok = repair_plan_copy(&plan, copy->path.text, 0, copy->blocks.size, err) &&
              repair_replace(m->repair, m->repair->file, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

static bool take_whole_copy(const struct mender *m, bool *done, struct error *err)
{
    const struct basal_salvage *own = &m->own->blocks;

    for (const struct version *copy = m->copies; copy < m->copies + m->copy_count; copy++) {
        const struct basal_salvage *theirs = &copy->blocks;

        if (theirs->size == 0 || !agrees(own, buf_slice(&theirs->start), theirs->size) ||
            !has_all(theirs, own))
            continue;
        if (!is_intact(m, copy, done, err))
            return false;
        if (*done)
            return replace_with(m, copy, err);
    }
    return true;
}

/* The first version that has the block, or NULL. */
static struct version *holder_of(const struct mender *m, struct slice cid)
{
    for (struct version *version = m->own; version < m->copies + m->copy_count; version++) {
        if (basal_salvage_find(&version->blocks, cid))
            return version;
    }
    return NULL;
}

/* Notes each block that these bytes name, and that only a copy has. */
static bool note_named(const struct mender *m, struct slice bytes, struct map *named,
                       struct error *err)
{
    for (struct slice cid; basal_next_cid(&bytes, &cid);) {
        const struct version *holder = holder_of(m, cid);

        if (holder && holder != m->own && !map_insert(named, cid, NULL, err))
            return false;
    }
    return true;
}

static bool note_named_by_own(const struct mender *m, struct map *named, struct error *err)
{
    struct basal_salvage *own = &m->own->blocks;
    struct slice bytes;

    for (uint64_t at = 0; at < own->size; at += SEARCH_STEP) {
        if (!basal_salvage_read(own, at, SEARCH_STEP + SALVAGE_CID_SIZE, &bytes, err) ||
            !note_named(m, bytes, named, err))
            return false;
    }
    return true;
}

static bool take_block(struct mender *m, struct slice cid, struct map *named, struct error *err)
{
    struct cid kept = cid_copy(cid); /* `named` may move its keys */
    struct block block = { .cid = cid_bytes(&kept) };
    struct version *holder = holder_of(m, cid);
    const struct basal_section *section = basal_salvage_find(&holder->blocks, cid);

    holder->given++;
    if (!basal_salvage_read(&holder->blocks, section->offset, section->size, &block.data, err))
        return false;
    return basal_log_add_filed(&m->wanted, block, m->own->path.text, &holder->blocks.file,
                               section->offset, err) &&
           note_named(m, block.data, named, err);
}

static bool gather_blocks(struct mender *m, struct error *err)
{
    const struct map *own = &m->own->blocks.cids;
    struct map named = { 0 };
    bool ok = note_named_by_own(m, &named, err);

    for (size_t i = 0; ok && i < map_count(own); i++)
        ok = take_block(m, map_key(own, i), &named, err);
    for (size_t i = 0; ok && i < map_count(&named); i++)
        ok = take_block(m, map_key(&named, i), &named, err);
    map_free(&named);
    return ok;
}

static bool plan_block(const struct mender *m, size_t position, struct repair_plan *plan,
                       struct error *err)
{
    struct slice cid = basal_log_cid(&m->wanted, position);

    return basal_salvage_plan(&holder_of(m, cid)->blocks, cid, plan, err);
}

/* Leaves the plan empty unless the blocks are a whole log, which ours could have been. */
static bool plan_if_whole(struct mender *m, struct repair_plan *plan, struct error *err)
{
    struct finding_queue ignored = { 0 };
    basal_positions positions = { 0 };
    struct buf header = { 0 };
    bool intact = false;
    bool ok = m->wanted.nodes.len == 0 ||
              check_quietly(m, &m->wanted, finding_queue_open(&ignored), &intact, err);

    if (ok && intact)
        ok = basal_log_header(&m->wanted, &header, err) &&
             basal_log_positions(&m->wanted, true, &positions, err) &&
             repair_plan_bytes(plan, buf_slice(&header), err);
    for (size_t i = 0; ok && i < positions.len; i++)
        ok = plan_block(m, positions.items[i], plan, err);
    if (!agrees(&m->own->blocks, buf_slice(&header), plan->size))
        repair_plan_free(plan);
    buf_free(&header);
    free(positions.items);
    finding_queue_free(&ignored);
    return ok;
}

/* Our own header goes on naming whatever is still lost. */
static bool plan_in_part(const struct mender *m, struct repair_plan *plan, struct error *err)
{
    const struct basal_salvage *own = &m->own->blocks;
    size_t header = header_size(buf_slice(&own->start));

    if (header == 0 || m->wanted.nodes.len == own->sections.len)
        return true;

    bool ok = repair_plan_bytes(plan, slice_of(own->start.data, header), err);
    for (size_t i = 0; ok && i < m->wanted.nodes.len; i++)
        ok = plan_block(m, i, plan, err);
    return ok;
}

static bool rebuild(struct mender *m, struct error *err)
{
    struct repair_plan plan = { 0 };
    bool ok = gather_blocks(m, err) && plan_if_whole(m, &plan, err);

    if (ok && plan.size == 0)
        ok = plan_in_part(m, &plan, err);
    for (const struct version *copy = m->copies; ok && copy < m->copies + m->copy_count; copy++) {
        if (copy->given > 0)
            repair_plan_step(&plan, human_count(copy->given, "block").text, copy->path.text);
    }
    if (plan.changes == 0)
        repair_plan_step(&plan, "what lies between its blocks", NULL);
    if (ok && plan.size > 0)
        ok = repair_replace(m->repair, m->repair->file, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

static bool salvage(const struct mender *m, struct version *version, struct error *err)
{
    return basal_salvage(&version->blocks, version->path.text, m->repair->options->medium, err);
}

static bool read_copies(struct mender *m, struct error *err)
{
    for (size_t i = 0; i < m->copy_count; i++) {
        struct version *copy = &m->copies[i];

        copy->path = repair_path_in_copy(m->repair, i, m->repair->file);
        if (salvage(m, copy, err))
            continue;
        if (!is_no_reason_to_stop(err))
            return false;
        repair_reject_copy(m->repair, m->repair->options->copies[i], "%s", err->message);
    }
    return true;
}

static bool mend(struct mender *m, struct error *err)
{
    bool done;

    m->own->path = dir_path(&m->repair->dir, m->repair->file);
    if (!is_intact(m, m->own, &done, err))
        return false;
    if (done)
        return true;
    if (!salvage(m, m->own, err) || !read_copies(m, err) || !take_whole_copy(m, &done, err))
        return false;
    return done || rebuild(m, err);
}

bool basal_repair(struct repair *repair, struct error *err)
{
    size_t copy_count = repair->options->copy_count;
    struct version *versions = mem_alloc(copy_count + 1, sizeof *versions, err);

    if (!versions)
        return false;

    struct mender m = {
        .repair = repair, .own = versions, .copies = versions + 1, .copy_count = copy_count
    };
    bool ok = mend(&m, err);
    basal_log_free(&m.wanted);
    for (size_t i = 0; i <= copy_count; i++)
        basal_salvage_free(&versions[i].blocks);
    free(versions);
    return ok;
}
