#include "index_check.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "../format/index.h"

/* An entry that is not simply some record's blob. */
struct oddity {
    enum {
        ODD_RESOURCE,
        ODD_UNCLAIMED,
        ODD_OUT_OF_RANGE,
        ODD_OTHER_HASH
    } kind;
    size_t name;
    struct gca_extent extent;
    struct gca_record *record; /* for ODD_OTHER_HASH */
};

struct surveyor {
    struct gca_manifest *manifest;
    struct reporter *reporter;
    bool deep;
    bool missed_seal;

    /* The bucket at hand. */
    uint32_t position;
    struct gca_record **records;
    size_t count;
    struct file file;
    ARRAY(struct oddity) oddities;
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

static size_t first_not_before(const struct surveyor *s, const struct gca_extent *extent)
{
    size_t low = 0;

    for (size_t high = s->count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (compare_extents(&s->records[middle]->extent, extent) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool note_oddity(struct surveyor *s, struct oddity oddity, const char *name,
                        struct error *err)
{
    struct oddity *slot = array_push(&s->oddities, err);

    oddity.name = s->names.len;
    buf_add(&s->names, slice_of(name, strlen(name) + 1));
    if (slot)
        *slot = oddity;
    return slot && buf_check(&s->names, err);
}

static bool disagree(const struct sha256 *a, const struct sha256 *b)
{
    return a->known && b->known && memcmp(a, b, sizeof *a) != 0;
}

static bool join_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct surveyor *s = context;
    const struct gca_extent *extent = &entry->extent;
    bool claimed = false;

    for (size_t i = first_not_before(s, extent);
         i < s->count && compare_extents(&s->records[i]->extent, extent) == 0; i++) {
        struct gca_record *record = s->records[i];
        struct sha256 own = record->extent.sha256;

        /* An extent that stands twice is held against one record only, to keep this linear. */
        if (claimed && record->indexed)
            break;
        claimed = record->indexed = true;
        record->faulty |= !entry->fits;
        record->extent = *extent;
        if (own.known)
            record->extent.sha256 = own;
        if (entry->fits && disagree(&own, &extent->sha256) &&
            !note_oddity(s, (struct oddity){ ODD_OTHER_HASH, 0, *extent, record }, "", err))
            return false;
    }

    struct oddity oddity = { .kind = entry->fits ? ODD_UNCLAIMED : ODD_OUT_OF_RANGE,
                             .extent = *extent };
    if (entry->fits && entry->resource && (entry->is_resource || !claimed)) {
        oddity.kind = ODD_RESOURCE;
        return note_oddity(s, oddity, entry->resource, err);
    }
    return (claimed && entry->fits) || note_oddity(s, oddity, entry->rel, err);
}

static bool same_hashes(const struct sha256 *in_manifest, const struct sha256 *in_index,
                        const char *name, struct error *err)
{
    struct digest expected = sha256_unpack(in_manifest);
    struct digest found = sha256_unpack(in_index);

    return !disagree(in_manifest, in_index) ||
           digest_expect(&expected, &found, &FAULT_GCA_BLOB_HASH,
                         "the manifest and the index give different hashes", err) ||
           error_wrap(err, "%s", name);
}

static bool check_resource(struct surveyor *s, const char *name, const struct gca_extent *extent,
                           struct error *err)
{
    struct gca_resources resources = { 0 };
    struct gca_blob blob = { 0 };
    enum gca_resource which = 0;

    while (which < GCA_RESOURCES && strcmp(name, GCA_RESOURCE_NAMES[which].data) != 0)
        which++;
    if (which < GCA_RESOURCES)
        s->manifest->buckets.items[s->position].resources[which] = *extent;

    bool ok =
        !s->deep ||
        (gca_blob_open(&blob, &s->file, extent, err) && gca_blob_check(&blob, err) &&
         (which == GCA_RESOURCES || gca_resources_load(&resources, which, &s->file, extent, err)));
    gca_blob_free(&blob);
    gca_resources_free(&resources);
    return ok || error_wrap(err, "resource %s", name);
}

static bool judge_oddity(struct surveyor *s, const struct oddity *oddity, struct error *err)
{
    const char *name = s->names.data + oddity->name;
    struct gca_record *record = oddity->record;

    if (oddity->kind == ODD_RESOURCE)
        return check_resource(s, name, &oddity->extent, err);
    if (oddity->kind == ODD_OUT_OF_RANGE)
        return error_set(err, &FAULT_GCA_INDEX, "%s: the entry reaches past the blobs", name);
    if (oddity->kind == ODD_OTHER_HASH) {
        record->faulty = true;
        return same_hashes(&record->extent.sha256, &oddity->extent.sha256,
                           gca_record_path(s->manifest, record), err);
    }

    /* A record that merely points elsewhere gets a finding of its own. */
    record = gca_manifest_find(s->manifest, name);
    return (record && record->storage == GCA_IN_BUCKET && record->bucket == s->position &&
            !record->indexed) ||
           error_set(err, &FAULT_GCA_NO_RECORD, "%s is in the bucket, but the manifest has lost it",
                     name);
}

static bool check_declared(const struct surveyor *s, const struct gca_declared *declared,
                           struct error *err)
{
    const char *name = s->manifest->texts.data + declared->name;

    for (size_t i = 0; i < s->oddities.len; i++) {
        const struct oddity *oddity = &s->oddities.items[i];

        if (oddity->kind == ODD_RESOURCE && strcmp(name, s->names.data + oddity->name) == 0)
            return same_hashes(&declared->sha256, &oddity->extent.sha256, name, err);
    }
    return error_set(err, &FAULT_GCA_RESOURCE, "the resource %s is not in the index", name);
}

static void judge_bucket(struct surveyor *s)
{
    const struct gca_manifest *manifest = s->manifest;
    const char *path = s->file.path.text;
    struct error why;

    for (size_t i = 0; i < s->count; i++) {
        struct gca_record *record = s->records[i];

        if (record->indexed)
            continue;
        record->faulty = true;
        error_set(&why, &FAULT_GCA_NO_ENTRY,
                  "%s: the index has no blob of %" PRIu64 " bytes at byte %" PRIu64,
                  gca_record_path(manifest, record), record->extent.length, record->extent.offset);
        report_error(s->reporter, path, &why);
    }
    for (size_t i = 0; i < s->oddities.len; i++) {
        if (!judge_oddity(s, &s->oddities.items[i], &why))
            report_error(s->reporter, path, &why);
    }
    for (size_t i = 0; i < manifest->declared.len; i++) {
        const struct gca_declared *declared = &manifest->declared.items[i];

        if (declared->number == manifest->buckets.items[s->position].number &&
            !check_declared(s, declared, &why))
            report_error(s->reporter, path, &why);
    }
}

/* Without an index, looks for the resources where every writer puts them: before the first blob.
 * A wrong guess is harmless, since a file is then restored only if it matches its hash. */
static void guess_resources(struct surveyor *s)
{
    struct gca_extent *resources = s->manifest->buckets.items[s->position].resources;
    struct range_reader gap = range_reader(&s->file, 0, s->records[0]->extent.offset);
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

static bool survey_bucket(struct surveyor *s, struct error *err)
{
    struct gca_manifest *manifest = s->manifest;
    bool wants_seal = false;
    uint64_t size;

    s->oddities.len = 0;
    buf_clear(&s->names);
    bool readable = gca_open_part(&s->file, &manifest->dir, gca_bucket_name(manifest, s->position),
                                  &size, err) &&
                    gca_index_read(&s->file, size, join_entry, s, &wants_seal, err);
    bool go_on = readable || error_is_damage(err) || err->fault == &FAULT_IO;

    s->missed_seal |= wants_seal && !manifest->sealed;
    if (readable) {
        judge_bucket(s);
    } else if (go_on) {
        error_wrap(err, "unusable, with %zu of the files in it", s->count);
        report_error(s->reporter, NULL, err);
        for (size_t i = 0; i < s->count; i++)
            s->records[i]->faulty = true;
        if (s->file.is_open && s->count > 0)
            guess_resources(s);
    }
    file_close(&s->file);
    return go_on;
}

static void survey_loose(struct surveyor *s, struct gca_record *record)
{
    struct error why;

    record->faulty =
        !gca_open_part(&s->file, &s->manifest->dir, gca_record_text(s->manifest, record),
                       &record->extent.length, &why);
    if (record->faulty) {
        error_wrap(&why, "%s", gca_record_path(s->manifest, record));
        report_error(s->reporter, NULL, &why);
    }
    file_close(&s->file);
}

static bool list_files(struct gca_pack *pack, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct gca_bucket_name first = gca_name_bucket(0);
    uint32_t position;

    for (size_t i = 0; i < manifest->records.len; i++) {
        if (manifest->records.items[i].kind != GCA_FILE)
            continue;

        struct gca_record **slot = array_push(&pack->files, err);
        if (!slot)
            return false;
        *slot = &manifest->records.items[i];
    }
    array_sort(&pack->files, compare_records);

    /* An emptied manifest must not pass for the pack of an empty tree. */
    return pack->files.len > 0 || faccessat(manifest->dir.fd, first.text, F_OK, 0) != 0 ||
           gca_manifest_add_bucket(manifest, first.text, 0, &position, err);
}

bool gca_survey(struct gca_pack *pack, bool deep, struct reporter *reporter, struct error *err)
{
    struct surveyor s = { .manifest = &pack->manifest, .reporter = reporter, .deep = deep };
    bool ok = list_files(pack, err);
    struct gca_record **files = pack->files.items;
    size_t next = 0;

    for (; ok && s.position < pack->manifest.buckets.len; s.position++) {
        size_t first = next;
        bool wanted = false;

        for (; next < pack->files.len && files[next]->storage == GCA_IN_BUCKET &&
               files[next]->bucket == s.position;
             next++)
            wanted |= !files[next]->unwanted;
        s.count = next - first;
        s.records = s.count > 0 ? &files[first] : NULL;
        report_progress(reporter, s.position, pack->manifest.buckets.len, "buckets");
        ok = (s.count > 0 && !wanted) || survey_bucket(&s, err);
    }
    for (; ok && next < pack->files.len && files[next]->storage == GCA_LOOSE; next++) {
        if (!files[next]->unwanted)
            survey_loose(&s, files[next]);
    }
    if (ok && s.missed_seal) {
        error_set(err, &FAULT_TRUNCATED, "truncated: the first and last lines are missing");
        report_error(reporter, pack->manifest.path.text, err);
    }
    free(s.oddities.items);
    buf_free(&s.names);
    return ok;
}

static bool invent_record(void *manifest, const struct gca_entry *entry, struct error *err)
{
    const struct gca_record record = { .extent = entry->extent, .storage = GCA_IN_BUCKET };

    return entry->resource || gca_manifest_add(manifest, &record, entry->rel, err);
}

bool gca_survey_lone(struct gca_pack *pack, const char *path, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct file file = { 0 };
    uint32_t position;
    uint64_t size;

    manifest->dir = DIR_CURRENT;
    manifest->path = dir_path(&DIR_CURRENT, path);
    bool ok = gca_manifest_add_bucket(manifest, path, 0, &position, err) &&
              gca_open_part(&file, &DIR_CURRENT, path, &size, err) &&
              gca_index_read(&file, size, invent_record, manifest, &manifest->sealed, err);
    file_close(&file);
    return ok;
}

void gca_pack_free(struct gca_pack *pack)
{
    gca_manifest_free(&pack->manifest);
    free(pack->files.items);
}
