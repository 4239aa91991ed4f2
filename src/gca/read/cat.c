/* Writes one file of a pack to a stream. */
#include "archivist/gca/read/read.h"
#include "file_reader.h"
#include "snapshots.h"

static const struct gca_record *select_file(struct gca_manifest *manifest, const char *typed,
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

static bool cat(const char *path_of_pack, uint64_t snapshot, const char *path, struct writer *out,
                struct reporter *reporter, struct error *err)
{
    struct gca_pack pack = { .snapshot = snapshot };
    struct gca_file_reader reader = { .manifest = &pack.manifest };
    struct finding_queue repeated = { 0 };
    uint64_t size;
    bool ok = false;

    if (!gca_load_snapshot(&pack, path_of_pack, reporter, err))
        goto done;

    const struct gca_record *record = select_file(&pack.manifest, path, err);
    if (!record || !gca_check_indexes(&pack, true, reporter, err))
        goto done;
    /* Twice, because what has gone down a pipe cannot be taken back. */
    if (!gca_read_file(&reader, record, NULL, &size, reporter, err))
        goto done;
    ok = gca_read_file(&reader, record, out, &size, finding_queue_open(&repeated), err);
done:
    finding_queue_free(&repeated);
    gca_file_reader_free(&reader);
    gca_pack_free(&pack);
    return ok;
}

/* The bucket stays open from the first reading on, so a retry repeats no output. */
bool gca_cat(const char *pack, uint64_t snapshot, const char *path, struct writer *out,
             struct reporter *reporter, struct error *err)
{
    unsigned attempts = 0;

    while (!cat(pack, snapshot, path, out, reporter, err)) {
        if (!gca_should_retry(err, &attempts))
            return false;
    }
    return true;
}
