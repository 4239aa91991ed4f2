/* input.h: takes bytes and integers off a stream, for the decoders. Running out is an error. */
#ifndef ARCHIVIST_GCA_BLOB_INPUT_H
#define ARCHIVIST_GCA_BLOB_INPUT_H

#include "archivist/core/stream/stream.h"
#include "archivist/gca/gca.h"

__extension__ typedef __int128 gca_int128;
__extension__ typedef unsigned __int128 gca_uint128;

/* A zeroed input is valid. Starting it again reuses its memory. */
struct gca_input {
    struct slice rest; /* read, and not yet taken */
    const char *name;
    struct reader *in;
    uint64_t filled;
    struct buf window;
};

/* Gives `bytes` and then, unless it is NULL, what `in` has. `name` is for messages. */
void gca_input_start(struct gca_input *input, const char *name, struct slice bytes,
                     struct reader *in);
void gca_input_free(struct gca_input *input);

/* Leaves `rest` empty only at the end. */
bool gca_input_fill(struct gca_input *input, struct error *err);

/* The same, but the end is an error. */
bool gca_input_need(struct gca_input *input, struct error *err);

/* Fails unless everything has been taken. */
bool gca_input_end(struct gca_input *input, struct error *err);

/* Fails, saying that the input is corrupt because of `problem`. */
static inline bool gca_input_reject(const struct gca_input *input, const char *problem,
                                    struct error *err)
{
    return error_set(err, &FAULT_GCA_BLOB, "%s %s", input->name, problem);
}

static inline uint64_t gca_input_position(const struct gca_input *input)
{
    return input->filled - input->rest.len;
}

static inline bool gca_input_byte(struct gca_input *input, uint8_t *byte, struct error *err)
{
    if (input->rest.len == 0 && !gca_input_need(input, err))
        return false;
    *byte = (uint8_t)*input->rest.data++;
    input->rest.len--;
    return true;
}

bool gca_input_bytes(struct gca_input *input, void *into, size_t n, struct error *err);

/* Moves n bytes to `out`, or nowhere if that is NULL. */
bool gca_input_copy(struct gca_input *input, uint64_t n, struct writer *out, struct error *err);

/* Moves all that is left to `out`. */
bool gca_input_drain(struct gca_input *input, struct writer *out, struct error *err);

/* Unsigned LEB128. */
bool gca_input_uv(struct gca_input *input, uint64_t *value, struct error *err);

/* Zigzag LEB128. */
bool gca_input_sv(struct gca_input *input, gca_int128 *value, struct error *err);

/* An sv that is a length, a count or a position, and so not negative. */
bool gca_input_count(struct gca_input *input, uint64_t *value, struct error *err);

#endif
