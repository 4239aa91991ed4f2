/* dest_private.h: what the files behind dest.h share. */
#ifndef ARCHIVIST_CORE_FS_DEST_PRIVATE_H
#define ARCHIVIST_CORE_FS_DEST_PRIVATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "archivist/core/fs/dest.h"

/* What a file may have to do without. */
enum dest_loss {
    LOST_OWNER,
    LOST_MODE,
    LOST_TIME,
    LOST_ACL,
    LOST_XATTRS,
    LOST_LINK,
    LOST_HOLES,
    LOST_DIR_NAME,
    LOST_PRIVILEGE, /* by our own choice */
    DEST_LOSSES,
};

struct dest_state {
    bool is_root;
    bool may_inherit_acls;
    struct map clashes;   /* the paths that the destination takes for an earlier one */
    struct map unlocked;  /* directories, to the modes that they had, or to SETTLED */
    struct map reserved;  /* the parts of paths that look like temporaries */
    struct map merged;    /* inodes that stand for several directories, to the mode bits withheld */
    pthread_mutex_t lock; /* for `kept` */
    struct map kept;      /* inodes that were there, have several names, and serve for a file */
    _Atomic uint64_t losses[DEST_LOSSES];
};

#define SETTLED UINT64_MAX

static inline void dest_note_loss(const struct dest *dest, enum dest_loss loss)
{
    dest->state->losses[loss]++;
}

/* dest.c: gives the directory at `path`, which it creates if need be. */
const struct dir *dest_enter(const struct dest *dest, struct subdir *cursor, struct slice path,
                             struct error *err);

/* dest.c: a temporary name for `name` that nothing in the archive has. */
struct staged_name dest_temporary_for(const struct dest *dest, const char *name);

/* dest_attributes.c: these set what they can, and note the rest. `old` is NULL for a new file. */
void dest_set_attributes(const struct dest *dest, int fd, const struct attributes *attributes,
                         bool is_dir, const struct stat *old);
void dest_set_link_attributes(const struct dest *dest, const struct dir *dir, const char *name,
                              const struct attributes *attributes);

/* The mode less what only the group, or only the others, may do. */
mode_t dest_mode_for_any_group(mode_t mode);

/* Whether setting them would change nothing. */
bool dest_has_attributes(const struct dest *dest, int fd, const struct stat *info,
                         const struct attributes *attributes);
void dest_report_losses(const struct dest *dest, struct reporter *reporter);

#endif
