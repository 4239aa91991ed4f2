/* medium.h: the reader of the medium. A check that reads the page cache checks memory, so every
 * check reads through this instead: past the cache, in large reads that run forward.
 *
 * To use it, set `medium` in a struct dir. Regular files that are opened for reading through that
 * directory, or through those below it, then go through the medium by themselves. */
#ifndef ARCHIVIST_CORE_FS_MEDIUM_H
#define ARCHIVIST_CORE_FS_MEDIUM_H

#include <stddef.h>

#include "archivist/core/error.h"

enum {
    MEDIUM_READ = 4 << 20,
    MEDIUM_STREAMS = 8, /* places that can be read in turn; with more, some bytes are read twice */

    /* Threads that share a file keep it running forward while they stay this close together. */
    MEDIUM_REACH = 4 * MEDIUM_READ,
};

struct medium_options {
    bool cached;   /* use the page cache after all */
    uint64_t rate; /* the most bytes to read in a second; 0 for no limit */
};

/* Threads may share it. Its memory is at most 2 * MEDIUM_STREAMS reads. */
struct medium *medium_new(const struct medium_options *options, struct error *err);

/* Its files must have been closed. */
void medium_free(struct medium *medium);

/* False for NULL, and with `cached`. If true, mind MEDIUM_STREAMS and MEDIUM_REACH. */
bool medium_bypasses_cache(const struct medium *medium);

/* Of `jobs` threads, how many may each read a file of their own. */
static inline unsigned medium_threads(const struct medium *medium, unsigned jobs)
{
    return medium_bypasses_cache(medium) && jobs > MEDIUM_STREAMS ? MEDIUM_STREAMS : jobs;
}

/* How many reads so far may have been served from a cache, ours or a file server's. */
uint64_t medium_unassured_reads(const struct medium *medium);
void medium_note_unassured_read(struct medium *medium);

/* Whether the medium itself has been read ever since that count was `earlier`. */
static inline bool medium_is_assured(const struct medium *medium, uint64_t earlier)
{
    return medium_bypasses_cache(medium) && medium_unassured_reads(medium) == earlier;
}

/* Holds what is read some other way, as from a pipe or a tape, to the medium's rate. */
bool medium_pace(struct medium *medium, uint64_t bytes, struct error *err);

/* The rest is for file.c. */
struct medium_file;

/* If *fd is a regular file's, takes it over and sets *file; else leaves *file NULL. A file that is
 * open already is shared, and *fd is then replaced. */
bool medium_attach(struct medium *medium, int *fd, struct medium_file **file, struct error *err);
void medium_detach(struct medium_file *file);

/* Says that the file is about to be read from front to back, though perhaps in small pieces. */
void medium_read_forward(struct medium_file *file);

/* The same, and begins the first read in the background, if there is room to spare. */
void medium_prefetch(struct medium_file *file);

/* Gives 1 to `cap` bytes, or 0 at the end. The caller means to read `wanted` in all from here. */
bool medium_read(struct medium_file *file, uint64_t offset, uint64_t wanted, void *into, size_t cap,
                 size_t *got, struct error *err);

#endif
