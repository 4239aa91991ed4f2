#include "checkpoint.h"

#include "archivist/core/fs/staged.h"

#define FILE_NAME "audited1"

enum {
    MARK_SIZE = 8, /* the start of a SHA-256 */
    LENGTH_SIZE = 4,
    CRC_SIZE = 4,
};

/* Reads the lines that follow some number of bundles, which may have been sealed meanwhile. */
struct line_marker {
    const struct plc_view *view;
    struct plc_content content;
    struct buf line;
    struct hasher hasher;
};

static bool mark_line(struct line_marker *m, uint64_t ordinal, struct digest *mark,
                      struct error *err)
{
    const struct plc_repo *repo = &m->view->repo;
    uint64_t sealed = repo->index.entries.len * (uint64_t)PLC_BUNDLE_OPS;

    buf_clear(&m->line);
    if (ordinal >= sealed)
        return plc_view_pending(m->view, (size_t)(ordinal - sealed), &m->line, err) &&
               hasher_sha256(&m->hasher, buf_slice(&m->line), mark, err);

    const struct plc_entry *entry = &repo->index.entries.items[plc_bundle_of(ordinal) - 1];
    if (!plc_content_load(&m->content, &repo->dir, entry, err))
        return false;
    return hasher_sha256(&m->hasher, plc_content_line(&m->content, ordinal % PLC_BUNDLE_OPS), mark,
                         err);
}

static void line_marker_free(struct line_marker *m)
{
    plc_content_free(&m->content);
    buf_free(&m->line);
    hasher_free(&m->hasher);
}

static struct slice mark_of(const struct digest *hash)
{
    return slice_of(hash->bytes, MARK_SIZE);
}

static bool take_field(struct slice *rest, struct slice *field)
{
    struct slice length;

    return slice_take(rest, LENGTH_SIZE, &length) &&
           slice_take(rest, load_le(length.data, LENGTH_SIZE), field);
}

static void add_number(struct buf *out, uint64_t number, size_t size)
{
    char bytes[sizeof number];

    store_le(bytes, number, size);
    buf_add(out, slice_of(bytes, size));
}

static void add_field(struct buf *out, struct slice field)
{
    add_number(out, field.len, LENGTH_SIZE);
    buf_add(out, field);
}

static bool decode(struct plc_checkpoint *checkpoint, struct slice bytes, struct error *err)
{
    struct slice body;
    struct slice bundles;
    struct slice lines;

    if (bytes.len < CRC_SIZE || !slice_take(&bytes, bytes.len - CRC_SIZE, &body) ||
        load_le(bytes.data, CRC_SIZE) != crc32_extend(0, body))
        return true;
    if (!take_field(&body, &bundles) || !take_field(&body, &lines))
        return true;
    for (struct slice did; take_field(&body, &did);) {
        if (!map_insert(&checkpoint->faulty, did, NULL, err))
            return false;
    }
    buf_add(&checkpoint->bundles, bundles);
    buf_add(&checkpoint->lines, lines);
    return buf_check(&checkpoint->bundles, err) && buf_check(&checkpoint->lines, err);
}

bool plc_checkpoint_load(struct plc_checkpoint *checkpoint, const struct dir *repo,
                         struct error *err)
{
    struct path path = dir_path(repo, PLC_CACHE_NAME "/" FILE_NAME);
    struct buf bytes = { 0 };
    struct file file;
    struct stat info;
    bool found = file_open_regular(&file, &DIR_CURRENT, path.text, &info, err) &&
                 reader_slurp(&file.reader, PLC_INDEX_MAX, &bytes, err);
    bool ok = !found || decode(checkpoint, buf_slice(&bytes), err);

    file_close(&file);
    buf_free(&bytes);
    return ok;
}

/* Moves *audited past the lines that have these marks. */
static bool match_lines(struct slice marks, const struct plc_view *view, uint64_t *audited,
                        struct error *err)
{
    struct line_marker marker = { .view = view };
    bool ok = true;

    for (; marks.len > 0 && *audited < plc_view_count(view); ++*audited) {
        struct digest hash;

        ok = mark_line(&marker, *audited, &hash, err);
        if (!ok || !slice_skip(&marks, mark_of(&hash)))
            break;
    }
    line_marker_free(&marker);
    return ok;
}

bool plc_checkpoint_match(const struct plc_checkpoint *checkpoint, const struct plc_view *view,
                          uint64_t *audited, struct error *err)
{
    const struct plc_index *index = &view->repo.index;
    struct slice marks = buf_slice(&checkpoint->bundles);
    size_t same = 0;

    while (same < index->entries.len &&
           slice_skip(&marks, mark_of(&index->entries.items[same].hash)))
        same++;
    *audited = plc_ordinal(same + 1, 0);
    return marks.len > 0 || match_lines(buf_slice(&checkpoint->lines), view, audited, err);
}

static bool take_marks(struct plc_checkpoint *checkpoint, const struct plc_view *view,
                       uint64_t audited, struct error *err)
{
    const struct plc_index *index = &view->repo.index;
    uint64_t bundles = MIN(audited / PLC_BUNDLE_OPS, index->entries.len);
    struct line_marker marker = { .view = view };
    bool ok = true;

    buf_clear(&checkpoint->bundles);
    buf_clear(&checkpoint->lines);
    for (size_t i = 0; i < bundles; i++)
        buf_add(&checkpoint->bundles, mark_of(&index->entries.items[i].hash));
    for (uint64_t ordinal = plc_ordinal(bundles + 1, 0); ok && ordinal < audited; ordinal++) {
        struct digest hash;

        ok = mark_line(&marker, ordinal, &hash, err);
        if (ok)
            buf_add(&checkpoint->lines, mark_of(&hash));
    }
    line_marker_free(&marker);
    return ok && buf_check(&checkpoint->bundles, err) && buf_check(&checkpoint->lines, err);
}

static bool encode(const struct plc_checkpoint *checkpoint, struct buf *out, struct error *err)
{
    add_field(out, buf_slice(&checkpoint->bundles));
    add_field(out, buf_slice(&checkpoint->lines));
    for (size_t i = 0; i < map_count(&checkpoint->faulty); i++)
        add_field(out, map_key(&checkpoint->faulty, i));
    add_number(out, crc32_extend(0, buf_slice(out)), CRC_SIZE);
    return buf_check(out, err);
}

/* Whoever has the cache's lock clears away temporaries, so writing one takes the lock too. */
static bool store(const struct dir *repo, struct slice bytes, struct error *err)
{
    struct memory_reader in = memory_reader(bytes, NULL);
    struct dir cache = { 0 };
    bool ok = plc_cache_open(&cache, repo, err) &&
              staged_write(&cache, FILE_NAME, &in.reader, STAGED_REPLACE, err);

    dir_close(&cache);
    return ok;
}

bool plc_checkpoint_save(struct plc_checkpoint *checkpoint, const struct plc_view *view,
                         uint64_t audited, struct error *err)
{
    struct buf bytes = { 0 };
    bool ok = take_marks(checkpoint, view, audited, err) && encode(checkpoint, &bytes, err) &&
              store(&view->repo.dir, buf_slice(&bytes), err);

    buf_free(&bytes);
    return ok;
}

void plc_checkpoint_free(struct plc_checkpoint *checkpoint)
{
    buf_free(&checkpoint->bundles);
    buf_free(&checkpoint->lines);
    map_free(&checkpoint->faulty);
}
