#include "codec.h"

#include <stdlib.h>

static bool next_value(struct gca_num_reader *n, gca_int128 *value, struct error *err)
{
    uint64_t code;

    if (n->mode == GCA_NUM_DELTAS) {
        if (!gca_input_sv(&n->body, value, err))
            return false;
        if (__builtin_add_overflow(n->sum, *value, &n->sum))
            return gca_input_reject(&n->body, "has a sum that is out of range", err);
        *value = n->sum;
        return true;
    }
    if (!gca_input_uv(&n->body, &code, err))
        return false;
    if (code == 0)
        return gca_input_sv(&n->body, value, err);
    if (code > n->dictionary->len)
        return gca_input_reject(&n->body, "has a code that is not in its dictionary", err);
    *value = n->dictionary->items[code - 1];
    return true;
}

static bool read_numbers(struct reader *self, void *into, size_t cap, size_t *got,
                         struct error *err)
{
    struct gca_num_reader *n = (struct gca_num_reader *)self;
    uint8_t *out = into;

    for (*got = 0; *got < cap; ++*got) {
        gca_int128 value;

        if (!n->in_value) {
            if (!gca_input_fill(&n->body, err))
                return false;
            if (n->body.rest.len == 0)
                break;
            if (n->mode == GCA_NUM_PLAIN) {
                *got = MIN(cap, n->body.rest.len);
                return gca_input_bytes(&n->body, into, *got, err);
            }
            if (!next_value(n, &value, err))
                return false;
            n->unwritten = value < 0 ? ~((gca_uint128)value << 1) : (gca_uint128)value << 1;
        }
        n->in_value = n->unwritten >= 0x80;
        out[*got] = (uint8_t)((n->unwritten & 0x7f) | (n->in_value ? 0x80U : 0));
        n->unwritten >>= 7;
    }
    return true;
}

static bool read_own_dictionary(struct gca_num_reader *n, struct error *err)
{
    uint64_t count;

    if (!gca_input_uv(&n->body, &count, err))
        return false;
    if (count == 0)
        return gca_input_reject(&n->body, "has an empty dictionary", err);
    n->dictionary = &n->own;
    for (n->own.len = 0; n->own.len < count;) {
        if (!gca_values_read(&n->own, &n->body, err))
            return false;
    }
    return true;
}

static bool open_numbers(struct gca_num_reader *n, enum gca_codec codec,
                         const struct gca_resources *resources, struct error *err)
{
    bool is_v0 = codec == GCA_CODEC_NUM_V0;
    uint8_t header[4];

    if (!gca_input_bytes(&n->body, header, sizeof header, err))
        return false;

    uint8_t mode = header[3];
    if (memcmp(header, is_v0 ? "NV0" : "NV1", 3) != 0 || mode > (is_v0 ? 1 : 2))
        return gca_input_reject(&n->body, "has a bad header for its numeric codec", err);
    n->reader.read = read_numbers;
    n->mode = mode == 0 ? GCA_NUM_PLAIN : is_v0 ? GCA_NUM_DELTAS : GCA_NUM_CODES;
    n->sum = 0;
    n->in_value = false;
    n->dictionary = &resources->numbers;
    if (n->mode != GCA_NUM_CODES)
        return true;
    return mode == 1 ? read_own_dictionary(n, err)
                     : gca_resources_expect(resources, GCA_RESOURCE_NUMBERS, &n->body, err);
}

static bool read_checked(struct reader *self, void *into, size_t cap, size_t *got,
                         struct error *err)
{
    struct gca_stream *stream = (struct gca_stream *)self;

    if (!stream->decoded->read(stream->decoded, into, cap, got, err)) {
        if (err->fault == &FAULT_MISSING)
            err->fault = &FAULT_GCA_RESOURCE;
        else if (err->fault == &FAULT_CORRUPT || (err->fault == &FAULT_TRUNCATED && !err->path[0]))
            err->fault = &FAULT_GCA_BLOB;
        return false;
    }
    if (*got > stream->left || (*got == 0 && stream->left > 0))
        return gca_input_reject(&stream->input, "does not have its stated length", err);
    stream->left -= *got;
    return true;
}

bool gca_stream_open(struct gca_stream *stream, const char *name, struct gca_blob *blob,
                     const struct gca_stream_info *info, const struct gca_resources *resources,
                     struct error *err)
{
    struct decompressor *decompressor = &stream->decompressor;

    stream->checked.read = read_checked;
    stream->stored = gca_blob_reader(blob, info->offset, info->length);
    stream->decoded = &stream->stored.reader;
    stream->left = info->size;
    gca_input_start(&stream->input, name, SLICE(""), &stream->checked);
    if (!info->present || info->codec == GCA_CODEC_RAW)
        return true;

    if (info->codec == GCA_CODEC_NUM_V0 || info->codec == GCA_CODEC_NUM_V1) {
        stream->decoded = &stream->numbers.reader;
        gca_input_start(&stream->numbers.body, name, SLICE(""), &stream->stored.reader);
        return open_numbers(&stream->numbers, info->codec, resources, err);
    }
    stream->decoded = &decompressor->reader;
    decompressor->dictionary = resources->loaded[GCA_RESOURCE_ZSTD] ? &resources->zstd : NULL;
    return decompressor_start(decompressor, info->codec == GCA_CODEC_ZLIB ? CODEC_ZLIB : CODEC_ZSTD,
                              &stream->stored.reader, err);
}

void gca_stream_free(struct gca_stream *stream)
{
    gca_input_free(&stream->input);
    decompressor_free(&stream->decompressor);
    gca_input_free(&stream->numbers.body);
    free(stream->numbers.own.items);
}
