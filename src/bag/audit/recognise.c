#include "archivist/bag/audit/recognise.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "../bendo/store.h"
#include "recognise_tar.h"

enum zip_kind {
    ZIP_UNUSABLE,
    ZIP_OF_OTHER_FILES,
    ZIP_OF_BAG,
    ZIP_OF_BUNDLE,
};

static bool is_zip_of_bag(const struct bag_container *container)
{
    return container->depth > 1 ? bag_container_is_mainly_bag(container)
                                : bag_container_is_bag(container);
}

static enum zip_kind kind_of_zip(const char *path, struct medium *medium)
{
    const struct dir here = dir_current(medium);
    struct bag_container container = { 0 };
    struct bag_bundle bundle;
    struct error ignored;
    enum zip_kind kind = ZIP_UNUSABLE;

    if (bag_container_open_zip(&container, &here, path, 0, &ignored))
        kind = is_zip_of_bag(&container) ? ZIP_OF_BAG : ZIP_OF_OTHER_FILES;
    if (kind != ZIP_UNUSABLE && bag_container_is_bundle(&container, &bundle))
        kind = ZIP_OF_BUNDLE;
    bag_container_close(&container);
    return kind;
}

bool bag_is_bundle_file(const char *path)
{
    struct bag_bundle bundle;

    if (!bag_bundle_from_path(path, &bundle))
        return false;

    enum zip_kind kind = kind_of_zip(path, NULL);
    return kind == ZIP_OF_BUNDLE || kind == ZIP_UNUSABLE;
}

/* A bundle that lies in the pair tree of some other store is that store's. */
static bool is_at_home_somewhere(const char *path, const struct bag_bundle *bundle)
{
    return slice_ends(slice_str(path), slice_str(bag_bundle_path(bundle->id, bundle->number).text));
}

/* What a directory's top and its pair-tree folders show. */
struct store_signs {
    const char *top;
    struct medium *medium;
    struct path folder; /* being listed, from the top */
    unsigned depth;

    bool has_placed_bundle; /* which ends the search */
    bool has_unreadable_folder;
    bool has_loose_bundle, has_its_folder;
    bool has_other_things;
};

static void look_in_folder(struct store_signs *signs, const char *folder);

static bool look_at_entry(void *context, const char *name, struct error *err)
{
    struct store_signs *signs = context;
    struct path relative = path_join(signs->folder.text, name);
    struct path path = path_join(signs->top, relative.text);
    struct bag_bundle bundle;

    (void)err;
    if (strlen(name) == BAG_PAIR && signs->depth < 2) {
        look_in_folder(signs, relative.text);
    } else if (!bag_bundle_from_path(relative.text, &bundle)) {
        signs->has_other_things |= strcmp(name, BAG_SCRATCH) != 0;
    } else if (!bundle.misplaced) {
        signs->has_placed_bundle = true;
    } else if (is_at_home_somewhere(path.text, &bundle)) {
        signs->has_other_things = true;
    } else if (!signs->has_its_folder) {
        struct path home = path_join(signs->top, bag_bundle_path(bundle.id, bundle.number).text);
        bool is_bundle = kind_of_zip(path.text, signs->medium) == ZIP_OF_BUNDLE;

        signs->has_loose_bundle |= is_bundle;
        signs->has_other_things |= !is_bundle;
        signs->has_its_folder = is_bundle && access(path_parent(home.text).text, F_OK) == 0;
    }
    return !signs->has_placed_bundle;
}

static void look_in_folder(struct store_signs *signs, const char *folder)
{
    struct path outer = signs->folder;
    struct dir dir;
    struct error why;

    if (!dir_open(&dir, path_join(signs->top, folder).text, &why)) {
        signs->has_unreadable_folder |= why.os_error != ENOTDIR && why.os_error != ENOENT;
        return;
    }
    signs->folder = path_of(slice_str(folder));
    signs->depth += strcmp(folder, ".") != 0;
    if (!dir_each(&dir, look_at_entry, signs, &why) && !signs->has_placed_bundle)
        signs->has_unreadable_folder = true;
    signs->depth -= strcmp(folder, ".") != 0;
    signs->folder = outer;
    dir_close(&dir);
}

static struct store_signs signs_of_store(const char *path, struct medium *medium)
{
    struct store_signs signs = { .top = path, .medium = medium };

    look_in_folder(&signs, ".");
    return signs;
}

static bool has_bundle_anywhere(const char *path, struct medium *medium)
{
    struct bag_store store = { .dir.medium = medium };
    struct finding_queue ignored_findings = { 0 };
    struct error ignored;
    bool found = false;
    bool opened =
        bag_store_open(&store, path, NULL, finding_queue_open(&ignored_findings), &ignored);

    for (size_t i = 0; opened && !found && i < store.bundles.len; i++) {
        const struct bag_bundle *bundle = &store.bundles.items[i];

        found = !is_at_home_somewhere(bundle->path, bundle) &&
                kind_of_zip(path_join(path, bundle->path).text, medium) == ZIP_OF_BUNDLE;
    }
    finding_queue_free(&ignored_findings);
    bag_store_close(&store);
    return found;
}

struct bag_signs {
    bool has_marker, has_declaration, has_data;
    bool has_known_manifest; /* named for a digest, which manifest-2019.txt is not */
    bool may_be_store;
};

