/* A bundle. */
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct path path = put_file("item-0001.zip", input);

    audit_bag(path.text, NULL, err);
}
