/* attributes.h: what a file has besides its name and its contents. */
#ifndef ARCHIVIST_CORE_FS_ATTRIBUTES_H
#define ARCHIVIST_CORE_FS_ATTRIBUTES_H

#include "archivist/core/fs/xattrs.h"
#include "archivist/core/instant.h"

struct owner_ids {
    uint32_t user, group;
};

/* A zeroed struct says nothing. */
struct attributes {
    struct instant modified;
    uint16_t mode;
    bool has_modified, has_mode, has_owner;
    bool sparse; /* it has holes */
    struct owner_ids owner;
    uint32_t link_group; /* the same for all names of one file; 0 if it has only one */
    struct slice xattrs; /* borrowed: see xattrs.h */
};

static inline bool owner_ids_equal(struct owner_ids a, struct owner_ids b)
{
    return a.user == b.user && a.group == b.group;
}

#endif
