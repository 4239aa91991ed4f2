#include "vanished.h"

#include <errno.h>
#include <stdlib.h>

#include "archivist/audit/faults.h"
#include "archivist/core/human.h"

enum cause {
    CAUSE_GONE,         /* the place is the highest that is missing */
    CAUSE_NOTHING_HERE, /* the place is a directory in which no archive was found */
    CAUSE_UNRECOGNISED,
    CAUSE_UNREADABLE,
    CAUSE_REPORTED, /* as unreadable, by the search */
};

struct loss {
    const struct audit_record *record;
    struct slice place; /* a start of its path */
    enum cause cause;
    int os_error;
};

struct inquiry {
    struct audit *audit;
    struct map stores, unreadable;          /* paths */
    struct map occupied, partly_unreadable; /* paths, and all above them */
    ARRAY(struct loss) losses;
};

static bool add_with_parents(struct map *map, struct slice path, struct error *err)
{
    for (bool added = true; added && path.len > 0; path = path_dir_part(path)) {
        if (!map_insert(map, path, &added, err))
            return false;
    }
    return true;
}

static bool map_place(struct inquiry *q, const struct audit_archive *archive, struct error *err)
{
    struct slice path = slice_str(archive->real_path);

    if (*archive->item && !map_insert(&q->stores, path, NULL, err))
        return false;
    if (!archive->failure)
        return add_with_parents(&q->occupied, path, err);
    if (archive->failure->fault != &FAULT_IO)
        return true;
    return map_insert(&q->unreadable, path, NULL, err) &&
           add_with_parents(&q->partly_unreadable, path, err);
}

/* The value of the deepest key that is the path or lies above it, or NULL. */
static const uint64_t *find_above(const struct map *map, struct slice path)
{
    const uint64_t *value = NULL;

    for (; !value && path.len > 0; path = path_dir_part(path))
        value = map_find(map, path);
    return value ? value : map_find(map, SLICE("/"));
}

static bool was_looked_for(const struct audit *audit, struct slice path)
{
    const uint64_t *below = find_above(&audit->covered, path);

    return below && (*below || map_find(&audit->covered, path));
}

bool audit_left_out(const struct audit *audit, struct slice path)
{
    for (; path.len > 0 && !map_find(&audit->covered, path); path = path_dir_part(path)) {
        if (map_find(&audit->left_out, path))
            return true;
    }
    return false;
}

static bool stop_at_entry(void *context, const char *name, struct error *err)
{
    (void)context, (void)err;
    return strcmp(name, "lost+found") == 0;
}

static bool is_empty_dir(struct slice path)
{
    struct dir dir;
    struct error ignored;
    bool empty = dir_open(&dir, path_of(path).text, &ignored) &&
                 dir_each(&dir, stop_at_entry, NULL, &ignored);

    dir_close(&dir);
    return empty;
}

/* False if the archive may well be there, where this audit did not look. */
static bool find_cause(const struct inquiry *q, struct loss *loss)
{
    struct slice path = slice_str(loss->record->path);
    struct slice existing = path;
    struct stat info = { 0 };

    loss->place = path;
    loss->cause = CAUSE_REPORTED;
    if (find_above(&q->unreadable, path) || map_find(&q->partly_unreadable, path))
        return true;
    loss->cause = CAUSE_UNREADABLE;
    for (; existing.len > 0 && stat(path_of(existing).text, &info) != 0;
         existing = path_dir_part(existing)) {
        loss->os_error = errno;
        if (errno != ENOENT && errno != ENOTDIR)
            return was_looked_for(q->audit, path);
        loss->place = existing;
    }

    bool is_there = existing.len == path.len;
    loss->cause = is_there ? CAUSE_UNRECOGNISED : CAUSE_GONE;
    if (S_ISDIR(info.st_mode) && existing.len > 0 && !map_find(&q->occupied, existing) &&
        (is_empty_dir(existing) || (!is_there && was_looked_for(q->audit, existing)) ||
         *loss->record->item)) {
        loss->cause = CAUSE_NOTHING_HERE;
        loss->place = existing;
    }
    return !is_there || was_looked_for(q->audit, path);
}

/* A path that a shell's pattern no longer finds is not named, yet must be missed. An audit of one
 * store, though, minds only that. */
