#include "manifest_line.h"

#include "attributes.h"

enum {
    REL,
    ARCHIVE,
    ARCHIVE_OFFSET,
    ARCHIVE_LENGTH,
    BUCKET,
    IN_SIZE,
    SHA256,
    BLOB_SHA256,
    ATTRIBUTES,
    KIND = ATTRIBUTES + GCA_ATTRIBUTE_KEYS,
    IN_SHA256,
    OUT_REL,
    ERROR,
    PATH,
    TARGET,
    VERSION,
    RESOURCES,
    RESOURCES_META,
    NAMES_IN_INDEXES,
    REBUILT,
    FORMER_SEAL,
};

static const struct slice KEYS[] = {
    [REL] = SLICE_INIT("rel"),
    [ARCHIVE] = SLICE_INIT("archive"),
    [ARCHIVE_OFFSET] = SLICE_INIT("archive_offset"),
    [ARCHIVE_LENGTH] = SLICE_INIT("archive_length"),
    [BUCKET] = SLICE_INIT("bucket"),
    [IN_SIZE] = SLICE_INIT("in_size"),
    [SHA256] = SLICE_INIT("sha256"),
    [BLOB_SHA256] = SLICE_INIT("blob_sha256"),
    [ATTRIBUTES + GCA_KEY_MODE] = SLICE_INIT("mode"),
    [ATTRIBUTES + GCA_KEY_MTIME] = SLICE_INIT("mtime"),
    [ATTRIBUTES + GCA_KEY_MTIME_NSEC] = SLICE_INIT("mtime_nsec"),
    [ATTRIBUTES + GCA_KEY_UID] = SLICE_INIT("uid"),
    [ATTRIBUTES + GCA_KEY_GID] = SLICE_INIT("gid"),
    [ATTRIBUTES + GCA_KEY_LINK_GROUP] = SLICE_INIT("link_group"),
    [ATTRIBUTES + GCA_KEY_SPARSE] = SLICE_INIT("sparse"),
    [ATTRIBUTES + GCA_KEY_XATTRS] = SLICE_INIT("xattrs"),
    [KIND] = SLICE_INIT("kind"),
    [IN_SHA256] = SLICE_INIT("in_sha256"),
    [OUT_REL] = SLICE_INIT("out_rel"),
    [ERROR] = SLICE_INIT("error"),
    [PATH] = SLICE_INIT("path"),
    [TARGET] = SLICE_INIT("target"),
    [VERSION] = SLICE_INIT("version"),
    [RESOURCES] = SLICE_INIT("bucket_resources"),
    [RESOURCES_META] = SLICE_INIT("bucket_resources_meta"),
    [NAMES_IN_INDEXES] = SLICE_INIT("names_in_indexes"),
    [REBUILT] = SLICE_INIT("rebuilt"),
    [FORMER_SEAL] = SLICE_INIT("former_seal"),
};

enum {
    KIND_SUMMARY,
    KIND_HEADER,
    KIND_SEAL,
    KIND_DIR,
    KIND_SYMLINK,
};

static const struct slice KINDS[] = {
    [KIND_SUMMARY] = SLICE_INIT("bucket_summary"), [KIND_HEADER] = SLICE_INIT(GCA_KIND_HEADER),
    [KIND_SEAL] = SLICE_INIT(GCA_KIND_SEAL),       [KIND_DIR] = SLICE_INIT("dir"),
    [KIND_SYMLINK] = SLICE_INIT("symlink"),
};

bool gca_field_sha256(const struct json_fields *fields, size_t field, struct sha256 *out,
                      struct error *err)
{
    struct digest digest = { 0 };

    if (!json_fields_digest(fields, field, HASH_SHA256, &digest, err))
        return false;
    if (digest.len > 0)
        *out = sha256_pack(&digest);
    return true;
}

static bool has_text(const struct json_fields *f, size_t field)
{
    return json_fields_has(f, field) && !slice_equal(f->values[field].text, SLICE("\"\""));
}

static bool read_path(const struct json_fields *f, size_t field, struct buf *out, struct error *err)
{
    return json_fields_text(f, field, out, err) && path_check_safe(buf_slice(out), err);
}

static bool read_storage(const struct json_fields *f, struct gca_line *line, struct error *err)
{
    struct gca_record *record = &line->record;

    if (has_text(f, ARCHIVE)) {
        record->storage = GCA_IN_BUCKET;
        if (!read_path(f, ARCHIVE, &line->text, err) ||
            !json_fields_require(f, 1U << ARCHIVE_OFFSET | 1U << ARCHIVE_LENGTH, err))
            return false;
        return json_fields_u64(f, ARCHIVE_OFFSET, &record->extent.offset, err) &&
               json_fields_u64(f, ARCHIVE_LENGTH, &record->extent.length, err);
    }
    if (has_text(f, OUT_REL)) {
        record->storage = GCA_LOOSE;
        return read_path(f, OUT_REL, &line->text, err);
    }
    return gca_content_is_empty(&record->content) ||
           error_set(err, &FAULT_CORRUPT, "nothing says where the file is stored");
}

