/* source.h: one bag that stands by itself, and how it is to be read. */
#ifndef ARCHIVIST_BAG_SOURCE_H
#define ARCHIVIST_BAG_SOURCE_H

#include "archivist/core/fs/medium.h"

struct bag_source {
    const char *path;      /* a directory, a zip, a tar or a 7z; a pipe or a tape with a tar */
    struct medium *medium; /* may be NULL */
    unsigned jobs;
    bool sequential;     /* avoid reading a file twice */
    size_t block_size;   /* of a tape; 0 for BAG_BLOCK_DEFAULT */
    unsigned algorithms; /* HASH_BITs of a tar's manifests, or 0 if they are not known */
};

#endif
