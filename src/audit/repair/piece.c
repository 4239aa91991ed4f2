#include "archivist/audit/repair/piece.h"

#include <stdlib.h>

#include "archivist/audit/repair/originals.h"
#include "archivist/core/work/interrupt.h"

enum {
    DIFFERENCES_MAX = 12,
    DIFFERENCE_GAP = 64, /* equal bytes, after which a difference is another one */
    COMPARED_AT_ONCE = 32 * 1024,
};

/* Each way to mix two candidates costs a pass over the piece. */
static const uint64_t MIXING_BYTES_MAX = 64ULL << 30;

/* A candidate that is open, and long enough. */
struct version {
    const struct repair_candidate *candidate;
    struct file file;
    uint64_t size;
};

/* Where two versions differ. */
struct differences {
    struct {
        uint64_t start, end;
    } runs[DIFFERENCES_MAX];
    size_t count;
};

static bool open_version(const struct repair *repair, const struct repair_piece *piece,
                         const struct repair_candidate *candidate, struct version *version)
{
    const struct dir here = dir_current(repair->options->medium);
    struct stat info;
    struct error ignored;

    version->candidate = candidate;
    if (!file_open_regular(&version->file, &here, candidate->path, &info, &ignored) ||
        candidate->offset > (uint64_t)info.st_size)
        return false;

    uint64_t rest = (uint64_t)info.st_size - candidate->offset;
    version->size = piece->size == REPAIR_SIZE_UNKNOWN ? rest : piece->size;
    return version->size <= rest;
}

/* What cannot be read does not match. */
static bool matches(const struct repair *repair, const struct repair_piece *piece,
                    const struct repair_plan *plan)
{
    struct hasher hasher = { 0 };
    struct digest_writer out = digest_writer(&hasher);
    struct digest found;
    struct error ignored;

    hasher_start(&hasher, HASH_BIT(piece->kind));

    bool read = repair_plan_write(plan, repair->options->medium, &out.writer, &ignored) &&
                hasher_finish(&hasher, piece->kind, &found, &ignored);
    hasher_free(&hasher);
    return read && digest_equal(&piece->digest, &found);
}

static bool try_candidate(const struct repair *repair, const struct repair_piece *piece,
                          const struct repair_candidate *candidate, struct repair_plan *plan,
                          bool *found, struct error *err)
{
    struct repair_plan trial = { 0 };
    struct version version = { 0 };
    bool usable = open_version(repair, piece, candidate, &version);
    bool ok =
        !usable || repair_plan_copy(&trial, candidate->path, candidate->offset, version.size, err);

    *found = ok && usable && matches(repair, piece, &trial);
    file_close(&version.file);
    repair_plan_free(&trial);
    if (!*found)
        return ok && interrupt_check(err);
    if (!candidate->is_own)
        repair_plan_step(plan, piece->name, candidate->path);
    return repair_plan_checked(plan, candidate->path, candidate->offset, version.size, piece->kind,
                               &piece->digest, err);
}

static bool note_difference(struct differences *d, uint64_t at)
{
    if (d->count == 0 || at - d->runs[d->count - 1].end >= DIFFERENCE_GAP) {
        if (d->count == DIFFERENCES_MAX)
            return false;
        d->runs[d->count++].start = at;
    }
    d->runs[d->count - 1].end = at + 1;
    return true;
}

/* False if they cannot be read, or differ in too many places. */
static bool find_differences(const struct version pair[2], struct differences *d)
{
    char bytes[2][COMPARED_AT_ONCE];
    struct error ignored;

    d->count = 0;
    for (uint64_t at = 0; at < pair[0].size; at += COMPARED_AT_ONCE) {
        size_t size = (size_t)MIN(COMPARED_AT_ONCE, pair[0].size - at);

        for (size_t k = 0; k < 2; k++) {
            file_read_forward(&pair[k].file);
            if (!interrupt_check(&ignored) ||
                !file_read_at(&pair[k].file, pair[k].candidate->offset + at, bytes[k], size,
                              &ignored))
                return false;
        }
        if (memcmp(bytes[0], bytes[1], size) == 0)
            continue;
        for (size_t i = 0; i < size; i++) {
            if (bytes[0][i] != bytes[1][i] && !note_difference(d, at + i))
                return false;
        }
    }
    return true;
}

