/* A BagIt Profile, a bag-info.txt to hold against it, and changes to that, between form feeds. */
#include "fuzz.h"

#include "bag/bagit/info.h"
#include "bag/bagit/profile_check.h"

static void fuzz(struct slice input, struct error *err)
{
    struct bag_profile profile;
    struct map files = { 0 };
    struct buf info = { 0 };
    struct slice json;
    struct slice fields;

    slice_cut(&input, '\f', &json);
    slice_cut(&input, '\f', &fields);
    buf_add(&info, fields);
    bag_info_change(&info, input);
    map_insert(&files, SLICE("manifest-md5.txt"), NULL, err);
    map_insert(&files, SLICE("data/a"), NULL, err);
    map_insert(&files, SLICE("notes/b"), NULL, err);

    struct memory_reader in = memory_reader(json, NULL);
    const struct bag_outline outline = { .path = "bag",
                                         .serialisation = "zip",
                                         .version = 100,
                                         .info = buf_slice(&info),
                                         .files = &files };
    if (bag_profile_read(&profile, &in.reader, "profile", REPORTER, err))
        bag_profile_check(&profile, &outline, REPORTER);
    bag_profile_free(&profile);
    map_free(&files);
    buf_free(&info);
}
