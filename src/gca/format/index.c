#include "index.h"

#include <inttypes.h>
#include <stdio.h>

#include "archivist/core/stream/lines.h"
#include "manifest_line.h"

enum {
    REL,
    OFFSET,
    LENGTH,
    BLOB_SHA256,
    BLOB_CRC32,
    KIND,
    RES_NAME,
    SCHEMA,
    BODY_SHA256,
    ENTRIES,
    SEALED,
    UNINDEXED,
    PACK_RECORDS,
    ALIAS,
};

enum {
    SPARE_LINES = 1000,
    BYTES_PER_LINE = 4,
};

static const struct slice KEYS[] = {
    [REL] = SLICE_INIT("rel"),
    [OFFSET] = SLICE_INIT("offset"),
    [LENGTH] = SLICE_INIT("length"),
    [BLOB_SHA256] = SLICE_INIT("blob_sha256"),
    [BLOB_CRC32] = SLICE_INIT("blob_crc32"),
    [KIND] = SLICE_INIT("kind"),
    [RES_NAME] = SLICE_INIT("res_name"),
    [SCHEMA] = SLICE_INIT("schema"),
    [BODY_SHA256] = SLICE_INIT("index_body_sha256"),
    [ENTRIES] = SLICE_INIT("entries"),
    [SEALED] = SLICE_INIT("manifest_sealed"),
    [UNINDEXED] = SLICE_INIT("unindexed"),
    [PACK_RECORDS] = SLICE_INIT("pack_records"),
    [ALIAS] = SLICE_INIT("alias"),
};

struct index_reader {
    gca_entry_visitor *visit;
    void *context;
    struct gca_trailer *trailer;
    uint64_t start; /* of the index in the file */

    struct decompressor decompressor;
    struct lines lines;
    struct hasher hasher;
    struct buf rel, name;
    uint64_t entries, name_bytes;
    bool ended;
};

struct gca_bucket_name gca_name_bucket(unsigned number)
{
    struct gca_bucket_name name;

    snprintf(name.text, sizeof name.text, "bucket_%02u.gca", number);
    return name;
}

bool gca_read_bucket_name(const char *name, struct slice *digits, uint64_t *number)
{
    struct slice rest = slice_str(name);

    if (!slice_skip(&rest, SLICE("bucket_")))
        return false;
    slice_cut(&rest, '.', digits);
    return slice_equal(rest, SLICE("gca")) && slice_to_u64(*digits, number);
}

const char *gca_entry_path(const struct gca_entry *entry)
{
    return entry->rel + (slice_starts(slice_str(entry->rel), SLICE("./")) ? 2 : 0);
}

bool gca_check_names_limit(uint64_t name_bytes, uint64_t blob_bytes, struct error *err)
{
    return name_bytes <= GCA_NAMES_MAX + GCA_NAMES_PER_BYTE * blob_bytes ||
           error_set(
               err, &FAULT_LIMIT,
               "the names in a bucket are over the limit of %d bytes, and %d for each byte of data",
               GCA_NAMES_MAX, GCA_NAMES_PER_BYTE);
}

static bool is(const struct json_fields *f, size_t field, struct slice text)
{
    return json_match(f->values[field], &text, 1) == 0;
}

static bool find_index(const struct file *file, uint64_t size, struct range_reader *index,
                       struct error *err)
{
    char footer[GCA_FOOTER_SIZE];
    size_t got;

    if (size < sizeof footer)
        return error_set(err, &FAULT_TRUNCATED, "truncated: too short for a bucket");
    size -= sizeof footer;
    *index = range_reader(file, size, sizeof footer);
    if (!reader_fill(&index->reader, footer, sizeof footer, &got, err))
        return false;
    if (memcmp(footer, GCA_BUCKET_MAGIC, 4) != 0)
        return error_set(err, &FAULT_CORRUPT,
                         "does not end in a GCA1 trailer; it may be truncated");

    uint64_t length = load_le(footer + 4, 8);
    if (length == 0 || length > size)
        return error_set(err, &FAULT_CORRUPT, "an index of %" PRIu64 " bytes cannot be", length);
    *index = range_reader(file, size - length, length);

    struct range_reader all = *index;
    struct tap_writer sums = tap_writer(NULL, NULL);
    if (!reader_copy(&all.reader, &sums.writer, err))
        return false;
    if (sums.crc == load_le(footer + 12, 4))
        return true;
    error_set(err, &FAULT_CORRUPT, "the index does not match its CRC-32");
    return error_numbers(err, load_le(footer + 12, 4), sums.crc);
}

