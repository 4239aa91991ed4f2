#include "salvage.h"

#include <inttypes.h>
#include <stdlib.h>

#include "indexed.h"
#include "lone.h"
#include "snapshots.h"

struct merger {
    struct gca_manifest *remains;
    struct gca_indexed indexed; /* a record there is unwanted once it has been used */
    struct gca_manifest out;
    struct reporter *reporter;
    struct gca_salvage *result;
    ARRAY(struct gca_record *) missing; /* from the remains, by name */
};

static bool load_lone(struct gca_pack *pack, const char *path, struct reporter *reporter,
                      struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    uint32_t position;

    if (!gca_load_lone_bucket(pack, path, err))
        return false;
    if (strcmp(manifest->path.text, dir_path(&DIR_CURRENT, path).text) != 0)
        return true; /* by the manifest beside it */
    gca_pack_free(pack);
    pack->is_lone = manifest->damaged = manifest->has_gaps = true;
    manifest->dir = DIR_CURRENT;
    manifest->path = dir_path(&DIR_CURRENT, path);
    error_set(err, &FAULT_GCA_MISSING_FILE, "this is one bucket of a pack, without its manifest");
    error_hint(err, "name the pack's directory, if you have it.");
    report_error(reporter, path, err);
    return gca_manifest_add_bucket(manifest, path, 0, &position, err);
}

bool gca_load_remains(struct gca_pack *pack, const char *path, struct reporter *reporter,
                      struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct stat info;
    bool is_lone = stat(path, &info) == 0 && !S_ISDIR(info.st_mode);

    if (is_lone && pack->snapshot > 0)
        return error_set(err, &FAULT_USAGE, "a lone bucket has no snapshots");
    if (is_lone)
        return load_lone(pack, path, reporter, err);
    if (gca_load_snapshot(pack, path, reporter, err))
        return true;

    /* A version that we do not know may be a flipped bit, but may as well be a later release's. */
    if (!gca_is_loss(err) || !manifest->dir.is_open || pack->snapshot > 1)
        return false;
    manifest->damaged = manifest->has_gaps = true;
    report_error(reporter, manifest->path.text, err);
    return true;
}

/* Adds `record` of `from`, with the attributes and content of `line` if that is not NULL. */
static bool add(struct merger *m, const struct gca_manifest *from, const struct gca_record *record,
                const char *path, const struct gca_record *line, struct error *err)
{
    struct gca_record new = { .extent = record->extent,
                              .kind = record->kind,
                              .storage = record->storage };

    if (line) {
        new.attributes = line->attributes;
        new.content = line->content;
    }
    new.bucket = record->bucket;
    new.text = record->text;
    return gca_manifest_adopt(&m->out, from, &new, path, err);
}

static bool add_indexed(struct merger *m, struct gca_record *known, const struct gca_record *line,
                        struct error *err)
{
    const struct gca_manifest *from = &m->indexed.manifest;

    known->unwanted = true;
    return add(m, from, known, gca_record_path(from, known), line, err);
}

/* Allows for damage to either the place or the hash. */
static bool is_same_thing(const struct merger *m, const struct gca_record *line,
                          const struct gca_record *known)
{
    if (line->kind != known->kind || line->storage != known->storage)
        return false;
    if (line->kind != GCA_FILE || gca_hashes_equal(&line->extent.sha256, &known->extent.sha256))
        return true;
    return line->extent.offset == known->extent.offset &&
           strcmp(gca_record_stored_in(m->remains, line),
                  gca_record_stored_in(&m->indexed.manifest, known)) == 0;
}

/* What the line stood for before a letter of its name changed, or NULL. If lines are gone and the
 * indexes do not have all names, a like name may be another file with the same content. */
static struct gca_record *find_misnamed(const struct merger *m, const struct gca_record *line)
{
    struct slice path = slice_str(gca_record_path(m->remains, line));

