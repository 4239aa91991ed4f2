#include "file_format.h"

#include "archivist/core/fs/file.h"
#include "archivist/core/stream/text.h"

enum {
    STUB_MIN = 4096, /* a smaller file may lie in its inode, and have no blocks either */
};

/* On tape behind a stub, where reading a byte would recall all of it. */
static bool is_offline(const struct stat *info)
{
    return info->st_blocks == 0 && info->st_size > STUB_MIN;
}

const struct audit_format *audit_format_by_ending(const struct audit_format *const *formats,
                                                  const char *path)
{
    for (const struct audit_format *const *format = formats; *format; format++) {
        if ((*format)->ending && slice_ends_nocase(slice_str(path), slice_str((*format)->ending)))
            return *format;
    }
    return NULL;
}

bool audit_is_named_like_archive(const struct audit_format *const *formats, const char *path)
{
    for (const struct audit_format *const *format = formats; *format; format++) {
        if ((*format)->may_be_named && (*format)->may_be_named(path))
            return true;
    }
    return audit_format_by_ending(formats, path) != NULL;
}

/* Leaves place->start.data NULL for a file that is better left alone. */
static bool read_start(const struct audit_format *const *formats, struct audit_place *place,
                       char *room, struct error *err)
{
    const struct dir here = dir_current(place->medium);
    struct file file;
    struct stat info;
    bool ok = file_open_regular(&file, &here, place->path, &info, err);

    if (ok &&
        (place->named || !is_offline(&info) || audit_is_named_like_archive(formats, place->path))) {
        place->start = slice_of(room, (size_t)MIN(info.st_size, AUDIT_START_SIZE));
        ok = file_read_at(&file, 0, room, place->start.len, err);
    }
    file_close(&file);
    return ok;
}

/* macOS leaves a ._NAME beside each file that it copies to a share. */
static bool is_apple_double(struct slice start)
{
    return slice_starts(start, SLICE("\0\5\26\7"));
}

/* Fails with the reason, if a file that no format recognises must not be passed over. */
static bool may_pass_over(const struct audit_format *const *formats, const struct audit_place *file,
                          bool is_operand, struct error *err)
{
    const struct audit_format *format =
        is_apple_double(file->start) ? NULL : audit_format_by_ending(formats, file->path);

    if (format && text_is_html(file->start))
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not an archive");
    if (format && (is_operand || !format->has_magic(file->start)))
        return error_set(err, &FAULT_CORRUPT, "it is named %s, but %s", format->ending,
                         file->start.len > 0 ? "does not start like such an archive" : "is empty");
    return true;
}

bool audit_recognise_file(const struct audit_format *const *formats, struct audit_place file,
                          bool is_operand, const struct audit_format **format, struct error *err)
{
    char room[AUDIT_START_SIZE];

    *format = NULL;
    if (!read_start(formats, &file, room, err))
        return false;
    if (!file.start.data)
        return true;
    for (const struct audit_format *const *row = formats; *row; row++) {
        if ((*row)->recognise(&file)) {
            *format = *row;
            return true;
        }
    }
    return may_pass_over(formats, &file, is_operand, err);
}
