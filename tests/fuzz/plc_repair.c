/* What is left of a bundle, and the same bytes as what is left of an index. */
#include "fuzz.h"
#include "plc/repair/frames.h"

static bool refuse(void *context, struct slice bytes)
{
    (void)context, (void)bytes;
    return false;
}

static void fuzz(struct slice input, struct error *err)
{
    struct plc_version version = { 0 };
    struct plc_splice splice = { .versions = &version, .count = 1, .accept = refuse };
    struct plc_record record = { 0 };

    buf_add(&version.bytes, input);
    plc_splice(&splice, err);
    plc_record_load(&record, &DIR_CURRENT, put_file("index", input).text, err);
    plc_remake_metadata(input, &record.index, &(struct plc_entry){ .facts.content_size = 1 << 20 },
                        &splice.bytes, err);
    plc_index_free(&record.index);
    buf_free(&splice.bytes);
    buf_free(&version.bytes);
}
