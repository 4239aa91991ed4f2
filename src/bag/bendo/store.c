#include "store.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

#include "archivist/core/stream/text.h"

struct path bag_bundle_path(struct slice id, uint64_t number)
{
    char name[NAME_MAX + 32];
    struct path path;

    snprintf(name, sizeof name, "%.*s-%04" PRIu64 ".zip", SLICE_ARGS(id), number);
    snprintf(path.text, sizeof path.text, "%.2s/%.2s/%s", name, name + BAG_PAIR, name);
    return path;
}

struct bag_blob_path bag_blob_path(uint64_t id)
{
    struct bag_blob_path path;

    snprintf(path.text, sizeof path.text, "data/blob/%" PRIu64, id);
    return path;
}

bool bag_blob_id(const char *path, uint64_t *id)
{
    const struct slice prefix = SLICE("data/blob/");

    return slice_starts(slice_str(path), prefix) && path[prefix.len] != '0' &&
           slice_to_u64(slice_str(path + prefix.len), id);
}

static const char *fault_of_id(struct slice id)
{
    if (id.len == 0 || id.len > BAG_ID_MAX)
        return "must have 1 to 200 bytes";
    if (slice_ends(id, SLICE(".zip")))
        return "may not end in .zip";
    if (slice_starts(id, SLICE("..")) ||
        (id.len > BAG_PAIR && slice_starts(slice_from(id, BAG_PAIR), SLICE(".."))) ||
        slice_equal(id, SLICE(".")))
        return "would put . or .. in a path";
    for (size_t len; id.len > 0; id = slice_from(id, len)) {
        uint32_t c;

        if ((len = utf8_next(id, &c)) == 0)
            return "must be UTF-8";

        utf8proc_category_t category = utf8proc_category((utf8proc_int32_t)c);
        if (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CC)
            return "may not have spaces or control characters";
        if (c < 0x80 && strchr("/\\*?[]", (int)c))
            return "may not have any of / \\ * ? [ ]";
    }
    return NULL;
}

bool bag_check_id(const char *id, struct error *err)
{
    const char *fault = fault_of_id(slice_str(id));

    return !fault || error_set(err, &FAULT_USAGE, "'%s' cannot be an item's id: it %s", id, fault);
}

bool bag_bundle_from_path(const char *path, struct bag_bundle *bundle)
{
    struct slice name = slice_str(path_base(path));
    const char *hyphen = strrchr(name.data, '-');

    if (!hyphen || hyphen == name.data || !slice_ends(name, SLICE(".zip")))
        return false;
    bundle->id = slice_of(name.data, (size_t)(hyphen - name.data));
    name = slice_from(name, bundle->id.len + 1);
    name.len -= strlen(".zip");
    if (!slice_to_u64(name, &bundle->number) || bundle->number == 0 || bundle->number > INT64_MAX)
        return false;
    bundle->path = path;
    bundle->misplaced = strcmp(path, bag_bundle_path(bundle->id, bundle->number).text) != 0;
    return true;
}

static bool is_bendo_payload(const struct bag_member *member)
{
    uint64_t id;

    return strcmp(member->path, BAG_ITEM_INFO) == 0 || bag_blob_id(member->path, &id);
}

bool bag_container_is_bundle(const struct bag_container *container, struct bag_bundle *bundle)
{
    if (!bag_bundle_from_path(container->path.text, bundle))
        return false;
    for (size_t i = 0; i < container->members.len; i++) {
        const struct bag_member *member = &container->members.items[i];

        if (!member->entry || !is_bendo_payload(member))
            continue;

        struct slice name = slice_str(zip_name(&container->zip, member->entry));
        return slice_skip(&name, bundle->id) && slice_starts(name, SLICE("/"));
    }
    return false;
}

/* Outside the pair tree a name proves little: accession-2019.zip has the form of a bundle's. Only
 * its content can rule a file out, so one that cannot be opened is not. */
static bool may_be_bundle(const struct bag_store *store, const struct bag_bundle *candidate)
{
    struct bag_container container = { 0 };
    struct bag_bundle bundle;
    struct error ignored;

    if (!candidate->misplaced)
        return true;

    bool opened = bag_container_open_zip(&container, &store->dir, candidate->path, 0, &ignored);
    bool may_be = !opened || bag_container_is_bundle(&container, &bundle);
    bag_container_close(&container);
    return may_be;
}

