#include "zip.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/bag/bag.h"
#include "archivist/core/stream/text.h"
#include "zip_name.h"

enum {
    END_SIZE = 22,
    LOCATOR_SIZE = 20,
    COMMENT_MAX = 65535,
    PADDING_MAX = 64 << 20,
    FLAG_ENCRYPTED = 1,
    MADE_ON_DOS = 0,
    MADE_ON_NTFS = 11,
};

struct central_directory {
    uint64_t offset, size, count;
    uint64_t end; /* of the room that it may take */
};

static bool damaged(const char *how, struct error *err)
{
    return error_set(err, &FAULT_BAG_ZIP, "damaged zip: %s", how);
}

static bool has_magic(const char *record, const char *magic)
{
    return memcmp(record, magic, 4) == 0;
}

static bool load(const struct file *file, uint64_t offset, size_t size, struct buf *out,
                 struct error *err)
{
    buf_clear(out);
    return file_append_range(file, offset, size, out, err);
}

static bool explain_no_end(const struct file *file, uint64_t size, struct buf *room,
                           struct error *err)
{
    if (!load(file, 0, (size_t)MIN(size, 64), room, err))
        return false;
    if (size == 0 || slice_starts(buf_slice(room), SLICE("PK")))
        return error_set(err, &FAULT_TRUNCATED, "truncated: the zip ends before its directory");
    if (text_is_html(buf_slice(room)))
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not a zip");
    return error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a zip file");
}

/* Takes off the zeros that fill a tape's last block, but for those that may be the end record's. */
static bool drop_padding(const struct file *file, uint64_t *size, struct buf *room,
                         struct error *err)
{
    uint64_t end = *size;
    size_t kept = 0;

    while (kept == 0 && end > 0 && *size - end < PADDING_MAX) {
        kept = (size_t)MIN(end, COMMENT_MAX);
        end -= kept;
        if (!load(file, end, kept, room, err))
            return false;
        while (kept > 0 && room->data[kept - 1] == '\0')
            kept--;
    }
    *size = MIN(*size, end + kept + END_SIZE);
    return true;
}

/* Leaves in `room` what comes before *size, and gives the end record's place in that. */
static bool find_end(const struct file *file, uint64_t *size, struct buf *room, size_t *at,
                     struct error *err)
{
    /* Look far back only for a comment: on tape, that would read the last entries twice. */
    static const size_t slacks[] = { 0, COMMENT_MAX + END_SIZE };

    for (size_t i = 0; i < COUNT_OF(slacks); i++) {
        if (i > 0 && !drop_padding(file, size, room, err))
            return false;

        size_t len = (size_t)MIN(*size, END_SIZE + LOCATOR_SIZE + slacks[i]);
        if (!load(file, *size - len, len, room, err))
            return false;
        for (size_t end = len; end >= END_SIZE && len - end <= slacks[i]; end--) {
            *at = end - END_SIZE;
            if (has_magic(room->data + *at, ZIP_END_MAGIC) &&
                load_le(room->data + *at + 20, 2) <= len - end)
                return true;
        }
    }
    return explain_no_end(file, *size, room, err);
}

static bool find_directory(const struct file *file, uint64_t size, struct buf *room,
                           struct central_directory *cd, struct error *err)
{
    size_t at = 0;

    if (!find_end(file, &size, room, &at, err))
        return false;

    const char *end = room->data + at;
    *cd = (struct central_directory){ load_le(end + 16, 4), load_le(end + 12, 4),
                                      load_le(end + 10, 2), size - room->len + at };
    if (at >= LOCATOR_SIZE && has_magic(end - LOCATOR_SIZE, ZIP64_LOCATOR_MAGIC)) {
        uint64_t offset = load_le(end - LOCATOR_SIZE + 8, 8);
        char end64[ZIP64_END_SIZE];

        if (offset > cd->end || cd->end - offset < sizeof end64)
            return damaged("the Zip64 record lies outside the file", err);
        if (!file_read_at(file, offset, end64, sizeof end64, err))
            return false;
        if (!has_magic(end64, ZIP64_END_MAGIC))
            return damaged("the Zip64 record is missing", err);
        *cd = (struct central_directory){ load_le(end64 + 48, 8), load_le(end64 + 40, 8),
                                          load_le(end64 + 32, 8), offset };
    } else if (load_le(end + 4, 4) != 0 || load_le(end + 8, 2) != cd->count) {
        return damaged("it claims to be one of several volumes", err);
    }
    if (cd->offset > cd->end || cd->size != cd->end - cd->offset)
        return damaged("the directory is not where the end record says", err);
    return cd->size <= BAG_DIRECTORY_MAX ||
           error_set(err, &FAULT_LIMIT, "the zip's directory is over the limit of %d bytes",
                     BAG_DIRECTORY_MAX);
}

