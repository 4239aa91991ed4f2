#include "manifest_copy.h"

#include <unistd.h>

#include "../format/attributes.h"
#include "../read/indexed.h"
#include "archivist/audit/repair/piece.h"
#include "archivist/core/work/interrupt.h"

enum {
    SEAL_LINE_SIZE = sizeof "{\"kind\":\"" GCA_KIND_SEAL "\",\"sha256\":\"\"}" + 64,
};

struct search {
    struct repair *repair;
    struct gca_pack *own;
    struct gca_indexed indexed;
    struct buf own_text;

    struct path path;     /* of the copy's manifest */
    struct buf text;      /* which is being tried */
    struct gca_pack pack; /* as it describes it */
    const char *objection;
};

/* The record in `other` that stands for the same thing under the same name, or NULL. */
static const struct gca_record *find_same(const struct gca_manifest *other,
                                          const struct gca_manifest *manifest,
                                          const struct gca_record *record)
{
    const struct gca_record *found = gca_manifest_find(other, gca_record_path(manifest, record));

    if (!found || found->kind != record->kind ||
        gca_hashes_differ(&found->extent.sha256, &record->extent.sha256))
        return NULL;
    if (record->kind == GCA_SYMLINK &&
        strcmp(gca_record_text(other, found), gca_record_text(manifest, record)) != 0)
        return NULL;
    return found;
}

static bool agrees_with_lines(const struct search *s, uint64_t *evidence)
{
    const struct gca_manifest *own = &s->own->manifest;

    for (size_t i = 0; i < own->records.len; i++) {
        const struct gca_record *line = &own->records.items[i];
        const struct gca_record *found = find_same(&s->pack.manifest, own, line);

        if (found && !gca_hashes_differ(&found->content.sha256, &line->content.sha256) &&
            !gca_attributes_contradict(&line->attributes, &found->attributes))
            ++*evidence;
        else if (gca_record_is_sound(line) && !line->misnamed)
            return false;
    }
    return true;
}

static bool agrees_with_indexes(const struct search *s, uint64_t *evidence)
{
    const struct gca_manifest *indexed = &s->indexed.manifest;
    const struct gca_manifest *copy = &s->pack.manifest;

    if (s->indexed.counts_records && s->indexed.records != copy->records.len)
        return false;
    for (size_t i = 0; i < indexed->records.len; i++) {
        if (!find_same(copy, indexed, &indexed->records.items[i]))
            return false;
    }
    if (s->indexed.was_changed && !gca_has_buckets_of(copy, indexed))
        return false;
    *evidence += indexed->records.len;

    /* A rebuilt manifest has a seal even if the first had none. */
    const struct gca_manifest *own = &s->own->manifest;
    return copy->sealed || !(indexed->sealed || (own->sealed && !own->header.rebuilt));
}

static bool agrees_with_blobs(const struct search *s, uint64_t *evidence)
{
    const struct gca_manifest *copy = &s->pack.manifest;

    for (size_t i = 0; i < copy->buckets.len; i++) {
        if (copy->buckets.items[i].index_lost &&
            !gca_bucket_bears_out(copy, i, &s->own->manifest, evidence))
            return false;
    }
    for (size_t i = 0; i < s->pack.files.len; i++) {
        const struct gca_record *record = s->pack.files.items[i];

        if (record->storage == GCA_IN_BUCKET && record->faulty &&
            !copy->buckets.items[record->bucket].index_lost)
            return false;
        if (gca_record_is_refuted(copy, record))
            return false;
        *evidence += record->storage == GCA_LOOSE && gca_record_is_sound(record);
    }
    return true;
}

/* The damage may have struck the seal as well. */
static bool has_seal(const struct gca_manifest *copy, const struct sha256 *stated)
{
    return gca_hashes_equal(&copy->seal, stated) ||
           gca_names_are_one_apart(gca_hash_key(&copy->seal), gca_hash_key(stated));
}

/* Not if a repair has since packed some file into another bucket. */
static bool keeps_blobs_in_place(const struct search *s)
{
    const struct gca_manifest *own = &s->own->manifest;
    const struct gca_manifest *copy = &s->pack.manifest;

    for (size_t i = 0; i < own->records.len; i++) {
        const struct gca_record *line = &own->records.items[i];
        const struct gca_record *found = find_same(copy, own, line);

        if (!found || found->storage != line->storage)
            return false;
        if (line->storage == GCA_IN_BUCKET &&
            strcmp(gca_record_stored_in(copy, found), gca_record_stored_in(own, line)) != 0)
            return false;
    }
    return true;
}

enum kinship {
    UNRELATED,
    PLAUSIBLE, /* if the blobs bear it out */
    PROVEN,    /* by its seal */
};

static enum kinship find_kinship(const struct search *s, uint64_t *evidence)
{
    const struct gca_manifest *own = &s->own->manifest;
    const struct gca_manifest *copy = &s->pack.manifest;

    if (own->header.rebuilt && !own->damaged) {
        if (copy->header.rebuilt || copy->has_history || !keeps_blobs_in_place(s))
            return UNRELATED;
        if (has_seal(copy, &own->header.former_seal))
            return PROVEN;
    } else if (own->seal.known) {
        bool is_same = has_seal(copy, &own->seal) || gca_hashes_equal(&copy->seal, &own->lines);

        return is_same ? PROVEN : UNRELATED;
    }
    if (copy->has_history || !agrees_with_lines(s, evidence))
        return UNRELATED;
    return agrees_with_indexes(s, evidence) ? PLAUSIBLE : UNRELATED;
}

