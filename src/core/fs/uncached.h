/* uncached.h: reads a file past the page cache, and checks that the device did the reading. */
#ifndef ARCHIVIST_CORE_FS_UNCACHED_H
#define ARCHIVIST_CORE_FS_UNCACHED_H

#include <sys/types.h>

#include "archivist/core/slice.h"

enum {
    UNCACHED_ALIGN = 4096 /* of buffers, offsets and sizes */
};

struct uncached {
    int fd;
    _Atomic bool direct; /* else each read drops the file's pages, before and after */
    bool remote;         /* a server stands between us and the medium, with a cache of its own */
};

/* Changes the descriptor's flags: from now on it is good only for uncached_read(). */
void uncached_start(struct uncached *file, int fd);

/* Like pread(), but gives less than `size` only at the end. *assured tells whether all of it is
 * known to have come from the medium. Threads may share the file. */
ssize_t uncached_read(struct uncached *file, char *into, size_t size, uint64_t offset,
                      bool *assured);

#endif
