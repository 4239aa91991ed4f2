/* Files come first, then symlinks, then the further names of both, and directories last. */
#include "restore.h"

#include <stdlib.h>

struct hard_link {
    struct gca_record *record;
    const struct gca_record *first;
};

struct restorer {
    struct gca_pack *pack;
    struct gca_manifest *manifest;
    const struct gca_unpack_options *options;
    struct reporter *reporter;
    struct gca_totals *totals;
    struct dest dest;
    struct dest_worker worker;
    ARRAY(struct hard_link) links;
};

static bool is_wanted(const struct gca_record *record)
{
    return !record->unwanted && !record->repeat;
}

static bool is_read_only(const struct attributes *attributes)
{
    return attributes->has_mode && (attributes->mode & S_IRWXU) != S_IRWXU;
}

/* The top directory, and then the records. */
static struct dest_name name_at(const void *context, size_t i)
{
    const struct gca_manifest *manifest = context;

    if (i == 0)
        return (struct dest_name){ "", is_read_only(&manifest->header.root) };

    const struct gca_record *record = &manifest->records.items[i - 1];
    return (struct dest_name){ is_wanted(record) ? gca_record_path(manifest, record) : NULL,
                               record->kind == GCA_DIR && is_read_only(&record->attributes) };
}

static bool knows_modes(const struct gca_manifest *manifest)
{
    return manifest->sealed && !manifest->has_gaps && !manifest->header.rebuilt;
}

/* Directories that will get their own modes stay private until then. */
static bool open_dest(struct restorer *r, struct error *err)
{
    const struct gca_manifest *manifest = r->manifest;
    const struct attributes private = { .mode = S_IRWXU, .has_mode = true };
    const struct dest_names names = { manifest->records.len + 1, name_at, manifest };

    if (!dest_open(&r->dest, r->options->dest, r->options->force,
                   knows_modes(manifest) ? S_IRWXU : ACCESSPERMS, err))
        return false;
    r->dest.privileges = r->options->privileges && !manifest->damaged;
    if (r->dest.created && manifest->header.root.has_mode &&
        !dest_put_dir(&r->dest, &r->worker, "", &private, err))
        return false;
    return dest_prepare(&r->dest, &names, err);
}

/* A file that changed between the packing of two of its names stays two files. */
static bool has_same_contents(const struct gca_manifest *manifest, const struct gca_record *a,
                              const struct gca_record *b)
{
    if (a->kind == GCA_SYMLINK && b->kind == GCA_SYMLINK)
        return strcmp(gca_record_text(manifest, a), gca_record_text(manifest, b)) == 0;
    return a->kind == GCA_FILE && b->kind == GCA_FILE &&
           gca_hashes_equal(&a->content.sha256, &b->content.sha256);
}

static bool set_link_aside(struct restorer *r, struct map *firsts, size_t i, struct error *err)
{
    struct gca_record *records = r->manifest->records.items;
    const uint32_t *group = &records[i].attributes.link_group;
    bool is_new;
    uint64_t *first = map_insert(firsts, slice_of(group, sizeof *group), &is_new, err);

    if (!first)
        return false;
    if (is_new || !has_same_contents(r->manifest, &records[*first], &records[i])) {
        *first = i;
        return true;
    }

    struct hard_link *link = array_push(&r->links, err);
    if (!link)
        return false;
    *link = (struct hard_link){ &records[i], &records[*first] };
    records[i].unwanted = true;
    return true;
}

/* Leaves wanted only the first name of each file. */
static bool set_links_aside(struct restorer *r, struct error *err)
{
    struct map firsts = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < r->manifest->records.len; i++) {
        const struct gca_record *record = &r->manifest->records.items[i];

        if (is_wanted(record) && record->attributes.link_group > 0)
            ok = set_link_aside(r, &firsts, i, err);
    }
    map_free(&firsts);
    return ok;
}

