#include "bucket_writer.h"

#include <fcntl.h>
#include <stdlib.h>

#include "archivist/core/json/writer.h"

bool gca_bucket_start_index(struct gca_bucket_writer *b, struct error *err)
{
    b->size = b->entries = b->name_bytes = 0;
    b->compressor.codec = CODEC_ZLIB;
    b->compressor.level = 1; /* an index is mostly hashes, on which more effort is wasted */
    b->to_index = buf_writer(&b->index);
    buf_clear(&b->index);
    buf_clear(&b->rels);
    map_clear(&b->sharers);
    b->shared.len = 0;
    hasher_start(&b->hasher, HASH_BIT(HASH_SHA256));
    return compressor_start(&b->compressor, 0, &b->to_index.writer, err);
}

bool gca_bucket_open(struct gca_bucket_writer *b, const struct dir *dir, const char *name,
                     struct error *err)
{
    batch_writer_start(&b->blobs, &b->file.writer);
    return file_open(&b->file, dir, name, O_RDWR | O_CREAT | O_EXCL, err) &&
           gca_bucket_start_index(b, err);
}

static struct json_writer begin_line(struct gca_bucket_writer *b)
{
    struct json_writer w = { .out = &b->line };

    buf_clear(&b->line);
    json_open(&w, NULL, '{');
    return w;
}

static bool end_line(struct gca_bucket_writer *b, struct json_writer *w, struct error *err)
{
    json_end_line(w);
    return buf_check(&b->line, err) &&
           b->compressor.writer.write(&b->compressor.writer, buf_slice(&b->line), err);
}

void gca_bucket_note_name(struct gca_bucket_writer *b, const char *path, const struct sha256 *blob,
                          const char *target)
{
    struct json_writer w = begin_line(b);

    json_put_str(&w, "path", path);
    if (blob) {
        struct digest hash = sha256_unpack(blob);

        json_put_digest(&w, "blob_sha256", &hash);
    }
    if (target)
        json_put_str(&w, "target", target);
    json_close(&w, '}');
    b->unindexed.failed |= b->line.failed;
    if (b->unindexed.len + b->line.len >= GCA_UNINDEXED_MAX)
        return;
    if (b->unindexed.len > 0)
        buf_add_char(&b->unindexed, ',');
    buf_add(&b->unindexed, buf_slice(&b->line));
}

static bool end_entry(struct gca_bucket_writer *b, struct json_writer *w, struct error *err)
{
    if (!end_line(b, w, err))
        return false;
    hasher_update(&b->hasher, buf_slice(&b->line));
    b->entries++;
    return true;
}

bool gca_bucket_add_entry(struct gca_bucket_writer *b, const char *name, bool is_resource,
                          struct gca_extent *extent, struct error *err)
{
    struct digest hash = sha256_unpack(&extent->sha256);
    struct json_writer w = begin_line(b);
    struct buf rel = { 0 };

    /* Under its own name, gcc-ocf would take a user's file there for a resource. */
    if (is_resource || slice_starts(slice_str(name), SLICE(GCA_RESOURCE_PREFIX)))
        buf_printf(&rel, "%s%s", is_resource ? GCA_RESOURCE_PREFIX : "./", name);
    json_put_str(&w, "rel", rel.data ? rel.data : name);
    buf_add(&b->rels, slice_of(&b->size, sizeof b->size));
    buf_add_str(&b->rels, rel.data ? rel.data : name);
    buf_add_char(&b->rels, '\0');
    b->line.failed |= rel.failed || b->rels.failed;
    b->name_bytes += rel.data ? rel.len + strlen(name) : strlen(name);
    buf_free(&rel);

    extent->offset = b->size;
    json_put_u64(&w, "offset", extent->offset);
    json_put_u64(&w, "length", extent->length);
    if (is_resource) {
        json_put_str(&w, "kind", "resource");
        json_put_str(&w, "res_name", name);
    }
    json_put_digest(&w, "blob_sha256", &hash);
    json_put_u64(&w, "blob_crc32", extent->crc);
    if (!end_entry(b, &w, err))
        return false;
    b->size += extent->length;
    return gca_check_names_limit(b->name_bytes, b->size, err) ||
           error_hint(err, "give more --buckets.");
}

bool gca_bucket_note_sharer(struct gca_bucket_writer *b, const char *path,
                            const struct gca_extent *extent, struct error *err)
{
    /* Under that name, gcc-ocf would take an alias for a resource. */
    if (slice_starts(slice_str(path), SLICE(GCA_RESOURCE_PREFIX)))
        return true;

    uint64_t *position = map_insert(&b->sharers, slice_str(path), NULL, err);
    struct gca_extent *slot = position ? array_push(&b->shared, err) : NULL;
    if (!slot)
        return false;
    *slot = *extent;
    *position = b->shared.len - 1;
    return true;
}

