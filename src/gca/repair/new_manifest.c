#include "new_manifest.h"

#include "../format/manifest_writer.h"
#include "../read/file_reader.h"
#include "../read/unlisted.h"
#include "archivist/core/work/interrupt.h"

/* Decay changes a digit of a hash. One that is wholly different is of other contents. */
static bool measure(struct gca_file_reader *reader, struct gca_record *record,
                    const char **objection, struct error *err)
{
    const struct sha256 *stated = &record->content.sha256;
    struct gca_content found;

    if (!gca_measure_file(reader, record, &found, err))
        return (error_is_damage(err) || err->fault == &FAULT_IO) && interrupt_check(err);
    if (gca_hashes_differ(&found.sha256, stated) &&
        !gca_names_are_one_apart(gca_hash_key(&found.sha256), gca_hash_key(stated)))
        *objection = "a blob has other contents than the manifest says";
    record->content = found;
    return true;
}

static bool measure_files(struct gca_pack *pack, const char **objection, struct error *err)
{
    struct gca_file_reader reader = { .manifest = &pack->manifest, .always_hash_blob = true };
    bool ok = true;

    for (size_t i = 0; ok && !*objection && i < pack->files.len; i++) {
        struct gca_record *record = pack->files.items[i];

        if (record->storage != GCA_IN_BUCKET || !record->extent.sha256.known)
            *objection = "no index gives the hash of every blob";
        else if (!record->content.sha256.known || record->failed)
            ok = measure(&reader, record, objection, err);
    }
    gca_file_reader_free(&reader);
    return ok;
}

static bool put_record(struct gca_manifest_writer *w, const struct gca_manifest *manifest,
                       const struct gca_record *record, struct error *err)
{
    const char *path = gca_record_path(manifest, record);

    if (record->kind != GCA_FILE)
        return gca_manifest_put_node(
            w, path, record->kind == GCA_SYMLINK ? gca_record_text(manifest, record) : NULL,
            &record->attributes, err);

    const struct gca_stored stored = {
        .extent = record->extent,
        .content = record->content.sha256,
        .bucket = (unsigned)manifest->buckets.items[record->bucket].number,
        .archive = gca_record_stored_in(manifest, record),
    };
    return gca_manifest_put_file(w, path, record->content.size, &record->attributes, &stored, err);
}

static bool write_text(const struct gca_manifest *manifest, struct buf *text, struct sha256 *seal,
                       struct error *err)
{
    struct buf_writer out = buf_writer(text);
    struct gca_manifest_writer w = { 0 };

    buf_clear(text);

    bool ok = gca_manifest_begin(&w, &out.writer, &manifest->header, err);
    for (size_t i = 0; ok && i < manifest->records.len; i++)
        ok = put_record(&w, manifest, &manifest->records.items[i], err);
    for (size_t at = 0; ok && at < manifest->not_packed.len;) {
        const char *path = manifest->not_packed.data + at;
        const char *reason = path + strlen(path) + 1;

        ok = gca_manifest_put_not_packed(&w, path, reason, err);
        at += strlen(path) + strlen(reason) + 2;
    }
    for (size_t i = 0; ok && i < manifest->buckets.len; i++)
        ok = gca_manifest_copy_summary(&w, manifest, manifest->buckets.items[i].number, err);
    ok =
        ok && gca_manifest_put_history(&w, &manifest->history, err) && gca_manifest_finish(&w, err);
    *seal = w.seal;
    gca_manifest_writer_free(&w);
    return ok;
}

bool gca_plan_manifest(struct gca_manifest *manifest, struct repair_plan *plan, struct error *err)
{
    struct buf text = { 0 };
    struct sha256 seal;
    bool ok = write_text(manifest, &text, &seal, err);

    if (ok && !gca_hashes_equal(&seal, &manifest->seal) &&
        !gca_names_are_one_apart(gca_hash_key(&seal), gca_hash_key(&manifest->seal))) {
        if (!manifest->header.rebuilt)
            manifest->header.former_seal = manifest->seal;
        manifest->header.rebuilt = true;
        ok = write_text(manifest, &text, &seal, err);
    }
    repair_plan_step(plan, "", NULL);
    ok = ok && repair_plan_bytes(plan, buf_slice(&text), err);
    buf_free(&text);
    return ok;
}

/* `reported` is UINT64_MAX if there is no report. */
static const char *find_objection(const struct gca_pack *pack, const struct gca_salvage *salvage,
                                  uint64_t reported)
{
    if (pack->files.len == 0)
        return "no index names any file";
    if (salvage->is_mixed)
        return "the indexes do not tell one snapshot from another";
    if (salvage->lacks_some)
        return "the pack had more than the indexes that are left can name";
    if (salvage->dropped > 0)
        return "some of its lines describe other files than the buckets hold";
    if (reported == UINT64_MAX && salvage->skips_number)
        return "the numbers of the buckets have a gap, so one may be lost";
    if (reported != UINT64_MAX && reported != pack->files.len)
        return "pack_report.json counts another number of files than the indexes";
    for (size_t i = 0; i < pack->files.len; i++) {
        if (pack->files.items[i]->faulty)
            return "some of its lines are confirmed by no index";
    }
    return NULL;
}

bool gca_plan_new_manifest(struct repair *repair, struct gca_pack *pack,
                           const struct gca_salvage *salvage, struct repair_plan *plan,
                           struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    uint64_t reported = UINT64_MAX;

    if (!manifest->sealed && !gca_count_in_report(manifest, &reported, err))
        return false;

    const char *objection = find_objection(pack, salvage, reported);
    if (!measure_files(pack, &objection, err))
        return false;
    if (!objection)
        return gca_plan_manifest(manifest, plan, err);
    report_warning(repair->reporter, &FAULT_GCA_NOT_REBUILT, manifest->path.text,
                   "not rebuilt: %s. 'archivist gca unpack' restores what is left", objection);
    return true;
}
