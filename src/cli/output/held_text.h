/* held_text.h: text that is to be printed at the end, and may grow too large for memory. */
#ifndef ARCHIVIST_CLI_OUTPUT_HELD_TEXT_H
#define ARCHIVIST_CLI_OUTPUT_HELD_TEXT_H

#include "archivist/core/fs/file.h"

/* A zeroed struct is empty and valid. */
struct held_text {
    struct buf text; /* add to this; it follows what is in the file */
    struct file file;
    uint64_t filed;
    bool unwritable;
};

/* Moves the text to a temporary file, if there is much of it and the file will take it. */
void held_text_spill(struct held_text *held);

bool held_text_copy(const struct held_text *held, struct writer *out, struct error *err);

/* Leaves it empty. */
void held_text_free(struct held_text *held);

#endif
