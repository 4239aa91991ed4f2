#include "archivist/audit/find.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/work/interrupt.h"
#include "file_format.h"
#include "names.h"
#include "turn.h"
#include "vanished.h"

#define NO_ARCHIVE SIZE_MAX

/* An archive in whose directory the walk is. */
struct owner {
    const struct audit_format *format;
    size_t archive; /* NO_ARCHIVE for a store, which lists its items' files itself */
    size_t prefix;  /* the length of its path, with a slash */
};

struct finder {
    struct reporter reporter; /* makes a failure of whatever cannot be listed */
    struct audit *audit;
    struct audit_search *search;
    struct buf path; /* of the place at hand */
    size_t root_len;
    struct path real_root;
    ARRAY(struct owner) owners;
    unsigned depth;
    struct audit_naming naming;
    bool is_attested; /* the place at hand, which then counts as named */

    bool may_report;
    bool out_of_memory;
};

/* The place at hand, from the root on. */
static const char *relative(const struct finder *f)
{
    const char *rest = f->path.data + f->root_len;

    return rest + (*rest == '/');
}

static struct path real_path(const struct finder *f)
{
    return *relative(f) ? path_join(f->real_root.text, relative(f)) : f->real_root;
}

static void on_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    struct finder *f = (struct finder *)self;
    struct error ignored;

    if (f->may_report && severity == SEVERITY_ERROR)
        f->out_of_memory |= !audit_add_failure(f->audit, what->path, NULL, what, &ignored);
}

static struct audit_place place_at_hand(const struct finder *f, bool is_dir)
{
    return (struct audit_place){ .path = f->path.data,
                                 .medium = f->audit->options->medium,
                                 .is_dir = is_dir,
                                 .named = f->depth == 0 || f->is_attested,
                                 .searching = f->search->recursive };
}

static struct audit_archive *add_archive(struct finder *f, const struct audit_format *format,
                                         struct error *err)
{
    struct path real = real_path(f);
    struct audit_archive *archive =
        audit_add(f->audit, format, f->path.data, real.text, SLICE(""), err);

    /* Machines that mount a collection in different places must divide it alike. */
    const char *name = *relative(f) ? relative(f) : path_base(real.text);
    if (archive)
        archive->in_other_shard = !shard_has(f->audit->options->shard, slice_str(name));
    return archive;
}

/* A file that was an archive is checked as one, whatever it looks like now. */
static const struct audit_format *format_by_state(struct finder *f)
{
    struct path real = real_path(f);

    for (const struct audit_format *const *format = f->search->formats; *format; format++) {
        if (audit_state_find(&f->audit->state, real.text, SLICE(""), (*format)->name))
            return *format;
    }
    return NULL;
}

static bool visit_file(struct finder *f, uint64_t size, struct error *err)
{
    const struct audit_format *format = format_by_state(f);
    struct error why;

    if (!format && !audit_recognise_file(f->search->formats, place_at_hand(f, false), f->depth == 0,
                                         &format, &why))
        return audit_add_failure(f->audit, f->path.data, NULL, &why, err);
    if (!format && f->depth == 0) {
        error_set(&why, &FAULT_NOT_AN_ARCHIVE, "not a known archive; looked for %s",
                  f->search->sought_in_files);
        return audit_add_failure(f->audit, f->path.data, NULL, &why, err);
    }
    if (!format) {
        f->search->other_files++;
        report_note(&f->audit->reporter, "%s: in no archive", f->path.data);
        return true;
    }

    struct audit_archive *archive = add_archive(f, format, err);
    if (archive)
        audit_list_file(f->audit, archive, path_base(f->path.data), size);
    return archive != NULL;
}

/* Adds the directory as an archive of each format that it is one of. */
static bool recognise_dir(struct finder *f, const struct tree *entries, struct error *err)
{
    struct audit_place dir = place_at_hand(f, true);

    dir.entries = entries;
    for (const struct audit_format *const *row = f->search->formats; *row; row++) {
        const struct audit_format *format = *row;

        if (!format->recognise(&dir))
            continue;

        struct owner *owner = array_push(&f->owners, err);
        if (!owner)
            return false;
        *owner = (struct owner){ format, format->add_items ? NO_ARCHIVE : f->audit->archives.len,
                                 f->path.len + !slice_ends(buf_slice(&f->path), SLICE("/")) };
        if (format->add_items ? !format->add_items(f->audit, f->path.data, err)
                              : !add_archive(f, format, err))
            return false;
    }
    return true;
}

/* Offers an entry to the archives around it, and lists it with those that take it. */
static enum audit_ownership offer(struct finder *f, const struct tree_node *node)
{
    const struct audit_place entry = place_at_hand(f, S_ISDIR(node->mode));
    enum audit_ownership result = AUDIT_FOREIGN;

