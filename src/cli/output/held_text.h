/* held_text.h: text that is to be printed at the end, and may grow too large for memory. */
#ifndef ARCHIVIST_CLI_OUTPUT_HELD_TEXT_H
#define ARCHIVIST_CLI_OUTPUT_HELD_TEXT_H

#include "archivist/core/fs/file.h"

/* A zeroed spool is empty and valid. */
struct spool {
    struct buf text; /* add to this; it follows what is in the file */
    struct file file;
    uint64_t filed;
    bool unwritable;
};

/* Moves the text to a temporary file, if there is much of it and the file will take it. */
void spool_relieve(struct spool *spool);

bool spool_copy(const struct spool *spool, struct writer *out, struct error *err);

/* Leaves it empty. */
void spool_free(struct spool *spool);

#endif