static bool is_in_scope(const struct audit *audit, const struct audit_record *record)
{
    if (record->forgotten || record->claimed || audit_left_out(audit, slice_str(record->path)))
        return false;
    return !audit->options->store || map_find(&audit->covered, slice_str(record->path));
}

static bool gather_losses(struct inquiry *q, struct error *err)
{
    const struct audit_state *state = &q->audit->state;
    size_t first = 0;

    /* On most nights nothing is gone, and the places of a large collection take much memory. */
    while (first < state->records.len && !is_in_scope(q->audit, &state->records.items[first]))
        first++;
    for (size_t i = 0; first < state->records.len && i < q->audit->archives.len; i++) {
        if (!map_place(q, &q->audit->archives.items[i], err))
            return false;
    }
    for (size_t i = first; i < state->records.len; i++) {
        struct loss loss = { .record = &state->records.items[i] };

        if (!is_in_scope(q->audit, loss.record))
            continue;
        /* A store that is there answers for its own items. */
        if (*loss.record->item && map_find(&q->stores, slice_str(loss.record->path)))
            continue;
        if (!find_cause(q, &loss))
            continue;

        struct loss *slot = array_push(&q->losses, err);
        if (!slot)
            return false;
        *slot = loss;
    }
    return true;
}

static int compare_losses(const void *a, const void *b)
{
    const struct loss *x = a;
    const struct loss *y = b;
    int order = slice_compare(x->place, y->place);

    return order != 0 ? order : ORDER(x->record, y->record);
}

static void explain(const struct loss *loss, size_t count, struct error *why)
{
    struct human known = human_count(count, *loss->record->item ? "item" : "archive");
    struct instant_text checked = instant_format(loss->record->checked, 0);

    if (loss->cause == CAUSE_UNREADABLE) {
        errno = loss->os_error;
        error_os(why, NULL, "examine");
        return;
    }
    if (loss->cause == CAUSE_NOTHING_HERE) {
        error_set(why, &FAULT_NOTHING_HERE,
                  "nothing is here: is it mounted? The state knows %s in it", known.text);
        error_hint(why, "mount or restore it. The state still knows all that was here.");
        return;
    }
    if (loss->cause == CAUSE_UNRECOGNISED)
        error_set(why, &FAULT_VANISHED, "no longer an archive, as it was on %.10s", checked.text);
    else if (count == 1 && loss->place.len == strlen(loss->record->path))
        error_set(why, &FAULT_VANISHED, "gone: this archive was here on %.10s", checked.text);
    else
        error_set(why, &FAULT_VANISHED, "gone, with %s in it", known.text);
    error_hint(why, "restore it. If it was removed on purpose, give --forget PATH once.");
}

static void report_losses(struct audit *audit, const struct loss *losses, size_t count)
{
    enum status status = STATUS_FAILED;
    struct error why;

    if (losses->cause != CAUSE_REPORTED) {
        explain(losses, count, &why);
        report_error(&audit->reporter, path_of(losses->place).text, &why);
        status = why.fault->status;
        audit->found_nothing_here |= losses->cause == CAUSE_NOTHING_HERE;
    }
    for (size_t i = 0; i < count; i++) {
        const struct audit_record *record = losses[i].record;
        struct path path = path_of(slice_str(record->path));

        audit->status = status;
        audit_end_turn(audit, &(struct audit_archive){ .path = path.text,
                                                       .real_path = record->path,
                                                       .item = record->item,
                                                       .record = record,
                                                       .absent = true });
    }
}

bool audit_report_vanished(struct audit *audit, struct error *err)
{
    struct inquiry q = { .audit = audit };
    bool ok = gather_losses(&q, err);

    array_sort(&q.losses, compare_losses);
    for (size_t first = 0, end = 0; ok && first < q.losses.len; first = end) {
        while (end < q.losses.len &&
               slice_equal(q.losses.items[end].place, q.losses.items[first].place))
            end++;
        report_losses(audit, &q.losses.items[first], end - first);
    }
    map_free(&q.occupied);
    map_free(&q.stores);
    map_free(&q.unreadable);
    map_free(&q.partly_unreadable);
    free(q.losses.items);
    return ok;
}
