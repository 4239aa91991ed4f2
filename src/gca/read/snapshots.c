#include "snapshots.h"

#include <inttypes.h>

#include "../format/history_files.h"
#include "archivist/core/work/interrupt.h"

enum {
    RETRIES_MAX = 5
};

/* Loads a manifest of the same pack from a file's text, which must be without fault. */
static bool load_text(struct gca_manifest *manifest, const struct gca_manifest *newest,
                      const char *name, struct slice text, struct error *err)
{
    struct reporter silent = reporter_silent();

    manifest->dir.medium = newest->dir.medium;
    if (!gca_manifest_load_text(manifest, newest->dir.path.text, text, &silent, err))
        return false;
    manifest->info = newest->info;
    manifest->has_history = true;
    if (silent.errors == 0)
        return true;
    error_set(err, &FAULT_GCA_MANIFEST, "the manifest in this file is damaged");
    return error_at(err, dir_path(&newest->dir, name).text);
}

static bool load_spare(struct gca_manifest *spare, const struct gca_manifest *manifest,
                       const char *name, struct error *err)
{
    return gca_read_spare(manifest, name, &spare->spare_text, err) &&
           load_text(spare, manifest, name, buf_slice(&spare->spare_text), err);
}

/* Leaves the manifest as it is if the spare is of no use. */
static bool take_spare(struct gca_manifest *manifest, const char *name, struct error *err)
{
    struct gca_manifest spare = { 0 };
    bool usable = load_spare(&spare, manifest, name, err);

    gca_manifest_free(usable ? manifest : &spare);
    if (usable)
        *manifest = spare;
    return usable || error_is_damage(err) || err->fault == &FAULT_IO;
}

/* A prune keeps the newest snapshot's number, but leaves fewer earlier ones. */
static bool predates_prune(const struct gca_manifest *manifest, const char *spare_name)
{
    struct gca_manifest spare = { 0 };
    struct error ignored;

    if (strcmp(spare_name, gca_spare_of(manifest).text) == 0)
        return false;

    bool is_older = load_spare(&spare, manifest, spare_name, &ignored) &&
                    spare.history.earlier.len < manifest->history.earlier.len;
    gca_manifest_free(&spare);
    return is_older;
}

/* As when a copy was made of some of the files only, or during an update. */
static void check_outdated(struct gca_manifest *manifest, uint64_t latest, const char *spare_name,
                           struct reporter *reporter)
{
    uint64_t own = gca_history_number(&manifest->history);
    struct error why;

    if (latest > own)
        error_set(&why, &FAULT_GCA_MANIFEST,
                  "this is the manifest of snapshot %" PRIu64 ", but the pack has had %" PRIu64,
                  own, latest);
    else if (latest == own && spare_name[0] && predates_prune(manifest, spare_name))
        error_set(&why, &FAULT_GCA_MANIFEST, "this manifest is from before the last prune");
    else
        return;
    if (gca_is_being_changed(manifest))
        return;
    report_error(reporter, manifest->path.text, &why);
    manifest->damaged = true;
}

/* Sets *latest to the newest snapshot that the files of the history bear witness to, or to 0, and
 * names the spare if there is one. */
static bool find_latest(const struct dir *pack, uint64_t *latest, struct gca_history_name *spare,
                        struct error *err)
{
    struct gca_history_name name;
    uint64_t earlier = 0;

    if (!gca_find_history_file(pack, GCA_SPARE, latest, spare, err))
        return false;
    if (*latest > 0)
        return true;
    if (!gca_find_history_file(pack, GCA_EARLIER, &earlier, &name, err))
        return false;
    *latest = earlier > 0 ? earlier + 1 : 0;
    return true;
}

bool gca_load_newest(struct gca_manifest *manifest, const char *path, struct reporter *reporter,
                     struct error *err)
{
    bool loaded = gca_manifest_load(manifest, path, reporter, err);
    bool is_foreign =
        loaded && !manifest->damaged && !manifest->sealed && manifest->records.len > 0;
    struct gca_history_name spare = { "" };
    struct error why;
    uint64_t latest = 0;