/* The pair-tree directories of a short id depend on the bundle's number too. */
static bool may_hold(struct slice id, const char *path)
{
    struct path home = bag_bundle_path(id, 1);
    size_t fixed = id.len + 1; /* bytes of the file's name */
    size_t len = strlen(path);

    if (len != BAG_PAIR && len != 2 * BAG_PAIR + 1)
        return slice_starts(slice_str(path_base(path)), slice_of(path_base(home.text), fixed));
    return strncmp(path, home.text, MIN(len, fixed + (fixed > BAG_PAIR))) == 0;
}

/* What a walk of the store looks for. */
struct scope {
    const char *id;  /* NULL for every item */
    bool everywhere; /* not only on that item's path */
};

static bool is_in_scratch(const char *path)
{
    return slice_starts(slice_str(path), SLICE(BAG_SCRATCH "/"));
}

static bool leave_out(void *context, const char *path, const struct stat *info)
{
    const struct scope *scope = context;

    if (S_ISDIR(info->st_mode)) {
        /* The folders in scratch/ are the workspaces of writers. */
        if (strcmp(path, "lost+found") == 0 || is_in_scratch(path))
            return true;
        if (strcmp(path, BAG_SCRATCH) == 0)
            return !scope->everywhere;
    }
    if (scope->everywhere && !S_ISREG(info->st_mode))
        return false;
    return scope->id && !may_hold(slice_str(scope->id), path);
}

static bool take_node(struct bag_store *store, const struct tree_node *node,
                      struct reporter *reporter, struct error *err)
{
    const char *path = tree_path(&store->tree, node);
    struct bag_bundle bundle = { .size = node->size, .is_link = S_ISLNK(node->mode) };

    if (S_ISDIR(node->mode))
        return true;
    if (!is_in_scratch(path) && bag_bundle_from_path(path, &bundle) &&
        may_be_bundle(store, &bundle)) {
        struct bag_bundle *slot = array_push(&store->bundles, err);

        if (slot)
            *slot = bundle;
        return slot != NULL;
    }
    if (S_ISLNK(node->mode) && strlen(path_base(path)) == BAG_PAIR) {
        error_set(err, &FAULT_SKIPPED, "the bundles behind this symlink are out of reach");
        error_hint(err, "mount the directory here instead.");
        report_error(reporter, dir_path(&store->dir, path).text, err);
        return map_insert(&store->tree.unreadable, slice_str(path), NULL, err) != NULL;
    }
    if (strchr(path, '/') || slice_ends(slice_str(path), SLICE(".zip"))) {
        const char **slot = array_push(&store->strays, err);

        if (!slot)
            return false;
        *slot = path;
    }
    return true;
}

static int compare_bundles(const void *a, const void *b)
{
    const struct bag_bundle *x = a;
    const struct bag_bundle *y = b;
    int by_id = slice_compare(x->id, y->id);

    if (by_id != 0 || x->number != y->number)
        return by_id != 0 ? by_id : ORDER(x->number, y->number);
    return x->misplaced != y->misplaced ? y->misplaced - x->misplaced : strcmp(x->path, y->path);
}

static bool group_by_item(struct bag_store *store, struct error *err)
{
    struct bag_bundle_list *bundle_list = NULL;

    array_sort(&store->bundles, compare_bundles);
    for (size_t i = 0; i < store->bundles.len; i++) {
        struct bag_bundle *bundle = &store->bundles.items[i];

        if (bundle_list && slice_equal(bundle[-1].id, bundle->id))
            bundle[-1].shadowed = bundle[-1].number == bundle->number;
        else if ((bundle_list = array_push(&store->bundle_lists, err)))
            bundle_list->bundles = bundle;
        else
            return false;
        bundle_list->count++;
    }
    return true;
}

static bool open_store(struct bag_store *store, const char *path, struct scope scope,
                       struct reporter *reporter, struct error *err)
{
    const struct tree_walk walk = {
        .root = &store->dir, .reporter = reporter, .leave_out = leave_out, .context = &scope
    };

    if (!dir_open_archive(&store->dir, path, err) || !tree_walk(&store->tree, &walk, err))
        return false;
    for (size_t i = 0; i < store->tree.nodes.len; i++) {
        if (!take_node(store, &store->tree.nodes.items[i], reporter, err))
            return false;
    }
    return group_by_item(store, err);
}

bool bag_store_open(struct bag_store *store, const char *path, const char *only,
                    struct reporter *reporter, struct error *err)
{
    return open_store(store, path, (struct scope){ .id = only }, reporter, err);
}

bool bag_store_search(struct bag_store *store, const char *path, const char *id,
                      struct reporter *reporter, struct error *err)
{
    return open_store(store, path, (struct scope){ .id = id, .everywhere = true }, reporter, err);
}

