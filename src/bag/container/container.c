#include "container.h"

#include <stdlib.h>

#include "zip_listing.h"

static bool add_member(struct bag_container *c, struct bag_member member, struct error *err)
{
    struct bag_member *slot = array_push(&c->members, err);
    bool added = false;

    if (!slot)
        return false;
    member.kind = HASH_KINDS;
    if (member.role != MEMBER_OUTSIDE) {
        uint64_t *position = map_insert(&c->by_path, slice_str(member.path), &added, err);

        if (!position)
            return false;
        if (added)
            *position = c->members.len - 1;
        member.role = added ? bag_role_of(slice_str(member.path), &member.kind) : MEMBER_REPEAT;
    }
    member.keep = added && bag_is_parsed(member.path);
    c->has_data_dir |= member.role == MEMBER_PAYLOAD;
    c->kinds |= member.kind < HASH_KINDS ? HASH_BIT(member.kind) : 0;
    *slot = member;
    return true;
}

bool bag_container_add(struct bag_container *c, struct slice root, const char *name,
                       struct bag_member member, struct error *err)
{
    bool inside = slice_starts(slice_str(name), root);

    c->depth = bag_depth_of(root);
    member.path = name + (inside ? root.len : 0);
    member.role = inside ? MEMBER_TAG : MEMBER_OUTSIDE;
    return add_member(c, member, err);
}

void bag_container_add_dir(struct bag_container *c, struct slice root, const char *name)
{
    struct slice path = slice_str(name);

    c->has_data_dir |= slice_skip(&path, root) && path_is_within(path, SLICE("data"));
}

static bool allocate_digests(struct bag_container *c, struct error *err)
{
    const size_t stride = hash_sizes(c->kinds);
    uint64_t left = BAG_TAGS_MAX;

    for (size_t i = 0; i < c->members.len; i++) {
        struct bag_member *member = &c->members.items[i];

        if (member->keep && member->size > left) {
            error_set(err, &FAULT_LIMIT, "the tag files are over the limit of %d bytes together",
                      BAG_TAGS_MAX);
            return error_at(err, c->path.text);
        }
        left -= member->keep ? member->size : 0;
        member->kinds = c->kinds;
        member->digests = i * stride;
    }
    c->digests = mem_alloc(c->members.len, stride + 1, err);
    return c->digests != NULL;
}

bool bag_container_want(struct bag_container *c, unsigned kinds, struct error *err)
{
    free(c->digests);
    c->digests = NULL;
    c->kinds |= kinds;
    return allocate_digests(c, err);
}

static const char *zip_name_at(const void *context, size_t i)
{
    const struct zip *zip = context;

    return zip_name(zip, &zip->entries.items[i]);
}

bool bag_container_list_zip(struct bag_container *c, unsigned kinds, struct error *err)
{
    struct slice root =
        bag_find_root(&(struct bag_names){ zip_name_at, &c->zip, c->zip.entries.len });

    c->form = BAG_ZIP;
    c->kinds = kinds;
    for (size_t i = 0; i < c->zip.entries.len; i++) {
        const struct zip_entry *entry = &c->zip.entries.items[i];
        const char *name = zip_name(&c->zip, entry);
        const struct bag_member member = { .size = entry->size, .entry = entry };

        if (*path_base(name) == '\0' && entry->size == 0)
            bag_container_add_dir(c, root, name);
        else if (!bag_container_add(c, root, name, member, err))
            return false;
    }

    struct bag_member *item_info = bag_container_find(c, SLICE(BAG_ITEM_INFO));
    if (item_info && (kinds != 0 || item_info->size < BAG_TAGS_MAX / 2))
        item_info->keep = true;
    return allocate_digests(c, err);
}

bool bag_container_open_zip(struct bag_container *c, const struct dir *dir, const char *name,
                            unsigned kinds, struct error *err)
{
    c->path = dir_path(dir, name);
    return zip_open(&c->zip, dir, name, err) && bag_container_list_zip(c, kinds, err);
}

