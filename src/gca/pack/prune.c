/* Drops the oldest snapshots. A bucket that holds anything of theirs alone gets a successor without
 * it, and the manifests that are kept are rewritten to match. */
#include "archivist/gca/pack/prune.h"
#include "../format/bucket_writer.h"
#include "../format/history_files.h"
#include "../read/snapshots.h"
#include "change.h"

struct pruner {
    const struct gca_prune_options *options;
    struct reporter *reporter;
    struct gca_prune_result *result;
    struct gca_pack pack; /* with the records of all snapshots that are kept */
    struct gca_change change;
    struct map
        unneeded; /* files that dropped snapshots name, with NULs: to 1 unless a kept one does */
    struct gca_moves moves;

    /* The bucket at hand. */
    struct map needed; /* the offsets and lengths of its records */
    size_t dead_entries;
    struct file file;
    struct gca_bucket_writer successor;
};

/* Sets the value of each file that holds one of the manifest's blobs. */
static bool mark_files(struct pruner *p, const struct gca_manifest *manifest, bool unneeded,
                       struct error *err)
{
    for (size_t i = 0; i < manifest->records.len; i++) {
        const char *name = gca_record_stored_in(manifest, &manifest->records.items[i]);

        if (!name)
            continue;

        uint64_t *mark = map_insert(&p->unneeded, slice_of(name, strlen(name) + 1), NULL, err);
        if (!mark)
            return false;
        *mark = unneeded;
    }
    return true;
}

/* One that is damaged can be dropped too. */
static bool drop(struct pruner *p, const struct gca_snapshot *snapshot, struct error *err)
{
    struct gca_manifest dropped = { 0 };
    bool loaded = gca_load_earlier(&dropped, &p->pack.manifest, snapshot, err);
    bool ok = loaded ? mark_files(p, &dropped, true, err) : gca_is_loss(err);

    if (ok && !loaded) {
        error_hint(err, "it is dropped, but a bucket that only it used stays.");
        report_finding(p->reporter, SEVERITY_WARNING, NULL, err);
    }
    gca_change_retire(&p->change, gca_name_earlier(snapshot).text);
    gca_manifest_free(&dropped);
    return ok;
}

static bool is_needed(const struct pruner *p, const struct gca_entry *entry)
{
    const uint64_t place[] = { entry->extent.offset, entry->extent.length };

    return entry->resource || map_find(&p->needed, slice_of(place, sizeof place));
}

static bool count_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct pruner *p = context;

    (void)err;
    p->dead_entries += !is_needed(p, entry);
    return true;
}

/* Gives the extent both checksums of what was copied, which must match any that it had. */
static bool copy_blob(struct pruner *p, struct gca_extent *extent, struct error *err)
{
    struct hasher hasher = { 0 };
    struct tap_writer sums = tap_writer(&p->successor.blobs.writer, &hasher);
    struct range_reader in = range_reader(&p->file, extent->offset, extent->length);
    struct digest digest;

    hasher_start(&hasher, HASH_BIT(HASH_SHA256));

    bool ok = reader_copy(&in.reader, &sums.writer, err) &&
              hasher_finish(&hasher, HASH_SHA256, &digest, err);
    hasher_free(&hasher);
    if (!ok)
        return false;

    struct sha256 found = sha256_pack(&digest);
    if (gca_hashes_differ(&extent->sha256, &found) ||
        (extent->has_crc && extent->crc != sums.crc)) {
        error_set(err, &FAULT_GCA_BLOB_HASH, "the blob does not match its checksums");
        return error_hint(err, "nothing was pruned. Run 'archivist repair' on the pack first.");
    }
    extent->sha256 = found;
    extent->crc = sums.crc;
    return true;
}

static bool copy_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct pruner *p = context;
    const uint64_t place[] = { entry->extent.offset, entry->extent.length };
    bool is_resource = entry->is_resource || !map_find(&p->needed, slice_of(place, sizeof place));
    const char *name = is_resource ? entry->resource : gca_entry_path(entry);
    struct gca_extent extent = entry->extent;

    if (!is_needed(p, entry))
        return true;
    if (!copy_blob(p, &extent, err))
        return error_wrap(err, "%s", name);
    return gca_bucket_add_entry(&p->successor, name, is_resource, &extent, err) &&
           gca_move_blob(&p->moves, p->change.next_bucket, entry->extent.offset, extent.offset,
                         err);
}

static bool note_sharers(struct pruner *p, struct gca_record *const *records, size_t count,
                         struct error *err)
{
    for (size_t i = 0; i < count; i++) {
        struct gca_extent extent = records[i]->extent;

        if (records[i]->snapshot > 0)
            continue;
        if (!gca_find_moved(&p->moves, p->change.next_bucket, &extent.offset, err) ||
            !gca_bucket_note_sharer(&p->successor, gca_record_path(&p->pack.manifest, records[i]),
                                    &extent, err))
            return false;
    }
    return true;
}

static bool write_successor(struct pruner *p, struct gca_record *const *records, size_t count,
                            uint64_t size, struct error *err)
{
    const struct gca_manifest *manifest = &p->pack.manifest;
    const char *old_name = gca_bucket_name(manifest, records[0]->bucket);
    struct gca_bucket_name name = gca_name_bucket((unsigned)p->change.next_bucket);

    if (!gca_bucket_open(&p->successor, &p->change.work.dir, name.text, err) ||
        !gca_index_read(&p->file, size, copy_entry, p, &(struct gca_trailer){ 0 }, err) ||
        !note_sharers(p, records, count, err) ||
        !gca_bucket_finish(&p->successor, (struct gca_bucket_end){ .sealed = true }, err))
        return false;
    gca_change_add(&p->change, name.text);
    gca_change_retire(&p->change, old_name);
    p->result->rewritten_buckets++;
    return gca_move_bucket(&p->moves, old_name, manifest->buckets.items[records[0]->bucket].number,
                           p->change.next_bucket++, err);
}

