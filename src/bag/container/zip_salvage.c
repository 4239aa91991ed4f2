#include "zip_salvage.h"

#include "archivist/bag/bag.h"
#include "archivist/core/work/interrupt.h"

enum {
    MAGIC_SIZE = 4,
    NARROW_DESCRIPTOR = 12, /* without the magic number, which is optional */
    WIDE_DESCRIPTOR = 20,
    WINDOW = 64 * 1024,

    /* Each costs a pass over the rest of the file. */
    FAILED_SEARCHES_MAX = 8,
};

struct scan {
    struct zip *zip;
    uint64_t size;
    struct buf window, name;
    uint64_t window_at;
    unsigned failed_searches;
};

/* Gives at least `least` bytes from `at` on, unless the file ends first. */
static bool look(struct scan *s, uint64_t at, size_t least, struct slice *bytes, struct error *err)
{
    uint64_t left = s->size - at;

    if (at < s->window_at || at + MIN(least, left) > s->window_at + s->window.len) {
        buf_clear(&s->window);
        s->window_at = at;
        if (!interrupt_check(err) ||
            !file_append_range(&s->zip->file, at, (size_t)MIN(left, MAX(least, WINDOW)), &s->window,
                               err))
            return false;
    }
    *bytes = slice_from(buf_slice(&s->window), (size_t)(at - s->window_at));
    return true;
}

/* Moves *at on to the next "PK", or to the end of the file, and gives the bytes there. */
static bool find_record(struct scan *s, uint64_t *at, struct slice *bytes, struct error *err)
{
    while (look(s, *at, MAGIC_SIZE, bytes, err)) {
        const char *found = memmem(bytes->data, bytes->len, "PK", 2);

        if (found || bytes->len < MAGIC_SIZE) {
            *at += found ? (size_t)(found - bytes->data) : bytes->len;
            return look(s, *at, ZIP_LOCAL_SIZE, bytes, err);
        }
        *at += bytes->len - 1;
    }
    return false;
}

static bool starts_header(struct slice bytes)
{
    return slice_starts(bytes, SLICE(ZIP_LOCAL_MAGIC)) ||
           slice_starts(bytes, SLICE(ZIP_CENTRAL_MAGIC));
}

/* Whether `fields` describe data of `length` bytes. If so, they complete the entry. */
static bool take_descriptor(struct zip_entry *entry, struct slice fields, size_t size,
                            uint64_t length)
{
    size_t width = (size - 4) / 2;

    if (fields.len < size || load_le(fields.data + 4, width) != length)
        return false;

    uint64_t inflated = load_le(fields.data + 4 + width, width);
    if (entry->method == ZIP_STORED && inflated != length)
        return false;
    entry->crc = (uint32_t)load_le(fields.data, 4);
    entry->stored_size = length;
    entry->size = inflated;
    return true;
}

/* A descriptor is known by giving its own distance from the start of the data. It starts with a
 * magic number at `at`, or else ends at the header there. */
static bool try_descriptor(struct scan *s, struct zip_entry *entry, uint64_t data, uint64_t at,
                           struct slice bytes, struct error *err)
{
    static const size_t sizes[] = { NARROW_DESCRIPTOR, WIDE_DESCRIPTOR };
    bool is_header = starts_header(bytes);

    if (slice_skip(&bytes, SLICE(ZIP_DESCRIPTOR_MAGIC))) {
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            if (!take_descriptor(entry, bytes, sizes[i], at - data))
                continue;
            entry->end = at + MAGIC_SIZE + sizes[i];
            if (slice_starts(slice_from(bytes, sizes[i]), SLICE("P")))
                break; /* the next record shows that this is its width */
        }
    }
    for (size_t i = 0; is_header && !entry->end && i < COUNT_OF(sizes); i++) {
        if (at - data < sizes[i])
            break;
        if (!look(s, at - sizes[i], sizes[i], &bytes, err))
            return false;
        if (take_descriptor(entry, bytes, sizes[i], at - sizes[i] - data))
            entry->end = at;
    }
    return true;
}

