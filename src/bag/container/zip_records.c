#include "zip_records.h"

#include "zip.h"

enum {
    VERSION_PLAIN = 20,
    VERSION_ZIP64 = 45,
    MADE_ON_UNIX = 3 << 8,
    ENTRY_MODE = S_IFREG | 0644,
};

void zip_put_number(struct buf *out, uint64_t value, size_t size)
{
    char bytes[sizeof value];

    store_le(bytes, value, size);
    buf_add(out, slice_of(bytes, size));
}

/* The fields that both headers have, up to the length of the extra field. That field holds
 * `wide` numbers: none, both sizes, or those and the offset. */
static void put_shared(struct buf *out, const struct zip_header *h, size_t wide)
{
    zip_put_number(out, wide > 0 ? VERSION_ZIP64 : VERSION_PLAIN, 2);
    zip_put_number(out, h->flags, 2);
    zip_put_number(out, h->method, 2);
    zip_put_number(out, h->dos_time, 4);
    zip_put_number(out, h->crc, 4);
    zip_put_number(out, wide > 0 ? UINT32_MAX : h->stored_size, 4);
    zip_put_number(out, wide > 0 ? UINT32_MAX : h->size, 4);
    zip_put_number(out, h->name.len, 2);
    zip_put_number(out, wide > 0 ? 4 + 8 * wide : 0, 2);
}

static void put_name(struct buf *out, const struct zip_header *h, size_t wide)
{
    const uint64_t numbers[] = { h->size, h->stored_size, h->offset };

    buf_add(out, h->name);
    if (wide > 0) {
        zip_put_number(out, ZIP64_EXTRA_ID, 2);
        zip_put_number(out, 8 * wide, 2);
    }
    for (size_t i = 0; i < wide; i++)
        zip_put_number(out, numbers[i], 8);
}

static size_t wide_sizes(const struct zip_header *h)
{
    return MAX(h->size, h->stored_size) >= UINT32_MAX ? 2 : 0;
}

void zip_put_local(struct buf *out, const struct zip_header *header)
{
    buf_add(out, SLICE(ZIP_LOCAL_MAGIC));
    put_shared(out, header, wide_sizes(header));
    put_name(out, header, wide_sizes(header));
}

void zip_put_central(struct buf *out, const struct zip_header *header)
{
    size_t wide = header->offset >= UINT32_MAX ? 3 : wide_sizes(header);

    buf_add(out, SLICE(ZIP_CENTRAL_MAGIC));
    zip_put_number(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
    put_shared(out, header, wide);
    zip_put_number(out, 0, 6); /* no comment, the first volume, no internal attributes */
    zip_put_number(out, (uint64_t)ENTRY_MODE << 16, 4);
    zip_put_number(out, MIN(header->offset, UINT32_MAX), 4);
    put_name(out, header, wide);
}

static void put_zip64_end(struct buf *out, uint64_t count, uint64_t offset, uint64_t directory_size)
{
    buf_add(out, SLICE(ZIP64_END_MAGIC));
    zip_put_number(out, ZIP64_END_SIZE - 12, 8); /* what follows this field */
    zip_put_number(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
    zip_put_number(out, VERSION_ZIP64, 2);
    zip_put_number(out, 0, 8); /* two numbers of volumes */
    zip_put_number(out, count, 8);
    zip_put_number(out, count, 8);
    zip_put_number(out, directory_size, 8);
    zip_put_number(out, offset, 8);

    buf_add(out, SLICE(ZIP64_LOCATOR_MAGIC));
    zip_put_number(out, 0, 4);
    zip_put_number(out, offset + directory_size, 8);
    zip_put_number(out, 1, 4); /* volumes */
}

void zip_put_end(struct buf *directory, uint64_t count, uint64_t offset)
{
    uint64_t directory_size = directory->len;

    if (count >= UINT16_MAX || offset + directory_size >= UINT32_MAX)
        put_zip64_end(directory, count, offset, directory_size);
    buf_add(directory, SLICE(ZIP_END_MAGIC));
    zip_put_number(directory, 0, 4); /* two numbers of volumes */
    zip_put_number(directory, MIN(count, UINT16_MAX), 2);
    zip_put_number(directory, MIN(count, UINT16_MAX), 2);
    zip_put_number(directory, MIN(directory_size, UINT32_MAX), 4);
    zip_put_number(directory, MIN(offset, UINT32_MAX), 4);
    zip_put_number(directory, 0, 2); /* no comment */
}
