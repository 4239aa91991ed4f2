#include "archivist/bag/bagit/payload.h"

#include <stdlib.h>

#include "../container/load.h"
#include "../container/member_copy.h"
#include "archivist/core/fs/dest.h"
#include "validate.h"

static const char *name_in_payload(const struct bag_member *member)
{
    return member->path + strlen("data/");
}

bool bag_payload_list(const struct bag_source *source,
                      void (*visit)(void *context, const char *path, uint64_t size), void *context,
                      struct reporter *reporter, struct error *err)
{
    struct bag_container c = { 0 };
    bool ok = bag_container_load(&c, source, BAG_LOAD_TAGS, 0, reporter, err);
    size_t *order = ok ? map_sorted(&c.by_path, err) : NULL;

    ok = order != NULL;
    for (size_t i = 0; ok && i < map_count(&c.by_path); i++) {
        const struct bag_member *member = &c.members.items[map_value(&c.by_path, order[i])];

        if (member->role == MEMBER_PAYLOAD)
            visit(context, name_in_payload(member), member->size);
    }
    free(order);
    bag_container_close(&c);
    return ok;
}

/* A manifest may come last, so a file is read once to check it and once to give it. */
static bool expect_file_or_dir(const char *path, struct error *err)
{
    struct stat info;

    if (stat(path, &info) != 0 || S_ISREG(info.st_mode) || S_ISDIR(info.st_mode))
        return true;
    error_set(err, &FAULT_USAGE, "files cannot be taken out of a pipe or a tape");
    error_hint(err, "save it as a file first, or unpack it with tar and verify the folder.");
    return error_at(err, path);
}

static bool is_intact(const struct bag_member *member)
{
    return member->hashed && !member->has_error &&
           (member->matched || member->role != MEMBER_PAYLOAD);
}

static struct bag_member *find_file(const struct bag_container *c, const char *path)
{
    struct slice name = path_tidy(path);
    struct buf in_payload = { 0 };

    buf_printf(&in_payload, "data/%.*s", SLICE_ARGS(name));

    struct bag_member *member = bag_container_find(c, buf_slice(&in_payload));
    buf_free(&in_payload);
    return member ? member : bag_container_find(c, name);
}

/* Whether there is a fault in the files that vouch for the others. */
static bool has_faulty_tags(const struct bag_container *c)
{
    for (size_t i = 0; i < c->members.len; i++) {
        if (c->members.items[i].keep && c->members.items[i].has_error)
            return true;
    }
    return false;
}

static bool write_member(const struct bag_container *c, struct bag_member *member,
                         struct writer *out, struct error *err)
{
    struct bag_member_copier *copier = mem_alloc(1, sizeof *copier, err);

    if (!copier)
        return false;
    copier->container = c;
    copier->member = member;

    bool ok = bag_copy_member(copier, out, err);
    bag_member_copier_free(copier);
    free(copier);
    return ok;
}

/* The bag's findings are told only if they may bear on this file. */
static bool cat(struct bag_container *c, const char *path, struct finding_queue *findings,
                struct writer *out, struct reporter *reporter, struct error *err)
{
    struct bag_validation v = { .container = c,
                                .reporter = &findings->reporter,
                                .tags_only = true };
    struct bag_member *member = find_file(c, path);

    if (!bag_container_is_tar(c) && !bag_container_read_tags(c, member, err))
        return false;
    if (!bag_validate(&v, err))
        return false;

    bool can_give = member && is_intact(member);
    if ((!can_give || has_faulty_tags(c)) && !finding_queue_drain(findings, reporter, err))
        return false;
    if (can_give)
        return write_member(c, member, out, err);
    if (member && reporter->errors > 0)
        return true;
    error_set(err, &FAULT_NOT_FOUND, "found no intact file %s in the bag", path);
    return error_at(err, c->path.text);
}

bool bag_payload_cat(const struct bag_source *source, const char *path, struct writer *out,
                     struct reporter *reporter, struct error *err)
{
    struct bag_container c = { 0 };
    struct finding_queue findings = { 0 };
    bool ok = expect_file_or_dir(source->path, err) &&
              bag_container_load(&c, source, BAG_LOAD_NEEDED, HASH_BIT(HASH_SHA256),
                                 finding_queue_open(&findings), err) &&
              cat(&c, path, &findings, out, reporter, err);

    finding_queue_free(&findings);
    bag_container_close(&c);
    return ok;
}

struct extraction {
    struct bag_container container;
    ARRAY(struct bag_member *) files;
    struct dest dest;
    struct dest_worker worker;
    struct bag_member_copier copier;

    const struct bag_member *last; /* that was restored */
    struct subdir cursor;          /* for reading that */
};

static int compare_positions(const void *a, const void *b)
{
    const struct bag_member *x = *(struct bag_member *const *)a;
    const struct bag_member *y = *(struct bag_member *const *)b;

    return x->position != y->position ? ORDER(x->position, y->position) : ORDER(x, y);
}

