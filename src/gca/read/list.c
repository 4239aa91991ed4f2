/* Lists a pack from its manifest. */
#include <stdlib.h>

#include "archivist/gca/read/read.h"
#include "select.h"
#include "snapshots.h"

struct row {
    const char *path;
    const struct gca_record *record;
};

static int compare_rows(const void *a, const void *b)
{
    return strcmp(((const struct row *)a)->path, ((const struct row *)b)->path);
}

static struct gca_list_item describe(const struct gca_manifest *manifest, struct row row)
{
    const struct gca_record *record = row.record;

    return (struct gca_list_item){
        .path = row.path,
        .kind = record->kind,
        .attributes = record->attributes,
        .target = record->kind == GCA_SYMLINK ? gca_record_text(manifest, record) : NULL,
        .size = record->content.has_size ? &record->content.size : NULL,
        .sha256 = sha256_unpack(&record->content.sha256),
        .stored_in = gca_record_stored_in(manifest, record),
    };
}

/* Reads no bucket but those whose records are lost. */
static bool load(struct gca_pack *pack, const char *path, struct reporter *reporter,
                 struct error *err)
{
    uint64_t errors_before = reporter->errors;

    if (!gca_load_snapshot(pack, path, reporter, err))
        return false;
    for (size_t i = 0; i < pack->manifest.records.len; i++)
        pack->manifest.records.items[i].unwanted = true;
    if (!gca_check_indexes(pack, false, reporter, err))
        return false;
    for (size_t i = 0; i < pack->manifest.records.len; i++)
        pack->manifest.records.items[i].unwanted = false;
    return reporter->errors > errors_before || gca_check_not_empty(pack, err);
}

bool gca_list(const char *path, uint64_t snapshot, const struct gca_selection *selection,
              void (*visit)(void *context, const struct gca_list_item *item), void *context,
              struct reporter *reporter, struct error *err)
{
    struct gca_pack pack = { .snapshot = snapshot };
    const struct gca_manifest *manifest = &pack.manifest;
    struct row *rows = NULL;
    bool any;
    bool ok = load(&pack, path, reporter, err) &&
              gca_select(&pack.manifest, selection, false, reporter, &any, err) &&
              (rows = mem_alloc(manifest->records.len, sizeof *rows, err));

    for (size_t i = 0; ok && i < manifest->records.len; i++)
        rows[i] = (struct row){ gca_record_path(manifest, &manifest->records.items[i]),
                                &manifest->records.items[i] };
    if (ok)
        array_sort_items(rows, manifest->records.len, sizeof *rows, compare_rows);
    for (size_t i = 0; ok && i < manifest->records.len; i++) {
        struct gca_list_item item = describe(manifest, rows[i]);

        if (!rows[i].record->repeat && !rows[i].record->unwanted)
            visit(context, &item);
    }
    free(rows);
    gca_pack_free(&pack);
    return ok;
}
