/* zip_name.h: the name that an entry of a zip gets when it is unpacked. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_NAME_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_NAME_H

#include "archivist/core/buf.h"

#define ZIP_CODE_PAGE "CP437" /* of a name that is not UTF-8 */

/* The data of the extra field with this id; NULL if there is none. */
struct slice zip_extra_field(struct slice extra, unsigned id);

/* Appends it, tidy and in UTF-8, and a NUL. `raw` is the name as it is written. */
void zip_add_unpacked_name(struct buf *names, struct slice raw, struct slice extra,
                           bool is_from_windows);

#endif
