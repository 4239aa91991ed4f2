#include "tar_listing.h"

#include <stdlib.h>

#include "layout.h"

enum {
    SYMLINKS_MAX = 40 /* on the way to one file, as in Linux */
};

struct mover {
    struct tar_listing *listing;
    struct slice root;
    struct map by_name; /* to positions of items */
    struct buf reached, ahead, spare;
    uint64_t copied; /* bytes of tag files, for links to them */
};

struct tar_item *tar_listing_add(struct tar_listing *listing, const struct packed_entry *entry,
                                 struct error *err)
{
    struct tar_item *item = array_push(&listing->items, err);
    struct buf *names = &listing->names;

    if (!item)
        return NULL;
    listing->is_gnu |= entry->is_gnu;
    item->type = entry->type;
    item->name = names->len;
    bag_add_tidy_name(names, slice_str(entry->name));
    item->target = names->len;
    if (entry->type == PACKED_HARD_LINK)
        bag_add_tidy_name(names, slice_str(entry->target));
    else
        buf_add(names, slice_of(entry->target, strlen(entry->target) + 1));
    item->member.size = entry->size;
    item->member.modified = entry->modified;
    item->member.mode = entry->mode;
    item->member.position = listing->items.len - 1;
    return buf_check(names, err) ? item : NULL;
}

static const char *name_at(const void *context, size_t i)
{
    const struct tar_listing *listing = context;

    return listing->names.data + listing->items.items[i].name;
}

static struct slice root_of(const struct tar_listing *listing)
{
    return bag_find_root(&(struct bag_names){ name_at, listing, listing->items.len });
}

bool tar_listing_seems_whole(const struct tar_listing *listing)
{
    const struct slice root = root_of(listing);
    enum member_role role = MEMBER_OUTSIDE;
    unsigned kinds = 0;
    unsigned tag_kinds = 0;

    for (size_t i = 0; i < listing->items.len; i++) {
        struct slice path = slice_str(name_at(listing, i));
        enum hash_kind kind = HASH_KINDS;

        role = slice_skip(&path, root) ? bag_role_of(path, &kind) : MEMBER_OUTSIDE;
        if (kind < HASH_KINDS)
            *(role == MEMBER_MANIFEST ? &kinds : &tag_kinds) |= HASH_BIT(kind);
    }
    return !listing->is_gnu && role == MEMBER_TAG_MANIFEST && kinds != 0 &&
           (kinds & ~tag_kinds) == 0;
}

static const struct tar_item *find(const struct mover *m, struct slice name)
{
    const uint64_t *position = map_find(&m->by_name, name);

    return position ? &m->listing->items.items[*position] : NULL;
}

static struct slice target_of(const struct mover *m, const struct tar_item *item)
{
    return slice_str(m->listing->names.data + item->target);
}

/* Drops the last part of the path reached. False if that would leave the bag. */
static bool step_up(struct mover *m)
{
    if (m->reached.len < m->root.len || m->reached.len == 0)
        return false;
    buf_resize(&m->reached, path_dir_part(buf_slice(&m->reached)).len);
    return m->reached.len + 1 >= m->root.len;
}

/* Puts a symlink's target before what is left of the way, and gives the whole. */
static struct slice splice_target(struct mover *m, struct slice target, struct slice rest)
{
    struct buf old = m->ahead;

    m->ahead = m->spare;
    m->spare = old;
    buf_clear(&m->ahead);
    buf_add(&m->ahead, target);
    if (rest.len > 0)
        buf_add_char(&m->ahead, '/');
    buf_add(&m->ahead, rest);
    return buf_slice(&m->ahead);
}

/* Walks a path within the bag as the kernel would. NULL unless it ends at a file there. */
static const struct tar_item *follow(struct mover *m, struct slice rest)
{
    unsigned links = 0;
    struct slice part;

    buf_clear(&m->reached);
    buf_add(&m->reached, path_dir_part(m->root));
    while (rest.len > 0) {
        if (!slice_cut(&rest, '/', &part))
            rest.len = 0;
        if (slice_equal(part, SLICE("..")) && !step_up(m))
            return NULL;
        if (slice_starts(SLICE(".."), part))
            continue;
        if (m->reached.len > 0)
            buf_add_char(&m->reached, '/');
        buf_add(&m->reached, part);

        const struct tar_item *item = find(m, buf_slice(&m->reached));
        if (!item || item->type != PACKED_SYMLINK)
            continue;
        if (++links > SYMLINKS_MAX || slice_starts(target_of(m, item), SLICE("/")))
            return NULL;
        step_up(m);
        rest = splice_target(m, target_of(m, item), rest);
    }

    const struct tar_item *end = find(m, buf_slice(&m->reached));
    return end && end->type == PACKED_FILE ? end : NULL;
}