void zip_apply_zip64_extra(struct zip_entry *entry, struct slice extra)
{
    uint64_t *const fields[] = { &entry->size, &entry->stored_size, &entry->offset };
    struct slice values = zip_extra_field(extra, ZIP64_EXTRA_ID);

    for (size_t i = 0; i < COUNT_OF(fields) && values.len >= 8; i++) {
        if (*fields[i] != UINT32_MAX)
            continue;
        *fields[i] = load_le(values.data, 8);
        values = slice_from(values, 8);
    }
}

bool zip_set_name(struct zip *zip, struct zip_entry *entry, struct slice raw, struct slice extra,
                  bool is_from_windows, struct error *err)
{
    struct buf *names = &zip->names;

    entry->name = entry->raw_name = names->len;
    zip_add_unpacked_name(names, raw, extra, is_from_windows);
    if (!names->failed && !slice_equal(slice_str(zip_name(zip, entry)), raw)) {
        entry->raw_name = names->len;
        buf_add(names, raw);
        buf_add_char(names, '\0');
    }
    return buf_check(names, err);
}

static struct slice extra_of(const char *record)
{
    return slice_of(record + ZIP_CENTRAL_SIZE + load_le(record + 28, 2), load_le(record + 30, 2));
}

struct zip_entry zip_central_entry(const char *record)
{
    struct zip_entry entry = {
        .flags = (uint16_t)load_le(record + 8, 2),
        .method = (uint16_t)load_le(record + 10, 2),
        .crc = (uint32_t)load_le(record + 16, 4),
        .stored_size = load_le(record + 20, 4),
        .size = load_le(record + 24, 4),
        .offset = load_le(record + 42, 4),
        .stamp = zip_stamp_of(record, extra_of(record)),
    };

    zip_apply_zip64_extra(&entry, extra_of(record));
    return entry;
}

bool zip_set_central_name(struct zip *zip, struct zip_entry *entry, const char *record,
                          struct error *err)
{
    struct slice name = slice_of(record + ZIP_CENTRAL_SIZE, load_le(record + 28, 2));
    uint64_t system = load_le(record + 5, 1);

    return zip_set_name(zip, entry, name, extra_of(record),
                        system == MADE_ON_DOS || system == MADE_ON_NTFS, err);
}

static bool take_entry(struct zip *zip, struct slice *rest, struct error *err)
{
    const char *record = rest->data;

    if (rest->len < ZIP_CENTRAL_SIZE || !has_magic(record, ZIP_CENTRAL_MAGIC))
        return damaged("a record of the directory is broken", err);

    size_t name_len = load_le(record + 28, 2);
    size_t extra_len = load_le(record + 30, 2);
    size_t len = ZIP_CENTRAL_SIZE + name_len + extra_len + load_le(record + 32, 2);
    if (len > rest->len || memchr(record + ZIP_CENTRAL_SIZE, '\0', name_len))
        return damaged("a name in the directory is broken", err);

    struct zip_entry *entry = array_push(&zip->entries, err);
    if (!entry)
        return false;
    *entry = zip_central_entry(record);
    *rest = slice_from(*rest, len);
    return zip_set_central_name(zip, entry, record, err);
}

static int compare_offsets(const void *a, const void *b)
{
    const struct zip_entry *x = a;
    const struct zip_entry *y = b;

    return x->offset != y->offset ? ORDER(x->offset, y->offset) : ORDER(x->name, y->name);
}

static bool read_directory(struct zip *zip, uint64_t size, struct buf *room, struct error *err)
{
    struct central_directory cd;

    if (!find_directory(&zip->file, size, room, &cd, err) ||
        !load(&zip->file, cd.offset, (size_t)cd.size, room, err))
        return false;
    for (struct slice rest = buf_slice(room); rest.len > 0;) {
        if (!take_entry(zip, &rest, err))
            return false;
    }
    /* Some writers let the count wrap instead of using Zip64. */
    if ((uint16_t)zip->entries.len != (uint16_t)cd.count)
        return damaged("the directory has another number of entries than the end record", err);

    /* Entries may not overlap, which is how a small zip is made to inflate without end. */
    array_sort(&zip->entries, compare_offsets);
    uint64_t end = cd.offset;
    for (size_t i = zip->entries.len; i-- > 0;) {
        zip->entries.items[i].end = end;
        end = MIN(end, zip->entries.items[i].offset);
    }
    return true;
}

