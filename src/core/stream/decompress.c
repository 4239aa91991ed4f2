/* Reads zstd, gzip, zlib and bare deflate streams. */
#include "archivist/core/stream/compress.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

/* One call into a library: what it is offered, and what it did. */
struct step {
    struct slice in;
    void *out;
    size_t out_cap;
    size_t taken, given;
    bool frame_ended;
};

enum codec codec_detect(struct slice start)
{
    if (slice_starts(start, SLICE("\x1f\x8b")))
        return CODEC_GZIP;

    bool skippable = start.len >= 4 && (start.data[0] & 0xf0) == 0x50 &&
                     slice_starts(slice_from(start, 1), SLICE("\x2a\x4d\x18"));
    return skippable || slice_starts(start, SLICE("\x28\xb5\x2f\xfd")) ? CODEC_ZSTD : CODEC_NONE;
}

static bool zstd_step(struct decompressor *d, struct step *step, struct error *err)
{
    ZSTD_inBuffer in = { step->in.data, step->in.len, 0 };
    ZSTD_outBuffer out = { step->out, step->out_cap, 0 };
    size_t result = ZSTD_decompressStream(d->zstd, &out, &in);

    switch (ZSTD_getErrorCode(result)) {
    case ZSTD_error_no_error:
        break;
    case ZSTD_error_memory_allocation:
        return error_no_memory(err);
    case ZSTD_error_dictionary_wrong:
        return error_set(err, &FAULT_MISSING, "the zstd dictionary is missing, or is another one");
    case ZSTD_error_frameParameter_windowTooLarge:
        return error_set(err, &FAULT_LIMIT, "the zstd window is over the limit of 128 MiB");
    default:
        return error_set(err, &FAULT_CORRUPT, "damaged zstd data: %s", ZSTD_getErrorName(result));
    }
    step->taken = in.pos;
    step->given = out.pos;
    step->frame_ended = result == 0;
    return true;
}

static bool zlib_step(struct decompressor *d, struct step *step, struct error *err)
{
    z_stream *z = d->zlib;
    uInt out_cap = step->out_cap < UINT_MAX ? (uInt)step->out_cap : UINT_MAX;

    z->next_in = (const Bytef *)step->in.data;
    z->avail_in = (uInt)step->in.len;
    z->next_out = step->out;
    z->avail_out = out_cap;

    int result = inflate(z, Z_NO_FLUSH);
    if (result == Z_MEM_ERROR)
        return error_no_memory(err);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR)
        return error_set(err, &FAULT_CORRUPT, "damaged deflate data: %s",
                         z->msg ? z->msg : zError(result));
    step->taken = step->in.len - z->avail_in;
    step->given = out_cap - z->avail_out;
    step->frame_ended = result == Z_STREAM_END;
    if (step->frame_ended)
        inflateReset(z);
    return true;
}

static bool refill(struct decompressor *d, struct error *err)
{
    size_t got;

    if (!d->in->read(d->in, d->input.data, STREAM_CHUNK, &got, err))
        return false;
    buf_resize(&d->input, got);
    d->input_pos = 0;
    return true;
}

static bool decompress_read(struct reader *self, void *into, size_t cap, size_t *got,
                            struct error *err)
{
    struct decompressor *d = (struct decompressor *)self;

    for (*got = 0; *got == 0;) {
        if (d->input_pos == d->input.len && !refill(d, err))
            return false;
        if (d->input.len == 0 && !d->in_frame && d->total_in > 0)
            break;
        if ((d->codec == CODEC_GZIP || d->may_be_padded) && !d->in_frame && d->total_in > 0 &&
            d->input.data[d->input_pos] == '\0') {
            d->input_pos++; /* padding to a tape's block size */
            continue;
        }

        struct step step = { slice_from(buf_slice(&d->input), d->input_pos), into, cap, 0, 0, 0 };
        if (!(d->codec == CODEC_ZSTD ? zstd_step : zlib_step)(d, &step, err))
            return false;
        if (step.in.len == 0 && step.given == 0 && !step.frame_ended)
            return error_set(err, &FAULT_TRUNCATED, "truncated: the compressed data ends early");
        d->input_pos += step.taken;
        d->total_in += step.taken;
        d->total_out += step.given;
        d->in_frame = !step.frame_ended;
        if (step.frame_ended && d->on_frame)
            d->on_frame(d->context, d->total_in, d->total_out);
        *got = step.given;
    }
    return true;
}

static bool start_zstd(struct decompressor *d)
{
    if (!d->zstd)
        d->zstd = ZSTD_createDCtx();
    return d->zstd && !ZSTD_isError(ZSTD_DCtx_reset(d->zstd, ZSTD_reset_session_only)) &&
           !ZSTD_isError(
               ZSTD_DCtx_refDDict(d->zstd, d->dictionary ? d->dictionary->for_reading : NULL));
}

static bool start_zlib(struct decompressor *d)
{
    const int window_bits = d->codec == CODEC_GZIP      ? MAX_WBITS + 16
                            : d->codec == CODEC_DEFLATE ? -MAX_WBITS
                                                        : MAX_WBITS;

    if (d->zlib)
        return inflateReset2(d->zlib, window_bits) == Z_OK;
    d->zlib = calloc(1, sizeof *d->zlib);
    return d->zlib && inflateInit2(d->zlib, window_bits) == Z_OK;
}

bool decompressor_start(struct decompressor *d, enum codec codec, struct reader *in,
                        struct error *err)
{
    d->reader.read = decompress_read;
    d->codec = codec;
    d->in = in;
    d->input_pos = 0;
    d->total_in = d->total_out = 0;
    d->in_frame = false;
    buf_clear(&d->input);
    if (!buf_reserve(&d->input, STREAM_CHUNK) ||
        !(codec == CODEC_ZSTD ? start_zstd : start_zlib)(d))
        return error_no_memory(err);
    return true;
}

void decompressor_free(struct decompressor *d)
{
    ZSTD_freeDCtx(d->zstd);
    if (d->zlib)
        inflateEnd(d->zlib);
    free(d->zlib);
    buf_free(&d->input);
    *d = (struct decompressor){ 0 };
}
