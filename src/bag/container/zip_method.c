#include "zip_method.h"

#include <stdlib.h>

#include "deflate64.h"
#include "unpacker.h"

enum {
    ZIP_DEFLATE64 = 9,
    ZIP_BZIP2 = 12,
    ZIP_LZMA = 14,
    ZIP_ZSTD = 93,
    ZIP_XZ = 95,
    ZIP_PPMD = 98,
    FLAG_LZMA_END_MARK = 2,
};

/* libarchive reads these methods only within a zip. The entry's own header may lack its sizes. */
static struct slice make_header(char *header, const struct zip_packing *packing)
{
    const struct {
        uint64_t value;
        size_t size;
    } fields[] = {
        { 0x04034b50, 4 }, /* a local header */
        { 63, 2 },         /* the version of the format */
        { packing->flags & FLAG_LZMA_END_MARK, 2 },
        { packing->method, 2 },
        { 0, 4 }, /* the time */
        { packing->crc, 4 },
        { UINT64_MAX, 8 }, /* both sizes are in the Zip64 field */
        { 1, 2 },          /* the length of the name */
        { 20, 2 },         /* and of that field */
        { 'x', 1 },
        { 1, 2 },
        { 16, 2 },
        { packing->size, 8 },
        { packing->stored_size, 8 },
    };
    size_t len = 0;

    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        store_le(header + len, fields[i].value, fields[i].size);
        len += fields[i].size;
    }
    return slice_of(header, len);
}

static struct reader *start_unpacker(struct zip_decoder *d, const struct zip_packing *packing,
                                     struct reader *data, struct error *err)
{
    struct packed_entry only;

    if (!d->unpacker)
        d->unpacker = unpacker_new(err);
    d->headed = memory_reader(make_header(d->header, packing), data);
    if (!d->unpacker || !unpacker_start(d->unpacker, UNPACK_ZIP, &d->headed.reader, NULL, err) ||
        !unpacker_next(d->unpacker, &only, err))
        return NULL;
    return unpacker_contents(d->unpacker);
}

struct reader *zip_decoder_start(struct zip_decoder *d, const struct zip_packing *packing,
                                 struct reader *data, struct error *err)
{
    enum codec codec = packing->method == ZIP_ZSTD ? CODEC_ZSTD : CODEC_DEFLATE;

    switch (packing->method) {
    case ZIP_STORED:
        return data;
    case ZIP_DEFLATED:
    case ZIP_ZSTD:
        return decompressor_start(&d->decompressor, codec, data, err) ? &d->decompressor.reader
                                                                      : NULL;
    case ZIP_DEFLATE64:
        if (!d->deflate64)
            d->deflate64 = deflate64_new(err);
        return d->deflate64 ? deflate64_start(d->deflate64, data) : NULL;
    case ZIP_BZIP2:
    case ZIP_LZMA:
    case ZIP_XZ:
    case ZIP_PPMD:
        return start_unpacker(d, packing, data, err);
    default:
        error_set(err, &FAULT_UNSUPPORTED, "the entry is compressed by zip method %u",
                  packing->method);
        return NULL;
    }
}

void zip_decoder_free(struct zip_decoder *d)
{
    decompressor_free(&d->decompressor);
    free(d->deflate64);
    unpacker_free(d->unpacker);
    *d = (struct zip_decoder){ 0 };
}