static bool read_file(const struct json_fields *f, struct gca_line *line, struct error *err)
{
    struct gca_content *content = &line->record.content;

    if (!read_path(f, REL, &line->path, err))
        return false;
    content->has_size = json_fields_has(f, IN_SIZE);
    if (!json_fields_u64(f, BUCKET, &line->bucket, err) ||
        !json_fields_u64(f, IN_SIZE, &content->size, err) ||
        !gca_field_sha256(f, IN_SHA256, &content->sha256, err) ||
        !gca_field_sha256(f, SHA256, &content->sha256, err) ||
        !gca_field_sha256(f, BLOB_SHA256, &line->record.extent.sha256, err) ||
        !read_storage(f, line, err))
        return error_wrap(err, "%s", buf_str(&line->path));
    return true;
}

static bool read_header(const struct json_fields *f, struct gca_line *line, struct error *err)
{
    uint64_t version = 0;

    line->header = (struct gca_header){ .root = line->record.attributes,
                                        .has_dictionary = json_fields_has(f, REL),
                                        .names_in_indexes = json_fields_has(f, NAMES_IN_INDEXES),
                                        .rebuilt = json_fields_has(f, REBUILT) };
    if (!json_fields_u64(f, VERSION, &version, err) ||
        !gca_field_sha256(f, FORMER_SEAL, &line->header.former_seal, err))
        return false;
    return version == GCA_HEADER_VERSION ||
           error_set(err, &FAULT_UNSUPPORTED, "a later release of archivist wrote this pack");
}

static bool read_summary(const struct json_fields *f, struct gca_line *line, struct error *err)
{
    line->names = f->values[RESOURCES];
    line->hashes = f->values[RESOURCES_META];
    if (json_given(line->names) && line->names.type != JSON_ARRAY)
        return json_fields_reject(f, RESOURCES, "a list", err);
    if (json_given(line->hashes) && line->hashes.type != JSON_OBJECT)
        return json_fields_reject(f, RESOURCES_META, "an object", err);
    return json_fields_u64(f, BUCKET, &line->bucket, err);
}

bool gca_line_parse(struct gca_line *line, struct slice text, struct error *err)
{
    struct json_fields f;

    line->kind = GCA_LINE_UNKNOWN;
    if (!json_fields_parse(&f, text, KEYS, COUNT_OF(KEYS), err))
        return false;
    line->bucket = 0;
    line->record = (struct gca_record){ .storage = GCA_NOWHERE };
    line->record.attributes =
        gca_attributes_read(&f.values[ATTRIBUTES], &line->header.root, &line->xattrs);
    if (!buf_check(&line->xattrs, err))
        return false;
    buf_clear(&line->path);
    buf_clear(&line->text);

    size_t kind = json_match(f.values[KIND], KINDS, COUNT_OF(KINDS));
    if (kind == KIND_SUMMARY) {
        line->kind = GCA_LINE_SUMMARY;
        return read_summary(&f, line, err);
    }
    if (kind == KIND_HEADER) {
        line->kind = GCA_LINE_HEADER;
        return read_header(&f, line, err);
    }
    if (f.values[ERROR].type != JSON_ABSENT) {
        line->kind = GCA_LINE_NOT_PACKED;
        json_decode(f.values[REL], &line->path);
        json_decode(f.values[ERROR], &line->text);
        return json_fields_u64(&f, BUCKET, &line->bucket, err);
    }
    if (has_text(&f, REL)) {
        line->kind = GCA_LINE_RECORD;
        return read_file(&f, line, err);
    }
    if (kind == KIND_SEAL) {
        line->kind = GCA_LINE_SEAL;
        return json_fields_digest(&f, SHA256, HASH_SHA256, &line->sha256, err);
    }
    if (kind != KIND_DIR && kind != KIND_SYMLINK)
        return true;
    line->kind = GCA_LINE_RECORD;
    line->record.kind = kind == KIND_DIR ? GCA_DIR : GCA_SYMLINK;
    if (!read_path(&f, PATH, &line->path, err))
        return false;
    if (kind == KIND_DIR)
        return true;
    return json_fields_require(&f, 1U << TARGET, err) &&
           json_fields_text(&f, TARGET, &line->text, err);
}

void gca_line_free(struct gca_line *line)
{
    buf_free(&line->path);
    buf_free(&line->text);
    buf_free(&line->xattrs);
}
