/* plc_bundles.json. */
#include "fuzz.h"
#include "plc/format/chain.h"

static void fuzz(struct slice input, struct error *err)
{
    struct plc_index index = { 0 };

    if (plc_index_load(&index, &DIR_CURRENT, put_file("index", input).text, err))
        plc_index_check(&index, REPORTER, err);
    else
        plc_index_salvage(&index, 3, err);
    plc_index_free(&index);
}
