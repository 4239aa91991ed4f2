#include "file_reader.h"

#include <inttypes.h>

static const struct gca_resources NO_RESOURCES;

static bool open_blob_file(struct gca_file_reader *r, const struct gca_record *record,
                           struct error *err)
{
    const char *name = gca_record_stored_in(r->manifest, record);
    uint64_t size;

    if (name == r->open_name)
        return true;
    r->open_name = NULL;
    file_close(&r->file);
    gca_resources_free(&r->resources);
    if (!gca_open_stored(&r->file, r->manifest, name, &size, err))
        return false;
    file_read_forward(&r->file);

    for (unsigned i = 0; record->storage == GCA_IN_BUCKET && i < GCA_RESOURCES; i++) {
        const struct gca_extent *extent = &r->manifest->buckets.items[record->bucket].resources[i];

        /* The index check has reported a damaged one, and only the blobs that need it will fail. */
        if (extent->length > 0 && !gca_resources_load(&r->resources, i, &r->file, extent, err) &&
            err->fault == &FAULT_NO_MEMORY)
            return false;
    }
    r->open_name = name;
    r->file.meter = r->meter;
    return true;
}

/* Says which file a fault of the pack concerns. A failure to write it names it already. */
static bool name_file_in_error(const struct gca_file_reader *r, const struct gca_record *record,
                               struct error *err)
{
    error_at(err, r->file.path.text);
    if (strcmp(err->path, r->file.path.text) != 0)
        return false;
    error_wrap(err, "%s", gca_record_path(r->manifest, record));
    if (record->snapshot > 0)
        error_wrap(err, "snapshot %" PRIu32, record->snapshot);
    return false;
}

bool gca_read_file(struct gca_file_reader *r, const struct gca_record *record, struct writer *out,
                   uint64_t *size, struct reporter *reporter, struct error *err)
{
    struct gca_decoding job = {
        &r->file, record->extent, record->content, &r->resources, out, r->second_thread,
    };
    bool has_content_hash = record->content.sha256.known;
    bool opened;
    struct error stored;

    *size = 0;
    if (record->storage == GCA_NOWHERE ||
        (!r->always_hash_blob && gca_content_is_empty(&record->content)))
        return true;
    if (!open_blob_file(r, record, err))
        return name_file_in_error(r, record, err);
    if (record->faulty && !has_content_hash) {
        error_set(err, &FAULT_GCA_BLOB, "cannot be trusted: the manifest has no hash of it");
        return name_file_in_error(r, record, err);
    }
    /* Nothing else would show what a damaged dictionary makes of it. */
    if (!has_content_hash && record->storage == GCA_IN_BUCKET &&
        r->manifest->buckets.items[record->bucket].bad_resource)
        job.resources = &NO_RESOURCES;
    job.extent.sha256.known &= r->always_hash_blob || !has_content_hash;

    bool decoded = gca_decode(&r->decoder, &job, &opened, size, err);
    if (!decoded && (!opened || !error_is_damage(err)))
        return name_file_in_error(r, record, err);
    if (gca_blob_check(&r->decoder.blob, &stored))
        return decoded || name_file_in_error(r, record, err);

    /* Changed bytes explain any failure to decode them. */
    name_file_in_error(r, record, &stored);
    if (decoded && has_content_hash && !r->always_hash_blob) {
        report_error(reporter, NULL, &stored);
        return true;
    }
    *err = stored;
    return false;
}

bool gca_check_stored(struct gca_file_reader *r, const struct gca_record *record, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct gca_extent extent = record->extent;
    uint64_t size;

    r->always_hash_blob = true;
    if (!r->manifest->sealed || !extent.has_crc)
        return gca_read_file(r, record, NULL, &size, &silent, err);
    extent.sha256.known = false; /* against decay the CRC is enough, and far quicker */
    if (open_blob_file(r, record, err) && gca_blob_open(&r->decoder.blob, &r->file, &extent, err) &&
        gca_blob_check(&r->decoder.blob, err))
        return true;
    return name_file_in_error(r, record, err);
}

bool gca_source_matches(const struct source *source, const struct sha256 *content,
                        struct hasher *hasher, bool *same, struct error *err)
{
    struct source_reader in = source_reader(source);
    struct digest_writer out = digest_writer(hasher);
    struct digest digest;

    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    if (!reader_copy(&in.reader, &out.writer, err) ||
        !hasher_finish(hasher, HASH_SHA256, &digest, err))
        return false;

    struct sha256 found = sha256_pack(&digest);
    *same = gca_hashes_equal(content, &found);
    return true;
}

bool gca_measure_file(struct gca_file_reader *r, const struct gca_record *record,
                      struct gca_content *content, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct digest_writer out = digest_writer(&r->hasher);
    struct gca_record bare = *record;
    struct digest digest;
    uint64_t size;

    bare.content = (struct gca_content){ 0 };
    hasher_start(&r->hasher, HASH_BIT(HASH_SHA256));
    if (!gca_read_file(r, &bare, &out.writer, &size, &silent, err) ||
        !hasher_finish(&r->hasher, HASH_SHA256, &digest, err))
        return false;
    *content = (struct gca_content){ size, true, sha256_pack(&digest) };
    return true;
}

bool gca_measure_unhashed(struct gca_pack *pack, struct error *err)
{
    struct gca_file_reader reader = { .manifest = &pack->manifest };
    bool ok = true;

    for (size_t i = 0; ok && i < pack->files.len; i++) {
        struct gca_record *record = pack->files.items[i];

        if (!record->content.sha256.known && !record->faulty && !record->failed)
            ok = gca_measure_file(&reader, record, &record->content, err);
    }
    gca_file_reader_free(&reader);
    return ok;
}

void gca_file_reader_free(struct gca_file_reader *reader)
{
    hasher_free(&reader->hasher);
    gca_decoder_free(&reader->decoder);
    file_close(&reader->file);
    gca_resources_free(&reader->resources);
}