/* `records` are all those of one bucket. */
static bool compact(struct pruner *p, struct gca_record *const *records, size_t count,
                    struct error *err)
{
    const struct gca_manifest *manifest = &p->pack.manifest;
    uint64_t size;

    map_clear(&p->needed);
    p->dead_entries = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t place[] = { records[i]->extent.offset, records[i]->extent.length };

        if (!map_insert(&p->needed, slice_of(place, sizeof place), NULL, err))
            return false;
    }

    bool ok = gca_open_stored(&p->file, manifest, gca_record_stored_in(manifest, records[0]), &size,
                              err) &&
              gca_index_read(&p->file, size, count_entry, p, &(struct gca_trailer){ 0 }, err);
    if (ok && p->dead_entries > 0)
        ok = write_successor(p, records, count, size, err);
    file_close(&p->file);
    return ok;
}

static bool compact_buckets(struct pruner *p, struct error *err)
{
    struct gca_record *const *files = p->pack.files.items;
    bool ok = true;

    for (size_t i = 0, count; ok && i < p->pack.files.len && files[i]->storage == GCA_IN_BUCKET;
         i += count) {
        count = gca_count_in_bucket(&p->pack, i);
        report_progress(p->reporter, files[i]->bucket, p->pack.manifest.buckets.len, "buckets");
        ok = compact(p, files + i, count, err);
    }
    gca_bucket_writer_free(&p->successor);
    map_free(&p->needed);
    return ok;
}

/* Leaves its text, as it will be, in `text`. */
static bool rewrite_earlier(struct pruner *p, struct gca_snapshot *snapshot, struct buf *text,
                            struct error *err)
{
    struct gca_history_name name = gca_name_earlier(snapshot);
    struct buf old = { 0 };
    struct sha256 seal;
    bool ok = gca_read_earlier(&p->pack.manifest, name.text, &snapshot->sha256, &old, err) &&
              gca_rewrite_manifest(buf_slice(&old), (struct gca_rewrite){ .moves = &p->moves },
                                   text, &seal, err);

    if (ok && !slice_equal(buf_slice(&old), buf_slice(text))) {
        gca_change_retire(&p->change, name.text);
        ok = gca_change_put_earlier(&p->change, buf_slice(text), snapshot, err);
    }
    buf_free(&old);
    return ok;
}

static bool commit(struct pruner *p, struct error *err)
{
    struct gca_history *history = &p->pack.manifest.history;
    struct buf base = { 0 };
    bool ok = gca_change_read_old(&p->change, err);

    for (size_t i = 0; i < map_count(&p->unneeded); i++) {
        if (map_value(&p->unneeded, i))
            gca_change_retire(&p->change, map_key(&p->unneeded, i).data);
    }
    for (size_t i = 0; ok && i < history->earlier.len; i++)
        ok = rewrite_earlier(p, &history->earlier.items[i], &base, err);
    history->own.next_bucket = p->change.next_bucket;
    ok = ok && gca_change_commit(&p->change, buf_slice(&p->change.old_text),
                                 (struct gca_rewrite){ &p->moves, history }, buf_slice(&base), err);
    buf_free(&base);
    return ok;
}

static bool drop_oldest(struct pruner *p, size_t count, struct error *err)
{
    struct gca_manifest *manifest = &p->pack.manifest;
    struct gca_snapshot *earlier = manifest->history.earlier.items;
    uint64_t errors_before = p->reporter->errors;

    for (size_t i = 0; i < count; i++) {
        if (!drop(p, &earlier[i], err))
            return false;
    }
    manifest->history.earlier.len -= count;
    memmove(earlier, earlier + count, manifest->history.earlier.len * sizeof *earlier);

    if (!gca_add_earlier(manifest, p->reporter, err))
        return false;
    p->pack.ignores_unlisted = true;
    if (!gca_check_indexes(&p->pack, true, p->reporter, err))
        return false;
    if (p->reporter->errors > errors_before)
        return gca_refuse_damaged(manifest, err);
    return mark_files(p, manifest, false, err) && compact_buckets(p, err) && commit(p, err);
}

static bool prune(struct pruner *p, struct error *err)
{
    struct gca_prune_result *result = p->result;
    struct gca_manifest *manifest = &p->pack.manifest;

    if (!gca_change_begin(&p->change, manifest, p->options->pack, p->reporter, err) ||
        !gca_size_on_disk(&manifest->dir, &result->bytes_before, err))
        return false;
    result->kept = MIN(manifest->history.earlier.len + 1, p->options->keep_last);
    result->dropped = manifest->history.earlier.len + 1 - result->kept;
    if (result->dropped > 0 && !drop_oldest(p, (size_t)result->dropped, err))
        return false;
    return gca_size_on_disk(&manifest->dir, &result->bytes_after, err);
}

bool gca_prune(const struct gca_prune_options *options, struct reporter *reporter,
               struct gca_prune_result *result, struct error *err)
{
    struct pruner p = { .options = options, .reporter = reporter, .result = result };

    *result = (struct gca_prune_result){ 0 };

    bool ok = prune(&p, err);
    map_free(&p.unneeded);
    gca_moves_free(&p.moves);
    gca_change_end(&p.change);
    gca_pack_free(&p.pack);
    return ok;
}
