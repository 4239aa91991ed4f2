#include "unlisted.h"

#include <stdio.h>
#include <stdlib.h>

#include "../format/index.h"
#include "archivist/core/json/json.h"
#include "archivist/core/stream/text.h"

/* gcc-ocf writes this anew with each pack. It is optional, and no hash covers it. */
#define REPORT_NAME "pack_report.json"

enum {
    REPORT_MAX = 64 << 20
};

struct bucket_file {
    char name[NAME_MAX + 1];
};

struct search {
    struct gca_manifest *manifest;
    size_t files;
    ARRAY(struct bucket_file) unlisted;

    struct buf report_text;
    struct json report;
};

static bool note_if_unlisted(void *context, const char *name, struct error *err)
{
    struct search *s = context;
    struct slice key = slice_of(name, strlen(name) + 1);

    if (!slice_ends(slice_str(name), SLICE(".gca")) || map_find(&s->manifest->bucket_names, key))
        return true;

    struct bucket_file *file = array_push(&s->unlisted, err);
    if (file)
        snprintf(file->name, sizeof file->name, "%s", name);
    return file != NULL;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct bucket_file *)a)->name, ((const struct bucket_file *)b)->name);
}

/* A report that is missing or damaged says nothing, and is left absent. */
static bool read_report(struct search *s, struct error *err)
{
    struct file file;
    struct stat info;
    struct json report;
    bool ok = file_open_regular(&file, &s->manifest->dir, REPORT_NAME, &info, err) &&
              text_slurp(&file.reader, REPORT_MAX, &s->report_text, err) &&
              json_parse(buf_slice(&s->report_text), &report, err);

    file_close(&file);
    if (ok)
        s->report = report;
    return ok || error_is_damage(err);
}

static bool is_lost(const struct search *s, struct slice digits)
{
    struct json buckets = json_get(s->report, "buckets_detail");
    struct json key;
    struct json value;
    uint64_t packed;

    /* An emptied manifest must not pass for the pack of an empty tree. */
    if (!json_u64(json_get(s->report, "files_ok"), &packed))
        return s->files == 0;
    if (packed <= s->files || buckets.type != JSON_OBJECT)
        return false;
    for (struct json_iter iter = json_iterate(buckets); json_next(&iter, &key, &value);) {
        if (slice_equal(json_spelling(key), digits))
            return true;
    }
    return false;
}

static bool add_or_warn(struct search *s, const char *name, struct reporter *reporter,
                        struct error *err)
{
    struct gca_manifest *manifest = s->manifest;
    struct slice digits;
    uint64_t number;
    uint32_t position;

    if (gca_read_bucket_name(name, &digits, &number) && is_lost(s, digits))
        return gca_manifest_add_bucket(manifest, name, number, &position, err);
    report_warning(reporter, &FAULT_SKIPPED, dir_path(&manifest->dir, name).text,
                   "not read: the manifest lists no file in this bucket%s",
                   manifest->sealed ? "" : ". It is left from an earlier pack, or lines were lost");
    return true;
}

bool gca_find_unlisted(struct gca_manifest *manifest, size_t files, struct reporter *reporter,
                       struct error *err)
{
    struct search s = { .manifest = manifest, .files = files };

    if (manifest->has_history &&
        (!manifest->has_earlier_records || manifest->lacks_snapshot || manifest->damaged))
        return true;

    bool ok = dir_each(&manifest->dir, note_if_unlisted, &s, err);
    if (s.unlisted.len > 0 && gca_has_writer(manifest))
        s.unlisted.len = 0;
    if (ok && s.unlisted.len > 0 && !manifest->sealed)
        ok = read_report(&s, err);
    array_sort(&s.unlisted, compare_names);
    for (size_t i = 0; ok && i < s.unlisted.len; i++)
        ok = add_or_warn(&s, s.unlisted.items[i].name, reporter, err);
    free(s.unlisted.items);
    buf_free(&s.report_text);
    return ok;
}

bool gca_count_in_report(struct gca_manifest *manifest, uint64_t *files, struct error *err)
{
    struct search s = { .manifest = manifest };
    uint64_t packed;
    bool ok = read_report(&s, err);

    if (ok && json_u64(json_get(s.report, "files_ok"), &packed))
        *files = packed;
    buf_free(&s.report_text);
    return ok;
}