    if (m->remains->has_gaps && !m->indexed.complete)
        return NULL;
    for (size_t i = 0; i < m->missing.len; i++) {
        struct gca_record *known = m->missing.items[i];

        if (!known->unwanted && is_same_thing(m, line, known) &&
            gca_names_are_one_apart(path, slice_str(gca_record_path(&m->indexed.manifest, known))))
            return known;
    }
    return NULL;
}

static bool merge_unindexed(struct merger *m, const struct gca_record *line, struct error *err)
{
    const struct gca_manifest *remains = m->remains;
    const char *path = gca_record_path(remains, line);

    if (line->storage == GCA_LOOSE && line->misnamed)
        return add(m, remains, line, path_of(gca_loose_blob_path(remains, line)).text, line, err);
    if (m->indexed.complete) {
        m->result->dropped++;
        error_set(err, &FAULT_GCA_NAME, "%s is left out: the pack never had that name", path);
        report_error(m->reporter, remains->path.text, err);
        return true;
    }
    if (remains->sealed && (line->kind == GCA_FILE || !remains->has_gaps))
        report_warning(m->reporter, &FAULT_GCA_NAME, remains->path.text,
                       "%s: no index confirms this name", path);
    return add(m, remains, line, path, line, err);
}

static bool merge_line(struct merger *m, const struct gca_record *line, struct error *err)
{
    const char *path = gca_record_path(m->remains, line);
    struct gca_record *known = gca_manifest_find(&m->indexed.manifest, path);

    if (known && is_same_thing(m, line, known))
        return known->unwanted || add_indexed(m, known, line, err);

    struct gca_record *right = find_misnamed(m, line);
    if (right) {
        report_warning(m->reporter, &FAULT_GCA_NAME, m->remains->path.text,
                       "%s is taken to be %s, as an index names it", path,
                       gca_record_path(&m->indexed.manifest, right));
        return add_indexed(m, right, line, err);
    }
    if (!known)
        return merge_unindexed(m, line, err);
    m->result->dropped++;
    return true;
}

static bool merge_rest(struct merger *m, struct gca_record *known, struct error *err)
{
    const char *path = gca_record_path(&m->indexed.manifest, known);
    const struct gca_record *first = gca_manifest_find(&m->out, path);

    if (!first) {
        m->result->added++;
        return add_indexed(m, known, NULL, err);
    }
    if (gca_hashes_equal(&first->extent.sha256, &known->extent.sha256))
        return add_indexed(m, known, first, err);
    m->result->lacks_some = true;
    error_set(err, &FAULT_GCA_NO_RECORD,
              "%s stands twice in the indexes, with different contents; the first is used", path);
    report_error(m->reporter, m->remains->path.text, err);
    return true;
}

static bool has_index(const struct gca_manifest *indexed, uint64_t number)
{
    for (size_t i = 0; i < indexed->buckets.len; i++) {
        if (indexed->buckets.items[i].number == number)
            return !indexed->buckets.items[i].index_lost;
    }
    return false;
}

static bool merge_resources(struct merger *m, struct error *err)
{
    const struct gca_manifest *indexed = &m->indexed.manifest;

    for (size_t i = 0; i < indexed->declared.len; i++) {
        if (!gca_manifest_declare(&m->out, indexed, &indexed->declared.items[i], err))
            return false;
    }
    for (size_t i = 0; i < m->remains->declared.len; i++) {
        const struct gca_declared_resource *declared = &m->remains->declared.items[i];

        if (!has_index(indexed, declared->number) &&
            !gca_manifest_declare(&m->out, m->remains, declared, err))
            return false;
    }
    return true;
}

