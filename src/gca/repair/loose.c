#include "loose.h"

#include "archivist/audit/repair/replace.h"
#include "reencode.h"

/* The manifest seldom has a hash of such a blob, so it is judged by what it decodes to. */
static bool holds_content(const struct repair *repair, const char *path,
                          const struct gca_record *record, uint64_t *length)
{
    const struct dir here = dir_current(repair->options->medium);
    const struct gca_resources none = { 0 };
    struct gca_decoder decoder = { 0 };
    struct file file = { 0 };
    struct gca_decoding job = { .file = &file,
                                .extent.sha256 = record->extent.sha256,
                                .content = record->content,
                                .resources = &none };
    struct error ignored;
    uint64_t size;
    bool opened;
    bool ok = gca_open_pack_file(&file, &here, path, &job.extent.length, &ignored) &&
              gca_decode(&decoder, &job, &opened, &size, &ignored) &&
              gca_blob_check(&decoder.blob, &ignored);

    *length = job.extent.length;
    gca_decoder_free(&decoder);
    file_close(&file);
    return ok;
}

static bool plan_blob(struct gca_reencoder *reencoder, const struct gca_manifest *manifest,
                      const struct gca_record *record, struct repair_plan *plan, struct error *err)
{
    struct repair *repair = reencoder->repair;
    const char *name = gca_record_stored_in(manifest, record);
    struct gca_piece piece = { .record = record, .name = "" };
    uint64_t length;
    bool found;

    for (size_t i = 0; i < repair->options->copy_count; i++) {
        struct path path = repair_path_in_copy(repair, i, name);

        if (holds_content(repair, path.text, record, &length)) {
            repair_plan_step(plan, "", path.text);
            return repair_plan_copy(plan, path.text, 0, length, err);
        }
    }
    return record->extent.sha256.known || gca_encode_anew(reencoder, &piece, plan, &found, err);
}

bool gca_mend_loose_blob(struct repair *repair, const struct gca_manifest *manifest,
                         const struct gca_record *record, struct error *err)
{
    struct gca_reencoder reencoder = { .repair = repair };
    struct repair_plan plan = { 0 };

    if (record->storage != GCA_LOOSE || !record->lost)
        return true;
    if (!record->content.sha256.known && !record->extent.sha256.known)
        return true;

    bool ok = plan_blob(&reencoder, manifest, record, &plan, err);
    if (ok && plan.changes > 0)
        ok = repair_replace(repair, gca_record_stored_in(manifest, record), &plan, err);
    repair_plan_free(&plan);
    gca_reencoder_free(&reencoder);
    return ok;
}
