/* Loads manifest.jsonl line by line, and checks its seal and that its paths are safe to restore. */
#include <inttypes.h>

#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "manifest_line.h"
#include "not_a_pack.h"

/* What has been seen of a bucket number. */
enum {
    HAS_SUMMARY = 1,
    HAS_RECORD = 2,
};

struct loader {
    struct gca_manifest *manifest;
    struct reporter *reporter;
    struct gca_line line;
    uint64_t bad_lines;
    uint64_t conflicts; /* those of them that could be read */

    struct hasher hasher; /* of the lines before the seal */
    bool seal_seen;
};

static bool note_number(struct loader *l, uint64_t what, struct error *err)
{
    uint64_t *seen =
        map_insert(&l->manifest->numbers, slice_of(&l->line.bucket, sizeof(uint64_t)), NULL, err);

    if (seen)
        *seen |= what;
    return seen != NULL;
}

static bool same_content(const struct gca_record *a, const struct gca_record *b)
{
    const struct sha256 *x = a->content.sha256.known ? &a->content.sha256 : &a->extent.sha256;
    const struct sha256 *y = a->content.sha256.known ? &b->content.sha256 : &b->extent.sha256;

    if (a->kind != GCA_FILE || b->kind != GCA_FILE)
        return false;
    if (x->known)
        return memcmp(x, y, sizeof *x) == 0;
    return a->storage == GCA_IN_BUCKET && b->storage == GCA_IN_BUCKET && a->bucket == b->bucket &&
           a->extent.offset == b->extent.offset && a->extent.length == b->extent.length;
}

static bool take_record(struct loader *l, struct error *err)
{
    struct gca_manifest *manifest = l->manifest;
    struct gca_line *line = &l->line;
    struct gca_record *record = &line->record;
    const char *path = buf_str(&line->path);

    if (manifest->records.len == 0)
        manifest->summaries_whole = l->bad_lines == 0 && map_count(&manifest->numbers) > 0;
    if (record->kind == GCA_FILE && !note_number(l, HAS_RECORD, err))
        return false;
    if (record->storage == GCA_IN_BUCKET) {
        if (!gca_manifest_add_bucket(manifest, buf_str(&line->text), line->bucket, &record->bucket,
                                     err))
            return false;
    } else if (!gca_manifest_keep_text(manifest, buf_str(&line->text), &record->text, err)) {
        return false;
    }
    record = gca_manifest_add(manifest, record, path, err);
    if (!record)
        return false;
    if (!record->repeat || same_content(gca_manifest_find(manifest, path), record))
        return true;
    record->faulty = true;
    l->conflicts++;
    return error_set(err, &FAULT_CORRUPT, "%s stands twice, with different contents", path);
}

static bool take_summary(struct loader *l, struct error *err)
{
    static const struct slice hash_key = SLICE_INIT("blob_sha256");
    struct gca_line *line = &l->line;
    struct json name;

    for (struct json_iter iter = json_iterate(line->names); json_next(&iter, NULL, &name);) {
        struct gca_declared_resource declared = { .number = line->bucket };
        struct json_fields f;
        struct json meta = { 0 };

        buf_clear(&line->text);
        if (!json_decode(name, &line->text) || line->text.len == 0)
            return error_set(err, &FAULT_CORRUPT, "a resource has no name");

        struct slice key = buf_slice(&line->text);
        if (json_given(line->hashes) && !json_pick(line->hashes.text, &key, 1, &meta, err))
            return false;
        if (json_given(meta)) {
            if (!json_fields_parse(&f, meta.text, &hash_key, 1, err) ||
                !gca_field_sha256(&f, 0, &declared.sha256, err))
                return false;
        }
        if (!gca_manifest_keep_text(l->manifest, buf_str(&line->text), &declared.name, err))
            return false;

        struct gca_declared_resource *slot = array_push(&l->manifest->declared, err);
        if (!slot)
            return false;
        *slot = declared;
    }
    return note_number(l, HAS_SUMMARY, err);
}

