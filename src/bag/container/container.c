#include "container.h"

#include <stdlib.h>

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
    *kind = 0;
    while (*kind < HASH_KINDS && !slice_equal(name, slice_str(hash_name(*kind))))
        ++*kind;
    return of_tags ? MEMBER_TAG_MANIFEST : MEMBER_MANIFEST;
}

static bool is_consulted(const struct bag_member *member)
{
    static const char *const names[] = { BAG_DECLARATION, "bag-info.txt", "package-info.txt",
                                         "fetch.txt" };

    for (size_t i = 0; member->role == MEMBER_TAG && i < COUNT_OF(names); i++) {
        if (strcmp(member->path, names[i]) == 0)
            return true;
    }
    return member->kind < HASH_KINDS;
}

static bool add_member(struct bag_package *p, struct bag_member member, struct error *err)
{
    struct bag_member *slot = array_push(&p->members, err);
    bool added = false;

    if (!slot)
        return false;
    member.kind = HASH_KINDS;
    if (member.role != MEMBER_OUTSIDE) {
        uint64_t *position = map_insert(&p->by_path, slice_str(member.path), &added, err);

        if (!position)
            return false;
        if (added)
            *position = p->members.len - 1;
        member.role = added ? bag_role_of(slice_str(member.path), &member.kind) : MEMBER_REPEAT;
    }
    member.keep = is_consulted(&member);
    p->has_data_dir |= member.role == MEMBER_PAYLOAD;
    p->kinds |= member.kind < HASH_KINDS ? HASH_BIT(member.kind) : 0;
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

static bool make_room(struct bag_package *p, struct error *err)
{
    uint64_t left = BAG_TAGS_MAX;

    for (size_t i = 0; i < p->members.len; i++) {
        const struct bag_member *member = &p->members.items[i];

        if (member->keep && member->size > left) {
            error_set(err, &FAULT_LIMIT, "the tag files are over the limit of %d bytes together",
                      BAG_TAGS_MAX);
            return error_at(err, p->path.text);
        }
        left -= member->keep ? member->size : 0;
    }
    p->stride = size_of_digests_before(p->kinds, HASH_KINDS);
    p->digests = mem_alloc(p->members.len, p->stride + 1, err);
    return p->digests != NULL;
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

bool bag_package_open_zip(struct bag_package *p, const struct dir *dir, const char *name,
                          unsigned kinds, struct error *err)
{
    p->path = dir_path(dir, name);
    p->kinds = kinds;
    if (!zip_open(&p->zip, dir, name, err))
        return false;

    struct slice root = find_root(&p->zip);
    for (size_t i = 0; i < p->zip.entries.len; i++) {
        const struct zip_entry *entry = &p->zip.entries.items[i];
        struct slice whole = slice_str(zip_name(&p->zip, entry));
        bool inside = slice_starts(whole, root);
        struct bag_member member = { .path = whole.data + (inside ? root.len : 0),
                                     .role = inside ? MEMBER_TAG : MEMBER_OUTSIDE,
                                     .size = entry->size,
                                     .entry = entry };

        if (slice_ends(whole, SLICE("/")) && entry->size == 0)
            p->has_data_dir |= inside && strncmp(member.path, "data/", strlen("data/")) == 0;
        else if (!add_member(p, member, err))
            return false;
    }

    struct bag_member *item_info = bag_package_find(p, SLICE(BAG_ITEM_INFO));
    if (item_info && (kinds != 0 || item_info->size < BAG_TAGS_MAX / 2))
        item_info->keep = true;
    return make_room(p, err);
}

bool bag_package_open_dir(struct bag_package *p, const char *path, struct reporter *reporter,
                          struct error *err)
{
    p->path = path_of(slice_str(path));
    if (!dir_open(&p->dir, path, err) ||
        !tree_walk(&p->tree, &(struct tree_walk){ .root = &p->dir, .reporter = reporter }, err))
        return false;
    for (size_t i = 0; i < p->tree.nodes.len; i++) {
        const struct tree_node *node = &p->tree.nodes.items[i];
        const struct bag_member member = { .path = tree_path(&p->tree, node),
                                           .role = MEMBER_TAG,
                                           .size = node->size,
                                           .is_link = S_ISLNK(node->mode) };

        if (S_ISDIR(node->mode))
            p->has_data_dir |= strcmp(member.path, "data") == 0;
        else if (!add_member(p, member, err))
            return false;
    }
    return make_room(p, err);
}

void bag_package_close(struct bag_package *p)
{
    for (size_t i = 0; i < p->members.len; i++) {
        buf_free(&p->members.items[i].text);
        free(p->members.items[i].fault);
    }
    free(p->members.items);
    free(p->digests);
    map_free(&p->by_path);
    tree_free(&p->tree);
    dir_close(&p->dir);
    zip_close(&p->zip);
    *p = (struct bag_package){ 0 };
}

struct bag_member *bag_package_find(const struct bag_package *p, struct slice path)
{
    const uint64_t *position = map_find(&p->by_path, path);

    return position ? &p->members.items[*position] : NULL;
}

struct digest bag_member_digest(const struct bag_package *p, const struct bag_member *member,
                                enum hash_kind kind)
{
    const uint8_t *all = p->digests + (size_t)(member - p->members.items) * p->stride;
    struct digest digest = { 0 };

    if (member->hashed && p->kinds & HASH_BIT(kind)) {
        digest.len = (uint8_t)hash_size(kind);
        memcpy(digest.bytes, all + size_of_digests_before(p->kinds, kind), digest.len);
    }
    return digest;
}
