/* A tar, compressed or not, or a 7z. */
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct path path = put_file("bag.tar", input);

    audit_bag(path.text, NULL, err);
}
