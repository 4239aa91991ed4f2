/* zip.h: reads zip files from their central directory, with any number of threads at once. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_H

#include "archivist/core/fs/file.h"
#include "zip_method.h"
#include "zip_stamp.h"

#define ZIP_LOCAL_MAGIC "PK\3\4"
#define ZIP_CENTRAL_MAGIC "PK\1\2"
#define ZIP_DESCRIPTOR_MAGIC "PK\7\10"
#define ZIP_END_MAGIC "PK\5\6"
#define ZIP64_END_MAGIC "PK\6\6"
#define ZIP64_LOCATOR_MAGIC "PK\6\7"

enum {
    ZIP64_EXTRA_ID = 1,
    ZIP_FLAG_DESCRIPTOR = 8,
    ZIP_LOCAL_SIZE = 30,
    ZIP_CENTRAL_SIZE = 46,
    ZIP_LOCAL_CRC_AT = 14,
    ZIP64_END_SIZE = 56,
};

struct zip_entry {
    size_t name, raw_name; /* see zip_name(); and as it is written */
    uint64_t offset, end;  /* of its local header, and of the room that it may take */
    uint64_t stored_size, size;
    uint64_t data_at; /* if not 0, it is read from here, and its header is not checked */
    uint32_t crc;
    uint16_t method, flags;
    struct zip_stamp stamp;
};

/* A zeroed zip is closed. */
struct zip {
    struct file file;
    ARRAY(struct zip_entry) entries; /* in the order that they lie in the file */
    struct buf names;
};

bool zip_open(struct zip *zip, const struct dir *dir, const char *name, struct error *err);
void zip_close(struct zip *zip);

/* Replaces each field that is all ones with the next value of the Zip64 extra field. */
void zip_apply_zip64_extra(struct zip_entry *entry, struct slice extra);

/* Gives an entry its names. `extra` holds its extra fields. */
bool zip_set_name(struct zip *zip, struct zip_entry *entry, struct slice raw, struct slice extra,
                  bool is_from_windows, struct error *err);

/* What a whole record of the directory says, and the names that it gives. */
struct zip_entry zip_central_entry(const char *record);
bool zip_set_central_name(struct zip *zip, struct zip_entry *entry, const char *record,
                          struct error *err);

static inline struct slice zip_raw_name(const struct zip *zip, const struct zip_entry *entry)
{
    return slice_str(zip->names.data + entry->raw_name);
}

/* As it would be unpacked: in UTF-8, with slashes, and tidy. */
static inline const char *zip_name(const struct zip *zip, const struct zip_entry *entry)
{
    return zip->names.data + entry->name;
}

/* Fails unless the entry's local header agrees with it. `header` is room to work in. */
bool zip_find_data(const struct zip *zip, const struct zip_entry *entry, struct buf *header,
                   uint64_t *data_at, struct error *err);

/* The same for its data descriptor, which lies at `at` if it has one. */
bool zip_check_descriptor(const struct zip *zip, const struct zip_entry *entry, uint64_t at,
                          struct error *err);

/* Gives an entry's contents, reading strictly forwards. A zeroed one is valid, and may be reused.
 */
struct zip_reader {
    struct reader reader;
    const struct zip *zip;
    const struct zip_entry *entry;
    struct range_reader range;
    struct zip_decoder decoder;
    struct reader *contents;
    struct buf header;
    uint64_t left;
};

bool zip_reader_open(struct zip_reader *r, const struct zip *zip, const struct zip_entry *entry,
                     struct error *err);

/* Call after the last byte, with the CRC-32 of all of them. */
bool zip_reader_check(const struct zip_reader *r, uint32_t crc, struct error *err);
void zip_reader_free(struct zip_reader *r);

#endif
