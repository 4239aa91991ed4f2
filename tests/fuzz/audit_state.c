/* An audit's state. */
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct path state = put_file("state", input);

    audit_bag("/dev/null/bag", state.text, err);
}
