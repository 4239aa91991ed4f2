/* The data of a zip's entry in Deflate64. */
#include "fuzz.h"

#include "bag/container/deflate64.h"

enum {
    OUTPUT_MAX = 1 << 20 /* a few bytes can stand for gigabytes */
};

static void fuzz(struct slice input, struct error *err)
{
    static char output[OUTPUT_MAX];
    struct memory_reader in = memory_reader(input, NULL);
    struct deflate64 *decoder = deflate64_new(err);
    size_t got;

    if (decoder)
        reader_fill(deflate64_start(decoder, &in.reader), output, sizeof output, &got, err);
    free(decoder);
}
