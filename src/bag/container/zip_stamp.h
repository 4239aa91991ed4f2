/* zip_stamp.h: the time and the mode that a zip's directory gives a file. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_STAMP_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_STAMP_H

#include "archivist/core/fs/attributes.h"

/* Each is 0 if it is not given. */
struct zip_stamp {
    uint32_t dos_time, unix_time;
    uint16_t mode;
};

/* `record` is a record of the directory, and `extra` its extra fields. */
struct zip_stamp zip_stamp_of(const char *record, struct slice extra);

/* A DOS time has no zone, and is taken as local, as by those who write it. */
struct instant zip_stamp_time(struct zip_stamp stamp);

#endif
