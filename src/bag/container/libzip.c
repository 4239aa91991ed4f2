#include "libzip.h"

#include "archivist/core/slice.h"

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libzip, zip_, close),
    LIBRARY_SYMBOL(struct libzip, zip_, dir_add),
    LIBRARY_SYMBOL(struct libzip, zip_, discard),
    LIBRARY_SYMBOL(struct libzip, zip_, error_fini),
    LIBRARY_SYMBOL(struct libzip, zip_, error_init_with_code),
    LIBRARY_SYMBOL(struct libzip, zip_, error_strerror),
    LIBRARY_SYMBOL(struct libzip, zip_, fdopen),
    LIBRARY_SYMBOL(struct libzip, zip_, file_add),
    LIBRARY_SYMBOL(struct libzip, zip_, file_set_external_attributes),
    LIBRARY_SYMBOL(struct libzip, zip_, file_set_mtime),
    LIBRARY_SYMBOL(struct libzip, zip_, get_num_entries),
    LIBRARY_SYMBOL(struct libzip, zip_, open_from_source),
    LIBRARY_SYMBOL(struct libzip, zip_, set_file_compression),
    LIBRARY_SYMBOL(struct libzip, zip_, source_free),
    LIBRARY_SYMBOL(struct libzip, zip_, source_function_create),
    LIBRARY_SYMBOL(struct libzip, zip_, source_seek_compute_offset),
    LIBRARY_SYMBOL(struct libzip, zip_, strerror),
};

bool libzip_load(struct libzip *lib, struct error *err)
{
    return library_load(LIBZIP_PATH, SYMBOLS, COUNT_OF(SYMBOLS), lib, err);
}