static bool note_name(void *context, const char *name, struct error *err)
{
    struct bag_signs *signs = context;
    struct bag_bundle bundle;
    enum hash_kind kind;

    (void)err;
    bag_role_of(slice_str(name), &kind);
    signs->has_known_manifest |= kind != HASH_KINDS;
    signs->has_marker |= bag_is_marker(name);
    signs->has_declaration |= strcmp(name, BAG_DECLARATION) == 0;
    signs->has_data |= strcmp(name, "data") == 0;
    signs->may_be_store |= strlen(name) == BAG_PAIR || bag_bundle_from_path(name, &bundle);
    return true;
}

static struct bag_signs signs_of_bag(const struct tree *entries)
{
    struct bag_signs signs = { 0 };

    for (size_t i = 0; i < entries->nodes.len; i++)
        note_name(&signs, tree_path(entries, &entries->nodes.items[i]), NULL);
    return signs;
}

/* A store is not turned into a bag by a stray file that is named like a manifest. */
static bool is_bag(struct bag_signs signs, const char *path, struct medium *medium)
{
    if (!signs.has_marker || signs.has_declaration || signs.has_data)
        return signs.has_marker;
    return !signs_of_store(path, medium).has_placed_bundle;
}

bool bag_is_bag_dir(const char *path, struct medium *medium)
{
    struct bag_signs signs = { 0 };
    struct dir dir;
    struct error ignored;

    if (dir_open(&dir, path, &ignored))
        dir_each(&dir, note_name, &signs, &ignored);
    dir_close(&dir);
    return is_bag(signs, path, medium);
}

bool bag_recognise(const struct audit_place *place)
{
    bool starts_like_zip = slice_starts(place->start, SLICE(ZIP_LOCAL_MAGIC));
    bool is_named_zip = slice_ends_nocase(slice_str(place->path), SLICE(".zip"));

    if (place->is_dir) {
        struct bag_signs signs = signs_of_bag(place->entries);

        /* Many a folder has a manifest-2019.txt. A bag would answer for all the archives in it. */
        if (place->searching && !signs.has_declaration &&
            !(signs.has_data && signs.has_known_manifest))
            return false;
        return is_bag(signs, place->path, place->medium);
    }
    if (!starts_like_zip && bag_recognise_tar(place))
        return true;
    if (place->named || !(starts_like_zip || is_named_zip))
        return starts_like_zip;

    /* Nothing shows that a broken zip held no bag. */
    enum zip_kind kind = kind_of_zip(place->path, place->medium);
    return kind == ZIP_UNUSABLE ? is_named_zip && starts_like_zip : kind != ZIP_OF_OTHER_FILES;
}

bool bag_recognise_store(const struct audit_place *place)
{
    if (!place->is_dir || bag_recognise(place))
        return false;

    bool is_last_chance = place->named && !place->searching;
    if (signs_of_bag(place->entries).may_be_store) {
        struct store_signs signs = signs_of_store(place->path, place->medium);

        /* In a collection, a bundle among other things is checked as a lone one. */
        if (signs.has_placed_bundle || signs.has_its_folder ||
            (signs.has_loose_bundle && !signs.has_other_things))
            return true;
        if (signs.has_unreadable_folder && is_last_chance)
            return true;
    }
    return is_last_chance && has_bundle_anywhere(place->path, place->medium);
}

static bool is_bundle_of_store(const struct audit_place *file, const char *relative)
{
    struct bag_bundle bundle;

    if (!bag_bundle_from_path(relative, &bundle))
        return false;
    if (!bundle.misplaced)
        return true;

    enum zip_kind kind = kind_of_zip(file->path, file->medium);
    return kind == ZIP_OF_BUNDLE || kind == ZIP_UNUSABLE;
}

static bool is_pair_folder(const char *relative)
{
    size_t len = strlen(relative);

    return strlen(path_base(relative)) == BAG_PAIR && (len == BAG_PAIR || len == 2 * BAG_PAIR + 1);
}

struct pair_folder {
    const struct audit_place *place;
    const char *relative;
    bool has_other_things;
};

static bool has_only_bundles(const struct audit_place *place, const char *relative);

static bool look_for_other_things(void *context, const char *name, struct error *err)
{
    struct pair_folder *folder = context;
    struct path path = path_join(folder->place->path, name);
    struct path relative = path_join(folder->relative, name);
    const struct audit_place entry = { .path = path.text, .medium = folder->place->medium };

    (void)err;
    if (is_pair_folder(relative.text))
        folder->has_other_things = !has_only_bundles(&entry, relative.text);
    else
        folder->has_other_things = !is_bundle_of_store(&entry, relative.text);
    return !folder->has_other_things;
}

/* The store's own check tells of a folder that cannot be read. */
static bool has_only_bundles(const struct audit_place *place, const char *relative)
{
    struct pair_folder folder = { .place = place, .relative = relative };
    struct dir dir;
    struct error why;

    if (!dir_open(&dir, place->path, &why))
        return why.os_error != ENOTDIR;
    dir_each(&dir, look_for_other_things, &folder, &why);
    dir_close(&dir);
    return !folder.has_other_things;
}

enum audit_ownership bag_store_owns(const struct audit_place *entry, const char *relative)
{
    bool is_own;

    if (!entry->is_dir)
        is_own = entry->searching && is_bundle_of_store(entry, relative);
    else if (is_pair_folder(relative)) /* UK/ has such a name too, and may be full of bags */
        is_own = !entry->searching || has_only_bundles(entry, relative);
    else
        is_own = strcmp(relative, BAG_SCRATCH) == 0;
    return is_own ? AUDIT_OWN : AUDIT_FOREIGN;
}