static bool add_alias(struct gca_bucket_writer *b, struct slice path,
                      const struct gca_extent *extent, struct error *err)
{
    struct digest hash = sha256_unpack(&extent->sha256);
    struct json_writer w = begin_line(b);

    json_put_text(&w, "rel", path);
    json_put_u64(&w, "offset", extent->offset);
    json_put_u64(&w, "length", extent->length);
    json_put_digest(&w, "blob_sha256", &hash);
    json_put_bool(&w, "alias", true);
    return end_entry(b, &w, err);
}

/* An alias may in turn mislead the search for a shorter path, so this goes round until none is
 * added. */
static bool add_aliases(struct gca_bucket_writer *b, struct error *err)
{
    struct gca_lookup lookup = { .only = &b->sharers };
    struct slice rest = buf_slice(&b->rels);
    struct slice offset;
    struct slice rel;

    if (b->shared.len == 0)
        return true;

    size_t *order = map_sorted(&b->sharers, err);
    bool ok = order != NULL;
    while (ok && slice_take(&rest, sizeof(uint64_t), &offset) && slice_cut(&rest, '\0', &rel)) {
        uint64_t at;

        memcpy(&at, offset.data, sizeof at);
        ok = gca_lookup_add(&lookup, rel, at, err);
    }
    for (uint64_t before = UINT64_MAX; ok && before != b->entries;) {
        before = b->entries;
        for (size_t i = 0; ok && i < map_count(&b->sharers); i++) {
            struct slice path = map_key(&b->sharers, order[i]);
            const struct gca_extent *extent = &b->shared.items[map_value(&b->sharers, order[i])];

            if (gca_lookup_misleads(&lookup, path, extent->offset))
                ok = add_alias(b, path, extent, err) &&
                     gca_lookup_add(&lookup, path, extent->offset, err);
        }
    }
    free(order);
    gca_lookup_free(&lookup);
    return ok;
}

bool gca_bucket_rewind(struct gca_bucket_writer *b, struct error *err)
{
    return batch_writer_flush(&b->blobs, err) && file_truncate(&b->file, b->size, err);
}

bool gca_bucket_end_index(struct gca_bucket_writer *b, struct gca_bucket_end end, struct error *err)
{
    char footer[GCA_FOOTER_SIZE] = GCA_BUCKET_MAGIC;
    struct digest body;

    if (!buf_check(&b->unindexed, err) || !add_aliases(b, err) ||
        !hasher_finish(&b->hasher, HASH_SHA256, &body, err))
        return false;

    struct json_writer w = begin_line(b);
    json_put_str(&w, "kind", "trailer");
    json_put_str(&w, "schema", GCA_TRAILER_SCHEMA);
    json_put_digest(&w, "index_body_sha256", &body);
    json_put_u64(&w, "entries", b->entries);
    if (end.sealed)
        json_put_bool(&w, "manifest_sealed", true);
    if (end.lists_unindexed) {
        json_open(&w, "unindexed", '[');
        buf_add(&b->line, buf_slice(&b->unindexed));
        json_close(&w, ']');
    }
    if (end.is_last)
        json_put_u64(&w, "pack_records", end.records);
    buf_clear(&b->unindexed);
    if (!end_line(b, &w, err) || !compressor_finish(&b->compressor, err))
        return false;

    store_le(footer + 4, b->index.len, 8);
    store_le(footer + 12, crc32_extend(0, buf_slice(&b->index)), 4);
    buf_add(&b->index, slice_of(footer, sizeof footer));
    b->size += b->index.len;
    return buf_check(&b->index, err);
}

bool gca_bucket_finish(struct gca_bucket_writer *b, struct gca_bucket_end end, struct error *err)
{
    if (!gca_bucket_end_index(b, end, err) || !batch_writer_flush(&b->blobs, err))
        return false;

    bool ok = file_write(&b->file, buf_slice(&b->index), err) && file_sync(&b->file, err);
    file_close(&b->file);
    return ok;
}

void gca_bucket_writer_free(struct gca_bucket_writer *b)
{
    file_close(&b->file);
    batch_writer_free(&b->blobs);
    buf_free(&b->unindexed);
    buf_free(&b->rels);
    map_free(&b->sharers);
    free(b->shared.items);
    buf_free(&b->line);
    buf_free(&b->index);
    compressor_free(&b->compressor);
    hasher_free(&b->hasher);
}