    if (!loaded && (!gca_is_loss(err) || !manifest->dir.is_open))
        return false;
    if (!find_latest(&manifest->dir, &latest, &spare, &why)) {
        *err = why;
        return false;
    }
    if (latest == 0 && !loaded)
        return false;
    if (latest == 0)
        return true;
    if (!loaded) {
        manifest->damaged = manifest->has_gaps = true;
        report_error(reporter, manifest->path.text, err);
    }
    if (!manifest->damaged)
        check_outdated(manifest, latest, spare.text, reporter);
    if (!manifest->damaged)
        return true;
    manifest->has_history = true;

    /* gcc-ocf has packed over the buckets that the spare describes. */
    return is_foreign || !spare.text[0] || take_spare(manifest, spare.text, err);
}

static bool load_file(struct gca_manifest *manifest, const struct gca_manifest *newest,
                      const char *name, const struct gca_snapshot *snapshot, struct error *err)
{
    struct buf text = { 0 };
    bool ok = gca_read_earlier(newest, name, &snapshot->sha256, &text, err) &&
              load_text(manifest, newest, name, buf_slice(&text), err);

    buf_free(&text);
    manifest->path = dir_path(&newest->dir, name);
    manifest->is_earlier = true;
    return ok || error_wrap(err, "snapshot %" PRIu64, snapshot->number);
}

bool gca_load_earlier(struct gca_manifest *manifest, const struct gca_manifest *newest,
                      const struct gca_snapshot *snapshot, struct error *err)
{
    return load_file(manifest, newest, gca_name_earlier(snapshot).text, snapshot, err);
}

static bool load_numbered(struct gca_manifest *manifest, const struct gca_manifest *newest,
                          uint64_t number, struct error *err)
{
    const struct gca_history *history = &newest->history;
    struct gca_snapshot unlisted = { .number = number };
    struct gca_history_name name;

    for (size_t i = 0; !newest->damaged && i < history->earlier.len; i++) {
        if (history->earlier.items[i].number == number)
            return gca_load_earlier(manifest, newest, &history->earlier.items[i], err);
    }
    if (newest->damaged) {
        if (!gca_find_history_file(&newest->dir, GCA_EARLIER, &unlisted.number, &name, err))
            return false;
        if (unlisted.number > 0)
            return load_file(manifest, newest, name.text, &unlisted, err);
    }
    error_set(err, &FAULT_NOT_FOUND, "the pack has no snapshot %" PRIu64, number);
    error_hint(err, "'archivist gca log' lists those that it has.");
    return error_at(err, newest->dir.path.text);
}

bool gca_load_snapshot(struct gca_pack *pack, const char *path, struct reporter *reporter,
                       struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    const struct gca_history *history = &manifest->history;
    struct gca_manifest earlier = { 0 };

    if (!gca_load_newest(manifest, path, reporter, err))
        return false;

    uint64_t own = manifest->has_history ? history->own.number : gca_history_number(history);
    if (pack->snapshot == 0 || pack->snapshot == own)
        return true;

    bool ok = load_numbered(&earlier, manifest, pack->snapshot, err);
    gca_manifest_free(manifest);
    *manifest = earlier;
    if (!ok)
        dir_close(&manifest->dir); /* there is nothing to salvage */
    return ok;
}

struct merger {
    struct gca_manifest *all;
    struct map blobs, resources; /* that it has */
    struct buf key;
};

/* Two records with one key need only one check. */
static bool note_blob(struct merger *m, const struct gca_manifest *from,
                      const struct gca_record *record, bool *is_new, struct error *err)
{
    const uint64_t numbers[] = { record->extent.offset, record->extent.length,
                                 record->content.size };

    *is_new = false;
    if (record->storage == GCA_NOWHERE)
        return true;
    buf_clear(&m->key);
    buf_add(&m->key, slice_of(numbers, sizeof numbers));
    buf_add(&m->key, gca_hash_key(&record->content.sha256));
    buf_add(&m->key, gca_hash_key(&record->extent.sha256));
    buf_add_str(&m->key, gca_record_stored_in(from, record));
    return buf_check(&m->key, err) && map_insert(&m->blobs, buf_slice(&m->key), is_new, err);
}

