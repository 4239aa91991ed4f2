/* Changes the tag files of a bag. One read checks the old digests and computes the new, so no new
 * manifest vouches for bytes that the old ones did not.
 *
 * The new files are gathered in a journal, which appears whole, and are moved from there. A run
 * that finds a journal completes it. */
#include "archivist/bag/make/make.h"

#include <fcntl.h>
#include <unistd.h>

#include "../bagit/info.h"
#include "../bagit/names.h"
#include "../bagit/profile_check.h"
#include "../bagit/validation.h"
#include "../container/parallel_read.h"
#include "choices.h"
#include "draft.h"
#include "recheck.h"

#define JOURNAL ".archivist-update"

struct update {
    const struct bag_make_options *options;
    struct reporter *reporter;
    struct bag_make_result *result;
    struct buf fields;
    struct dir dir;
    struct staged_dir journal;

    struct bag_container *container;
    unsigned old_kinds, kinds, tag_kinds;
    struct bag_changes changes;
    struct bag_description description;
    struct bag_tag_files tags;
};

static bool complete_journal(const struct dir *bag, struct error *err)
{
    struct subdir cursor = { .root = bag };
    const struct dir *journal = subdir_enter(&cursor, SLICE(JOURNAL), err);
    bool ok = journal && bag_tag_files_publish(journal, bag, STAGED_REPLACE, err);

    subdir_close(&cursor);
    if (ok && unlinkat(bag->fd, JOURNAL, AT_REMOVEDIR) != 0)
        ok = error_os(err, dir_path(bag, JOURNAL).text, "remove");
    ok = ok && dir_sync(bag, err);
    return ok || error_hint(err, "run the command again, to complete the update.");
}

static unsigned kinds_of(const struct bag_container *c, enum member_role role)
{
    unsigned kinds = 0;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        kinds |= member->role == role && member->kind < HASH_KINDS ? HASH_BIT(member->kind) : 0;
    }
    return kinds;
}

static bool open_bag(void *context, size_t i, struct bag_container *c, struct error *err)
{
    struct update *u = context;

    (void)i;
    if (!bag_container_open_dir(c, u->dir.path.text, u->options->medium, u->reporter, err))
        return false;

    unsigned old_tag_kinds = kinds_of(c, MEMBER_TAG_MANIFEST);
    u->old_kinds = kinds_of(c, MEMBER_MANIFEST);
    u->kinds = bag_choose_kinds(u->options, u->old_kinds);
    u->tag_kinds = bag_choose_tag_kinds(u->options, old_tag_kinds,
                                        old_tag_kinds ? u->kinds & ~u->old_kinds : u->kinds);
    return bag_container_want(c, u->kinds | u->tag_kinds, err);
}

static bool is_replaced(const struct update *u, const struct bag_member *member)
{
    for (size_t i = 0; member->role != MEMBER_PAYLOAD && i < u->tags.files.len; i++) {
        if (strcmp(u->tags.files.items[i].name, member->path) == 0)
            return true;
    }
    return false;
}

static bool plan_info(struct update *u, struct error *err)
{
    struct buf *info = &u->description.info;
    struct buf old = { 0 };

    buf_add(&old, buf_slice(info));
    if (u->changes.outdate_manifests)
        bag_set_size(info, u->result->files, u->result->bytes);
    bag_choose_info(u->options, buf_slice(&u->fields), info);

    bool ok = buf_check(&old, err) && buf_check(info, err);
    if (ok && !slice_equal(buf_slice(&old), buf_slice(info)))
        ok = bag_tag_files_add(&u->tags, bag_info_name(u->tags.version), buf_slice(info), err);
    buf_free(&old);
    return ok;
}

/* A manifest that is still true stays as it is. The others keep their names. */
static bool plan_manifests(struct update *u, struct error *err)
{
    const struct bag_container *c = u->container;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        if (member->role != MEMBER_TAG_MANIFEST &&
            !(member->role == MEMBER_MANIFEST && u->changes.outdate_manifests))
            continue;
        if (member->kind == HASH_KINDS) {
            error_set(err, &FAULT_UNSUPPORTED, "this would be outdated, and its digest is unknown");
            error_hint(err, "remove it, if the bag can do without it.");
            return error_at(err, dir_path(&u->dir, member->path).text);
        }
        if (!bag_tag_files_add(&u->tags, member->path, SLICE(""), err))
            return false;
    }
    return bag_tag_files_add_manifests(&u->tags, u->kinds & ~u->old_kinds, u->tag_kinds, err);
}

/* A tag file is left out if it comes and goes by itself, or if a manifest's line would misspell it.
 */
static bool is_to_be_listed(const struct update *u, const struct bag_member *member)
{
    if (member->role == MEMBER_PAYLOAD)
        return u->tags.kinds != 0;
    return member->hashed && !is_replaced(u, member) && !*bag_system_file_note(member->path) &&
           !strchr("~* \t", member->path[0]);
}

static bool list_member(struct update *u, const struct bag_member *member, struct error *err)
{
    struct checksums sums = { 0 };
    struct error why;

    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++)
        sums.digests[kind] = bag_member_digest(u->container, member, kind);
    if (!bag_check_name(member->path, u->tags.version, &why))
        report_error(u->reporter, dir_path(&u->dir, member->path).text, &why);
    else if (member->role == MEMBER_PAYLOAD)
        bag_tag_files_list_payload(&u->tags, member->path + strlen("data/"), &sums);
    else
        return bag_tag_files_list_tag(&u->tags, member->path, &sums, err);
    return true;
}