static bool take_seal(struct loader *l, struct error *err)
{
    struct digest found;
    struct error why;

    l->seal_seen = l->manifest->sealed = true;
    if (!hasher_finish(&l->hasher, HASH_SHA256, &found, err))
        return false;
    l->manifest->seal = sha256_pack(&l->line.sha256);
    l->manifest->lines = sha256_pack(&found);
    l->manifest->damaged = !digest_equal(&l->line.sha256, &found);
    if (l->bad_lines == 0 && !digest_expect(&l->line.sha256, &found, &FAULT_GCA_SEAL,
                                            "a line has been lost, added or changed", &why))
        report_error(l->reporter, l->manifest->path.text, &why);
    return true;
}

static bool take_line(struct loader *l, struct slice text, struct error *err)
{
    struct gca_line *line = &l->line;

    if (l->seal_seen)
        return error_set(err, &FAULT_GCA_SEAL, "this line was added after the seal");
    if (!gca_line_parse(line, text, err))
        return false;
    if (line->kind == GCA_LINE_SEAL)
        return take_seal(l, err);

    hasher_update(&l->hasher, text);
    hasher_update(&l->hasher, SLICE("\n"));
    switch (line->kind) {
    case GCA_LINE_RECORD:
        return take_record(l, err);
    case GCA_LINE_SUMMARY:
        return take_summary(l, err);
    case GCA_LINE_NOT_PACKED:
        report_warning(l->reporter, &FAULT_GCA_NOT_PACKED, l->manifest->path.text,
                       "%s was left out when this was packed: %s", buf_str(&line->path),
                       buf_str(&line->text));
        buf_printf(&l->manifest->not_packed, "%s%c%s%c", buf_str(&line->path), 0,
                   buf_str(&line->text), 0);
        return buf_check(&l->manifest->not_packed, err) && note_number(l, HAS_RECORD, err);
    case GCA_LINE_HEADER:
        l->manifest->sealed = true;
        l->manifest->header = line->header;
        if (line->header.rebuilt)
            report_warning(l->reporter, &FAULT_GCA_FROM_INDEX, l->manifest->path.text,
                           "a repair has written this anew, so what only the first "
                           "manifest recorded may be lost or wrong");
        return xattr_pool_keep(&l->manifest->xattrs, &l->manifest->header.root.xattrs, err);
    default:
        return gca_history_take_line(&l->manifest->history, text, err);
    }
}

static void report_bad_line(struct loader *l, struct error *why)
{
    if (why->fault == &FAULT_CORRUPT || why->fault == &FAULT_TRUNCATED)
        why->fault = &FAULT_GCA_MANIFEST;
    if (++l->bad_lines == GCA_BAD_LINES_NAMED)
        error_suffix(why, "; further bad lines are not named");
    if (l->bad_lines <= GCA_BAD_LINES_NAMED)
        report_error(l->reporter, l->manifest->path.text, why);
}

static bool take_lines(struct loader *l, struct lines *lines, struct error *err)
{
    struct slice text;

    hasher_start(&l->hasher, HASH_BIT(HASH_SHA256));
    while (lines_next(lines, &text, err)) {
        if (!text.data)
            return true;
        text = slice_trim(text);
        if (text.len == 0 || take_line(l, text, err))
            continue;
        if (!error_is_damage(err) || err->fault == &FAULT_UNSUPPORTED)
            return false;
        error_wrap(err, "line %" PRIu64, lines->number);
        report_bad_line(l, err);
    }
    if (!error_is_damage(err))
        return false;
    report_bad_line(l, err); /* the files before it can still be restored */
    return true;
}

/* What the lines cannot show one by one: that some are gone. */
static void check_complete(struct loader *l)
{
    const char *path = l->manifest->path.text;
    struct error why;

    l->manifest->has_gaps = l->bad_lines > l->conflicts;
    if (l->bad_lines > 0)
        return;
    if (l->manifest->sealed && !l->seal_seen) {
        l->manifest->has_gaps = true;
        error_set(&why, &FAULT_TRUNCATED, "truncated: the last lines are missing");
        report_error(l->reporter, path, &why);
    }
    for (size_t i = 0; i < map_count(&l->manifest->numbers); i++) {
        if (l->manifest->numbers.entries.items[i].value & HAS_RECORD)
            continue;
        l->manifest->has_gaps = true;
        error_set(&why, &FAULT_GCA_NO_RECORD, "bucket %" PRIu64 " has a summary, but no files",
                  load_le(map_key(&l->manifest->numbers, i).data, sizeof(uint64_t)));
        report_error(l->reporter, path, &why);
    }
}

