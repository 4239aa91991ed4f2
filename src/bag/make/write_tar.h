/* write_tar.h: writes a bag as a tar, with libarchive. */
#ifndef ARCHIVIST_BAG_MAKE_WRITE_TAR_H
#define ARCHIVIST_BAG_MAKE_WRITE_TAR_H

#include "entries.h"

enum tar_filter {
    TAR_PLAIN,
    TAR_GZIP,
    TAR_BZIP2,
    TAR_XZ,
    TAR_ZSTD,
};

/* A plain tar is written in whole records of 10 KiB, as tape drives expect. After a failure it is
 * left without its end. */
bool bag_write_tar(struct bag_entries *entries, enum tar_filter filter, struct writer *out,
                   struct error *err);

#endif