static bool check_profile(const struct update *u, struct error *err)
{
    const struct map *present = &u->container->by_path;
    struct map files = { 0 };
    const struct bag_outline outline = { .path = u->dir.path.text,
                                         .version = u->tags.version,
                                         .info = buf_slice(&u->description.info),
                                         .files = &files,
                                         .payload_bytes = u->result->bytes };
    bool ok = true;

    for (size_t i = 0; ok && i < map_count(present); i++)
        ok = map_insert(&files, map_key(present, i), NULL, err);
    for (size_t i = 0; ok && i < u->tags.files.len; i++)
        ok = map_insert(&files, slice_str(u->tags.files.items[i].name), NULL, err);
    if (ok)
        bag_profile_check(u->options->profile, &outline, u->reporter);
    map_free(&files);
    return ok;
}

static bool differs(const struct update *u, const struct bag_new_file *file)
{
    const struct bag_member *old = bag_container_find(u->container, slice_str(file->name));

    return !old || !slice_equal(buf_slice(&old->text), buf_slice(&file->text));
}

/* Nothing may be written that could not be read again. */
static bool check_size(const struct update *u, struct error *err)
{
    uint64_t size = 0;

    for (size_t i = 0; i < u->tags.files.len; i++)
        size += u->tags.files.items[i].text.len;
    for (size_t i = 0; i < u->container->members.len; i++) {
        const struct bag_member *member = &u->container->members.items[i];

        size += member->keep && !is_replaced(u, member) ? member->size : 0;
    }
    return size <= BAG_TAGS_MAX ||
           error_set(err, &FAULT_USAGE, "the manifests would pass the limit of %d bytes",
                     BAG_TAGS_MAX);
}

static bool write_tags(struct update *u, struct error *err)
{
    if (!bag_tag_files_seal(&u->tags, err) || !check_size(u, err) ||
        !bag_check_unchanged(&u->dir, &u->container->tree, err))
        return error_at(err, u->dir.path.text);
    if (!finding_queue_drain(&u->changes.warnings, u->reporter, err))
        return false;
    for (size_t i = 0; i < u->tags.files.len; i++) {
        const struct bag_new_file *file = &u->tags.files.items[i];

        if (!differs(u, file))
            continue;
        if (!bag_new_file_write(file, &u->journal.dir, &u->dir, err))
            return false;
        u->result->written++;
    }
    if (u->result->written == 0)
        return true;
    return staged_dir_commit(&u->journal, err) && complete_journal(&u->dir, err);
}

static void count_payload(const struct bag_container *c, struct bag_make_result *result)
{
    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        result->files += member->role == MEMBER_PAYLOAD;
        result->bytes += member->role == MEMBER_PAYLOAD ? member->size : 0;
    }
}

static bool plan(struct update *u, struct error *err)
{
    if (!bag_describe(u->container, &u->description, err))
        return false;
    if (!u->description.is_whole) {
        error_set(err, &FAULT_BAG_TAG, "the bag's tags cannot be read, so they cannot be kept");
        return error_at(err, u->dir.path.text);
    }
    u->tags.version = u->description.version;
    u->tags.encoding = u->description.encoding.len > 0 ? u->description.encoding.data : NULL;
    count_payload(u->container, u->result);
    if (!plan_info(u, err) || !plan_manifests(u, err))
        return false;
    for (size_t i = 0; i < u->container->members.len; i++) {
        const struct bag_member *member = &u->container->members.items[i];

        if (is_to_be_listed(u, member) && !list_member(u, member, err))
            return false;
    }
    return !u->options->profile || check_profile(u, err);
}

static bool update_bag(void *context, size_t i, struct bag_container *container,
                       struct error *open_error, struct error *err)
{
    struct update *u = context;

    (void)i;
    if (open_error) {
        *err = *open_error;
        return false;
    }
    u->container = container;
    if (!bag_recheck(container, u->options->accept_changes, u->reporter, &u->changes, err))
        return false;
    if (u->reporter->errors == 0 && !plan(u, err))
        return false;
    if (u->reporter->errors > 0)
        return true;
    u->result->kinds = u->kinds;
    u->result->changes = u->changes.count;
    u->result->done = write_tags(u, err);
    return u->result->done;
}

static bool take_bag(struct update *u, const char *path, struct error *err)
{
    if (!dir_open_archive(&u->dir, path, err))
        return error_hint(err, "only a bag's folder can be updated; unpack a tar or a zip first.");
    if (!bag_looks_like_one(&u->dir)) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a bag: there is no " BAG_DECLARATION);
        error_hint(err, "'archivist bag create --in-place' makes it one.");
        return error_at(err, path);
    }
    if (!dir_lock(&u->dir, err))
        return false;
    if (faccessat(u->dir.fd, JOURNAL, F_OK, 0) == 0) {
        report_note(u->reporter, "completing an update that was interrupted");
        if (!complete_journal(&u->dir, err))
            return false;
    }
    return staged_dir_claim(&u->journal, dir_path(&u->dir, JOURNAL).text, err);
}

bool bag_update(const struct bag_make_options *options, const char *path, struct reporter *reporter,
                struct bag_make_result *result, struct error *err)
{
    struct update u = { .options = options, .reporter = reporter, .result = result };
    const struct bag_parallel_read reading = {
        .count = 1,
        .jobs = options->jobs,
        .medium = options->medium,
        .reporter = reporter,
        .context = &u,
        .open = open_bag,
        .on_read = update_bag,
    };

    *result = (struct bag_make_result){ 0 };

    bool ok = bag_parse_info(options, &u.fields, err);
    ok = ok && take_bag(&u, path, err);
    ok = ok && bag_read_in_parallel(&reading, err);
    bag_tag_files_free(&u.tags);
    bag_description_free(&u.description);
    finding_queue_free(&u.changes.warnings);
    buf_free(&u.fields);
    staged_dir_discard(&u.journal);
    dir_close(&u.dir);
    return ok;
}