bool bag_container_salvage_zip(struct bag_container *c, const struct dir *dir, const char *name,
                               unsigned kinds, struct error *err)
{
    struct zip_listing listing = { 0 };
    bool ok = zip_listing_open(&listing, &c->zip, dir, name, err);

    c->path = dir_path(dir, name);
    c->is_salvaged = !listing.is_sound;
    zip_listing_free(&listing);
    return ok && bag_container_list_zip(c, kinds, err);
}

bool bag_container_open_dir(struct bag_container *c, const char *path, struct medium *medium,
                            struct reporter *reporter, struct error *err)
{
    c->path = path_of(slice_str(path));
    c->dir.medium = medium;
    if (!dir_open_archive(&c->dir, path, err) ||
        !tree_walk(&c->tree, &(struct tree_walk){ .root = &c->dir, .reporter = reporter }, err))
        return false;
    for (size_t i = 0; i < c->tree.nodes.len; i++) {
        const struct tree_node *node = &c->tree.nodes.items[i];
        const struct bag_member member = { .path = tree_path(&c->tree, node),
                                           .role = MEMBER_TAG,
                                           .size = node->size,
                                           .is_link = S_ISLNK(node->mode) };

        if (S_ISDIR(node->mode))
            c->has_data_dir |= strcmp(member.path, "data") == 0;
        else if (!add_member(c, member, err))
            return false;
    }
    return allocate_digests(c, err);
}

void bag_container_close(struct bag_container *c)
{
    for (size_t i = 0; i < c->members.len; i++) {
        buf_free(&c->members.items[i].text);
        free(c->members.items[i].fault);
    }
    free(c->members.items);
    free(c->digests);
    buf_free(&c->names);
    map_free(&c->by_path);
    tree_free(&c->tree);
    dir_close(&c->dir);
    zip_close(&c->zip);
    *c = (struct bag_container){ 0 };
}

struct bag_member *bag_container_find(const struct bag_container *c, struct slice path)
{
    const uint64_t *position = map_find(&c->by_path, path);

    return position ? &c->members.items[*position] : NULL;
}

bool bag_container_is_bag(const struct bag_container *c)
{
    for (size_t i = 0; i < c->members.len; i++) {
        if (bag_is_marker(c->members.items[i].path))
            return true;
    }
    return false;
}

bool bag_container_is_mainly_bag(const struct bag_container *c)
{
    bool has_manifest = false;
    bool has_other_things = false;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        has_manifest |= member->kind < HASH_KINDS;
        has_other_things |= member->role == MEMBER_OUTSIDE && !bag_is_macos_metadata(member->path);
    }
    if (c->depth > 1 && has_other_things)
        return false;
    return bag_container_find(c, SLICE(BAG_DECLARATION)) || (has_manifest && c->has_data_dir);
}

const char *bag_form_name(enum bag_form form)
{
    static const char *const names[] = {
        [BAG_DIRECTORY] = "directory",
        [BAG_ZIP] = "zip",
        [BAG_TAR] = "tar",
        [BAG_7Z] = "7z",
    };

    return names[form];
}

void bag_member_set_fault(struct bag_member *member, const struct error *why)
{
    if (!member->fault)
        member->fault = malloc(sizeof *member->fault);
    if (member->fault)
        *member->fault = *why;
    else
        member->hashed = false;
}

struct digest bag_member_digest(const struct bag_container *c, const struct bag_member *member,
                                enum hash_kind kind)
{
    struct digest digest = { 0 };

    if (member->hashed && member->kinds & HASH_BIT(kind)) {
        size_t before = hash_sizes(member->kinds & (HASH_BIT(kind) - 1));

        digest.len = (uint8_t)hash_size(kind);
        memcpy(digest.bytes, c->digests + member->digests + before, digest.len);
    }
    return digest;
}
