#include "archivist/audit/repair/run.h"

#include <stdio.h>
#include <unistd.h>

#include "archivist/audit/recognise.h"
#include "archivist/audit/repair/originals.h"
#include "archivist/core/net/http.h"

static bool lies_within(const char *path, const char *top)
{
    return path_is_within(slice_str(path_absolute(path).text), slice_str(path_absolute(top).text));
}

static bool check_copy(struct repair *repair, const char *copy, struct error *err)
{
    const char *path = repair->real_path.text;
    struct error why;

    if (http_is_url(copy))
        return true;
    if (lies_within(copy, path) && lies_within(path, copy))
        return error_set(err, &FAULT_USAGE, "--from %s is the archive itself", copy);
    if (lies_within(repair->result.keep.text, copy) && !lies_within(path, copy))
        return error_set(err, &FAULT_USAGE,
                         "nothing may be written to %s, so give --keep another directory", copy);
    if (access(copy, R_OK) != 0) {
        error_os(&why, copy, "read it");
        repair_reject_copy(repair, copy, "%s", why.message);
    }
    return true;
}

static bool open_archive(struct repair *repair, struct error *err)
{
    const struct repair_options *options = repair->options;
    struct path named = path_of(slice_str(options->path));
    struct stat info;

    repair->real_path = path_absolute(options->path);
    /* "." has no name to add to, and a symlink's file must be replaced where it lies. */
    if (path_base(named.text)[0] == '.' || (lstat(named.text, &info) == 0 && S_ISLNK(info.st_mode)))
        named = repair->real_path;
    if (stat(named.text, &info) == 0 && !S_ISDIR(info.st_mode))
        repair->file = path_base(repair->real_path.text);
    if (options->keep)
        repair->result.keep = path_of(slice_str(options->keep));
    else
        snprintf(repair->result.keep.text, PATH_MAX, "%.4080s" AUDIT_KEEP_ENDING, named.text);
    if (lies_within(repair->result.keep.text, options->path))
        return error_set(err, &FAULT_USAGE, "--keep must be outside the archive");
    for (size_t i = 0; i < options->copy_count; i++) {
        if (!check_copy(repair, options->copies[i], err))
            return false;
    }
    repair->dir.medium = options->medium;
    return dir_open_archive(&repair->dir,
                            repair->file ? path_parent(named.text).text : options->path, err) &&
           repair_lock(repair, err);
}

/* A file may be too damaged to show what it is. Then its name or a copy tells; the format must
 * still find that the two agree. */
static bool find_formats(const struct repair *repair, const struct audit_format *const *formats,
                         unsigned *found, struct error *err)
{
    const struct repair_options *options = repair->options;

    if (!audit_recognise(formats, options->path, options->medium, found, err))
        return false;
    for (size_t i = 0; repair->file && *found == 0 && formats[i]; i++) {
        if (formats[i]->ending &&
            slice_ends_nocase(slice_str(repair->file), slice_str(formats[i]->ending)))
            *found = 1U << i;
    }
    for (size_t i = 0; repair->file && *found == 0 && i < options->copy_count; i++) {
        if (!audit_recognise(formats, repair_path_in_copy(repair, i, repair->file).text,
                             options->medium, found, err))
            return false;
    }
    return true;
}

bool repair_run(const struct repair_options *options, const struct audit_format *const *formats,
                struct reporter *reporter, struct repair_result *result, struct error *err)
{
    struct repair repair = { .options = options, .reporter = reporter };
    unsigned found = 0;
    bool ok = open_archive(&repair, err) && find_formats(&repair, formats, &found, err);

    for (size_t i = 0; ok && formats[i]; i++) {
        if (found >> i & 1 && formats[i]->repair)
            ok = formats[i]->repair(&repair, err);
    }
    *result = repair.result;
    repair_originals_free(repair.originals);
    file_close(&repair.file_lock);
    dir_close(&repair.dir);
    return ok;
}
