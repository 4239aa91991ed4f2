/* A zipped bag and, after "<copy>", a copy from which to plan its repair. */
#include "archivist/audit/repair/run.h"
#include "fuzz.h"

static void take_step(void *context, const struct repair_step *step)
{
    (void)context;
    assert(step->path && step->piece);
}

static void fuzz(struct slice input, struct error *err)
{
    static const struct audit_format *const formats[] = { &BAG_FORMAT, NULL };
    const char *divide =
        input.len > 0 ? memmem(input.data, input.len, "<copy>", strlen("<copy>")) : NULL;
    size_t len = divide ? (size_t)(divide - input.data) : input.len;
    struct path path = put_file("bag.zip", slice_of(input.data, len));
    struct path copy =
        put_file("copy.zip", slice_from(input, divide ? len + strlen("<copy>") : len));
    const struct repair_options options = { .path = path.text,
                                            .copies = (const char *[]){ copy.text },
                                            .copy_count = 1,
                                            .dry_run = true,
                                            .jobs = 1,
                                            .on_step = take_step };
    struct repair_result result;

    repair_run(&options, formats, REPORTER, &result, err);
}
