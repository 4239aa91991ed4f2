/* Lists a pack from its manifest alone. */
#include <stdlib.h>

#include "../format/manifest.h"
#include "archivist/gca/read/read.h"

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

bool gca_list(const char *pack, void (*visit)(void *context, const struct gca_list_item *item),
              void *context, struct reporter *reporter, struct error *err)
{
    struct gca_manifest manifest = { 0 };
    struct row *rows = NULL;
    bool ok = gca_manifest_load(&manifest, pack, reporter, err) &&
              (rows = mem_alloc(manifest.records.len, sizeof *rows, err));

    for (size_t i = 0; ok && i < manifest.records.len; i++)
        rows[i] = (struct row){ gca_record_path(&manifest, &manifest.records.items[i]),
                                &manifest.records.items[i] };
    if (ok)
        array_sort_items(rows, manifest.records.len, sizeof *rows, compare_rows);
    for (size_t i = 0; ok && i < manifest.records.len; i++) {
        struct gca_list_item item = describe(&manifest, rows[i]);

        if (!rows[i].record->repeat)
            visit(context, &item);
    }
    free(rows);
    gca_manifest_free(&manifest);
    return ok;
}
