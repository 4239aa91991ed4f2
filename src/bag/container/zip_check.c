#include "zip_check.h"

#include <fcntl.h>

#include "archivist/core/fs/file.h"
#include "libzip.h"

/* Not damage: nothing that has been published is at fault. */
static bool rejected(const struct libzip *lib, int code, struct error *err)
{
    zip_error_t why;

    lib->error_init_with_code(&why, code);
    error_set(err, &FAULT_IO, "libzip rejects the zip that was just written: %s",
              lib->error_strerror(&why));
    lib->error_fini(&why);
    return false;
}

bool zip_check_written(const struct dir *dir, const char *name, uint64_t entries, struct error *err)
{
    struct libzip lib;
    struct file file;
    int code;

    file_adopt(&file, openat(dir->fd, name, O_RDONLY | O_CLOEXEC), dir, name);
    if (!file.is_open)
        return error_os(err, file.path.text, "open");
    if (!libzip_load(&lib, err)) {
        file_close(&file);
        return false;
    }

    zip_t *zip = lib.fdopen(file.fd, ZIP_CHECKCONS, &code); /* takes the descriptor, if it opens */
    if (!zip) {
        rejected(&lib, code, err);
        file_close(&file);
        return error_at(err, file.path.text);
    }

    uint64_t found = (uint64_t)lib.get_num_entries(zip, 0);
    lib.discard(zip);
    if (found == entries)
        return true;
    error_set(err, &FAULT_IO, "libzip counts other entries in the zip that was just written");
    error_numbers(err, entries, found);
    return error_at(err, file.path.text);
}