/* Leaves no objection if `text` is the pack's manifest. */
static bool try_text(struct search *s, struct error *err)
{
    const struct repair_options *options = s->repair->options;
    struct reporter silent = reporter_silent();
    uint64_t evidence = 0;
    uint64_t faults;

    gca_pack_free(&s->pack);
    s->pack.manifest.dir.medium = options->medium;
    s->objection = "it is damaged too";
    if (!buf_check(&s->text, err))
        return false;
    if (!gca_manifest_load_text(&s->pack.manifest, options->path, buf_slice(&s->text), &silent,
                                err))
        return error_is_damage(err);
    if (silent.errors > 0)
        return true;

    s->objection = "it does not agree with what is intact here";

    enum kinship kinship = find_kinship(s, &evidence);
    if (kinship == UNRELATED)
        return true;
    if (!gca_find_damage(s->repair, &s->pack, &faults, err))
        return false;
    if (kinship == PROVEN ||
        (!s->pack.manifest.damaged && agrees_with_blobs(s, &evidence) && evidence > 0))
        s->objection = NULL;
    return true;
}

/* Gives what can be read of it. */
static bool read_text(const struct search *s, const char *path, struct buf *out, struct error *err)
{
    const struct dir here = dir_current(s->repair->options->medium);
    struct file file = { 0 };
    struct error ignored;
    uint64_t size;

    buf_clear(out);
    if (gca_open_pack_file(&file, &here, path, &size, &ignored))
        reader_slurp(&file.reader, (size_t)size, out, &ignored);
    file_close(&file);
    return buf_check(out, err) && interrupt_check(err);
}

/* The lines that hash to the seal which `sealed` ends in, from parts of both manifests. */
static bool try_mixture(struct search *s, struct slice sealed, struct error *err)
{
    const struct repair_candidate pair[] = { { s->own->manifest.path.text, 0, true },
                                             { s->path.text, 0, false } };
    struct repair_piece piece = { .name = "", .kind = HASH_SHA256 };
    struct buf_writer out = buf_writer(&s->text);
    struct repair_plan plan = { 0 };
    bool found;

    if (!s->objection || sealed.len < SEAL_LINE_SIZE)
        return true;
    piece.size = sealed.len - SEAL_LINE_SIZE;
    if (!digest_parse(HASH_SHA256, slice_of(sealed.data + sealed.len - sizeof "\"}" - 64, 64),
                      &piece.digest))
        return true;
    buf_clear(&s->text);

    bool ok = repair_take_piece(s->repair, &piece, pair, COUNT_OF(pair), &plan, &found, err) &&
              repair_plan_write(&plan, s->repair->options->medium, &out.writer, err);
    repair_plan_free(&plan);
    buf_add(&s->text, slice_from(sealed, (size_t)piece.size));
    return ok && (!found || try_text(s, err));
}

/* One is cut short, and the other is damaged before that place. */
static bool try_splice(struct search *s, struct slice start, struct slice rest, struct error *err)
{
    if (!s->objection || start.len == 0 || start.len >= rest.len)
        return true;
    buf_clear(&s->text);
    buf_add(&s->text, start);
    buf_add(&s->text, slice_from(rest, start.len));
    return try_text(s, err);
}

static bool try_copy(struct search *s, struct error *err)
{
    struct buf copy = { 0 };
    bool ok = read_text(s, s->path.text, &copy, err);
    struct slice theirs = buf_slice(&copy);
    struct slice ours = buf_slice(&s->own_text);

    buf_clear(&s->text);
    buf_add(&s->text, theirs);
    ok = ok && try_text(s, err);

    const char *objection = s->objection;
    if (ok && s->pack.manifest.damaged && (s->pack.manifest.sealed || s->own->manifest.sealed))
        ok = try_mixture(s, ours, err) && try_mixture(s, theirs, err) &&
             try_splice(s, ours, theirs, err) && try_splice(s, theirs, ours, err);
    if (ok && s->objection)
        repair_reject_copy(s->repair, s->path.text, "%s", objection);
    buf_free(&copy);
    return ok;
}

static bool search(struct search *s, struct repair_plan *plan, struct error *err)
{
    struct reporter silent = reporter_silent();

    if (!read_text(s, s->own->manifest.path.text, &s->own_text, err) ||
        !gca_indexed_load(&s->indexed, &s->own->manifest, false, &silent, err))
        return false;
    for (size_t i = 0; i < s->repair->options->copy_count; i++) {
        s->path = repair_path_in_copy(s->repair, i, GCA_MANIFEST_NAME);
        if (access(s->path.text, F_OK) != 0)
            continue;
        if (!try_copy(s, err))
            return false;
        if (s->objection)
            continue;
        if (slice_equal(buf_slice(&s->text), buf_slice(&s->own_text)))
            continue;
        gca_pack_free(s->own);
        *s->own = s->pack;
        s->pack = (struct gca_pack){ 0 };
        repair_plan_step(plan, "", s->path.text);
        return repair_plan_bytes(plan, buf_slice(&s->text), err);
    }
    return true;
}

bool gca_take_manifest(struct repair *repair, struct gca_pack *pack, struct repair_plan *plan,
                       struct error *err)
{
    struct search s = { .repair = repair, .own = pack };
    bool ok = repair->options->copy_count == 0 || search(&s, plan, err);

    gca_manifest_free(&s.indexed.manifest);
    gca_pack_free(&s.pack);
    buf_free(&s.own_text);
    buf_free(&s.text);
    return ok;
}
