/* file_reader.h: reads the files of a pack whose indexes have been checked. */
#ifndef ARCHIVIST_GCA_READ_FILE_READER_H
#define ARCHIVIST_GCA_READ_FILE_READER_H

#include "archivist/core/fs/tree.h"
#include "index_check.h"

/* For one thread. Zero it, then set the first members. */
struct gca_file_reader {
    const struct gca_manifest *manifest;
    bool always_hash_blob; /* hash the stored bytes even where the content has a hash of its own */
    bool second_thread;
    struct meter *meter; /* may be NULL */

    struct gca_decoder decoder;
    const char *open_name;
    struct file file;
    struct gca_resources resources;
    struct hasher hasher;
};

/* Succeeds if what `out` got is the right content; `out` may be NULL. Damage that has not touched
 * the content goes to the reporter. Errors name the file. */
bool gca_read_file(struct gca_file_reader *reader, const struct gca_record *record,
                   struct writer *out, uint64_t *size, struct reporter *reporter,
                   struct error *err);

/* Fails unless the blob is as it was written. Under a seal its checksum shows that; else it has to
 * be decoded. */
bool gca_check_stored(struct gca_file_reader *reader, const struct gca_record *record,
                      struct error *err);

/* Finds the size and the hash of what a blob decodes to, whatever its record says of them. */
bool gca_measure_file(struct gca_file_reader *reader, const struct gca_record *record,
                      struct gca_content *content, struct error *err);
void gca_file_reader_free(struct gca_file_reader *reader);

/* Gives those to each file that has no hash of its content, and is not known to be damaged. */
bool gca_measure_unhashed(struct gca_pack *pack, struct error *err);

/* Reads a live file, and tells whether it has this content. */
bool gca_source_matches(const struct source *source, const struct sha256 *content,
                        struct hasher *hasher, bool *same, struct error *err);

#endif
