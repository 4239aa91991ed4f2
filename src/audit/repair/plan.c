#include "archivist/audit/repair/plan.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

enum {
    SECTOR = 4096
};

struct plan_run {
    enum {
        RUN_COPIED,
        RUN_LEFT,
        RUN_CHECKED,
        RUN_SCRATCH,
        RUN_MADE,
        RUN_GIVEN
    } kind;
    size_t text; /* its path, or the bytes given */
    uint64_t offset, size;
    enum hash_kind hash;
    struct digest digest;
    const struct file *scratch;
    repair_maker *make;
    void *context;
};

void repair_plan_free(struct repair_plan *plan)
{
    free(plan->runs.items);
    buf_free(&plan->texts);
    buf_free(&plan->steps);
    *plan = (struct repair_plan){ 0 };
}

static bool continues(const struct repair_plan *plan, const struct plan_run *run, struct slice path)
{
    const struct plan_run *last = plan->runs.len > 0 ? &plan->runs.items[plan->runs.len - 1] : NULL;

    return last && run->kind == RUN_COPIED && last->kind == RUN_COPIED &&
           last->offset + last->size == run->offset &&
           slice_equal(slice_str(plan->texts.data + last->text), path);
}

static bool add(struct repair_plan *plan, struct plan_run run, struct slice text, struct error *err)
{
    plan->size += run.size;
    if (continues(plan, &run, text)) {
        plan->runs.items[plan->runs.len - 1].size += run.size;
        return true;
    }

    struct plan_run *slot = array_push(&plan->runs, err);
    if (!slot)
        return false;
    *slot = run;
    slot->text = plan->texts.len;
    buf_add(&plan->texts, text);
    buf_add_char(&plan->texts, '\0');
    return buf_check(&plan->texts, err);
}

bool repair_plan_copy(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                      struct error *err)
{
    return add(plan, (struct plan_run){ .kind = RUN_COPIED, .offset = offset, .size = size },
               slice_str(path), err);
}

bool repair_plan_leave(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                       struct error *err)
{
    return add(plan, (struct plan_run){ .kind = RUN_LEFT, .offset = offset, .size = size },
               slice_str(path), err);
}

bool repair_plan_bytes(struct repair_plan *plan, struct slice bytes, struct error *err)
{
    return add(plan, (struct plan_run){ .kind = RUN_GIVEN, .size = bytes.len }, bytes, err);
}

bool repair_plan_scratch(struct repair_plan *plan, const struct file *file, uint64_t offset,
                         uint64_t size, struct error *err)
{
    struct plan_run run = { .kind = RUN_SCRATCH, .offset = offset, .size = size, .scratch = file };

    return add(plan, run, SLICE(""), err);
}

bool repair_plan_made(struct repair_plan *plan, uint64_t size, repair_maker *make, void *context,
                      struct error *err)
{
    struct plan_run run = { .kind = RUN_MADE, .size = size, .make = make, .context = context };

    return add(plan, run, SLICE(""), err);
}

bool repair_plan_checked(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                         enum hash_kind kind, const struct digest *digest, struct error *err)
{
    struct plan_run run = {
        .kind = RUN_CHECKED, .offset = offset, .size = size, .hash = kind, .digest = *digest
    };

    return add(plan, run, slice_str(path), err);
}

void repair_plan_step(struct repair_plan *plan, const char *piece, const char *from)
{
    buf_printf(&plan->steps, "%s%c%s%c", piece, 0, from ? from : "", 0);
    plan->changes++;
}

const char *repair_plan_first_source(const struct repair_plan *plan)
{
    const char *piece = buf_str(&plan->steps);
    const char *from = plan->steps.len > 0 ? piece + strlen(piece) + 1 : "";

    return *from ? from : NULL;
}

static bool write_what_is_left(const struct file *file, const struct plan_run *run,
                               struct writer *out, struct error *err)
{
    struct batch_writer batch = { 0 };
    bool ok = true;

    batch_writer_start(&batch, out);
    for (uint64_t at = run->offset, end = at + run->size; ok && at < end;) {
        char sector[SECTOR] = { 0 };
        size_t size = (size_t)MIN(SECTOR - at % SECTOR, end - at);
        struct error ignored;

        if (file->is_open)
            file_read_at(file, at, sector, size, &ignored);
        ok = interrupt_check(err) && batch.writer.write(&batch.writer, slice_of(sector, size), err);
        at += size;
    }
    ok = ok && batch_writer_flush(&batch, err);
    batch_writer_free(&batch);
    return ok;
}

static bool write_range(const struct file *file, const struct plan_run *run, struct writer *out,
                        struct error *err)
{
    struct hasher hasher = { 0 };
    struct range_reader range = range_reader(file, run->offset, run->size);
    struct tap_reader tap = tap_reader(&range.reader, run->kind == RUN_CHECKED ? &hasher : NULL);
    struct digest found;

    if (tap.hasher)
        hasher_start(&hasher, HASH_BIT(run->hash));

    bool ok = reader_copy(&tap.reader, out, err);
    if (ok && tap.hasher)
        ok = hasher_finish(&hasher, run->hash, &found, err) &&
             digest_expect(&run->digest, &found, &FAULT_CHANGED,
                           "it changed while it was being copied", err);
    hasher_free(&hasher);
    return ok || error_at(err, file->path.text);
}

/* Keeps the last file open, since the next run is often in it too. */
static bool open_source(struct file *file, const char *path, struct medium *medium,
                        struct error *err)
{
    const struct dir here = dir_current(medium);
    struct stat info;

    if (file->is_open && strcmp(file->path.text, path) == 0)
        return true;
    file_close(file);
    if (!file_open_regular(file, &here, path, &info, err))
        return false;
    file_read_forward(file);
    return true;
}

bool repair_plan_write(const struct repair_plan *plan, struct medium *medium, struct writer *out,
                       struct error *err)
{
    struct file file = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < plan->runs.len; i++) {
        const struct plan_run *run = &plan->runs.items[i];
        const char *text = plan->texts.data + run->text;

        if (run->kind == RUN_GIVEN) {
            ok = out->write(out, slice_of(text, (size_t)run->size), err);
        } else if (run->kind == RUN_MADE) {
            ok = run->make(run->context, out, err);
        } else if (run->kind == RUN_SCRATCH) {
            ok = write_range(run->scratch, run, out, err);
        } else if (run->kind == RUN_LEFT) {
            open_source(&file, text, medium, err);
            ok = write_what_is_left(&file, run, out, err);
        } else {
            ok = open_source(&file, text, medium, err) && write_range(&file, run, out, err);
        }
    }
    file_close(&file);
    return ok;
}