bool zip_open(struct zip *zip, const struct dir *dir, const char *name, struct error *err)
{
    struct buf room = { 0 };
    struct stat info;
    bool ok = file_open_regular(&zip->file, dir, name, &info, err) &&
              read_directory(zip, (uint64_t)info.st_size, &room, err);

    buf_free(&room);
    return ok || error_at(err, zip->file.path.text);
}

void zip_close(struct zip *zip)
{
    file_close(&zip->file);
    free(zip->entries.items);
    buf_free(&zip->names);
    *zip = (struct zip){ 0 };
}

static bool entry_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct zip_reader *r = (struct zip_reader *)self;

    if (!r->contents->read(r->contents, into, cap, got, err))
        return false;
    if (*got > r->left || (*got == 0 && r->left > 0))
        return damaged("the entry has another size than the directory says", err);
    r->left -= *got;
    return true;
}

/* Other programs go by the local header, so it must agree with the directory. */
static bool header_agrees(const char *header, const struct zip_entry *entry, struct slice name)
{
    uint64_t stored_size = load_le(header + 18, 4);
    uint64_t size = load_le(header + 22, 4);
    uint64_t flags = load_le(header + 6, 2);

    return has_magic(header, ZIP_LOCAL_MAGIC) && load_le(header + 8, 2) == entry->method &&
           ((flags ^ entry->flags) & (ZIP_FLAG_DESCRIPTOR | FLAG_ENCRYPTED)) == 0 &&
           load_le(header + 26, 2) == name.len &&
           slice_equal(slice_of(header + ZIP_LOCAL_SIZE, name.len), name) &&
           (flags & ZIP_FLAG_DESCRIPTOR ||
            (load_le(header + ZIP_LOCAL_CRC_AT, 4) == entry->crc &&
             (size == UINT32_MAX || size == entry->size) &&
             (stored_size == UINT32_MAX || stored_size == entry->stored_size)));
}

bool zip_find_data(const struct zip *zip, const struct zip_entry *entry, struct buf *header,
                   uint64_t *data_at, struct error *err)
{
    struct slice name = zip_raw_name(zip, entry);
    uint64_t room = entry->end > entry->offset ? entry->end - entry->offset : 0;
    uint64_t header_size = ZIP_LOCAL_SIZE + name.len;

    if (room < header_size)
        return damaged("the entry overlaps another", err);
    if (!load(&zip->file, entry->offset, (size_t)header_size, header, err))
        return false;
    if (!header_agrees(header->data, entry, name))
        return damaged("the entry's header does not agree with the directory", err);
    header_size += load_le(header->data + 28, 2);
    if (room < header_size || room - header_size < entry->stored_size)
        return damaged("the entry overlaps another", err);
    *data_at = entry->offset + header_size;
    return true;
}

bool zip_reader_open(struct zip_reader *r, const struct zip *zip, const struct zip_entry *entry,
                     struct error *err)
{
    const struct zip_packing packing = { entry->stored_size, entry->size, entry->crc, entry->method,
                                         entry->flags };
    uint64_t data_at = entry->data_at;

    if (entry->flags & FLAG_ENCRYPTED)
        return error_set(err, &FAULT_UNSUPPORTED, "the entry is encrypted");
    if (data_at == 0 && !zip_find_data(zip, entry, &r->header, &data_at, err))
        return false;

    r->reader.read = entry_read;
    r->zip = zip;
    r->entry = entry;
    r->left = entry->size;
    r->range = range_reader(&zip->file, data_at, entry->stored_size);
    r->contents = zip_decoder_start(&r->decoder, &packing, &r->range.reader, err);
    return r->contents != NULL;
}

bool zip_check_descriptor(const struct zip *zip, const struct zip_entry *entry, uint64_t at,
                          struct error *err)
{
    char descriptor[8];

    if (!(entry->flags & ZIP_FLAG_DESCRIPTOR))
        return true;
    if (!file_read_at(&zip->file, at, descriptor, sizeof descriptor, err))
        return false;
    /* Its magic number is optional. */
    return load_le(descriptor, 4) == entry->crc ||
           (has_magic(descriptor, ZIP_DESCRIPTOR_MAGIC) &&
            load_le(descriptor + 4, 4) == entry->crc) ||
           damaged("the entry's data descriptor does not agree with the directory", err);
}

bool zip_reader_check(const struct zip_reader *r, uint32_t crc, struct error *err)
{
    if (crc != r->entry->crc) {
        error_set(err, &FAULT_BAG_CRC, "the content does not match its CRC-32 in the zip");
        return error_numbers(err, r->entry->crc, crc);
    }
    return r->entry->data_at != 0 ||
           zip_check_descriptor(r->zip, r->entry, r->range.offset + r->range.left, err);
}

void zip_reader_free(struct zip_reader *r)
{
    zip_decoder_free(&r->decoder);
    buf_free(&r->header);
}
