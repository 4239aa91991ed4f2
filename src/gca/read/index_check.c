#include "index_check.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "../format/index.h"
#include "resources.h"
#include "unlisted.h"

enum entry_kind {
    ENTRY_RESOURCE,
    ENTRY_WITHOUT_RECORD,
    ENTRY_OUT_OF_RANGE,
    ENTRY_OTHER_HASH,
    ENTRY_OTHER_NAME,
};

/* An entry that is not simply some record's blob. It is checked once the index is known to be
 * whole. */
struct deferred_entry {
    enum entry_kind kind;
    size_t name;
    struct gca_extent extent;
    struct gca_record *record; /* for the last two kinds */
};

struct checker {
    struct gca_manifest *manifest;
    struct reporter *reporter;
    bool with_resources;
    bool missed_seal;

    /* The bucket at hand. */
    uint32_t position;
    struct gca_record **records;
    size_t count;
    struct file file;
    ARRAY(struct deferred_entry) deferred;
    struct buf names;
};

static int compare_extents(const struct gca_extent *a, const struct gca_extent *b)
{
    return a->offset != b->offset ? ORDER(a->offset, b->offset) : ORDER(a->length, b->length);
}

static int compare_records(const void *left, const void *right)
{
    const struct gca_record *a = *(struct gca_record *const *)left;
    const struct gca_record *b = *(struct gca_record *const *)right;
    int order = a->storage != b->storage ? ORDER(a->storage, b->storage)
                : a->bucket != b->bucket ? ORDER(a->bucket, b->bucket)
                                         : compare_extents(&a->extent, &b->extent);

    return order != 0 ? order : ORDER(a, b);
}

