#include "archivist/audit/repair/originals.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

struct original {
    size_t path; /* in `paths` */
    uint64_t size;
    size_t rank;     /* the order in which they were found */
    unsigned hashed; /* HASH_BITs */
};

struct repair_originals {
    ARRAY(struct original) files; /* in order of size */
    struct buf paths;
    struct map by_digest[HASH_KINDS]; /* to a place in `paths` */
    size_t hashed_up_to[HASH_KINDS];  /* of `files`, in a search without a size */
    struct hasher hasher;
};

static bool add_file(struct repair_originals *o, const char *path, uint64_t size, struct error *err)
{
    struct original *file = array_push(&o->files, err);

    if (!file)
        return false;
    *file = (struct original){ .path = o->paths.len, .size = size, .rank = o->files.len };
    buf_add(&o->paths, slice_of(path, strlen(path) + 1));
    return buf_check(&o->paths, err);
}

/* What cannot be read has nothing to give, and is no fault of the archive. */
static bool add_files_at(struct repair_originals *o, const char *path, struct error *err)
{
    struct finding_queue ignored = { 0 };
    struct tree tree = { 0 };
    struct dir dir;
    struct stat info;

    if (stat(path, &info) == 0 && S_ISREG(info.st_mode))
        return add_file(o, path, (uint64_t)info.st_size, err);
    if (!dir_open(&dir, path, err))
        return true;

    bool ok = tree_walk(
        &tree, &(struct tree_walk){ .root = &dir, .reporter = finding_queue_open(&ignored) }, err);
    for (size_t i = 0; ok && i < tree.nodes.len; i++) {
        const struct tree_node *node = &tree.nodes.items[i];

        if (S_ISREG(node->mode))
            ok = add_file(o, dir_path(&dir, tree_path(&tree, node)).text, node->size, err);
    }
    finding_queue_free(&ignored);
    tree_free(&tree);
    dir_close(&dir);
    return ok;
}

static int compare_sizes(const void *a, const void *b)
{
    const struct original *x = a;
    const struct original *y = b;

    return x->size != y->size ? ORDER(x->size, y->size) : ORDER(x->rank, y->rank);
}

static bool list_files(struct repair *repair, struct error *err)
{
    const struct repair_options *options = repair->options;
    struct repair_originals *o = repair->originals = mem_alloc(1, sizeof *o, err);

    if (!o)
        return false;
    for (size_t i = 0; i < options->copy_count; i++) {
        if (!add_files_at(o, options->copies[i], err))
            return false;
    }
    if (!repair->file && !add_files_at(o, options->path, err))
        return false;
    array_sort(&o->files, compare_sizes);
    return true;
}

static bool hash_file(struct repair *repair, struct original *original, enum hash_kind kind,
                      struct error *err)
{
    struct repair_originals *o = repair->originals;
    const struct dir here = dir_current(repair->options->medium);
    struct file file = { 0 };
    struct tap_reader tap = tap_reader(&file.reader, &o->hasher);
    struct digest digest;
    struct stat info;
    bool added;

    if (original->hashed & HASH_BIT(kind))
        return true;
    original->hashed |= HASH_BIT(kind);
    hasher_start(&o->hasher, HASH_BIT(kind));

    bool read = file_open_regular(&file, &here, o->paths.data + original->path, &info, err) &&
                reader_copy(&tap.reader, NULL, err) &&
                hasher_finish(&o->hasher, kind, &digest, err);
    file_close(&file);
    if (!read)
        return interrupt_check(err);

    uint64_t *path =
        map_insert(&o->by_digest[kind], slice_of(digest.bytes, digest.len), &added, err);
    if (path && added)
        *path = original->path;
    return path != NULL;
}

static size_t first_of_size(const struct repair_originals *o, uint64_t size)
{
    size_t low = 0;

    for (size_t high = o->files.len; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (o->files.items[middle].size < size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool repair_find_original(struct repair *repair, enum hash_kind kind, const struct digest *digest,
                          uint64_t size, struct path *path, struct error *err)
{
    if (!repair->originals && !list_files(repair, err))
        return false;

    struct repair_originals *o = repair->originals;
    struct slice key = slice_of(digest->bytes, digest->len);
    bool any_size = size == UINT64_MAX;
    size_t of_size = first_of_size(o, size);
    size_t *next = any_size ? &o->hashed_up_to[kind] : &of_size;
    const uint64_t *found;

    while (!(found = map_find(&o->by_digest[kind], key)) && *next < o->files.len &&
           (any_size || o->files.items[*next].size == size)) {
        if (!hash_file(repair, &o->files.items[(*next)++], kind, err))
            return false;
    }
    *path = path_of(found ? slice_str(o->paths.data + *found) : SLICE(""));
    return true;
}

void repair_originals_free(struct repair_originals *originals)
{
    if (!originals)
        return;
    free(originals->files.items);
    buf_free(&originals->paths);
    for (size_t i = 0; i < HASH_KINDS; i++)
        map_free(&originals->by_digest[i]);
    hasher_free(&originals->hasher);
    free(originals);
}