static bool find_descriptor(struct scan *s, struct zip_entry *entry, uint64_t data,
                            struct error *err)
{
    struct slice bytes;

    for (uint64_t at = data; !entry->end && at < s->size; at++) {
        if (!find_record(s, &at, &bytes, err) || !try_descriptor(s, entry, data, at, bytes, err))
            return false;
    }
    s->failed_searches += !entry->end;
    return true;
}

static bool add_entry(struct zip *zip, struct zip_entry entry, struct slice name, struct error *err)
{
    if (zip->names.len + zip->entries.len * ZIP_CENTRAL_SIZE > BAG_DIRECTORY_MAX)
        return error_set(err, &FAULT_LIMIT, "the zip's directory is over the limit of %d bytes",
                         BAG_DIRECTORY_MAX);

    struct zip_entry *slot = array_push(&zip->entries, err);
    if (!slot)
        return false;
    *slot = entry;
    return zip_set_name(zip, slot, name, SLICE(""), false, err);
}

struct zip_entry zip_local_entry(const char *fixed, uint64_t offset)
{
    return (struct zip_entry){
        .offset = offset,
        .data_at = offset + ZIP_LOCAL_SIZE + load_le(fixed + 26, 2) + load_le(fixed + 28, 2),
        .flags = (uint16_t)load_le(fixed + 6, 2),
        .method = (uint16_t)load_le(fixed + 8, 2),
        .crc = (uint32_t)load_le(fixed + ZIP_LOCAL_CRC_AT, 4),
        .stored_size = load_le(fixed + 18, 4),
        .size = load_le(fixed + 22, 4),
    };
}

/* Moves *at past the entry whose header is `fixed`, or by one byte if that entry is not whole. */
static bool take_entry(struct scan *s, uint64_t *at, const char *fixed, struct error *err)
{
    size_t name_len = load_le(fixed + 26, 2);
    size_t extra_len = load_le(fixed + 28, 2);
    struct zip_entry entry = zip_local_entry(fixed, *at);
    uint64_t data = entry.data_at;
    uint64_t offset = (*at)++;
    struct slice bytes;

    if (data > s->size)
        return true;
    if (!look(s, offset + ZIP_LOCAL_SIZE, name_len + extra_len, &bytes, err))
        return false;
    if (name_len == 0 || memchr(bytes.data, '\0', name_len))
        return true;
    buf_clear(&s->name);
    buf_add(&s->name, slice_of(bytes.data, name_len));
    zip_apply_zip64_extra(&entry, slice_of(bytes.data + name_len, extra_len));
    entry.offset = offset;

    if (entry.flags & ZIP_FLAG_DESCRIPTOR) {
        if (s->failed_searches < FAILED_SEARCHES_MAX && !find_descriptor(s, &entry, data, err))
            return false;
    } else if (entry.stored_size <= s->size - data &&
               (entry.method != ZIP_STORED || entry.size == entry.stored_size)) {
        entry.end = data + entry.stored_size;
    }
    if (!entry.end)
        return true;
    *at = entry.end;
    return buf_check(&s->name, err) && add_entry(s->zip, entry, buf_slice(&s->name), err);
}

static bool take_entries(struct scan *s, struct error *err)
{
    struct slice bytes;

    for (uint64_t at = 0; at < s->size;) {
        if (!find_record(s, &at, &bytes, err))
            return false;
        if (bytes.len < ZIP_LOCAL_SIZE || !slice_starts(bytes, SLICE(ZIP_LOCAL_MAGIC)))
            at++;
        else if (!take_entry(s, &at, bytes.data, err))
            return false;
    }
    return true;
}

bool zip_salvage(struct zip *zip, const struct dir *dir, const char *name, struct error *err)
{
    struct scan s = { .zip = zip };
    struct stat info;
    bool ok = file_open_regular(&zip->file, dir, name, &info, err);

    if (ok) {
        s.size = (uint64_t)info.st_size;
        ok = take_entries(&s, err);
    }
    buf_free(&s.window);
    buf_free(&s.name);
    return ok || error_at(err, zip->file.path.text);
}
