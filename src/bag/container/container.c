#include "container.h"

#include <stdlib.h>

#include "zip_salvage.h"

enum member_role bag_role_of(struct slice path, enum hash_kind *kind)
{
    bool of_tags = slice_starts(path, SLICE("tag"));
    struct slice name = slice_from(path, of_tags ? strlen("tag") : 0);

    *kind = HASH_KINDS;
    if (slice_starts(path, SLICE("data/")))
        return MEMBER_PAYLOAD;
    if (!slice_starts(name, SLICE("manifest-")) || !slice_ends(name, SLICE(".txt")) ||
        memchr(name.data, '/', name.len))
        return MEMBER_TAG;
    name = slice_from(name, strlen("manifest-"));
    name.len -= strlen(".txt");
    *kind = hash_by_name(name);
    return of_tags ? MEMBER_TAG_MANIFEST : MEMBER_MANIFEST;
}

static bool is_parsed_tag_file(const struct bag_member *member)
{
    static const char *const names[] = { BAG_DECLARATION, "bag-info.txt", "package-info.txt",
                                         "fetch.txt" };

    for (size_t i = 0; member->role == MEMBER_TAG && i < COUNT_OF(names); i++) {
        if (strcmp(member->path, names[i]) == 0)
            return true;
    }
    return member->kind < HASH_KINDS;
}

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
    member.keep = is_parsed_tag_file(&member);
    c->has_data_dir |= member.role == MEMBER_PAYLOAD;
    c->kinds |= member.kind < HASH_KINDS ? HASH_BIT(member.kind) : 0;
    *slot = member;
    return true;
}

static size_t size_of_digests_before(unsigned kinds, enum hash_kind end)
{
    size_t size = 0;

    for (enum hash_kind kind = 0; kind < end; kind++)
        size += kinds & HASH_BIT(kind) ? hash_size(kind) : 0;
    return size;
}

static bool allocate_digests(struct bag_container *c, struct error *err)
{
    uint64_t left = BAG_TAGS_MAX;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        if (member->keep && member->size > left) {
            error_set(err, &FAULT_LIMIT, "the tag files are over the limit of %d bytes together",
                      BAG_TAGS_MAX);
            return error_at(err, c->path.text);
        }
        left -= member->keep ? member->size : 0;
    }
    c->stride = size_of_digests_before(c->kinds, HASH_KINDS);
    c->digests = mem_alloc(c->members.len, c->stride + 1, err);
    return c->digests != NULL;
}

/* The bag's directory in the zip, with its slash. Some programs leave that level out. */
static struct slice find_root(const struct zip *zip)
{
    struct slice root = { NULL, 0 };

    for (size_t i = zip->entries.len; i-- > 0;) {
        const char *name = zip_name(zip, &zip->entries.items[i]);
        const char *slash = strchr(name, '/');

        if (strcmp(name, BAG_DECLARATION) == 0)
            return SLICE("");
        if (slash && (strcmp(slash + 1, BAG_DECLARATION) == 0 || (i == 0 && !root.data)))
            root = slice_of(name, (size_t)(slash + 1 - name));
    }
    return root;
}

bool bag_container_list_zip(struct bag_container *c, unsigned kinds, struct error *err)
{
    struct slice root = find_root(&c->zip);

    c->kinds = kinds;
    for (size_t i = 0; i < c->zip.entries.len; i++) {
        const struct zip_entry *entry = &c->zip.entries.items[i];
        struct slice whole = slice_str(zip_name(&c->zip, entry));
        bool inside = slice_starts(whole, root);
        struct bag_member member = { .path = whole.data + (inside ? root.len : 0),
                                     .role = inside ? MEMBER_TAG : MEMBER_OUTSIDE,
                                     .size = entry->size,
                                     .entry = entry };

        if (slice_ends(whole, SLICE("/")) && entry->size == 0)
            c->has_data_dir |= inside && strncmp(member.path, "data/", strlen("data/")) == 0;
        else if (!add_member(c, member, err))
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
    c->path = dir_path(dir, name);
    return zip_salvage(&c->zip, dir, name, err) && bag_container_list_zip(c, kinds, err);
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

struct digest bag_member_digest(const struct bag_container *c, const struct bag_member *member,
                                enum hash_kind kind)
{
    const uint8_t *all = c->digests + (size_t)(member - c->members.items) * c->stride;
    struct digest digest = { 0 };

    if (member->hashed && c->kinds & HASH_BIT(kind)) {
        digest.len = (uint8_t)hash_size(kind);
        memcpy(digest.bytes, all + size_of_digests_before(c->kinds, kind), digest.len);
    }
    return digest;
}
