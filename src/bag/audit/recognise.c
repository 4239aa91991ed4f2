#include "archivist/bag/audit/recognise.h"

#include <fcntl.h>
#include <unistd.h>

#include "../bendo/store.h"
#include "../container/container.h"

bool bag_is_marker_file(const char *name)
{
    enum hash_kind kind;

    return strcmp(name, BAG_DECLARATION) == 0 ||
           bag_role_of(slice_str(name), &kind) >= MEMBER_MANIFEST;
}

static bool look_for_bag(void *found, const char *name, struct error *err)
{
    (void)err;
    *(bool *)found |= bag_is_marker_file(name);
    return true;
}

bool bag_is_bag_dir(const char *path)
{
    struct dir dir;
    struct error ignored;
    bool found = false;

    if (dir_open(&dir, path, &ignored))
        dir_each(&dir, look_for_bag, &found, &ignored);

    /* A store is not turned into a bag by a stray file that is named like a manifest. */
    found = found && (faccessat(dir.fd, BAG_DECLARATION, F_OK, 0) == 0 ||
                      faccessat(dir.fd, "data", F_OK, 0) == 0 || !bag_is_store(path));
    dir_close(&dir);
    return found;
}

bool bag_is_store(const char *path)
{
    struct bag_store store = { 0 };
    struct finding_queue ignored_findings = { 0 };
    struct error ignored;
    bool found = false;

    if (bag_store_open(&store, path, NULL, finding_queue_open(&ignored_findings), &ignored)) {
        for (size_t i = 0; i < store.bundles.len; i++)
            found |= !store.bundles.items[i].misplaced;
    }
    finding_queue_free(&ignored_findings);
    bag_store_close(&store);
    return found;
}

bool bag_is_store_part(const char *name)
{
    return strlen(name) == BAG_PAIR || strcmp(name, BAG_SCRATCH) == 0;
}