static bool merge(struct merger *m, struct error *err)
{
    struct gca_manifest *indexed = &m->indexed.manifest;

    for (size_t i = 0; i < indexed->records.len; i++) {
        if (gca_manifest_find(m->remains, gca_record_path(indexed, &indexed->records.items[i])))
            continue;

        struct gca_record **slot = array_push(&m->missing, err);
        if (!slot)
            return false;
        *slot = &indexed->records.items[i];
    }
    for (size_t i = 0; i < m->remains->records.len; i++) {
        if (!merge_line(m, &m->remains->records.items[i], err))
            return false;
    }
    for (size_t i = 0; i < indexed->records.len; i++) {
        if (!indexed->records.items[i].unwanted && !merge_rest(m, &indexed->records.items[i], err))
            return false;
    }
    return merge_resources(m, err);
}

static void say_what_is_unknown(const struct merger *m)
{
    const struct gca_indexed *indexed = &m->indexed;
    const char *path = m->remains->path.text;
    bool is_counted = indexed->counts_records && indexed->records <= m->out.records.len;

    m->result->lacks_some |=
        !is_counted && (indexed->counts_records || indexed->lacks_bucket || indexed->unusable > 0);
    m->result->is_mixed = indexed->was_changed;
    m->result->skips_number =
        indexed->skips_number && m->remains->has_gaps && !m->remains->summaries_whole;
    if (indexed->was_changed)
        report_warning(m->reporter, &FAULT_GCA_FROM_INDEX, path,
                       "buckets were added after the pack was made, so these files may be of "
                       "several snapshots");
    if (m->result->added > 0)
        report_warning(m->reporter, &FAULT_GCA_FROM_INDEX, path,
                       "%" PRIu64 " of the names come from an index alone, so their modes and "
                       "times are unknown",
                       m->result->added);
    if (m->result->lacks_some)
        report_warning(m->reporter, &FAULT_GCA_FROM_INDEX, path,
                       "the pack had more than the indexes that are left can name");
    else if (m->remains->has_gaps && !is_counted)
        report_warning(m->reporter, &FAULT_GCA_FROM_INDEX, path,
                       "these indexes do not count the pack's files, so %sa whole bucket may be "
                       "missing unnoticed",
                       indexed->manifest.sealed
                           ? "symlinks, empty directories, files that repeat another's content, or "
                           : "");
}

/* Gives `out` all that is not about records, and puts it in the place of the remains. */
static bool take_over(struct merger *m, struct error *err)
{
    if (!xattr_pool_keep(&m->out.xattrs, &m->remains->header.root.xattrs, err))
        return false;

    struct gca_manifest old = *m->remains;
    struct gca_manifest *out = &m->out;

    out->dir = old.dir;
    out->path = old.path;
    out->sealed = old.sealed || m->indexed.manifest.sealed;
    out->header = old.header;
    out->history.own = old.history.own;
    out->header.has_dictionary |= m->indexed.manifest.header.has_dictionary;
    out->damaged = true;
    out->has_gaps = old.has_gaps;
    out->seal = old.seal;
    out->not_packed = old.not_packed;
    old.dir = (struct dir){ 0 };
    old.not_packed = (struct buf){ 0 };
    *m->remains = *out;
    *out = old;
    return true;
}

bool gca_salvage(struct gca_pack *pack, struct reporter *reporter, struct gca_salvage *result,
                 struct error *err)
{
    struct merger m = { .remains = &pack->manifest, .reporter = reporter, .result = result };

    *result = (struct gca_salvage){ .lacks_some = pack->manifest.has_history };
    if (pack->manifest.has_history) {
        report_warning(reporter, &FAULT_GCA_FROM_INDEX, pack->manifest.path.text,
                       "only its remaining lines are used, since the indexes do not tell one "
                       "snapshot from another. An earlier one can be had with --snapshot");
        return true;
    }

    bool ok = gca_indexed_load(&m.indexed, &pack->manifest, pack->is_lone, reporter, err) &&
              merge(&m, err);
    if (ok) {
        say_what_is_unknown(&m);
        ok = take_over(&m, err);
        pack->files.len = 0;
    }
    gca_manifest_free(&m.out);
    gca_manifest_free(&m.indexed.manifest);
    free(m.missing.items);
    return ok;
}
