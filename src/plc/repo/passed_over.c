#include "passed_over.h"

#include "../hints.h"
#include "archivist/core/fs/staged.h"

static bool add_operations(struct slice text, struct buf *lines, struct error *err)
{
    while (text.len > 0) {
        struct slice line;
        struct plc_op op;

        slice_cut(&text, '\n', &line);
        if (slice_trim(line).len == 0)
            continue;
        if (!plc_op_parse(line, &op, err))
            return false;
        buf_add(lines, line);
        buf_add_char(lines, '\n');
    }
    return buf_check(lines, err);
}

bool plc_passed_over_load(const struct dir *dir, struct buf *lines, struct error *err)
{
    struct buf text = { 0 };
    struct file file;
    struct stat info;

    if (!file_open_regular(&file, dir, PLC_LATE_NAME, &info, err))
        return err->fault == &FAULT_MISSING;

    bool ok = reader_slurp(&file.reader, PLC_LOG_MAX, &text, err) &&
              add_operations(buf_slice(&text), lines, err);
    file_close(&file);
    buf_free(&text);
    if (!ok && error_is_damage(err))
        error_hint(err, HINT_BAD_LATE);
    return ok || error_at(err, dir_path(dir, PLC_LATE_NAME).text);
}

bool plc_passed_over_next(struct slice *lines, struct plc_op *op)
{
    struct slice line;
    struct error ignored; /* it has been parsed before */

    return slice_cut(lines, '\n', &line) && plc_op_parse(line, op, &ignored);
}

bool plc_passed_over_save(const struct dir *dir, const struct buf *lines, struct error *err)
{
    struct memory_reader contents = memory_reader(buf_slice(lines), NULL);

    if (!buf_check(lines, err))
        return false;
    if (lines->len == 0)
        return dir_remove(dir, PLC_LATE_NAME, err);
    return staged_write(dir, PLC_LATE_NAME, &contents.reader, STAGED_REPLACE, err);
}

/* Appends those of the lines whose CIDs are not in `cids` yet. */
static bool add_unique(struct slice lines, struct map *cids, struct buf *out, struct error *err)
{
    for (struct plc_op op; plc_passed_over_next(&lines, &op);) {
        bool added;

        if (!map_insert(cids, op.cid, &added, err))
            return false;
        if (added) {
            buf_add(out, op.line);
            buf_add_char(out, '\n');
        }
    }
    return true;
}

bool plc_passed_over_add(const struct dir *dir, struct slice lines, struct error *err)
{
    struct buf old = { 0 };
    struct buf all = { 0 };
    struct map cids = { 0 };
    bool ok = plc_passed_over_load(dir, &old, err) &&
              add_unique(buf_slice(&old), &cids, &all, err) &&
              add_unique(lines, &cids, &all, err) && plc_passed_over_save(dir, &all, err);

    map_free(&cids);
    buf_free(&all);
    buf_free(&old);
    return ok;
}

bool plc_passed_over_explain(const struct dir *dir, const struct plc_op *op,
                             const struct fault *fault, struct error *err)
{
    error_set(err, fault, "the archive lacks operation %.*s of %.*s, %.*s, and is past it",
              SLICE_ARGS(op->cid), SLICE_ARGS(op->did), SLICE_ARGS(op->created_at));
    error_hint(err, "its place was sealed. To have it, roll back to before that time, and sync. "
                    "To accept the loss, move this file away.");
    return error_at(err, dir_path(dir, PLC_LATE_NAME).text);
}
