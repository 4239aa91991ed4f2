/* Gives a restored file what it had besides its contents. Nothing here fails: contents that have
 * been verified are worth more than any attribute. */
#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "acl.h"
#include "archivist/core/human.h"
#include "dest_private.h"

enum {
    SET_ID_BITS = S_ISUID | S_ISGID
};

struct times {
    struct timespec accessed_then_modified[2];
};

static struct times times_of(const struct attributes *attributes)
{
    struct instant time = attributes->modified;

    return (struct times){ { { 0, UTIME_OMIT }, { time.seconds, time.nanos } } };
}

static bool has_owner(const struct stat *info, const struct attributes *attributes)
{
    return attributes->has_owner &&
           owner_ids_equal(attributes->owner, (struct owner_ids){ info->st_uid, info->st_gid });
}

/* Of `name` in the directory `fd` or, if that is empty, of `fd` itself. Other users than root can
 * still choose among their own groups. Tells whether it has the recorded group, if any. */
static bool set_owner(const struct dest *dest, int fd, const char *name,
                      const struct attributes *attributes)
{
    const struct dest_state *state = dest->state;
    struct owner_ids owner = attributes->owner;

    if (!attributes->has_owner)
        return true;
    if (fchownat(fd, name, state->is_root ? owner.user : (uid_t)-1, owner.group,
                 AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW) == 0)
        return true;
    if (state->is_root)
        dest_note_loss(dest, LOST_OWNER);
    return false;
}

mode_t dest_mode_for_any_group(mode_t mode)
{
    mode_t both = mode >> 3 & mode & S_IRWXO;

    return (mode & ~(mode_t)(S_IRWXG | S_IRWXO)) | both << 3 | both;
}

/* Capabilities, and the labels of security modules. */
static bool grants_privilege(const char *name)
{
    return slice_starts(slice_str(name), SLICE("security."));
}

static bool is_acl(const char *name)
{
    return slice_starts(slice_str(name), SLICE("system."));
}

/* An open file or, if `link` is set, the symlink at that path; and how it has fared. */
struct target {
    int fd;
    const char *link;
    mode_t mode;
    bool lost[DEST_LOSSES];
};

static void set_xattr(const struct dest *dest, struct target *target, struct xattr xattr)
{
    struct slice value = xattr.value;

    if (grants_privilege(xattr.name) && !dest->privileges) {
        target->lost[LOST_PRIVILEGE] = true;
        return;
    }
    if ((target->link ? lsetxattr(target->link, xattr.name, value.data, value.len, 0)
                      : fsetxattr(target->fd, xattr.name, value.data, value.len, 0)) == 0)
        return;
    target->lost[is_acl(xattr.name) ? LOST_ACL : LOST_XATTRS] = true;
    if (strcmp(xattr.name, XATTR_ACL) == 0)
        target->mode = acl_narrow_mode(target->mode, value);
}

/* ACLs come last, since one may take away the leave to set the others. */
static void set_xattrs(const struct dest *dest, struct target *target, struct slice list)
{
    struct xattr xattr;

    for (struct slice rest = list; xattrs_next(&rest, &xattr);) {
        if (!is_acl(xattr.name))
            set_xattr(dest, target, xattr);
    }
    for (struct slice rest = list; xattrs_next(&rest, &xattr);) {
        if (is_acl(xattr.name))
            set_xattr(dest, target, xattr);
    }
}

static void remove_xattr(struct target *target, const char *name, enum dest_loss loss)
{
    if (fremovexattr(target->fd, name) != 0 && fgetxattr(target->fd, name, NULL, 0) > 0)
        target->lost[loss] = true;
}

#define CAPABILITIES "security.capability"

/* A file that was there may have some that the original never had. */
static void remove_other_capabilities(struct target *target, struct slice list)
{
    for (struct xattr xattr; xattrs_next(&list, &xattr);) {
        if (strcmp(xattr.name, CAPABILITIES) == 0)
            return;
    }
    remove_xattr(target, CAPABILITIES, LOST_XATTRS);
}

/* A group with the owner's number is by convention that user's alone. */
static bool has_private_group(const struct stat *info)
{
    return info->st_gid == info->st_uid;
}

/* What one group was allowed must not pass to another. */
static void limit_other_group(struct target *target, const struct attributes *attributes)
{
    mode_t narrow = dest_mode_for_any_group(target->mode);
    struct stat now;

    if (narrow == target->mode || fstat(target->fd, &now) != 0)
        return;
    if (now.st_gid == attributes->owner.group || has_private_group(&now))
        return;
    target->mode = narrow;
    target->lost[LOST_MODE] = true;
}

/* Setuid to anyone but the recorded owner is a privilege that the original never gave. */
static void limit_set_id(const struct dest *dest, struct target *target,
                         const struct attributes *attributes, const struct stat *old)
{
    mode_t allowed = 0;
    struct stat now;

    if (!(target->mode & SET_ID_BITS))
        return;
    if (old && has_owner(old, attributes))
        allowed = old->st_mode; /* what it has already is not of our granting */
    if (dest->privileges && attributes->has_owner && fstat(target->fd, &now) == 0) {
        allowed |= now.st_uid == attributes->owner.user ? S_ISUID : 0;
        allowed |= now.st_gid == attributes->owner.group ? S_ISGID : 0;
    }

    mode_t dropped = target->mode & SET_ID_BITS & ~allowed;
    target->lost[dest->privileges ? LOST_MODE : LOST_PRIVILEGE] |= dropped != 0;
    target->mode &= ~dropped;
}