static bool choose_files(struct extraction *x, struct error *err)
{
    for (size_t i = 0; i < x->container.members.len; i++) {
        struct bag_member *member = &x->container.members.items[i];

        if (member->role != MEMBER_PAYLOAD || !is_intact(member))
            continue;

        struct bag_member **slot = array_push(&x->files, err);
        if (!slot)
            return false;
        *slot = member;
    }
    array_sort(&x->files, compare_positions);
    return true;
}

/* A link's contents have gone by in the tar, but have just been restored under another name. */
static bool open_twin(struct extraction *x, const struct bag_member *member, struct source *twin)
{
    struct error ignored;

    if (!bag_container_is_tar(&x->container) || !x->last || x->last->position != member->position)
        return false;
    x->cursor.root = &x->dest.root;

    const struct dir *parent = subdir_enter_parent(&x->cursor, name_in_payload(x->last), &ignored);
    return parent && source_open(twin, parent, path_base(x->last->path), &ignored);
}

static bool restore_file(struct extraction *x, struct bag_member *member, struct error *err)
{
    const struct dest_file file = { .path = name_in_payload(member),
                                    .attributes = bag_member_attributes(&x->container, member),
                                    .sha256 = bag_member_digest(&x->container, member, HASH_SHA256),
                                    .fill = bag_copy_member,
                                    .context = &x->copier };
    struct source twin = { 0 };

    x->copier.member = member;
    x->copier.twin = open_twin(x, member, &twin) ? &twin.file.reader : NULL;

    bool ok = path_check_safe(slice_str(file.path), err) &&
              dest_put_file(&x->dest, &x->worker, &file, err);
    x->copier.twin = NULL;
    file_close(&twin.file);
    if (ok)
        x->last = member;
    return ok;
}

static struct dest_name name_at(const void *context, size_t i)
{
    const char *path = name_in_payload(((const struct extraction *)context)->files.items[i]);
    struct error ignored;

    return (struct dest_name){ .path = path_check_safe(slice_str(path), &ignored) ? path : NULL };
}

static bool restore(struct extraction *x, struct reporter *reporter, struct bag_restored *restored,
                    struct error *err)
{
    x->copier.container = &x->container;
    for (size_t i = 0; i < x->files.len; i++) {
        report_progress(reporter, i, x->files.len, "files");
        if (restore_file(x, x->files.items[i], err)) {
            report_note(reporter, "%s", name_in_payload(x->files.items[i]));
            restored->files++;
            restored->bytes += x->files.items[i]->size;
        } else if (dest_error_is_fatal(err)) {
            return false;
        } else {
            report_error(reporter, x->container.path.text, err);
        }
    }
    return true;
}

/* With --force that could replace the bag's own files, and without it adds unlisted ones. */
static bool expect_outside(const char *bag, const char *dest, struct error *err)
{
    if (!path_is_within(slice_str(path_absolute(dest).text), slice_str(path_absolute(bag).text)))
        return true;
    error_set(err, &FAULT_USAGE, "the destination lies within the bag");
    return error_at(err, dest);
}

/* The destination may hold the bag, and the payload something of the same name. */
static bool expect_no_clash(const struct extraction *x, const char *dest, struct error *err)
{
    const struct path bag = path_absolute(x->container.path.text);
    const struct path top = path_absolute(dest);
    struct slice below = slice_str(bag.text);

    if (!slice_skip(&below, slice_str(top.text)))
        return true;
    if (!slice_skip(&below, SLICE("/")) && strcmp(top.text, "/") != 0)
        return true;
    for (size_t i = 0; i < x->files.len; i++) {
        const char *name = name_in_payload(x->files.items[i]);

        if (!path_is_within(slice_str(name), below))
            continue;
        error_set(err, &FAULT_USAGE, "%s would be restored over the bag itself, or into it", name);
        error_hint(err, "choose another destination.");
        return error_at(err, dest);
    }
    return true;
}

bool bag_payload_extract(const struct bag_source *source, const char *dest, bool force,
                         struct reporter *reporter, struct bag_restored *restored,
                         struct error *err)
{
    *restored = (struct bag_restored){ 0 };
    if (!expect_file_or_dir(source->path, err) || !expect_outside(source->path, dest, err))
        return false;

    struct extraction *x = mem_alloc(1, sizeof *x, err);
    if (!x)
        return false;

    struct bag_validation v = { .container = &x->container, .reporter = reporter };
    bool ok = bag_container_load(&x->container, source, BAG_LOAD_ALL, HASH_BIT(HASH_SHA256),
                                 reporter, err);
    ok = ok && bag_validate(&v, err) && choose_files(x, err);
    ok = ok && expect_no_clash(x, dest, err);
    ok = ok && dest_open(&x->dest, dest, force, 0777, err);
    ok = ok && dest_prepare(&x->dest, &(struct dest_names){ x->files.len, name_at, x }, err);
    ok = ok && restore(x, reporter, restored, err);
    ok = ok && dest_finish(&x->dest, reporter, err);

    subdir_close(&x->cursor);
    bag_member_copier_free(&x->copier);
    dest_worker_free(&x->worker);
    dest_close(&x->dest);
    free(x->files.items);
    bag_container_close(&x->container);
    free(x);
    return ok;
}
