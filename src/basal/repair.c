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
};

struct version {
    struct path path;
    struct buf bytes;
    struct block_set blocks; /* that match their CIDs */
    uint64_t given;          /* of them, to the mended log */
};

struct mender {
    struct repair *repair;
    struct version *own, *copies;
    size_t copy_count;
    struct block_set wanted;
};

static bool read_version(const struct repair *repair, struct version *version, struct error *err)
{
    const struct dir here = dir_current(repair->options->medium);
    struct repair_plan plan = { 0 };
    struct buf_writer out = buf_writer(&version->bytes);
    struct file file;
    struct stat info;
    bool ok = file_open_regular(&file, &here, version->path.text, &info, err);

    file_close(&file);
    if (ok && info.st_size > BASAL_MEMORY_MAX)
        ok = error_set(err, &FAULT_LIMIT, "larger than the limit of %d bytes", BASAL_MEMORY_MAX);
    ok = ok && repair_plan_leave(&plan, version->path.text, 0, (uint64_t)info.st_size, err) &&
         repair_plan_write(&plan, here.medium, &out.writer, err);
    repair_plan_free(&plan);
    return ok || error_at(err, version->path.text);
}

/* What is no log at all is merely not intact. */
static bool check_quietly(const struct mender *m, struct basal_log *log, struct reporter *quiet,
                          bool *intact, struct error *err)
{
    if (basal_log_verify(log, m->repair->options->jobs, quiet, intact, err))
        return true;
    *intact = false;
    return err->fault != &FAULT_INTERRUPTED && err->fault != &FAULT_NO_MEMORY;
}

static bool is_intact(const struct mender *m, const struct version *version, bool *intact,
                      struct error *err)
{
    struct finding_queue ignored = { 0 };
    struct reporter *quiet = finding_queue_open(&ignored);
    struct basal_log log = { 0 };

    *intact = false;

    bool ok = !basal_log_parse(&log, buf_slice(&version->bytes), version->path.text, quiet, err) ||
              check_quietly(m, &log, quiet, intact, err);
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

/* Whether our file could be `whole`, damaged. Zeros tell nothing, so then the size must. */
static bool agrees(const struct version *own, struct slice whole)
{
    size_t shared = MIN(header_size(whole), own->bytes.len);
    size_t flipped = 0;
    size_t zeroed = 0;

    for (size_t i = 0; i < shared; i++) {
        bool differs = own->bytes.data[i] != whole.data[i];

        zeroed += differs && own->bytes.data[i] == 0;
        flipped += differs && own->bytes.data[i] != 0;
    }
    if (zeroed > FLIPPED_BYTES_MAX && whole.len < own->bytes.len)
        return false;
    return flipped <= (own->blocks.blocks.len > 0 ? FLIPPED_BYTES_MAX : 0);
}

static bool has_all(const struct block_set *set, const struct block_set *blocks)
{
    for (size_t i = 0; i < blocks->blocks.len; i++) {
        if (!block_set_find(set, blocks->blocks.items[i].cid))
            return false;
    }
    return true;
}

static bool replace_with(const struct mender *m, struct slice bytes, struct repair_plan *plan,
                         struct error *err)
{
    bool ok = repair_plan_bytes(plan, bytes, err) &&
              repair_replace(m->repair, m->repair->file, plan, err);

