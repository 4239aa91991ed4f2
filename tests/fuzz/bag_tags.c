/* A bag's tag files, with a form feed after each. */
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    static const char *const names[] = { "bagit.txt", "manifest-md5.txt", "bag-info.txt",
                                         "fetch.txt", "tagmanifest-md5.txt" };
    struct slice text;

    mkdirat(scratch()->fd, "data", 0700);
    put_file("data/a", SLICE("A"));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        slice_cut(&input, '\f', &text);
        put_file(names[i], text);
    }
    audit_bag(scratch()->path.text, NULL, err);
}