static void note_losses(const struct dest *dest, const struct target *target)
{
    for (enum dest_loss loss = 0; loss < DEST_LOSSES; loss++) {
        if (target->lost[loss])
            dest_note_loss(dest, loss);
    }
}

/* The order matters: a change of owner clears setuid and capabilities, and an ACL sets the mode. */
void dest_set_attributes(const struct dest *dest, int fd, const struct attributes *attributes,
                         bool is_dir, const struct stat *old)
{
    struct target target = { .fd = fd, .mode = attributes->mode & ALLPERMS };
    bool has_group = (old && has_owner(old, attributes)) || set_owner(dest, fd, "", attributes);

    /* An archive that records owners records ACLs too, so any other is not the file's own. */
    if (attributes->has_owner && dest->state->may_inherit_acls) {
        remove_xattr(&target, XATTR_ACL, LOST_ACL);
        if (is_dir)
            remove_xattr(&target, XATTR_DEFAULT_ACL, LOST_ACL);
    }
    if (old && attributes->has_owner)
        remove_other_capabilities(&target, attributes->xattrs);
    if (old && attributes->has_mode && attributes->xattrs.len > 0 && !(old->st_mode & S_IWUSR))
        fchmod(fd, S_IRUSR | S_IWUSR); /* a failure shows in the next step */
    set_xattrs(dest, &target, attributes->xattrs);
    if (!has_group)
        limit_other_group(&target, attributes);
    if (!is_dir) /* on a directory these bits grant nothing */
        limit_set_id(dest, &target, attributes, old);
    if (attributes->has_mode && fchmod(fd, target.mode) != 0)
        target.lost[LOST_MODE] = true;
    if (attributes->has_modified && futimens(fd, times_of(attributes).accessed_then_modified) != 0)
        target.lost[LOST_TIME] = true;
    note_losses(dest, &target);
}

void dest_set_link_attributes(const struct dest *dest, const struct dir *dir, const char *name,
                              const struct attributes *attributes)
{
    struct path path = xattrs_link_path(dir, name);
    struct target target = { .link = path.text };

    set_owner(dest, dir->fd, name, attributes);
    set_xattrs(dest, &target, attributes->xattrs);
    if (attributes->has_modified &&
        utimensat(dir->fd, name, times_of(attributes).accessed_then_modified,
                  AT_SYMLINK_NOFOLLOW) != 0)
        target.lost[LOST_TIME] = true;
    note_losses(dest, &target);
}

bool dest_has_attributes(const struct dest *dest, int fd, const struct stat *info,
                         const struct attributes *attributes)
{
    struct instant modified = { info->st_mtim.tv_sec, (int32_t)info->st_mtim.tv_nsec };
    struct buf xattrs = { 0 };
    struct error ignored;

    if (attributes->has_mode && attributes->mode != (info->st_mode & ALLPERMS))
        return false;
    if (attributes->has_modified && instant_compare(attributes->modified, modified) != 0)
        return false;
    if (!attributes->has_owner)
        return true;
    if (dest->state->is_root && !has_owner(info, attributes))
        return false;
    if (info->st_gid != attributes->owner.group &&
        (!has_private_group(info) || group_member(attributes->owner.group)))
        return false;

    bool same =
        xattrs_read(fd, &xattrs, &ignored) && slice_equal(buf_slice(&xattrs), attributes->xattrs);
    buf_free(&xattrs);
    return same;
}

void dest_report_losses(const struct dest *dest, struct reporter *reporter)
{
    static const char *const names[LOST_PRIVILEGE] = {
        [LOST_OWNER] = "owners",
        [LOST_MODE] = "permissions",
        [LOST_TIME] = "modification times",
        [LOST_ACL] = "ACLs",
        [LOST_XATTRS] = "extended attributes",
        [LOST_LINK] = "hard links",
        [LOST_HOLES] = "holes",
        [LOST_DIR_NAME] = "directories told apart only by case",
    };
    uint64_t withheld = dest->state->losses[LOST_PRIVILEGE];
    const char *separator = ": ";
    struct error why;

    error_set(&why, &FAULT_ATTRIBUTES, "the destination did not take these");
    for (size_t loss = 0; loss < COUNT_OF(names); loss++) {
        uint64_t count = dest->state->losses[loss];

        if (count == 0)
            continue;
        error_suffix(&why, "%s%s (%s)", separator, names[loss], human_count(count, "path").text);
        error_hint(&why, "the contents are not affected.");
        separator = ", ";
    }
    if (why.hint)
        report_finding(reporter, SEVERITY_WARNING, dest->root.path.text, &why);
    if (withheld == 0)
        return;
    error_set(&why, &FAULT_PRIVILEGES,
              "setuid, setgid, capabilities or security labels were left off %s",
              human_count(withheld, "path").text);
    error_hint(&why, "give --privileges to restore them from an intact archive that you trust.");
    report_finding(reporter, SEVERITY_WARNING, dest->root.path.text, &why);
}