    for (size_t i = 0; i < f->owners.len; i++) {
        const struct owner *owner = &f->owners.items[i];
        const char *name = f->path.data + owner->prefix;
        enum audit_ownership ownership =
            owner->format->owns ? owner->format->owns(&entry, name) : AUDIT_OWN;

        if (ownership == AUDIT_OWN && owner->archive == NO_ARCHIVE)
            ownership = AUDIT_OWN_UNLISTED;
        if (ownership == AUDIT_OWN && !entry.is_dir)
            audit_list_file(f->audit, &f->audit->archives.items[owner->archive], name, node->size);
        if (ownership != AUDIT_FOREIGN && result != AUDIT_OWN)
            result = ownership;
    }
    return result;
}

/* These hold only what a file system, or a writer at work, keeps for itself. */
static bool is_private_dir(const char *name)
{
    return strcmp(name, "lost+found") == 0 || strcmp(name, ".snapshot") == 0 ||
           strcmp(name, ".zfs") == 0 || slice_starts(slice_str(name), SLICE(STAGED_PREFIX));
}

/* What the state knows there has then not been looked for, and is not to be missed. */
static void leave_out(struct finder *f)
{
    struct error ignored;

    if (audit_state_is_open(&f->audit->state))
        f->out_of_memory |=
            !map_insert(&f->audit->left_out, slice_str(real_path(f).text), NULL, &ignored);
}

/* What a repair has replaced is known to be damaged. */
static bool was_kept_by_repair(struct slice path)
{
    if (!slice_ends(path, SLICE(AUDIT_KEEP_ENDING)))
        return false;
    path.len -= strlen(AUDIT_KEEP_ENDING);
    return access(path_of(path).text, F_OK) == 0;
}

/* Without --recursive an archive still must not hide another in its directory. */
static bool is_sought(struct finder *f, const struct tree_node *node, bool in_archive)
{
    const char *name = path_base(f->path.data);
    bool is_dir = S_ISDIR(node->mode);

    if ((is_dir && is_private_dir(name)) ||
        excluder_match(&f->search->excluder, relative(f), is_dir)) {
        leave_out(f);
        return false;
    }
    if (is_dir && was_kept_by_repair(buf_slice(&f->path)))
        return false;
    if (f->search->recursive || !in_archive)
        return f->search->recursive;
    if (is_dir)
        return name[0] != '.';

    const struct audit_format *format = audit_format_by_ending(f->search->formats, f->path.data);
    return format && format->lies_in_archives;
}

static void pass_over_link(struct finder *f)
{
    struct stat info;

    f->search->other_files++;
    if (audit_is_named_like_archive(f->search->formats, f->path.data) ||
        (stat(f->path.data, &info) == 0 && S_ISDIR(info.st_mode)))
        report_warning(&f->audit->reporter, &FAULT_SKIPPED, f->path.data,
                       "not checked: a symlink is followed only if it is named");
}

static bool visit_dir(struct finder *f, bool seeking, struct error *err);

static bool has_found_here(const struct finder *f, size_t first)
{
    for (size_t i = first; i < f->audit->archives.len; i++) {
        if (strcmp(f->audit->archives.items[i].path, f->path.data) == 0)
            return true;
    }
    return false;
}

/* What the log names is followed if it is a symlink, and missed if it is no archive. */
static bool visit_attested(struct finder *f, const struct attestation *attestation,
                           struct error *err)
{
    size_t first = f->audit->archives.len;
    struct stat info = { 0 };
    bool ok = true;

    f->is_attested = stat(f->path.data, &info) == 0;
    if (S_ISDIR(info.st_mode))
        ok = visit_dir(f, true, err);
    else if (S_ISREG(info.st_mode))
        ok = visit_file(f, (uint64_t)info.st_size, err);
    f->is_attested = false;
    if (!ok || has_found_here(f, first))
        return ok;

    const struct audit_record *known =
        audit_next_record(f->audit, real_path(f).text, &(size_t){ 0 });
    bool will_be_missed = known && !known->claimed;
    return will_be_missed || audit_naming_add_vacancy(&f->naming, f->path.data, attestation, err);
}

/* A directory in which no archive is sought may still hold files for a listing. */
static bool visit_entry(struct finder *f, const struct tree_node *node, bool seeking,
                        bool in_archive, struct error *err)
{
    enum audit_ownership ownership = offer(f, node);
    bool sought = seeking && ownership == AUDIT_FOREIGN && is_sought(f, node, in_archive);
    bool may_be_listed = ownership != AUDIT_OWN_UNLISTED && f->owners.len > 0 &&
                         audit_state_is_open(&f->audit->state);
    const struct attestation *attestation =
        sought ? audit_naming_expected(&f->naming, f->path.data) : NULL;

    if (attestation)
        return visit_attested(f, attestation, err);
    if (S_ISDIR(node->mode))
        return !(sought || may_be_listed) || visit_dir(f, sought, err);
    if (sought && S_ISLNK(node->mode))
        pass_over_link(f);
    else if (sought)
        return visit_file(f, node->size, err);
    return true;
}

