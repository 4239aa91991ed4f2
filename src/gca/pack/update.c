#include "update.h"

#include "../read/snapshots.h"
#include "describe.h"

/* Of the blobs of the files that it skips, an update checks about this much: all of a small pack,
 * and of a large one other stripes each time. */
enum {
    SCRUB_BYTES = 64 << 20,
    SCRUB_STRIPE = 4 << 20,
};

static bool stop_at_entry(void *context, const char *name, struct error *err)
{
    (void)name;
    (void)err;
    *(bool *)context = true;
    return false;
}

bool gca_update_finds_pack(const char *out)
{
    struct dir dir = { 0 };
    struct error ignored;
    bool any = false;

    if (dir_open(&dir, out, &ignored))
        dir_each(&dir, stop_at_entry, &any, &ignored);
    dir_close(&dir);
    return any;
}

bool gca_update_open(struct gca_update *u, struct error *err)
{
    struct gca_manifest *old = &u->old.manifest;
    uint64_t stored = 0;

    if (strcmp(path_absolute(u->options->source).text, path_absolute(u->options->out).text) == 0)
        return error_set(err, &FAULT_USAGE, "a pack cannot be its own source");
    u->has_pack = true;
    if (!gca_change_begin(&u->change, old, u->options->out, u->reporter, err) ||
        !gca_size_on_disk(&old->dir, &u->result->bytes_before, err) ||
        !gca_check_indexes(&u->old, true, u->reporter, err))
        return false;
    if (old->damaged)
        return gca_refuse_damaged(old, err);
    privacy_add(&u->change.privacy, u->options->source);
    gca_stamps_load(&u->old_stamps, old);
    u->reuse = (struct gca_reuse){ .pack = &u->old, .reporter = u->reporter };

    for (size_t i = 0; i < u->old.files.len; i++)
        stored += u->old.files.items[i]->extent.length;
    u->scrub_parts = stored / SCRUB_BYTES + 1;
    u->scrub_turn = (uint64_t)instant_now().nanos / 1000;
    return true;
}

static bool check_not_emptied(const struct gca_update *u, struct error *err)
{
    for (size_t i = 0; i < u->tree->nodes.len; i++) {
        if (S_ISREG(u->tree->nodes.items[i].mode))
            return true;
    }
    if (u->old.files.len == 0 || u->options->allow_empty)
        return true;
    error_set(err, &FAULT_GCA_EMPTY_SOURCE,
              "there is no file here, though the last snapshot has %zu; no snapshot was made",
              u->old.files.len);
    error_hint(err, "see that it is mounted and can be read, or give --allow-empty.");
    return error_at(err, u->options->source);
}

bool gca_update_begin(struct gca_update *u, struct gca_writer *writer, struct error *err)
{
    gca_stamps_settle(&u->stamps, u->tree);
    if (!u->has_pack)
        return true;
    u->to_text = buf_writer(&u->text);
    writer->manifest_out = &u->to_text.writer;
    writer->reuse = &u->reuse;
    writer->first_bucket = (unsigned)u->change.next_bucket;
    return check_not_emptied(u, err);
}

static const struct gca_record *find_reusable(const struct gca_update *u, const char *path,
                                              uint64_t size)
{
    const struct gca_manifest *old = &u->old.manifest;
    const struct gca_record *record = u->has_pack ? gca_manifest_find(old, path) : NULL;

    return record && gca_is_reusable(old, record) && record->content.size == size ? record : NULL;
}

const struct gca_record *gca_update_likely_same(const struct gca_update *u,
                                                const struct tree_node *node)
{
    const struct gca_record *record = find_reusable(u, tree_path(u->tree, node), node->size);

    return record && instant_compare(record->attributes.modified, node->modified) == 0 ? record
                                                                                       : NULL;
}

static bool is_due_for_scrub(const struct gca_update *u, const struct gca_record *record)
{
    uint64_t stripe = record->bucket + record->extent.offset / SCRUB_STRIPE;

    return (stripe + u->scrub_turn) % u->scrub_parts == 0;
}

/* A damaged blob is reported when the file, encoded anew, is about to share it. */
static bool is_intact(const struct gca_update *u, struct gca_recaller *r,
                      const struct gca_record *record)
{
    struct error ignored;

    r->reader.manifest = &u->old.manifest;
    return gca_check_stored(&r->reader, record, &ignored);
}

