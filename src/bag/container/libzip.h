/* libzip.h: the functions of libzip, which is loaded on demand. Its names clash with those of
 * our own zip.h, so no file can include both. */
#ifndef ARCHIVIST_BAG_CONTAINER_LIBZIP_H
#define ARCHIVIST_BAG_CONTAINER_LIBZIP_H

#include <zip.h>

#include "archivist/core/library.h"

struct libzip {
    LIBRARY_MEMBER(zip_, close);
    LIBRARY_MEMBER(zip_, dir_add);
    LIBRARY_MEMBER(zip_, discard);
    LIBRARY_MEMBER(zip_, error_fini);
    LIBRARY_MEMBER(zip_, error_init_with_code);
    LIBRARY_MEMBER(zip_, error_strerror);
    LIBRARY_MEMBER(zip_, fdopen);
    LIBRARY_MEMBER(zip_, file_add);
    LIBRARY_MEMBER(zip_, file_set_external_attributes);
    LIBRARY_MEMBER(zip_, file_set_mtime);
    LIBRARY_MEMBER(zip_, get_num_entries);
    LIBRARY_MEMBER(zip_, open_from_source);
    LIBRARY_MEMBER(zip_, set_file_compression);
    LIBRARY_MEMBER(zip_, source_free);
    LIBRARY_MEMBER(zip_, source_function_create);
    LIBRARY_MEMBER(zip_, source_seek_compute_offset);
    LIBRARY_MEMBER(zip_, strerror);
};

bool libzip_load(struct libzip *lib, struct error *err);

#endif