static bool list_dir(struct finder *f, struct tree *entries, bool may_report, struct error *err)
{
    struct dir dir;
    struct error why;

    f->may_report = may_report;
    if (f->depth > AUDIT_DEPTH_MAX) {
        error_set(&why, &FAULT_SKIPPED, "not searched: it is over the limit of %d directories deep",
                  AUDIT_DEPTH_MAX);
    } else if (dir_open(&dir, f->path.data, &why)) {
        /* A writer may be at work, and its temporaries come and go. */
        const struct tree_walk walk = {
            .root = &dir, .reporter = &f->reporter, .shallow = true, .may_lose_names = true
        };
        bool ok = tree_walk(entries, &walk, err);

        dir_close(&dir);
        return ok;
    }
    report_error(&f->reporter, f->path.data, &why);
    return true;
}

static bool visit_dir(struct finder *f, bool seeking, struct error *err)
{
    struct tree entries = { 0 };
    size_t outer_owners = f->owners.len;
    size_t len = f->path.len;

    /* An archive's own check tells of what is unreadable in it. */
    bool ok = interrupt_check(err) && list_dir(f, &entries, seeking, err);
    if (ok && seeking)
        ok = recognise_dir(f, &entries, err);
    if (seeking)
        report_progress(&f->audit->reporter, f->audit->archives.len, 0, "archives found");

    bool is_archive = f->owners.len > outer_owners;
    f->is_attested = false;
    f->depth++;
    for (size_t i = 0; ok && i < entries.nodes.len; i++) {
        const struct tree_node *node = &entries.nodes.items[i];

        if (f->path.data[len - 1] != '/')
            buf_add_char(&f->path, '/');
        buf_add_str(&f->path, tree_path(&entries, node));
        ok = buf_check(&f->path, err) && visit_entry(f, node, seeking, is_archive, err);
        buf_resize(&f->path, len);
    }
    f->depth--;
    f->owners.len = outer_owners;
    tree_free(&entries);
    return ok;
}

static bool explain_no_archive(const struct finder *f, struct error *err)
{
    if (f->search->recursive)
        return error_set(err, &FAULT_NOT_AN_ARCHIVE,
                         "found no archive in it, or anywhere below it");
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a known archive; looked for %s",
              f->search->sought_in_dirs);
    return error_hint(err, "give --recursive to look for archives below it.");
}

/* The first record at or below the root of something that has been looked for, or NULL. */
static const struct audit_record *first_known(const struct finder *f)
{
    const struct audit_record *record;
    size_t i = 0;

    while ((record = audit_next_record(f->audit, f->real_root.text, &i))) {
        if (!audit_left_out(f->audit, slice_str(record->path)))
            break;
    }
    return record;
}

/* Looking at a pipe or a tape would use it up, and next time it holds something else. */
static bool visit_stream(struct finder *f, struct error *err)
{
    const struct audit_format *const *format = f->search->formats;
    struct error why;

    while (*format && !(*format)->reads_streams)
        format++;
    if (!*format)
        error_set(&why, &FAULT_NOT_AN_ARCHIVE, "neither a file nor a directory");
    else if (audit_state_is_open(&f->audit->state))
        error_set(&why, &FAULT_USAGE, "a state cannot remember a pipe or a device");
    else
        return add_archive(f, *format, err) != NULL;
    return audit_add_failure(f->audit, f->path.data, NULL, &why, err);
}

static bool visit_root(struct finder *f, struct error *err)
{
    size_t found_before = f->audit->archives.len;
    struct stat info;
    struct error why;

    if (stat(f->path.data, &info) != 0) {
        error_os(&why, f->path.data, "open");
        if (why.os_error == ENOENT || why.os_error == ENOTDIR)
            why.fault = &FAULT_NOT_AN_ARCHIVE;
    } else if (S_ISREG(info.st_mode)) {
        return visit_file(f, (uint64_t)info.st_size, err);
    } else if (!S_ISDIR(info.st_mode)) {
        return visit_stream(f, err);
    } else if (visit_dir(f, true, err)) {
        explain_no_archive(f, &why);
    } else {
        return false;
    }
    if (f->audit->archives.len > found_before)
        return true;

    /* If the state knows better, the finding is that something has vanished. */
    const struct audit_record *known = first_known(f);
    bool will_be_missed = known && why.fault == &FAULT_NOT_AN_ARCHIVE &&
                          (f->search->recursive || strcmp(known->path, f->real_root.text) == 0);
    return will_be_missed || audit_add_failure(f->audit, f->path.data, NULL, &why, err);
}

bool audit_find(struct audit *audit, struct audit_search *search, const char *path,
                struct error *err)
{
    struct finder f = { .reporter = { .finding = on_finding },
                        .audit = audit,
                        .search = search,
                        .root_len = strlen(path),
                        .real_root = path_absolute(path),
                        .naming = audit_naming_start(audit, path) };

    buf_add_str(&f.path, path);

    bool ok = buf_check(&f.path, err) &&
              excluder_start(&search->excluder, &search->excludes, path, err) &&
              audit_cover(audit, f.real_root.text, search->recursive, err) && visit_root(&f, err) &&
              audit_naming_finish(&f.naming, err);
    if (ok && f.out_of_memory)
        ok = error_no_memory(err);
    audit_naming_free(&f.naming);
    buf_free(&f.path);
    free(f.owners.items);
    return ok;
}