static void count(struct restorer *r, const struct gca_record *record)
{
    r->totals->files += record->kind == GCA_FILE;
    r->totals->dirs += record->kind == GCA_DIR;
    r->totals->symlinks += record->kind == GCA_SYMLINK;
    r->totals->bytes += record->content.size;
    report_note(r->reporter, "%s", gca_record_path(r->manifest, record));
}

/* From the last record to the first, which puts a directory after all that is in it. */
static bool restore_kind(struct restorer *r, enum gca_kind kind, struct error *err)
{
    for (size_t i = r->manifest->records.len; i-- > 0;) {
        struct gca_record *record = &r->manifest->records.items[i];

        if (record->kind != kind || !is_wanted(record))
            continue;

        const char *path = gca_record_path(r->manifest, record);
        const char *target = gca_record_text(r->manifest, record);
        bool ok =
            kind == GCA_DIR
                ? dest_put_dir(&r->dest, &r->worker, path, &record->attributes, err)
                : dest_put_symlink(&r->dest, &r->worker, path, target, &record->attributes, err);
        record->failed = !ok;
        if (ok)
            count(r, record);
        else if (dest_error_is_fatal(err))
            return false;
        else
            report_error(r->reporter, NULL, err);
    }
    return true;
}

static bool restore_files_and_symlinks(struct restorer *r, struct error *err)
{
    return gca_read_all_files(r->pack, &r->dest, r->options->jobs, r->reporter, r->totals, err) &&
           restore_kind(r, GCA_SYMLINK, err);
}

/* A name that cannot be linked is restored as a file of its own. */
static bool restore_links(struct restorer *r, struct error *err)
{
    bool any_left = false;

    for (size_t i = 0; i < r->manifest->records.len; i++)
        r->manifest->records.items[i].unwanted |= r->manifest->records.items[i].kind != GCA_DIR;
    for (size_t i = 0; i < r->links.len; i++) {
        const struct hard_link *link = &r->links.items[i];
        const struct dest_file file = { .path = gca_record_path(r->manifest, link->record),
                                        .sha256 = sha256_unpack(&link->record->content.sha256) };
        const char *first = gca_record_path(r->manifest, link->first);

        if (!link->first->failed && dest_put_link(&r->dest, &r->worker, &file, first, err)) {
            count(r, link->record);
            continue;
        }
        if (!link->first->failed && dest_error_is_fatal(err))
            return false;
        link->record->unwanted = false;
        any_left = true;
    }
    return !any_left || restore_files_and_symlinks(r, err);
}

static bool expect_in_pack(void *manifest, const char *name, struct error *err)
{
    return gca_manifest_find(manifest, name) || error_set(err, &FAULT_EXISTS, "not of the pack");
}

/* A directory that serves other ends as well, such as a home or /tmp, keeps its own attributes. */
static bool dest_is_the_top(struct restorer *r)
{
    struct error ignored;
    struct stat info;

    if (r->dest.created)
        return true;
    if (r->options->selection.count > 0 || fstat(r->dest.root.fd, &info) != 0)
        return false;
    if (info.st_mode & S_ISVTX & ~(mode_t)r->manifest->header.root.mode)
        return false;
    return dir_each(&r->dest.root, expect_in_pack, r->manifest, &ignored);
}

static bool restore(struct restorer *r, struct error *err)
{
    if (!open_dest(r, err) || !set_links_aside(r, err))
        return false;
    if (!restore_files_and_symlinks(r, err) || !restore_links(r, err))
        return false;
    if (!restore_kind(r, GCA_DIR, err))
        return false;
    if (dest_is_the_top(r) &&
        !dest_put_dir(&r->dest, &r->worker, "", &r->manifest->header.root, err))
        return false;
    return dest_finish(&r->dest, r->reporter, err);
}

bool gca_restore(struct gca_pack *pack, const struct gca_unpack_options *options,
                 struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    struct restorer r = { .pack = pack,
                          .manifest = &pack->manifest,
                          .options = options,
                          .reporter = reporter,
                          .totals = totals };
    bool ok = restore(&r, err);

    free(r.links.items);
    dest_worker_free(&r.worker);
    dest_close(&r.dest);
    return ok;
}