static bool plan_range(struct repair_plan *plan, const struct version *version, uint64_t start,
                       uint64_t end, struct error *err)
{
    return repair_plan_copy(plan, version->candidate->path, version->candidate->offset + start,
                            end - start, err);
}

/* The first version, with each difference whose bit is set in `choice` from the second. */
static bool plan_mixture(struct repair_plan *plan, const struct version pair[2],
                         const struct differences *d, unsigned choice, struct error *err)
{
    uint64_t at = 0;

    for (size_t i = 0; i < d->count; i++) {
        if (!(choice >> i & 1))
            continue;
        if (!plan_range(plan, &pair[0], at, d->runs[i].start, err) ||
            !plan_range(plan, &pair[1], d->runs[i].start, d->runs[i].end, err))
            return false;
        at = d->runs[i].end;
    }
    return plan_range(plan, &pair[0], at, pair[0].size, err);
}

static bool try_mixtures(const struct repair *repair, const struct repair_piece *piece,
                         const struct version pair[2], struct repair_plan *plan, bool *found,
                         struct error *err)
{
    struct differences d;

    if (pair[0].size != pair[1].size || !find_differences(pair, &d))
        return interrupt_check(err);
    for (unsigned choice = 1;
         choice + 1 < 1U << d.count && pair[0].size <= MIXING_BYTES_MAX / choice; choice++) {
        struct repair_plan trial = { 0 };
        bool ok = interrupt_check(err) && plan_mixture(&trial, pair, &d, choice, err);

        *found = ok && matches(repair, piece, &trial);
        repair_plan_free(&trial);
        if (!ok)
            return false;
        if (*found) {
            repair_plan_step(plan, piece->name, pair[1].candidate->path);
            return plan_mixture(plan, pair, &d, choice, err);
        }
    }
    return true;
}

static bool try_pair(const struct repair *repair, const struct repair_piece *piece,
                     const struct repair_candidate *first, const struct repair_candidate *second,
                     struct repair_plan *plan, bool *found, struct error *err)
{
    struct version pair[2] = { 0 };
    bool usable = open_version(repair, piece, first, &pair[0]) &&
                  open_version(repair, piece, second, &pair[1]);
    bool ok = !usable || try_mixtures(repair, piece, pair, plan, found, err);

    file_close(&pair[0].file);
    file_close(&pair[1].file);
    return ok;
}

static bool try_original(struct repair *repair, const struct repair_piece *piece,
                         struct repair_plan *plan, bool *found, struct error *err)
{
    struct path path;

    if (!repair_find_original(repair, piece->kind, &piece->digest, piece->size, &path, err))
        return false;
    return !path.text[0] ||
           try_candidate(repair, piece, &(struct repair_candidate){ .path = path.text }, plan,
                         found, err);
}

bool repair_take_piece(struct repair *repair, const struct repair_piece *piece,
                       const struct repair_candidate *candidates, size_t count,
                       struct repair_plan *plan, bool *found, struct error *err)
{
    *found = false;
    for (size_t i = 0; !*found && i < count; i++) {
        if (!try_candidate(repair, piece, &candidates[i], plan, found, err))
            return false;
    }
    if (!*found && piece->is_original && !try_original(repair, piece, plan, found, err))
        return false;
    for (size_t i = 0; !*found && i < count; i++) {
        for (size_t k = i + 1; !*found && k < count; k++) {
            if (!try_pair(repair, piece, &candidates[i], &candidates[k], plan, found, err))
                return false;
        }
    }
    return true;
}

bool repair_take_file(struct repair *repair, const struct repair_piece *piece, const char *name,
                      struct repair_plan *plan, bool *found, struct error *err)
{
    size_t count = repair->options->copy_count + 1;
    struct repair_candidate *candidates = mem_alloc(count, sizeof *candidates, err);
    struct path *paths = mem_alloc(count, sizeof *paths, err);
    bool ok = candidates && paths;

    for (size_t i = 0; ok && i < count; i++) {
        paths[i] = i == 0 ? dir_path(&repair->dir, name) : repair_path_in_copy(repair, i - 1, name);
        candidates[i] = (struct repair_candidate){ .path = paths[i].text, .is_own = i == 0 };
    }
    ok = ok && repair_take_piece(repair, piece, candidates, count, plan, found, err);
    free(candidates);
    free(paths);
    return ok;
}
