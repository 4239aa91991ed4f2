/* Looking into a pack without unpacking it. */
#include <stdlib.h>

#include "archivist/gca/read/read.h"
#include "file_reader.h"

static const struct gca_record *single_out(struct gca_manifest *manifest, const char *typed,
                                           struct error *err)
{
    struct gca_record *wanted = gca_manifest_find(manifest, path_tidy(typed).data);

    if (!wanted || wanted->kind != GCA_FILE) {
        error_set(err, &FAULT_NOT_FOUND, "%s is not %s the pack", typed,
                  wanted ? "a file in" : "in");
        error_at(err, manifest->dir.path.text);
        return NULL;
    }
    for (size_t i = 0; i < manifest->records.len; i++)
        manifest->records.items[i].unwanted = &manifest->records.items[i] != wanted;
    return wanted;
}

bool gca_cat(const char *path_of_pack, const char *path, struct writer *out,
             struct reporter *reporter, struct error *err)
{
    struct gca_pack pack = { 0 };
    struct gca_reader reader = { .manifest = &pack.manifest };
    struct finding_queue repeated = { 0 };
    const struct gca_record *record;
    uint64_t size;

    /* Twice, because what has gone down a pipe cannot be taken back. */
    bool ok = gca_manifest_load(&pack.manifest, path_of_pack, reporter, err) &&
              (record = single_out(&pack.manifest, path, err)) &&
              gca_survey(&pack, true, reporter, err) &&
              gca_reader_read(&reader, record, NULL, &size, reporter, err) &&
              gca_reader_read(&reader, record, out, &size, finding_queue_open(&repeated), err);
    finding_queue_free(&repeated);
    gca_reader_free(&reader);
    gca_pack_free(&pack);
    return ok;
}

struct row {
    const char *path;
    const struct gca_record *record;
};

static int compare_rows(const void *a, const void *b)
{
    return strcmp(((const struct row *)a)->path, ((const struct row *)b)->path);
}

static struct gca_listed describe(const struct gca_manifest *manifest, struct row row)
{
    const struct gca_record *record = row.record;

    return (struct gca_listed){
        .path = row.path,
        .kind = record->kind,
        .attributes = record->attributes,
        .target = record->kind == GCA_SYMLINK ? gca_record_text(manifest, record) : NULL,
        .size = record->content.has_size ? &record->content.size : NULL,
        .sha256 = sha256_unpack(&record->content.sha256),
        .stored_in = gca_record_store(manifest, record),
    };
}

bool gca_list(const char *pack, void (*visit)(void *context, const struct gca_listed *listed),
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
        struct gca_listed listed = describe(&manifest, rows[i]);

        if (!rows[i].record->repeat)
            visit(context, &listed);
    }
    free(rows);
    gca_manifest_free(&manifest);
    return ok;
}
