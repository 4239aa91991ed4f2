#include "select.h"

#include <stdlib.h>

#include "archivist/core/fs/glob.h"

/* Whether it matches the path, or a directory above it. */
static bool glob_covers(struct slice glob, bool any_depth, struct slice path)
{
    for (; path.len > 0; path = path_dir_part(path)) {
        size_t above = path_dir_part(path).len;

        if (glob_matches(glob, any_depth && above > 0 ? slice_from(path, above + 1) : path))
            return true;
    }
    return false;
}

/* A name that the pack has is never taken for a glob, whatever characters are in it. */
static bool choose(const struct gca_manifest *manifest, const char *typed, bool *chosen)
{
    const struct gca_record *records = manifest->records.items;
    struct slice named = path_tidy(typed);
    bool any_depth = named.data == typed && !memchr(named.data, '/', named.len);
    bool found = false;

    for (size_t i = 0; i < manifest->records.len; i++) {
        if (path_is_within(slice_str(gca_record_path(manifest, &records[i])), named))
            found = chosen[i] = true;
    }
    if (found || glob_fixed_start(named).len == named.len)
        return found;
    for (size_t i = 0; i < manifest->records.len; i++) {
        if (glob_covers(named, any_depth, slice_str(gca_record_path(manifest, &records[i]))))
            found = chosen[i] = true;
    }
    return found;
}

static bool choose_parents(const struct gca_manifest *manifest, bool *chosen, struct error *err)
{
    const struct gca_record *records = manifest->records.items;
    struct map parents = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < manifest->records.len; i++) {
        struct slice path = slice_str(gca_record_path(manifest, &records[i]));
        bool is_new = chosen[i];

        while (ok && is_new && (path = path_dir_part(path)).len > 0)
            ok = map_insert(&parents, path, &is_new, err);
    }
    for (size_t i = 0; ok && i < manifest->records.len; i++) {
        if (records[i].kind == GCA_DIR)
            chosen[i] |=
                map_find(&parents, slice_str(gca_record_path(manifest, &records[i]))) != NULL;
    }
    map_free(&parents);
    return ok;
}

bool gca_select(struct gca_manifest *manifest, const struct gca_selection *selection,
                bool with_parents, struct reporter *reporter, bool *any, struct error *err)
{
    *any = selection->count == 0;
    if (*any)
        return true;

    bool *chosen = mem_alloc(manifest->records.len, sizeof *chosen, err);
    if (!chosen)
        return false;
    for (size_t i = 0; i < selection->count; i++) {
        struct error why;

        if (choose(manifest, selection->paths[i], chosen)) {
            *any = true;
        } else if (reporter) {
            error_set(&why, &FAULT_NOT_FOUND, "%s is not in the pack", selection->paths[i]);
            report_error(reporter, manifest->dir.path.text, &why);
        }
    }

    bool ok = !with_parents || choose_parents(manifest, chosen, err);
    for (size_t i = 0; ok && i < manifest->records.len; i++)
        manifest->records.items[i].unwanted |= !chosen[i];
    free(chosen);
    return ok;
}