static size_t first_not_before(const struct checker *c, const struct gca_extent *extent)
{
    size_t low = 0;

    for (size_t high = c->count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (compare_extents(&c->records[middle]->extent, extent) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool defer_entry(struct checker *c, enum entry_kind kind, const char *name,
                        const struct gca_extent *extent, struct gca_record *record,
                        struct error *err)
{
    struct deferred_entry *slot = array_push(&c->deferred, err);

    if (!slot)
        return false;
    *slot = (struct deferred_entry){ kind, c->names.len, *extent, record };
    buf_add(&c->names, slice_of(name, strlen(name) + 1));
    return buf_check(&c->names, err);
}

/* Of the records that share an entry's blob, from `first` on, one should have its name. */
static bool match_name(struct checker *c, const struct gca_entry *entry, size_t first, size_t end,
                       struct error *err)
{
    struct slice name = slice_str(gca_entry_path(entry));
    struct gca_record *nearest = c->records[first];

    if (c->manifest->has_history || (c->manifest->sealed && !c->manifest->damaged))
        return true;
    for (size_t i = first; i < end; i++) {
        const char *path = gca_record_path(c->manifest, c->records[i]);

        if (strcmp(path, name.data) == 0 || strcmp(path, entry->rel) == 0)
            return true;
        if (gca_names_are_one_apart(slice_str(path), name))
            nearest = c->records[i];
    }
    return defer_entry(c, ENTRY_OTHER_NAME, name.data, &entry->extent, nearest, err);
}

static bool match_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct checker *c = context;
    const struct gca_extent *extent = &entry->extent;
    bool has_record = false;
    size_t first = first_not_before(c, extent);
    size_t i = first;

    for (; i < c->count && compare_extents(&c->records[i]->extent, extent) == 0; i++) {
        struct gca_record *record = c->records[i];
        struct sha256 own = record->extent.sha256;

        /* An extent that stands twice is held against one record only, to keep this linear. */
        if (has_record && record->indexed)
            break;
        has_record = record->indexed = true;
        record->faulty |= !entry->fits;
        record->extent = *extent;
        if (own.known)
            record->extent.sha256 = own;
        if (entry->fits && gca_hashes_differ(&own, &extent->sha256) &&
            !defer_entry(c, ENTRY_OTHER_HASH, "", extent, record, err))
            return false;
    }

    if (!entry->fits)
        return defer_entry(c, ENTRY_OUT_OF_RANGE, entry->rel, extent, NULL, err);
    if (entry->resource && (entry->is_resource || !has_record))
        return defer_entry(c, ENTRY_RESOURCE, entry->resource, extent, NULL, err);
    if (has_record)
        return match_name(c, entry, first, i, err);
    if (c->manifest->has_history)
        return true; /* it is another snapshot's, and the seal shows that no line is lost */
    return defer_entry(c, ENTRY_WITHOUT_RECORD, entry->rel, extent, NULL, err);
}

static bool expect_same_hashes(const struct sha256 *in_manifest, const struct sha256 *in_index,
                               const char *name, struct error *err)
{
    struct digest expected = sha256_unpack(in_manifest);
    struct digest found = sha256_unpack(in_index);

    if (!gca_hashes_differ(in_manifest, in_index))
        return true;
    digest_expect(&expected, &found, &FAULT_GCA_BLOB_HASH,
                  "the manifest and the index give different hashes", err);
    return error_wrap(err, "%s", name);
}

/* What an index contradicts is the manifest's fault, unless its seal vouches for it. */
static void mark_manifest_damaged(const struct checker *c)
{
    c->manifest->damaged |= !c->manifest->sealed;
}

static bool reject_name(const struct checker *c, struct gca_record *record, struct slice right,
                        struct error *err)
{
    mark_manifest_damaged(c);
    record->misnamed = true;
    return error_set(err, &FAULT_GCA_NAME, "%.*s: the manifest has its name as %s",
                     SLICE_ARGS(right), gca_record_path(c->manifest, record));
}

/* The format lets the names differ, though no writer makes them. So without a seal, only what looks
 * like decay is damage. */
static bool check_name(const struct checker *c, struct gca_record *record, const char *name,
                       struct error *err)
{
    const char *path = gca_record_path(c->manifest, record);

    if (gca_names_are_one_apart(slice_str(path), slice_str(name)))
        return reject_name(c, record, slice_str(name), err);
    if (c->manifest->damaged)
        return error_set(err, &FAULT_GCA_NO_RECORD,
                         "%s is in the bucket, but the manifest has it only as %s", name, path);
    report_warning(c->reporter, &FAULT_GCA_NAME, c->file.path.text,
                   "%s: the index has its name as %s", path, name);
    return true;
}

static bool check_deferred(struct checker *c, const struct deferred_entry *deferred,
                           struct error *err)
{
    const char *name = c->names.data + deferred->name;
    struct gca_record *record = deferred->record;

    if (deferred->kind == ENTRY_RESOURCE)
        return gca_take_resource(&c->manifest->buckets.items[c->position], name, &deferred->extent,
                                 c->with_resources ? &c->file : NULL, err);
    if (deferred->kind == ENTRY_OTHER_NAME)
        return check_name(c, record, name, err);
    if (deferred->kind == ENTRY_OUT_OF_RANGE)
        return error_set(err, &FAULT_GCA_INDEX, "%s: the entry reaches past the blobs", name);
    mark_manifest_damaged(c);
    if (deferred->kind == ENTRY_OTHER_HASH) {
        record->faulty = true;
        return expect_same_hashes(&record->extent.sha256, &deferred->extent.sha256,
                                  gca_record_path(c->manifest, record), err);
    }

    /* A record that merely points elsewhere gets a finding of its own. */
    record = gca_manifest_find(c->manifest, name);
    return (record && record->storage == GCA_IN_BUCKET && record->bucket == c->position &&
            !record->indexed) ||
           error_set(err, &FAULT_GCA_NO_RECORD, "%s is in the bucket, but the manifest has lost it",
                     name);
}

static bool check_declared(const struct checker *c, const struct gca_declared_resource *declared,
                           struct error *err)
{
    const char *name = c->manifest->texts.data + declared->name;

    for (size_t i = 0; i < c->deferred.len; i++) {
        const struct deferred_entry *deferred = &c->deferred.items[i];

        if (deferred->kind != ENTRY_RESOURCE || strcmp(name, c->names.data + deferred->name) != 0)
            continue;
        if (gca_hashes_differ(&declared->sha256, &deferred->extent.sha256))
            mark_manifest_damaged(c);
        return expect_same_hashes(&declared->sha256, &deferred->extent.sha256, name, err);
    }
    return error_set(err, &FAULT_GCA_RESOURCE, "the resource %s is not in the index", name);
}

static void report_bucket_faults(struct checker *c)
{
    const struct gca_manifest *manifest = c->manifest;
    const char *path = c->file.path.text;
    struct error why;

    for (size_t i = 0; i < c->count; i++) {
        struct gca_record *record = c->records[i];

        if (record->indexed)
            continue;
        record->faulty = true;
        error_set(&why, &FAULT_GCA_NO_ENTRY,
                  "%s: the index has no blob of %" PRIu64 " bytes at byte %" PRIu64,
                  gca_record_path(manifest, record), record->extent.length, record->extent.offset);
        report_error(c->reporter, path, &why);
    }
    for (size_t i = 0; i < c->deferred.len; i++) {
        if (!check_deferred(c, &c->deferred.items[i], &why))
            report_error(c->reporter, path, &why);
    }
    for (size_t i = 0; i < manifest->declared.len; i++) {
        const struct gca_declared_resource *declared = &manifest->declared.items[i];

        if (declared->number == manifest->buckets.items[c->position].number &&
            !check_declared(c, declared, &why))
            report_error(c->reporter, path, &why);
    }
}

static bool check_bucket(struct checker *c, struct error *err)
{
    struct gca_manifest *manifest = c->manifest;
    struct gca_trailer trailer = { 0 };
    uint64_t size;

    c->deferred.len = 0;
    buf_clear(&c->names);
    bool readable =
        gca_open_stored(&c->file, manifest, gca_bucket_name(manifest, c->position), &size, err) &&
        gca_index_read(&c->file, size, match_entry, c, &trailer, err);
    bool go_on = readable || error_is_damage(err) || err->fault == &FAULT_IO;

    c->missed_seal |= trailer.wants_seal && !manifest->sealed && !manifest->is_earlier;
    if (readable) {
        report_bucket_faults(c);
    } else if (go_on) {
        manifest->buckets.items[c->position].index_lost =
            c->file.is_open ? err->fault != &FAULT_UNSUPPORTED : error_is_damage(err);
        error_wrap(err, "unusable, with %zu of the files in it", c->count);
        report_error(c->reporter, NULL, err);
        for (size_t i = 0; i < c->count; i++)
            c->records[i]->faulty = true;
        if (c->file.is_open && c->count > 0)
            gca_guess_resources(manifest, c->position, &c->file, &c->records[0]->extent,
                                &c->records[c->count - 1]->extent);
    }
    file_close(&c->file);
    return go_on;
}

bool gca_is_loss(const struct error *why)
{
    return (error_is_damage(why) && why->fault != &FAULT_UNSUPPORTED) || why->os_error == EIO;
}

static void check_loose_blob(struct checker *c, struct gca_record *record)
{
    struct slice named = gca_loose_blob_path(c->manifest, record);
    struct slice path = slice_str(gca_record_path(c->manifest, record));
    struct error why;

    record->faulty = !gca_open_stored(&c->file, c->manifest, gca_record_text(c->manifest, record),
                                      &record->extent.length, &why);
    if (record->faulty) {
        record->lost = gca_is_loss(&why);
        error_wrap(&why, "%s", gca_record_path(c->manifest, record));
        report_error(c->reporter, NULL, &why);
    } else if (gca_names_are_one_apart(path, named)) {
        reject_name(c, record, named, &why);
        report_error(c->reporter, c->file.path.text, &why);
    }
    file_close(&c->file);
}

static bool list_files(struct gca_pack *pack, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;

    pack->files.len = 0;
    for (size_t i = 0; i < manifest->records.len; i++) {
        if (manifest->records.items[i].kind != GCA_FILE)
            continue;

        struct gca_record **slot = array_push(&pack->files, err);
        if (!slot)
            return false;
        *slot = &manifest->records.items[i];
    }
    array_sort(&pack->files, compare_records);
    return true;
}

bool gca_check_indexes(struct gca_pack *pack, bool with_resources, struct reporter *reporter,
                       struct error *err)
{
    struct checker c = { .manifest = &pack->manifest,
                         .reporter = reporter,
                         .with_resources = with_resources };
    bool ok = list_files(pack, err);

    if (ok && !pack->is_lone && !pack->ignores_unlisted)
        ok = gca_find_unlisted(&pack->manifest, pack->files.len, reporter, err);

    struct gca_record **files = pack->files.items;
    size_t next = 0;

    for (; ok && c.position < pack->manifest.buckets.len; c.position++) {
        size_t first = next;
        bool wanted = false;

        for (; next < pack->files.len && files[next]->storage == GCA_IN_BUCKET &&
               files[next]->bucket == c.position;
             next++)
            wanted |= !files[next]->unwanted;
        c.count = next - first;
        c.records = c.count > 0 ? &files[first] : NULL;
        report_progress(reporter, c.position, pack->manifest.buckets.len, "buckets");
        ok = (c.count > 0 && !wanted) || check_bucket(&c, err);
    }
    for (; ok && next < pack->files.len && files[next]->storage == GCA_LOOSE; next++) {
        if (!files[next]->unwanted)
            check_loose_blob(&c, files[next]);
    }
    if (ok && c.missed_seal) {
        pack->manifest.damaged = pack->manifest.has_gaps = true;
        error_set(err, &FAULT_TRUNCATED, "truncated: the first and last lines are missing");
        report_error(reporter, pack->manifest.path.text, err);
    }
    free(c.deferred.items);
    buf_free(&c.names);
    return ok;
}

size_t gca_count_in_bucket(const struct gca_pack *pack, size_t first)
{
    struct gca_record *const *files = pack->files.items + first;
    size_t count = 1;

    while (first + count < pack->files.len && files[count]->storage == GCA_IN_BUCKET &&
           files[count]->bucket == files[0]->bucket)
        count++;
    return count;
}

bool gca_check_not_empty(const struct gca_pack *pack, struct error *err)
{
    const struct gca_manifest *manifest = &pack->manifest;

    /* Only a seal shows that there never was anything. */
    if (manifest->records.len > 0 || (manifest->sealed && !pack->is_lone))
        return true;
    error_set(err, &FAULT_NOTHING_CHECKED, "the %s lists no file",
              pack->is_lone ? "bucket's index" : "manifest");
    return error_at(err, manifest->path.text);
}

void gca_pack_free(struct gca_pack *pack)
{
    gca_manifest_free(&pack->manifest);
    free(pack->files.items);
    *pack = (struct gca_pack){ 0 };
}