static bool note_resource(struct merger *m, const struct gca_manifest *from,
                          const struct gca_declared_resource *declared, bool *is_new,
                          struct error *err)
{
    buf_clear(&m->key);
    buf_printf(&m->key, "%" PRIu64 " %s", declared->number, from->texts.data + declared->name);
    return buf_check(&m->key, err) && map_insert(&m->resources, buf_slice(&m->key), is_new, err);
}

/* Of the newest manifest itself, numbered 0, it only takes note. */
static bool merge(struct merger *m, const struct gca_manifest *from, uint64_t number,
                  struct error *err)
{
    bool is_new;

    for (size_t i = 0; i < from->records.len; i++) {
        struct gca_record record = from->records.items[i];

        if (!note_blob(m, from, &record, &is_new, err))
            return false;
        record.snapshot = (uint32_t)number;
        if (is_new && number > 0 &&
            !gca_manifest_adopt(m->all, from, &record, gca_record_path(from, &record), err))
            return false;
    }
    for (size_t i = 0; i < from->declared.len; i++) {
        if (!note_resource(m, from, &from->declared.items[i], &is_new, err))
            return false;
        if (is_new && number > 0 &&
            !gca_manifest_declare(m->all, from, &from->declared.items[i], err))
            return false;
    }
    return interrupt_check(err);
}

static bool merge_earlier(struct merger *m, const struct gca_snapshot *snapshot,
                          struct reporter *reporter, struct error *err)
{
    struct gca_manifest earlier = { 0 };
    bool ok = true;

    if (gca_load_earlier(&earlier, m->all, snapshot, err)) {
        ok = merge(m, &earlier, snapshot->number, err);
    } else if (error_is_damage(err) || err->fault == &FAULT_IO) {
        m->all->lacks_snapshot = true;
        report_error(reporter, NULL, err);
    } else {
        ok = false;
    }
    gca_manifest_free(&earlier);
    return ok;
}

bool gca_add_earlier(struct gca_manifest *newest, struct reporter *reporter, struct error *err)
{
    const struct gca_history *history = &newest->history;
    struct merger m = { .all = newest };
    bool ok = history->earlier.len == 0 || merge(&m, newest, 0, err);

    newest->has_earlier_records = true;
    for (size_t i = history->earlier.len; ok && i-- > 0;) {
        report_progress(reporter, history->earlier.len - i, history->earlier.len, "snapshots");
        ok = merge_earlier(&m, &history->earlier.items[i], reporter, err);
    }
    map_free(&m.blobs);
    map_free(&m.resources);
    buf_free(&m.key);
    return ok;
}

/* Its own checksum covers the rest. */
bool gca_check_spare(const struct gca_manifest *newest, struct error *err)
{
    struct gca_history_name name = gca_spare_of(newest);
    struct digest seal = sha256_unpack(&newest->seal);
    struct buf text = { 0 };

    if (!newest->has_history)
        return true;

    bool ok = gca_read_spare(newest, name.text, &text, err);
    if (ok && !strstr(buf_str(&text), digest_hex(&seal).text))
        ok = error_set(err, &FAULT_GCA_SEAL, "it holds another manifest");
    buf_free(&text);
    if (ok || err->fault == &FAULT_GCA_REPLACED) /* an update has a spare of its own */
        return true;
    error_wrap(err, "the spare manifest");
    return error_at(err, dir_path(&newest->dir, name.text).text);
}

bool gca_should_retry(const struct error *why, unsigned *attempts)
{
    return why->fault == &FAULT_GCA_REPLACED && ++*attempts <= RETRIES_MAX;
}
