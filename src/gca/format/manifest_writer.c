#include "manifest_writer.h"

#include <stdlib.h>

#include "attributes.h"
#include "index.h"

/* `kind` may be NULL. */
static struct json_writer *begin_line(struct gca_manifest_writer *m, const char *kind)
{
    json_open(&m->json, NULL, '{');
    if (kind)
        json_put_str(&m->json, "kind", kind);
    return &m->json;
}

bool gca_manifest_flush(struct gca_manifest_writer *m, struct error *err)
{
    bool ok = buf_check(&m->unwritten, err) && m->out->write(m->out, buf_slice(&m->unwritten), err);

    buf_clear(&m->unwritten);
    return ok;
}

static bool flush_if_full(struct gca_manifest_writer *m, struct error *err)
{
    if (m->unwritten.len < STREAM_CHUNK)
        return true;
    hasher_update(&m->hasher, buf_slice(&m->unwritten));
    return gca_manifest_flush(m, err);
}

static bool end_line(struct gca_manifest_writer *m, struct error *err)
{
    json_end_line(&m->json);
    return flush_if_full(m, err);
}

static void put_sha256(struct json_writer *w, const char *key, const struct sha256 *hash)
{
    struct digest digest = sha256_unpack(hash);

    if (hash->known)
        json_put_digest(w, key, &digest);
}

void gca_manifest_start(struct gca_manifest_writer *m, struct writer *out)
{
    m->out = out;
    m->json = (struct json_writer){ .out = &m->unwritten };
    hasher_start(&m->hasher, HASH_BIT(HASH_SHA256));
}

bool gca_manifest_begin(struct gca_manifest_writer *m, struct writer *out,
                        const struct gca_header *header, struct error *err)
{
    gca_manifest_start(m, out);

    struct json_writer *w = begin_line(m, GCA_KIND_HEADER);
    json_put_u64(w, "version", GCA_HEADER_VERSION);
    gca_attributes_put(w, &header->root, &(struct attributes){ 0 });
    m->top = header->root;
    if (header->names_in_indexes)
        json_put_bool(w, "names_in_indexes", true);
    if (header->rebuilt)
        json_put_bool(w, "rebuilt", true);
    put_sha256(w, "former_seal", &header->former_seal);
    if (header->has_dictionary) {
        /* gcc-ocf would skip each file that it cannot decode, and still exit with 0. A size that
         * is no number stops it, and it shows this text. */
        json_put_str(w, "rel", "-");
        json_put_str(w, "in_size", "this pack has a zstd dictionary: unpack it with archivist");
    }
    return end_line(m, err);
}

bool gca_manifest_put_file(struct gca_manifest_writer *m, const char *path, uint64_t size,
                           const struct attributes *attributes, const struct gca_stored *stored,
                           struct error *err)
{
    struct json_writer *w = begin_line(m, NULL);

    m->records++;
    json_put_str(w, "rel", path);
    json_put_u64(w, "bucket", stored->bucket);
    json_put_str(w, "archive",
                 stored->archive ? stored->archive : gca_name_bucket(stored->bucket).text);
    json_put_u64(w, "archive_offset", stored->extent.offset);
    json_put_u64(w, "archive_length", stored->extent.length);
    if (stored->content.known)
        json_put_u64(w, "in_size", size);
    put_sha256(w, "sha256", &stored->content);
    put_sha256(w, "blob_sha256", &stored->extent.sha256);
    gca_attributes_put(w, attributes, &m->top);
    return end_line(m, err);
}

bool gca_manifest_put_node(struct gca_manifest_writer *m, const char *path, const char *target,
                           const struct attributes *attributes, struct error *err)
{
    struct json_writer *w = begin_line(m, target ? "symlink" : "dir");

    m->records++;
    json_put_str(w, "path", path);
    if (target)
        json_put_str(w, "target", target);
    gca_attributes_put(w, attributes, &m->top);
    return end_line(m, err);
}

bool gca_manifest_put_not_packed(struct gca_manifest_writer *m, const char *path,
                                 const char *reason, struct error *err)
{
    struct json_writer *w = begin_line(m, NULL);

    json_put_str(w, "rel", path);
    json_put_str(w, "error", reason);
    return end_line(m, err);
}

bool gca_manifest_put_summary(struct gca_manifest_writer *m, unsigned bucket,
                              const struct gca_named_hash *resources, size_t count,
                              struct error *err)
{
    struct json_writer *w = begin_line(m, "bucket_summary");

    json_put_u64(w, "bucket", bucket);
    json_open(w, "bucket_resources", '[');
    for (size_t i = 0; i < count; i++)
        json_put_str(w, NULL, resources[i].name);
    json_close(w, ']');
    json_open(w, "bucket_resources_meta", '{');
    for (size_t i = 0; i < count; i++) {
        json_open(w, resources[i].name, '{');
        put_sha256(w, "blob_sha256", &resources[i].sha256);
        json_close(w, '}');
    }
    json_close(w, '}');
    return end_line(m, err);
}

bool gca_manifest_copy_summary(struct gca_manifest_writer *m, const struct gca_manifest *from,
                               uint64_t bucket, struct error *err)
{
    ARRAY(struct gca_named_hash) resources = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < from->declared.len; i++) {
        const struct gca_declared_resource *declared = &from->declared.items[i];

        if (declared->number != bucket)
            continue;

        struct gca_named_hash *slot = array_push(&resources, err);
        ok = slot != NULL;
        if (ok)
            *slot = (struct gca_named_hash){ from->texts.data + declared->name, declared->sha256 };
    }
    if (ok && resources.len > 0)
        ok = gca_manifest_put_summary(m, (unsigned)bucket, resources.items, resources.len, err);
    free(resources.items);
    return ok;
}

bool gca_manifest_put_history(struct gca_manifest_writer *m, const struct gca_history *history,
                              struct error *err)
{
    for (size_t i = 0; i < history->earlier.len; i++) {
        gca_snapshot_put(begin_line(m, GCA_KIND_SNAPSHOT), &history->earlier.items[i]);
        if (!end_line(m, err))
            return false;
    }
    if (history->own.number == 0)
        return true;
    gca_snapshot_put(begin_line(m, GCA_KIND_SNAPSHOT), &history->own);
    return end_line(m, err);
}

bool gca_manifest_put_line(struct gca_manifest_writer *m, struct slice line, struct error *err)
{
    buf_add(&m->unwritten, line);
    buf_add_char(&m->unwritten, '\n');
    return flush_if_full(m, err);
}

bool gca_manifest_finish(struct gca_manifest_writer *m, struct error *err)
{
    struct digest seal;

    hasher_update(&m->hasher, buf_slice(&m->unwritten));
    if (!hasher_finish(&m->hasher, HASH_SHA256, &seal, err))
        return false;
    json_put_digest(begin_line(m, GCA_KIND_SEAL), "sha256", &seal);
    json_end_line(&m->json);
    m->seal = sha256_pack(&seal);
    return gca_manifest_flush(m, err);
}

void gca_manifest_writer_free(struct gca_manifest_writer *m)
{
    buf_free(&m->unwritten);
    hasher_free(&m->hasher);
}
