#include "index_check.h"

#include <inttypes.h>
#include <stdlib.h>

#include "../format/index.h"
#include "unlisted.h"

enum entry_kind {
    ENTRY_RESOURCE,
    ENTRY_WITHOUT_RECORD,
    ENTRY_OUT_OF_RANGE,
    ENTRY_OTHER_HASH,
};

/* An entry that is not simply some record's blob. It is checked once the index is known to be
 * whole. */
struct deferred_entry {
    enum entry_kind kind;
    size_t name;
    struct gca_extent extent;
    struct gca_record *record; /* for ENTRY_OTHER_HASH */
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

static bool hashes_differ(const struct sha256 *a, const struct sha256 *b)
{
    return a->known && b->known && memcmp(a, b, sizeof *a) != 0;
}

static bool match_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct checker *c = context;
    const struct gca_extent *extent = &entry->extent;
    bool has_record = false;

    for (size_t i = first_not_before(c, extent);
         i < c->count && compare_extents(&c->records[i]->extent, extent) == 0; i++) {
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
        if (entry->fits && hashes_differ(&own, &extent->sha256) &&
            !defer_entry(c, ENTRY_OTHER_HASH, "", extent, record, err))
            return false;
    }

    if (!entry->fits)
        return defer_entry(c, ENTRY_OUT_OF_RANGE, entry->rel, extent, NULL, err);
    if (entry->resource && (entry->is_resource || !has_record))
        return defer_entry(c, ENTRY_RESOURCE, entry->resource, extent, NULL, err);
    return has_record || defer_entry(c, ENTRY_WITHOUT_RECORD, entry->rel, extent, NULL, err);
}

static bool expect_same_hashes(const struct sha256 *in_manifest, const struct sha256 *in_index,
                               const char *name, struct error *err)
{
    struct digest expected = sha256_unpack(in_manifest);
    struct digest found = sha256_unpack(in_index);

    if (!hashes_differ(in_manifest, in_index))
        return true;
    digest_expect(&expected, &found, &FAULT_GCA_BLOB_HASH,
                  "the manifest and the index give different hashes", err);
    return error_wrap(err, "%s", name);
}

static bool check_resource(struct checker *c, const char *name, const struct gca_extent *extent,
                           struct error *err)
{
    struct gca_resources resources = { 0 };
    struct gca_blob blob = { 0 };
    enum gca_resource which = 0;

    while (which < GCA_RESOURCES && strcmp(name, GCA_RESOURCE_NAMES[which].data) != 0)
        which++;
    if (which < GCA_RESOURCES)
        c->manifest->buckets.items[c->position].resources[which] = *extent;
    if (!c->with_resources)
        return true;

    bool ok = gca_blob_open(&blob, &c->file, extent, err) && gca_blob_check(&blob, err);
    if (ok && which < GCA_RESOURCES)
        ok = gca_resources_load(&resources, which, &c->file, extent, err);
    gca_blob_free(&blob);
    gca_resources_free(&resources);
    return ok || error_wrap(err, "resource %s", name);
}

static bool check_deferred(struct checker *c, const struct deferred_entry *deferred,
                           struct error *err)
{
    const char *name = c->names.data + deferred->name;
    struct gca_record *record = deferred->record;

    if (deferred->kind == ENTRY_RESOURCE)
        return check_resource(c, name, &deferred->extent, err);
    if (deferred->kind == ENTRY_OUT_OF_RANGE)
        return error_set(err, &FAULT_GCA_INDEX, "%s: the entry reaches past the blobs", name);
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

        if (deferred->kind == ENTRY_RESOURCE && strcmp(name, c->names.data + deferred->name) == 0)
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

/* Without an index, looks for the resources where every writer puts them: before the first blob.
 * A wrong guess is harmless, since a file is then restored only if it matches its hash. */
static void guess_resources(struct checker *c)
{
    struct gca_extent *resources = c->manifest->buckets.items[c->position].resources;
    struct range_reader gap = range_reader(&c->file, 0, c->records[0]->extent.offset);
    struct buf bytes = { 0 };
    struct error ignored;

    if (reader_slurp(&gap.reader, GCA_TABLE_MAX, &bytes, &ignored) && bytes.len > 0) {
        const char *templates = memmem(bytes.data, bytes.len, "TPLD\1", 5);
        size_t split = templates ? (size_t)(templates - bytes.data) : bytes.len;

        if (slice_starts(buf_slice(&bytes), SLICE("\x37\xa4\x30\xec"))) {
            resources[GCA_RESOURCE_ZSTD].length = bytes.len;
        } else {
            resources[GCA_RESOURCE_NUMBERS].length = split;
            resources[GCA_RESOURCE_TEMPLATES].offset = split;
            resources[GCA_RESOURCE_TEMPLATES].length = bytes.len - split;
        }
    }
    buf_free(&bytes);
}

static bool check_bucket(struct checker *c, struct error *err)
{
    struct gca_manifest *manifest = c->manifest;
    bool wants_seal = false;
    uint64_t size;

    c->deferred.len = 0;
    buf_clear(&c->names);
    bool readable = gca_open_pack_file(&c->file, &manifest->dir,
                                       gca_bucket_name(manifest, c->position), &size, err) &&
                    gca_index_read(&c->file, size, match_entry, c, &wants_seal, err);
    bool go_on = readable || error_is_damage(err) || err->fault == &FAULT_IO;

    c->missed_seal |= wants_seal && !manifest->sealed;
    if (readable) {
        report_bucket_faults(c);
    } else if (go_on) {
        error_wrap(err, "unusable, with %zu of the files in it", c->count);
        report_error(c->reporter, NULL, err);
        for (size_t i = 0; i < c->count; i++)
            c->records[i]->faulty = true;
        if (c->file.is_open && c->count > 0)
            guess_resources(c);
    }
    file_close(&c->file);
    return go_on;
}

static void check_loose_blob(struct checker *c, struct gca_record *record)
{
    struct error why;

    record->faulty =
        !gca_open_pack_file(&c->file, &c->manifest->dir, gca_record_text(c->manifest, record),
                            &record->extent.length, &why);
    if (record->faulty) {
        error_wrap(&why, "%s", gca_record_path(c->manifest, record));
        report_error(c->reporter, NULL, &why);
    }
    file_close(&c->file);
}

static bool list_files(struct gca_pack *pack, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;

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

    if (ok && !pack->is_lone)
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
        error_set(err, &FAULT_TRUNCATED, "truncated: the first and last lines are missing");
        report_error(reporter, pack->manifest.path.text, err);
    }
    free(c.deferred.items);
    buf_free(&c.names);
    return ok;
}

static bool add_record_for_entry(void *manifest, const struct gca_entry *entry, struct error *err)
{
    const struct gca_record record = { .extent = entry->extent, .storage = GCA_IN_BUCKET };

    return entry->resource || gca_manifest_add(manifest, &record, entry->rel, err);
}

bool gca_load_lone_bucket(struct gca_pack *pack, const char *path, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct file file = { 0 };
    uint32_t position;
    uint64_t size;

    manifest->dir = dir_current(manifest->dir.medium);
    pack->is_lone = true;
    manifest->path = dir_path(&DIR_CURRENT, path);
    bool ok = gca_manifest_add_bucket(manifest, path, 0, &position, err) &&
              gca_open_pack_file(&file, &manifest->dir, path, &size, err) &&
              gca_index_read(&file, size, add_record_for_entry, manifest, &manifest->sealed, err);
    file_close(&file);
    return ok;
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
}
