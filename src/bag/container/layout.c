#include "layout.h"

#include "archivist/core/fs/path.h"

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

bool bag_is_marker(const char *name)
{
    enum hash_kind kind;

    return strcmp(name, BAG_DECLARATION) == 0 ||
           bag_role_of(slice_str(name), &kind) >= MEMBER_MANIFEST;
}

bool bag_is_parsed(const char *name)
{
    static const char *const names[] = { BAG_DECLARATION, "bag-info.txt", "package-info.txt",
                                         "fetch.txt" };
    enum hash_kind kind;

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0)
            return true;
    }
    bag_role_of(slice_str(name), &kind);
    return kind < HASH_KINDS;
}

void bag_add_tidy_name(struct buf *names, struct slice name)
{
    struct slice part;

    for (bool more = true; more;) {
        more = slice_cut(&name, '/', &part);
        if (slice_starts(SLICE("."), part))
            continue;
        buf_add(names, part);
        if (more)
            buf_add_char(names, '/');
    }
    buf_add_char(names, '\0');
}

void bag_turn_backslashes(struct buf *name)
{
    for (size_t i = 0; i < name->len; i++) {
        if (name->data[i] == '\\')
            name->data[i] = '/';
    }
}

size_t bag_depth_of(struct slice name)
{
    size_t depth = 0;

    for (size_t i = 0; i < name.len; i++)
        depth += name.data[i] == '/';
    return depth;
}

bool bag_is_macos_metadata(const char *name)
{
    const char *base = path_base(name);

    return slice_starts(slice_str(base), SLICE("._")) || strcmp(base, ".DS_Store") == 0;
}

static struct slice folder_of(const char *name)
{
    return slice_of(name, (size_t)(path_base(name) - name));
}

static bool is_declaration(const char *name)
{
    return strcmp(path_base(name), BAG_DECLARATION) == 0;
}

static bool is_manifest(const char *name)
{
    enum hash_kind kind;

    bag_role_of(slice_str(path_base(name)), &kind);
    return kind < HASH_KINDS;
}

/* The folder of the first of the least deep names that pass the test. Its data is NULL if none. */
static struct slice outermost(const struct bag_names *names, bool (*test)(const char *name))
{
    struct slice best = { NULL, 0 };

    for (size_t i = 0; i < names->count; i++) {
        const char *name = names->at(names->context, i);

        if (test(name) && (!best.data || bag_depth_of(slice_str(name)) < bag_depth_of(best)))
            best = folder_of(name);
    }
    return best;
}

/* A bag that has lost its bagit.txt must not pass for an intact one that is in its payload. */
static struct slice enclosing_bag(const struct bag_names *names, struct slice root)
{
    for (size_t i = 0; i < names->count; i++) {
        const char *name = names->at(names->context, i);
        struct slice rest = root;

        if (slice_skip(&rest, folder_of(name)) && slice_starts(rest, SLICE("data/")) &&
            is_manifest(name))
            root = folder_of(name);
    }
    return root;
}

struct slice bag_find_root(const struct bag_names *names)
{
    struct slice root = outermost(names, is_declaration);

    if (!root.data)
        root = outermost(names, is_manifest);
    if (root.data)
        return enclosing_bag(names, root);

    const char *first = names->count > 0 ? names->at(names->context, 0) : "";
    const char *slash = strchr(first, '/');
    return slice_of(first, slash ? (size_t)(slash + 1 - first) : 0);
}
