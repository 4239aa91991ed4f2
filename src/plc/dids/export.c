/* Exports the operations of some DIDs by way of the DID index, in the archive's order. */
#include <stdlib.h>

#include "archivist/plc/dids/resolve.h"
#include "view.h"

struct found_line {
    uint64_t ordinal;
    size_t start, len; /* in `text` */
};

struct found_lines {
    ARRAY(struct found_line) lines;
    struct buf text;
};

static bool add_history(struct found_lines *found, const struct plc_history *history,
                        const struct plc_export_options *options, struct error *err)
{
    for (size_t i = 0; i < history->steps.len; i++) {
        size_t start = found->text.len;
        struct plc_op op;

        plc_history_op(history, i, &op);
        if (!plc_export_select(options, &op, &found->text, err))
            return false;
        if (found->text.len == start)
            continue;

        struct found_line *line = array_push(&found->lines, err);
        if (!line)
            return false;
        *line =
            (struct found_line){ history->steps.items[i].ordinal, start, found->text.len - start };
    }
    return true;
}

static bool find_lines(struct found_lines *found, struct plc_view *view,
                       const struct plc_export_options *options, struct error *err)
{
    struct plc_finder finder = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < map_count(&options->dids); i++)
        ok = plc_view_look_up(view, &finder, map_key(&options->dids, i), err) &&
             add_history(found, &finder.history, options, err);
    plc_finder_free(&finder);
    return ok;
}

static int compare_lines(const void *a, const void *b)
{
    return ORDER(((const struct found_line *)a)->ordinal, ((const struct found_line *)b)->ordinal);
}

static bool write_in_order(struct found_lines *found, struct writer *out, struct error *err)
{
    array_sort(&found->lines, compare_lines);
    for (size_t i = 0; i < found->lines.len; i++) {
        const struct found_line *line = &found->lines.items[i];

        if (!out->write(out, slice_of(found->text.data + line->start, line->len), err))
            return false;
    }
    return true;
}

bool plc_export_dids(const char *dir, const struct plc_export_options *options, struct writer *out,
                     struct reporter *reporter, struct error *err)
{
    struct plc_view view = { 0 };
    struct found_lines found = { 0 };
    bool ok = plc_repo_open_checked(&view.repo, dir, reporter, err);

    if (!options->mempool)
        plc_mempool_close(&view.repo.mempool);
    ok = ok && plc_view_index(&view, 0, options->jobs, reporter, err);
    ok = ok && find_lines(&found, &view, options, err);
    ok = ok && write_in_order(&found, out, err);
    if (ok && options->mempool)
        ok = plc_repo_check_end(&view.repo, err);
    free(found.lines.items);
    buf_free(&found.text);
    plc_view_close(&view);
    return ok;
}
