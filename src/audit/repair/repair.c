#include "archivist/audit/repair/repair.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/file.h>

#include "archivist/audit/faults.h"
#include "archivist/core/net/http.h"

struct path repair_path_in_copy(const struct repair *repair, size_t i, const char *name)
{
    const char *copy = repair->options->copies[i];
    struct stat info;

    if (http_is_url(copy))
        return path_of(SLICE(""));
    if (repair->file && !(stat(copy, &info) == 0 && S_ISDIR(info.st_mode)))
        return path_of(slice_str(copy));
    return path_join(path_of(slice_str(copy)).text, name);
}

void repair_reject_copy(struct repair *repair, const char *copy, const char *format, ...)
{
    char why[ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(why, sizeof why, format, args);
    va_end(args);
    report_warning(repair->reporter, &FAULT_COPY_UNUSABLE, copy, "not used: %s", why);
}

bool repair_lock(struct repair *repair, struct error *err)
{
    if (repair->options->dry_run)
        return true;
    if (!repair->file)
        return dir_lock(&repair->dir, err);
    return file_open_locked(&repair->file_lock, &DIR_CURRENT, repair->real_path.text, O_RDONLY,
                            err);
}

void repair_unlock(struct repair *repair)
{
    file_close(&repair->file_lock);
    if (!repair->file && repair->dir.is_open)
        flock(repair->dir.fd, LOCK_UN);
}