bool gca_update_recall(const struct gca_update *u, struct gca_recaller *r,
                       const struct tree_node *node, struct gca_new_file *file)
{
    const struct gca_record *record = gca_update_likely_same(u, node);
    struct error ignored;
    uint64_t stamp;

    if (!record || u->options->rehash)
        return false;

    const struct gca_stamped stamped = { file->path, node, &record->content.sha256,
                                         &record->attributes };
    if (!gca_stamp(stamped, &r->hasher, &stamp, &ignored) ||
        !gca_stamps_have(&u->old_stamps, stamp))
        return false;
    if (is_due_for_scrub(u, record) && !is_intact(u, r, record))
        return false;
    file->size = node->size;
    file->stored = gca_stored_of(&u->old.manifest, record);
    file->attributes = gca_attributes_of(node);
    file->attributes.sparse = record->attributes.sparse;
    file->attributes.xattrs = record->attributes.xattrs;
    return true;
}

bool gca_update_recognise(const struct gca_update *u, struct gca_recaller *r,
                          const struct source *source, struct gca_new_file *file)
{
    const struct gca_record *record = find_reusable(u, file->path, source_size(source));
    struct error ignored;
    bool same;

    if (!record ||
        !gca_source_matches(source, &record->content.sha256, &r->hasher, &same, &ignored))
        return false;
    if (!same || !is_intact(u, r, record))
        return false;
    file->stored = gca_stored_of(&u->old.manifest, record);
    return true;
}

void gca_recaller_free(struct gca_recaller *r)
{
    gca_file_reader_free(&r->reader);
    hasher_free(&r->hasher);
}

bool gca_update_note(struct gca_update *u, const struct tree_node *node,
                     const struct gca_new_file *file, bool is_whole, struct error *err)
{
    const struct gca_record *old = gca_manifest_find(&u->old.manifest, file->path);
    const struct gca_stamped stamped = { file->path, node, &file->stored.content,
                                         &file->attributes };
    uint64_t stamp;

    if (old && old->kind == GCA_FILE) {
        u->kept_files++;
        u->result->changed += !gca_hashes_equal(&old->content.sha256, &file->stored.content);
    } else {
        u->result->added++;
    }
    if (!is_whole || file->size != node->size ||
        instant_compare(file->attributes.modified, node->modified) != 0)
        return true;
    return gca_stamp(stamped, &u->hasher, &stamp, err) &&
           gca_stamps_add(&u->stamps, node, stamp, err);
}

static bool keep_record(struct gca_update *u, struct gca_writer *writer,
                        const struct gca_record *record, bool *kept, struct error *err)
{
    const struct gca_manifest *old = &u->old.manifest;
    struct gca_new_file file = { .path = gca_record_path(old, record),
                                 .size = record->content.size,
                                 .attributes = record->attributes };

    *kept = record->kind != GCA_FILE || gca_is_reusable(old, record);
    if (!*kept)
        return true;
    file.attributes.link_group = 0; /* the groups are numbered anew in each snapshot */
    if (record->kind != GCA_FILE)
        return gca_write_node(writer, file.path,
                              record->kind == GCA_SYMLINK ? gca_record_text(old, record) : NULL,
                              &file.attributes, err);
    u->kept_files++;
    file.stored = gca_stored_of(old, record);
    return gca_write_stored(writer, &file, err);
}

bool gca_update_keep(struct gca_update *u, struct gca_writer *writer, const char *path, bool *kept,
                     struct error *err)
{
    const struct gca_record *record = gca_manifest_find(&u->old.manifest, path);

    *kept = false;
    return !record || record->kind == GCA_DIR || keep_record(u, writer, record, kept, err);
}

/* The same for all that the walk could not see. A directory that it could not list is in the tree
 * itself. */