/* Sets aside what lies below a file or a symlink: restoring it could only go through that. */
static bool check_ancestors(struct loader *l, struct error *err)
{
    struct gca_manifest *manifest = l->manifest;
    struct buf *ancestor = &l->line.path;
    struct slice cleared = SLICE("");

    for (size_t i = 0; i < manifest->records.len; i++) {
        struct gca_record *record = &manifest->records.items[i];
        const char *path = gca_record_path(manifest, record);
        struct slice parent = path_dir_part(slice_str(path));
        struct error why;

        for (struct slice above = parent; !path_is_within(cleared, above) && !record->unwanted;
             above = path_dir_part(above)) {
            buf_clear(ancestor);
            buf_add(ancestor, above);

            const struct gca_record *other = gca_manifest_find(manifest, buf_str(ancestor));
            record->unwanted = other && other->kind != GCA_DIR;
        }
        if (!buf_check(ancestor, err))
            return false;
        if (!record->unwanted) {
            cleared = parent;
            continue;
        }
        error_set(&why, &FAULT_UNSAFE_PATH, "%s lies below %s, which is not a directory", path,
                  buf_str(ancestor));
        report_error(l->reporter, manifest->path.text, &why);
    }
    return true;
}

static bool open_pack(struct gca_manifest *manifest, const char *pack, struct error *err)
{
    if (!dir_open_archive(&manifest->dir, pack, err))
        return false;
    manifest->path = dir_path(&manifest->dir, GCA_MANIFEST_NAME);
    return true;
}

static bool read_manifest(struct gca_manifest *manifest, struct reader *in,
                          struct reporter *reporter, struct error *err)
{
    struct loader l = { .manifest = manifest, .reporter = reporter };
    struct text_reader text = { 0 };
    struct lines lines = { 0 };
    struct error why;
    bool ok = text_reader_open(&text, in, err);

    if (ok && (text.encoding || text.marked)) {
        error_set(&why, &FAULT_GCA_MANIFEST, "saved %s %s, which the format does not allow",
                  text.encoding ? "as" : "with",
                  text.encoding ? text.encoding : "a byte-order mark");
        error_hint(&why, "save it as UTF-8 without a byte-order mark.");
        report_error(reporter, manifest->path.text, &why);
    }
    lines_start(&lines, &text.reader, LINES_ANY, GCA_LINE_MAX);
    ok = ok && take_lines(&l, &lines, err) && check_ancestors(&l, err);
    if (ok)
        check_complete(&l);
    manifest->damaged |= manifest->has_gaps || l.bad_lines > 0 || text.encoding || text.marked;
    manifest->has_history = manifest->history.own.number > 1 || manifest->history.earlier.len > 0;
    lines_free(&lines);
    text_reader_close(&text);
    gca_line_free(&l.line);
    hasher_free(&l.hasher);
    return ok || error_at(err, manifest->path.text);
}

bool gca_manifest_load(struct gca_manifest *manifest, const char *pack, struct reporter *reporter,
                       struct error *err)
{
    struct file file = { 0 };
    uint64_t size;
    bool ok = open_pack(manifest, pack, err) &&
              gca_open_pack_file(&file, &manifest->dir, GCA_MANIFEST_NAME, &size, err) &&
              (fstat(file.fd, &manifest->info) == 0 || error_os(err, file.path.text, "examine")) &&
              read_manifest(manifest, &file.reader, reporter, err);

    if (!ok && !file.is_open)
        gca_explain_not_a_pack(pack, err);
    file_close(&file);
    return ok;
}

bool gca_manifest_load_text(struct gca_manifest *manifest, const char *pack, struct slice text,
                            struct reporter *reporter, struct error *err)
{
    struct memory_reader in = memory_reader(text, NULL);

    return open_pack(manifest, pack, err) && read_manifest(manifest, &in.reader, reporter, err);
}
