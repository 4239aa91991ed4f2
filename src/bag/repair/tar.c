#include "tar.h"

#include "../bagit/validate.h"
#include "../container/tar_read.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/work/interrupt.h"

enum {
    FLIPPED_MAX = 8, /* bytes. A fresh digest in a manifest differs in about 30, at least */
    SAME_MIN = 64,   /* bytes that are not zero */
};

/* What cannot be read at all is merely not valid. */
static bool examine(const struct repair *repair, const char *path, struct bag_container *tar,
                    bool *is_valid, struct error *err)
{
    const struct bag_source source = { .path = path,
                                       .medium = repair->options->medium,
                                       .jobs = repair->options->jobs };
    struct reporter silent = reporter_silent();
    struct bag_validation validation = { .container = tar, .reporter = &silent };
    bool ok = bag_container_read_tar(tar, &source, HASH_BIT(HASH_SHA256), false, &silent, err) &&
              bag_validate(&validation, err);

    *is_valid = ok && silent.errors == 0;
    return ok || !error_is_fatal(err);
}

/* Whether the copy has our manifest, and every file of ours against which nothing is known. */
static bool has_same_record(const struct bag_container *own, const struct bag_container *copy)
{
    bool has_manifest = false;

    for (size_t i = 0; i < own->members.len; i++) {
        const struct bag_member *ours = &own->members.items[i];
        const struct bag_member *theirs = bag_container_find(copy, slice_str(ours->path));

        if (!ours->hashed || ours->has_error || ours->fault || ours->role == MEMBER_OUTSIDE)
            continue;
        if (!theirs)
            return false;

        struct digest expected = bag_member_digest(own, ours, HASH_SHA256);
        struct digest found = bag_member_digest(copy, theirs, HASH_SHA256);
        if (!digest_equal(&expected, &found))
            return false;
        has_manifest |= ours->role == MEMBER_MANIFEST;
    }
    return has_manifest;
}

struct comparison {
    struct writer writer; /* takes our bytes */
    struct file copy;
    struct buf theirs;
    uint64_t offset, same, flipped, zeroed;
};

static bool compare_bytes(struct writer *self, struct slice ours, struct error *err)
{
    struct comparison *c = (struct comparison *)self;

    buf_clear(&c->theirs);
    if (!interrupt_check(err) || !file_append_range(&c->copy, c->offset, ours.len, &c->theirs, err))
        return false;
    c->offset += ours.len;
    for (size_t i = 0; i < ours.len; i++) {
        if (ours.data[i] == c->theirs.data[i])
            c->same += ours.data[i] != 0;
        else if (ours.data[i] == 0)
            c->zeroed++;
        else
            c->flipped++;
    }
    return true;
}

/* Whether our file is the copy, with a few bytes changed or else with parts lost. With both, the
 * changes might be a forger's, in files whose digests are among what is lost. */
static bool has_same_bytes(const struct repair *repair, const char *copy, bool *agrees,
                           struct error *err)
{
    const struct dir here = dir_current(repair->options->medium);
    const char *path = repair->real_path.text;
    struct comparison c = { .writer = { compare_bytes } };
    struct repair_plan ours = { 0 };
    struct stat own_info;
    struct stat copy_info;
    bool ok = stat(path, &own_info) == 0 || error_os(err, path, "examine");

    *agrees = false;
    ok = ok && file_open_regular(&c.copy, &here, copy, &copy_info, err);
    if (ok && own_info.st_size <= copy_info.st_size) {
        ok = repair_plan_leave(&ours, path, 0, (uint64_t)own_info.st_size, err) &&
             repair_plan_write(&ours, here.medium, &c.writer, err);

        bool has_losses = own_info.st_size < copy_info.st_size || c.zeroed > FLIPPED_MAX;
        *agrees = ok && c.same >= SAME_MIN && c.flipped <= (has_losses ? 0 : FLIPPED_MAX);
    }
    repair_plan_free(&ours);
    buf_free(&c.theirs);
    file_close(&c.copy);
    return ok || !error_is_fatal(err);
}

static bool replace_by(struct repair *repair, const char *copy, struct error *err)
{
    struct repair_plan plan = { 0 };
    struct stat info;

    if (stat(copy, &info) != 0)
        return error_os(err, copy, "examine");
    repair_plan_step(&plan, "", copy);

    bool ok = repair_plan_copy(&plan, copy, 0, (uint64_t)info.st_size, err) &&
              repair_replace(repair, repair->file, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

static bool try_copy(struct repair *repair, const struct bag_container *own, size_t i, bool *done,
                     struct error *err)
{
    struct path path = repair_path_in_copy(repair, i, repair->file);
    struct bag_container copy = { 0 };
    bool is_valid = false;
    bool ok = !path.text[0] || examine(repair, path.text, &copy, &is_valid, err);

    *done = ok && is_valid && has_same_record(own, &copy);
    bag_container_close(&copy);
    if (!ok || (is_valid && !*done && !has_same_bytes(repair, path.text, done, err)))
        return false;
    if (*done)
        return replace_by(repair, path.text, err);
    repair_reject_copy(repair, repair->options->copies[i], "%s",
                       is_valid ? "it does not agree with what is left of this tar"
                                : "a tar is mended only from an intact tar");
    return true;
}

bool bag_repair_tar(struct repair *repair, struct error *err)
{
    struct bag_container own = { 0 };
    bool done = false;
    bool ok = examine(repair, repair->real_path.text, &own, &done, err);

    for (size_t i = 0; ok && !done && i < repair->options->copy_count; i++)
        ok = try_copy(repair, &own, i, &done, err);
    bag_container_close(&own);
    return ok;
}