static bool keep_unseen(struct gca_update *u, struct gca_writer *writer, struct error *err)
{
    const struct gca_manifest *old = &u->old.manifest;
    struct map seen = { 0 };
    bool ok = true;
    bool kept;

    if (map_count(&u->tree->unreadable) == 0)
        return true;
    for (size_t i = 0; ok && i < u->tree->nodes.len; i++)
        ok = map_insert(&seen, slice_str(tree_path(u->tree, &u->tree->nodes.items[i])), NULL, err);
    for (size_t i = 0; ok && i < old->records.len; i++) {
        const struct gca_record *record = &old->records.items[i];
        struct slice path = slice_str(gca_record_path(old, record));

        if (!record->repeat && tree_is_unreadable(u->tree, path) && !map_find(&seen, path))
            ok = keep_record(u, writer, record, &kept, err);
    }
    map_free(&seen);
    return ok;
}

static bool declare_old_resources(const struct gca_update *u, struct gca_writer *writer,
                                  struct error *err)
{
    const struct gca_manifest *old = &u->old.manifest;

    for (size_t i = 0; i < map_count(&writer->old_buckets); i++) {
        uint64_t number = load_le(map_key(&writer->old_buckets, i).data, sizeof number);

        if (!gca_manifest_copy_summary(&writer->manifest, old, number, err))
            return false;
    }
    return true;
}

static bool commit(struct gca_update *u, const struct gca_writer *writer, struct gca_snapshot last,
                   struct error *err)
{
    struct gca_change *change = &u->change;
    struct gca_history *history = &u->old.manifest.history;
    const struct gca_snapshot own = { .number = last.number + 1,
                                      .time = u->stamps.settled,
                                      .next_bucket = change->next_bucket + writer->totals.buckets };
    struct gca_history next = { .own = own };

    for (uint64_t number = change->next_bucket; number < own.next_bucket; number++)
        gca_change_add(change, gca_name_bucket((unsigned)number).text);
    if (!gca_change_put_earlier(change, buf_slice(&change->old_text), &last, err) ||
        !array_push(&history->earlier, err))
        return false;
    history->earlier.items[history->earlier.len - 1] = last;
    next.earlier = history->earlier;
    u->result->snapshot = own.number;
    u->result->is_new_snapshot = true;

    /* The source may have been closed to someone since the pack was made. */
    struct privacy source = { 0 };
    privacy_add(&source, u->options->source);
    return privacy_apply(&source, change->lock.fd, u->options->out, err) &&
           gca_change_commit(change, buf_slice(&u->text), (struct gca_rewrite){ .history = &next },
                             buf_slice(&change->old_text), err);
}

static bool finish_first(struct gca_update *u, struct gca_writer *writer, struct error *err)
{
    struct gca_history history = { .own = { .number = 1, .time = u->stamps.settled } };

    u->result->snapshot = 1;
    u->result->is_new_snapshot = true;
    if (!gca_writer_end_buckets(writer, err))
        return false;
    history.own.next_bucket = writer->totals.buckets;
    return gca_manifest_put_history(&writer->manifest, &history, err) &&
           gca_writer_finish(writer, err) &&
           gca_write_new_file(writer->dir, GCA_CACHE_NAME, gca_stamps_bytes(&u->stamps), err);
}

bool gca_update_finish(struct gca_update *u, struct gca_writer *writer, struct error *err)
{
    const struct gca_snapshot last = gca_manifest_snapshot(&u->old.manifest);
    struct slice stamps = gca_stamps_bytes(&u->stamps);

    if (!u->has_pack)
        return finish_first(u, writer, err);
    if (!keep_unseen(u, writer, err) || !declare_old_resources(u, writer, err) ||
        !gca_writer_finish(writer, err))
        return false;
    u->result->snapshot = last.number;
    u->result->removed = last.files - u->kept_files;
    gca_reuse_free(&u->reuse);
    if (!gca_change_read_old(&u->change, err))
        return false;

    bool is_same = gca_describe_same_tree(buf_slice(&u->text), buf_slice(&u->change.old_text));
    if (!is_same && !commit(u, writer, last, err))
        return false;
    return slice_equal(stamps, gca_stamps_bytes(&u->old_stamps)) ||
           gca_change_put_aside(&u->change, GCA_CACHE_NAME, stamps, err);
}

void gca_update_free(struct gca_update *u)
{
    gca_reuse_free(&u->reuse);
    gca_change_end(&u->change);
    gca_pack_free(&u->old);
    gca_stamps_free(&u->old_stamps);
    gca_stamps_free(&u->stamps);
    hasher_free(&u->hasher);
    buf_free(&u->text);
}