    repair_plan_free(plan);
    return ok;
}

static bool take_whole_copy(const struct mender *m, bool *done, struct error *err)
{
    for (const struct version *copy = m->copies; copy < m->copies + m->copy_count; copy++) {
        struct repair_plan plan = { 0 };

        if (!agrees(m->own, buf_slice(&copy->bytes)) || !has_all(&copy->blocks, &m->own->blocks))
            continue;
        if (!is_intact(m, copy, done, err))
            return false;
        if (*done) {
            repair_plan_step(&plan, "", copy->path.text);
            return replace_with(m, buf_slice(&copy->bytes), &plan, err);
        }
    }
    return true;
}

/* Takes each block that these bytes name, and that we lack. */
static bool take_named(struct mender *m, struct slice bytes, struct error *err)
{
    for (struct slice cid; basal_next_cid(&bytes, &cid);) {
        for (size_t i = 0; i < m->copy_count && !block_set_find(&m->wanted, cid); i++) {
            const struct block *block = block_set_find(&m->copies[i].blocks, cid);

            if (block && !block_set_add(&m->wanted, *block, err))
                return false;
            m->copies[i].given += block != NULL;
        }
    }
    return true;
}

static bool gather_blocks(struct mender *m, struct error *err)
{
    const block_list *own = &m->own->blocks.blocks;

    for (size_t i = 0; i < own->len; i++) {
        if (!block_set_add(&m->wanted, own->items[i], err))
            return false;
    }
    if (!take_named(m, buf_slice(&m->own->bytes), err))
        return false;
    for (size_t i = own->len; i < m->wanted.blocks.len; i++) {
        if (!take_named(m, m->wanted.blocks.items[i].data, err))
            return false;
    }
    return true;
}

/* Leaves `car` empty unless the blocks are a whole log. */
static bool encode_if_whole(const struct mender *m, struct buf *car, struct error *err)
{
    struct finding_queue ignored = { 0 };
    struct basal_log log = { 0 };
    bool intact = false;
    bool ok = true;

    for (size_t i = 0; ok && i < m->wanted.blocks.len; i++)
        ok = basal_log_add(&log, m->wanted.blocks.items[i], m->own->path.text, err);
    if (ok && m->wanted.blocks.len > 0)
        ok = check_quietly(m, &log, finding_queue_open(&ignored), &intact, err);
    if (ok && intact)
        ok = basal_log_encode(&log, car, err);
    basal_log_free(&log);
    finding_queue_free(&ignored);
    return ok;
}

/* Our own header goes on naming whatever is still lost. */
static bool encode_in_part(const struct mender *m, struct buf *car, struct error *err)
{
    size_t header = header_size(buf_slice(&m->own->bytes));

    buf_clear(car);
    if (header == 0 || m->wanted.blocks.len == m->own->blocks.blocks.len)
        return true;
    buf_add(car, slice_of(m->own->bytes.data, header));
    for (size_t i = 0; i < m->wanted.blocks.len; i++)
        car_put_block(car, m->wanted.blocks.items[i]);
    return buf_check(car, err);
}

static bool rebuild(struct mender *m, struct error *err)
{
    struct repair_plan plan = { 0 };
    struct buf car = { 0 };
    bool ok = gather_blocks(m, err) && encode_if_whole(m, &car, err);

    if (ok && (car.len == 0 || !agrees(m->own, buf_slice(&car))))
        ok = encode_in_part(m, &car, err);
    for (const struct version *copy = m->copies; ok && copy < m->copies + m->copy_count; copy++) {
        if (copy->given > 0)
            repair_plan_step(&plan, human_count(copy->given, "block").text, copy->path.text);
    }
    if (plan.changes == 0)
        repair_plan_step(&plan, "what lies between its blocks", NULL);
    if (ok && car.len > 0)
        ok = replace_with(m, buf_slice(&car), &plan, err);
    repair_plan_free(&plan);
    buf_free(&car);
    return ok;
}

static bool read_copies(struct mender *m, struct error *err)
{
    for (size_t i = 0; i < m->copy_count; i++) {
        struct version *copy = &m->copies[i];

        copy->path = repair_path_in_copy(m->repair, i, m->repair->file);
        if (read_version(m->repair, copy, err) &&
            basal_salvage(buf_slice(&copy->bytes), &copy->blocks, err))
            continue;
        if (err->fault == &FAULT_INTERRUPTED || err->fault == &FAULT_NO_MEMORY)
            return false;
        repair_reject_copy(m->repair, m->repair->options->copies[i], "%s", err->message);
    }
    return true;
}

static bool mend(struct mender *m, struct error *err)
{
    bool done;

    m->own->path = dir_path(&m->repair->dir, m->repair->file);
    if (!read_version(m->repair, m->own, err) || !is_intact(m, m->own, &done, err))
        return false;
    if (done)
        return true;
    if (!basal_salvage(buf_slice(&m->own->bytes), &m->own->blocks, err) || !read_copies(m, err) ||
        !take_whole_copy(m, &done, err))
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
    for (size_t i = 0; i <= copy_count; i++) {
        buf_free(&versions[i].bytes);
        block_set_free(&versions[i].blocks);
    }
    block_set_free(&m.wanted);
    free(versions);
    return ok;
}
