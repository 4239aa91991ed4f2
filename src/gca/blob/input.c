#include "input.h"

#include "archivist/core/work/interrupt.h"

enum {
    UV_BYTES_MAX = 10,
    SV_BYTES_MAX = 18, /* 126 bits */
};

void gca_input_start(struct gca_input *input, const char *name, struct slice bytes,
                     struct reader *in)
{
    *input = (struct gca_input){ bytes, name, in, bytes.len, input->window };
}

void gca_input_free(struct gca_input *input)
{
    buf_free(&input->window);
}

bool gca_input_fill(struct gca_input *input, struct error *err)
{
    size_t got;

    if (input->rest.len > 0 || !input->in)
        return true;

    char *room = buf_reserve(&input->window, STREAM_CHUNK);
    if (!room)
        return error_no_memory(err);
    if (!interrupt_check(err) || !input->in->read(input->in, room, STREAM_CHUNK, &got, err))
        return false;
    input->rest = slice_of(room, got);
    input->filled += got;
    return true;
}

bool gca_input_need(struct gca_input *input, struct error *err)
{
    if (!gca_input_fill(input, err))
        return false;
    return input->rest.len > 0 || gca_input_reject(input, "ends early", err);
}

bool gca_input_end(struct gca_input *input, struct error *err)
{
    if (!gca_input_fill(input, err))
        return false;
    return input->rest.len == 0 || gca_input_reject(input, "has bytes left over", err);
}

bool gca_input_bytes(struct gca_input *input, void *into, size_t n, struct error *err)
{
    for (size_t i = 0; i < n; i++) {
        if (!gca_input_byte(input, (uint8_t *)into + i, err))
            return false;
    }
    return true;
}

bool gca_input_copy(struct gca_input *input, uint64_t n, struct writer *out, struct error *err)
{
    while (n > 0) {
        if (input->rest.len == 0 && !gca_input_need(input, err))
            return false;

        struct slice piece = slice_of(input->rest.data, (size_t)MIN(n, input->rest.len));
        input->rest = slice_from(input->rest, piece.len);
        n -= piece.len;
        if (out && !out->write(out, piece, err))
            return false;
    }
    return true;
}

bool gca_input_drain(struct gca_input *input, struct writer *out, struct error *err)
{
    while (gca_input_fill(input, err)) {
        if (input->rest.len == 0)
            return true;
        if (!gca_input_copy(input, input->rest.len, out, err))
            break;
    }
    return false;
}

static bool read_leb128(struct gca_input *input, int most_bytes, gca_uint128 *value,
                        struct error *err)
{
    uint8_t byte;

    *value = 0;
    for (int i = 0; i < most_bytes; i++) {
        if (!gca_input_byte(input, &byte, err))
            return false;
        *value |= (gca_uint128)(byte & 0x7f) << 7 * i;
        if (byte < 0x80)
            return true;
    }
    return gca_input_reject(input, "has an integer that is too long", err);
}

static bool narrow(const struct gca_input *input, gca_uint128 wide, uint64_t *value,
                   struct error *err)
{
    *value = (uint64_t)wide;
    return wide <= UINT64_MAX || gca_input_reject(input, "has a count that is out of range", err);
}

bool gca_input_uv(struct gca_input *input, uint64_t *value, struct error *err)
{
    gca_uint128 wide;

    return read_leb128(input, UV_BYTES_MAX, &wide, err) && narrow(input, wide, value, err);
}

bool gca_input_sv(struct gca_input *input, gca_int128 *value, struct error *err)
{
    gca_uint128 zigzag;

    if (!read_leb128(input, SV_BYTES_MAX, &zigzag, err))
        return false;
    *value = (gca_int128)(zigzag >> 1) ^ -(gca_int128)(zigzag & 1);
    return true;
}

bool gca_input_count(struct gca_input *input, uint64_t *value, struct error *err)
{
    gca_int128 wide;

    return gca_input_sv(input, &wide, err) && narrow(input, (gca_uint128)wide, value, err);
}
