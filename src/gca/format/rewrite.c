#include "rewrite.h"

#include "index.h"
#include "manifest_line.h"
#include "manifest_writer.h"

/* How our lines of some kind start. */
#define LINE_OF(kind) SLICE("{\"kind\":\"" kind "\"")

struct rewriter {
    struct gca_rewrite how;
    struct gca_manifest_writer writer;
    struct gca_line line;
    struct buf moved;
    bool sealed;
};

static bool set(struct map *map, struct slice key, uint64_t value, struct error *err)
{
    uint64_t *slot = map_insert(map, key, NULL, err);

    if (slot)
        *slot = value;
    return slot != NULL;
}

bool gca_move_bucket(struct gca_moves *moves, const char *name, uint64_t number, uint64_t successor,
                     struct error *err)
{
    return set(&moves->buckets, slice_str(name), successor, err) &&
           set(&moves->numbers, slice_of(&number, sizeof number), successor, err);
}

bool gca_move_blob(struct gca_moves *moves, uint64_t successor, uint64_t from, uint64_t to,
                   struct error *err)
{
    const uint64_t key[] = { successor, from };

    return set(&moves->offsets, slice_of(key, sizeof key), to, err);
}

bool gca_find_moved(const struct gca_moves *moves, uint64_t successor, uint64_t *offset,
                    struct error *err)
{
    const uint64_t key[] = { successor, *offset };
    const uint64_t *moved = map_find(&moves->offsets, slice_of(key, sizeof key));

    if (!moved)
        return error_set(err, &FAULT_GCA_NO_ENTRY, "a blob was not moved with its bucket");
    *offset = *moved;
    return true;
}

void gca_moves_free(struct gca_moves *moves)
{
    map_free(&moves->buckets);
    map_free(&moves->numbers);
    map_free(&moves->offsets);
}

/* Takes the next line that is not blank off a text, and trims it. */
static bool next_line(struct slice *rest, struct slice *line)
{
    *line = SLICE("");
    while (line->len == 0 && rest->len > 0) {
        struct slice after = *rest;

        slice_cut(&after, '\n', line);
        if (slice_cut(&(struct slice){ line->data, line->len }, '\r', line))
            after = slice_from(*rest, line->len + 1);
        *rest = after;
        *line = slice_trim(*line);
    }
    return line->len > 0;
}

/* Makes `moved` of a line, with another bucket and, if it has one, another offset. */
static bool move_line(struct rewriter *r, struct slice text, uint64_t bucket, uint64_t offset,
                      struct error *err)
{
    struct json_writer w = { .out = &r->moved };
    struct json key;
    struct json value;

    buf_clear(&r->moved);
    json_open(&w, NULL, '{');
    for (struct json_iter iter = json_iterate((struct json){ text, JSON_OBJECT, false });
         json_next(&iter, &key, &value);) {
        struct slice name = json_spelling(key);

        if (slice_equal(name, SLICE("bucket")))
            json_put_u64(&w, "bucket", bucket);
        else if (slice_equal(name, SLICE("archive")))
            json_put_str(&w, "archive", gca_name_bucket((unsigned)bucket).text);
        else if (slice_equal(name, SLICE("archive_offset")))
            json_put_u64(&w, "archive_offset", offset);
        else
            json_put_member(&w, key, value);
    }
    json_close(&w, '}');
    return buf_check(&r->moved, err) &&
           gca_manifest_put_line(&r->writer, buf_slice(&r->moved), err);
}

static bool copy_record(struct rewriter *r, struct slice text, struct error *err)
{
    const struct gca_moves *moves = r->how.moves;
    const uint64_t *successor = map_find(&moves->buckets, buf_slice(&r->line.text));

    if (!successor || r->line.record.storage != GCA_IN_BUCKET)
        return gca_manifest_put_line(&r->writer, text, err);

    uint64_t offset = r->line.record.extent.offset;
    return gca_find_moved(moves, *successor, &offset, err) &&
           move_line(r, text, *successor, offset, err);
}

static bool copy_line(struct rewriter *r, struct slice text, struct error *err)
{
    struct gca_line *line = &r->line;
    const uint64_t *successor = NULL;

    if (r->how.history && slice_starts(text, LINE_OF(GCA_KIND_SNAPSHOT)))
        return true;
    if (!r->how.moves && !slice_starts(text, LINE_OF(GCA_KIND_SEAL)))
        return gca_manifest_put_line(&r->writer, text, err);
    if (!gca_line_parse(line, text, err))
        return false;
    if (line->kind == GCA_LINE_SEAL) {
        r->sealed = true;
        return true;
    }
    if (line->kind == GCA_LINE_RECORD)
        return copy_record(r, text, err);
    if (line->kind == GCA_LINE_SUMMARY)
        successor = map_find(&r->how.moves->numbers, slice_of(&line->bucket, sizeof line->bucket));
    if (successor)
        return move_line(r, text, *successor, 0, err);
    return gca_manifest_put_line(&r->writer, text, err);
}

bool gca_rewrite_manifest(struct slice text, struct gca_rewrite how, struct buf *out,
                          struct sha256 *seal, struct error *err)
{
    struct buf_writer sink = buf_writer(out);
    struct rewriter r = { .how = how };
    bool ok = true;

    buf_clear(out);
    gca_manifest_start(&r.writer, &sink.writer);
    for (struct slice line; ok && next_line(&text, &line);)
        ok = copy_line(&r, line, err);
    if (ok && how.history)
        ok = gca_manifest_put_history(&r.writer, how.history, err);
    if (ok)
        ok = r.sealed ? gca_manifest_finish(&r.writer, err) : gca_manifest_flush(&r.writer, err);
    *seal = r.writer.seal;
    gca_manifest_writer_free(&r.writer);
    gca_line_free(&r.line);
    buf_free(&r.moved);
    return ok;
}

/* Gives an empty line at the end. */
static struct slice next_about_tree(struct slice *rest)
{
    struct slice line;

    while (next_line(rest, &line)) {
        if (!slice_starts(line, LINE_OF(GCA_KIND_SNAPSHOT)) &&
            !slice_starts(line, LINE_OF(GCA_KIND_SEAL)) &&
            !slice_starts(line, LINE_OF("bucket_summary")))
            break;
    }
    return line;
}

bool gca_describe_same_tree(struct slice a, struct slice b)
{
    struct slice line;

    do {
        line = next_about_tree(&a);
        if (!slice_equal(line, next_about_tree(&b)))
            return false;
    } while (line.len > 0);
    return true;
}