/* Gives a link what was found of the file that it leads to. */
static bool share(struct mover *m, struct bag_member *link, const struct bag_member *file,
                  bool wants_text, struct error *err)
{
    link->size = file->size;
    link->modified = file->modified;
    link->mode = file->mode;
    link->position = file->position;
    link->kinds = file->kinds;
    link->digests = file->digests;
    link->hashed = file->hashed;
    if (file->fault)
        bag_member_set_fault(link, file->fault);
    if (!wants_text || m->copied + file->text.len > BAG_TAGS_MAX)
        return true;
    m->copied += file->text.len;
    buf_add(&link->text, buf_slice(&file->text));
    return buf_check(&link->text, err);
}

static bool wants_text(const struct mover *m, size_t i)
{
    return bag_is_parsed(path_base(name_at(m->listing, i)));
}

/* A hard link names an earlier entry, and becomes what that is. */
static bool index_item(struct mover *m, size_t i, struct error *err)
{
    struct tar_item *item = &m->listing->items.items[i];
    const struct tar_item *original =
        item->type == PACKED_HARD_LINK ? find(m, target_of(m, item)) : NULL;
    bool added;

    if (original && original->type != PACKED_DIR) {
        item->type = original->type;
        item->target = original->target;
        if (!share(m, &item->member, &original->member, wants_text(m, i), err))
            return false;
    }

    uint64_t *position = map_insert(&m->by_name, slice_str(name_at(m->listing, i)), &added, err);
    if (position && added)
        *position = i;
    return position != NULL;
}

static bool resolve_link(struct mover *m, size_t i, bool is_partial, struct error *err)
{
    struct tar_item *item = &m->listing->items.items[i];
    struct slice path = slice_str(name_at(m->listing, i));
    struct error why;

    item->member.is_link = item->type == PACKED_SYMLINK;
    if (item->type == PACKED_HARD_LINK) {
        error_set(&why, &FAULT_BAG_MISSING_FILE, "a hard link to %s, which is not in the tar",
                  target_of(m, item).data);
    } else if (item->type == PACKED_SYMLINK && slice_skip(&path, m->root)) {
        const struct tar_item *file = follow(m, path);

        if (!buf_check(&m->reached, err) || !buf_check(&m->ahead, err))
            return false;
        if (file)
            return share(m, &item->member, &file->member, wants_text(m, i), err);
        error_set(&why, &FAULT_UNSAFE_PATH, "a symlink to no file within the bag");
    } else {
        return true;
    }
    if (!is_partial)
        bag_member_set_fault(&item->member, &why);
    return true;
}

/* A tag file's text is held only if its name, as it passed, showed that it would be needed. */
static void check_text(struct bag_member *member)
{
    struct error why;

    if (!member->keep || !member->hashed || member->fault || member->text.len == member->size)
        return;
    error_set(&why, &FAULT_UNSUPPORTED,
              "this tag file is a link, or is past the limit of %d bytes for all of them",
              BAG_TAGS_MAX);
    error_hint(&why, "unpack the bag to check it.");
    bag_member_set_fault(member, &why);
}

static bool move_item(struct mover *m, size_t i, struct bag_container *c, struct reporter *reporter,
                      struct error *err)
{
    struct tar_item *item = &m->listing->items.items[i];
    const char *name = name_at(m->listing, i);

    if (item->type == PACKED_SPECIAL) {
        report_warning(reporter, &FAULT_SKIPPED, c->path.text, "%s: skipped: a pipe or a device",
                       name);
        return true;
    }
    if (item->type == PACKED_DIR) {
        bag_container_add_dir(c, m->root, name);
        return true;
    }
    if (!bag_container_add(c, m->root, name, item->member, err))
        return false;
    item->member = (struct bag_member){ 0 };
    check_text(&c->members.items[c->members.len - 1]);
    return true;
}

bool tar_listing_move(struct tar_listing *listing, struct bag_container *c,
                      struct reporter *reporter, struct error *err)
{
    const size_t count = listing->items.len;
    struct mover m = { listing, .root = root_of(listing) };
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++)
        ok = index_item(&m, i, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = resolve_link(&m, i, c->is_partial, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = move_item(&m, i, c, reporter, err);
    c->names = listing->names;
    listing->names = (struct buf){ 0 };
    map_free(&m.by_name);
    buf_free(&m.reached);
    buf_free(&m.ahead);
    buf_free(&m.spare);
    return ok;
}

void tar_listing_free(struct tar_listing *listing)
{
    for (size_t i = 0; i < listing->items.len; i++) {
        buf_free(&listing->items.items[i].member.text);
        free(listing->items.items[i].member.fault);
    }
    free(listing->items.items);
    buf_free(&listing->names);
    *listing = (struct tar_listing){ 0 };
}