bool bag_store_open_lone(struct bag_store *store, const char *path, struct error *err)
{
    struct bag_bundle *bundle = array_push(&store->bundles, err);

    if (!bundle)
        return false;
    if (!bag_bundle_from_path(path_base(path), bundle))
        return error_set(err, &FAULT_NOT_AN_ARCHIVE, "not named like a bundle");
    bundle->misplaced = false;
    store->is_lone = true;
    return dir_open(&store->dir, path_parent(path).text, err) && group_by_item(store, err);
}

void bag_store_close(struct bag_store *store)
{
    dir_close(&store->dir);
    tree_free(&store->tree);
    free(store->bundles.items);
    free(store->bundle_lists.items);
    free(store->strays.items);
}

static int compare_to_bundle_list(const void *id, const void *bundle_list)
{
    return slice_compare(*(const struct slice *)id,
                         ((const struct bag_bundle_list *)bundle_list)->bundles->id);
}

const struct bag_bundle_list *bag_store_find_item(const struct bag_store *store, struct slice id)
{
    return store->bundle_lists.len > 0
               ? bsearch(&id, store->bundle_lists.items, store->bundle_lists.len,
                         sizeof *store->bundle_lists.items, compare_to_bundle_list)
               : NULL;
}

static int compare_to_bundle(const void *number, const void *item)
{
    const struct bag_bundle *bundle = item;
    int order = ORDER(*(const uint64_t *)number, bundle->number);

    return order != 0 ? order : bundle->shadowed;
}

const struct bag_bundle *bag_find_bundle(const struct bag_bundle_list *bundle_list, uint64_t number)
{
    return bundle_list ? bsearch(&number, bundle_list->bundles, bundle_list->count,
                                 sizeof *bundle_list->bundles, compare_to_bundle)
                       : NULL;
}

void bag_warn_of_misplaced(const struct bag_store *store, const struct bag_bundle_list *bundle_list,
                           struct reporter *reporter)
{
    for (size_t i = 0; i < bundle_list->count; i++) {
        const struct bag_bundle *bundle = &bundle_list->bundles[i];

        if (!bundle->misplaced)
            continue;
        report_warning(reporter, &FAULT_BAG_MISPLACED, dir_path(&store->dir, bundle->path).text,
                       "%s: Bendo looks for this bundle at %s",
                       bundle->shadowed ? "a second copy" : "misplaced",
                       bag_bundle_path(bundle->id, bundle->number).text);
    }
}

bool bag_check_in_sight(const struct bag_store *store, struct slice id, struct error *err)
{
    for (size_t i = 0; i < map_count(&store->tree.unreadable); i++) {
        struct slice place = map_key(&store->tree.unreadable, i);

        if (place.len > 0 && !may_hold(id, path_of(place).text))
            continue;
        error_set(err, &FAULT_IO, "cannot tell which bundles item %.*s has", SLICE_ARGS(id));
        return error_at(err, store->dir.path.text);
    }
    return true;
}

bool bag_no_such_item(const struct bag_store *store, const char *id, struct error *err)
{
    if (!bag_check_in_sight(store, slice_str(id), err))
        return false;
    error_set(err, &FAULT_MISSING, "the store has no bundle of item %s", id);
    return error_at(err, store->dir.path.text);
}

bool bag_not_a_store(const struct bag_store *store, struct error *err)
{
    if (map_count(&store->tree.unreadable) > 0)
        error_set(err, &FAULT_IO, "found no bundle and no bag in what could be read");
    else
        error_set(
            err, &FAULT_NOT_AN_ARCHIVE,
            "neither a store nor a bag: there is no ITEM-0001.zip below it, and no bagit.txt");
    if (err->fault == &FAULT_NOT_AN_ARCHIVE && store->tree.nodes.len > 0)
        error_hint(err, "for a folder of bags, use 'archivist verify --recursive'.");
    return error_at(err, store->dir.path.text);
}

bool bag_bundle_is_missing(const struct bag_store *store, struct slice id, uint64_t number,
                           struct error *err)
{
    struct path path = bag_bundle_path(id, number);

    if (store->is_lone) {
        error_set(err, &FAULT_BAG_MISSING_BUNDLE, "some files are not in this bundle, but in %s",
                  path_base(path.text));
        return error_at(err, dir_path(&store->dir, store->bundles.items->path).text);
    }
    if (tree_is_unreadable(&store->tree, slice_str(path.text)))
        error_set(err, &FAULT_IO, "cannot look for this bundle");
    else
        error_set(err, &FAULT_BAG_MISSING_BUNDLE, "the bundle is missing");
    return error_at(err, dir_path(&store->dir, path.text).text);
}