static bool take_trailer(struct index_reader *r, const struct json_fields *f, struct error *err)
{
    struct digest stated = { 0 };
    struct digest found;
    uint64_t entries = r->entries;

    r->ended = true;
    r->trailer->wants_seal = json_fields_has(f, SEALED);
    r->trailer->is_last = json_u64(f->values[PACK_RECORDS], &r->trailer->records);
    if (r->trailer->unindexed && f->values[UNINDEXED].type == JSON_ARRAY)
        buf_add(r->trailer->unindexed, f->values[UNINDEXED].text);
    if (json_fields_has(f, SCHEMA) && !is(f, SCHEMA, SLICE(GCA_TRAILER_SCHEMA))) {
        json_fields_reject(f, SCHEMA, GCA_TRAILER_SCHEMA, err);
        err->fault = &FAULT_UNSUPPORTED;
        return false;
    }
    if (!json_fields_digest(f, BODY_SHA256, HASH_SHA256, &stated, err) ||
        !json_fields_u64(f, ENTRIES, &entries, err) ||
        !hasher_finish(&r->hasher, HASH_SHA256, &found, err))
        return false;
    if (stated.len > 0 && !digest_expect(&stated, &found, &FAULT_GCA_INDEX_HASH,
                                         "the entries do not match their SHA-256", err))
        return false;
    if (entries == r->entries)
        return true;
    error_set(err, &FAULT_CORRUPT, "the trailer miscounts the entries");
    return error_numbers(err, entries, r->entries);
}

static bool take_entry(struct index_reader *r, const struct json_fields *f, struct error *err)
{
    struct gca_entry entry = { .is_resource = is(f, KIND, SLICE("resource")) };
    struct gca_extent *extent = &entry.extent;
    uint64_t crc = 0;

    r->entries++;
    if (!json_fields_require(f, 1U << REL | 1U << OFFSET | 1U << LENGTH, err) ||
        !json_fields_text(f, REL, &r->rel, err) || !json_fields_text(f, RES_NAME, &r->name, err) ||
        !json_fields_u64(f, OFFSET, &extent->offset, err) ||
        !json_fields_u64(f, LENGTH, &extent->length, err) ||
        !json_fields_u64(f, BLOB_CRC32, &crc, err) ||
        !gca_field_sha256(f, BLOB_SHA256, &extent->sha256, err))
        return false;
    r->name_bytes += r->rel.len + r->name.len;
    if (!gca_check_names_limit(r->name_bytes, r->start, err))
        return false;
    if (crc > UINT32_MAX)
        return json_fields_reject(f, BLOB_CRC32, "a CRC-32", err);
    extent->crc = (uint32_t)crc;
    extent->has_crc = json_fields_has(f, BLOB_CRC32);
    entry.fits = extent->length <= r->start && extent->offset <= r->start - extent->length;
    entry.rel = buf_str(&r->rel);

    bool reserved = slice_starts(buf_slice(&r->rel), SLICE(GCA_RESOURCE_PREFIX));
    if (reserved || entry.is_resource)
        entry.resource = json_fields_has(f, RES_NAME)
                             ? buf_str(&r->name)
                             : entry.rel + (reserved ? strlen(GCA_RESOURCE_PREFIX) : 0);
    if (json_fields_has(f, ALIAS) && !r->trailer->with_aliases)
        return true;
    return r->visit(r->context, &entry, err);
}

static bool take_line(struct index_reader *r, struct slice line, struct error *err)
{
    struct json_fields f;

    /* An index inflates a thousandfold at most, but that would be too much to hold. */
    if (r->lines.number > SPARE_LINES + r->start / BYTES_PER_LINE)
        return error_set(err, &FAULT_LIMIT,
                         "over the limit of %d lines, and one for each %d bytes of data",
                         SPARE_LINES, BYTES_PER_LINE);
    if (slice_trim(line).len == 0)
        return true;
    if (r->ended)
        return error_set(err, &FAULT_CORRUPT, "it comes after the trailer");
    if (!json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err))
        return false;
    return is(&f, KIND, SLICE("trailer")) ? take_trailer(r, &f, err) : take_entry(r, &f, err);
}

static bool take_lines(struct index_reader *r, struct range_reader *index, struct error *err)
{
    struct slice line;

    r->start = r->trailer->index_start = index->offset;
    hasher_start(&r->hasher, HASH_BIT(HASH_SHA256));
    lines_start(&r->lines, &r->decompressor.reader, LINES_LF, GCA_LINE_MAX);
    if (!decompressor_start(&r->decompressor, CODEC_ZLIB, &index->reader, err))
        return false;
    while (lines_next(&r->lines, &line, err)) {
        if (!line.data)
            return true;
        if (!take_line(r, line, err))
            return error_wrap(err, "index line %" PRIu64, r->lines.number);
        if (!r->ended) {
            hasher_update(&r->hasher, line);
            hasher_update(&r->hasher, SLICE("\n"));
        }
    }
    return error_wrap(err, "index");
}

bool gca_index_read(const struct file *file, uint64_t size, gca_entry_visitor *visit, void *context,
                    struct gca_trailer *trailer, struct error *err)
{
    struct index_reader r = { .visit = visit, .context = context, .trailer = trailer };
    struct range_reader index;
    bool ok = find_index(file, size, &index, err) && take_lines(&r, &index, err);

    decompressor_free(&r.decompressor);
    lines_free(&r.lines);
    hasher_free(&r.hasher);
    buf_free(&r.rel);
    buf_free(&r.name);
    if (!ok && (err->fault == &FAULT_CORRUPT || err->fault == &FAULT_TRUNCATED))
        err->fault = &FAULT_GCA_INDEX;
    return ok || error_at(err, file->path.text);
}
