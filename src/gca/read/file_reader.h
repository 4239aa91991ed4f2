/* file_reader.h: reads the files of a surveyed pack. */
#ifndef ARCHIVIST_GCA_READ_FILE_READER_H
#define ARCHIVIST_GCA_READ_FILE_READER_H

#include "index_check.h"

/* For one thread. Zero it, then set the first members. */
struct gca_reader {
    const struct gca_manifest *manifest;
    bool thorough; /* hash the stored bytes even where the content has a hash of its own */
    bool second_thread;
    struct meter *meter; /* may be NULL */

    struct gca_decoder decoder;
    const char *open_name;
    struct file file;
    struct gca_resources resources;
};

/* Succeeds if what `out` got is the right content; `out` may be NULL. Damage that has not touched
 * the content goes to the reporter. Errors name the file. */
bool gca_reader_read(struct gca_reader *reader, const struct gca_record *record, struct writer *out,
                     uint64_t *size, struct reporter *reporter, struct error *err);
void gca_reader_free(struct gca_reader *reader);

#endif
