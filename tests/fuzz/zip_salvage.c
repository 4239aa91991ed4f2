/* A zip, read by its local headers. */
#include "bag/container/zip_salvage.h"

#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct zip zip = { 0 };
    uint64_t end = 0;

    put_file("cut.zip", input);
    zip_salvage(&zip, scratch(), "cut.zip", err);
    for (size_t i = 0; i < zip.entries.len; i++) {
        const struct zip_entry *entry = &zip.entries.items[i];

        assert(end <= entry->offset && entry->offset + entry->stored_size < entry->end);
        end = entry->end;
    }
    assert(end <= input.len);
    zip_close(&zip);
}
