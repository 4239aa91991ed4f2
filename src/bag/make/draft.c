#include "draft.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "../bagit/info.h"
#include "../bagit/names.h"
#include "../bagit/profile_check.h"
#include "../bagit/validation.h"
#include "archivist/core/utf8.h"
#include "choices.h"

enum {
    READ_BY_ALL = S_IRUSR | S_IRGRP | S_IROTH,
    LINE_OVERHEAD = 16,       /* of a manifest's line, besides the digest and the path */
    ZIP_ENTRY_OVERHEAD = 400, /* in a zip's directory, besides the path; the bag's name included */
};

struct attributes bag_attributes_of(const struct tree_node *node)
{
    mode_t mode = S_ISDIR(node->mode) ? node->mode | S_IRWXU : node->mode;

    return (struct attributes){ .modified = node->modified,
                                .mode = (uint16_t)(mode & 0777),
                                .has_modified = true,
                                .has_mode = true };
}

static bool note_manifest(void *found, const char *name, struct error *err)
{
    enum hash_kind kind;

    (void)err;
    *(bool *)found |= bag_role_of(slice_str(name), &kind) == MEMBER_MANIFEST && kind < HASH_KINDS;
    return true;
}

bool bag_looks_like_one(const struct dir *dir)
{
    bool has_manifest = false;
    struct error ignored;

    if (faccessat(dir->fd, BAG_DECLARATION, F_OK, 0) == 0)
        return true;
    dir_each(dir, note_manifest, &has_manifest, &ignored);
    return has_manifest && faccessat(dir->fd, "data/", F_OK, 0) == 0;
}

static bool has_escaped_line_end(const char *path)
{
    return strcasestr(path, "%0a") || strcasestr(path, "%0d");
}

bool bag_check_name(const char *path, unsigned version, struct error *err)
{
    if (!utf8_is_valid(slice_str(path))) {
        error_set(err, &FAULT_SKIPPED, "the name is not UTF-8, so a manifest cannot list it");
        return error_hint(err, "rename it; convmv can convert many names at once.");
    }
    return version >= BAGIT_1_0 || !has_escaped_line_end(path) ||
           error_set(err, &FAULT_SKIPPED,
                     "before BagIt 1.0 a manifest cannot list a name with "
                     "%%0A or %%0D in it");
}

static bool is_same_file(const struct tree_node *then, const struct tree_node *now)
{
    if (S_ISDIR(then->mode))
        return S_ISDIR(now->mode);
    return then->size == now->size && instant_compare(then->modified, now->modified) == 0;
}

/* The path of the first node that is not the same in both, or NULL. */
static const char *first_difference(const struct tree *then, const struct tree *now)
{
    for (size_t i = 0; i < MAX(then->nodes.len, now->nodes.len); i++) {
        if (i == then->nodes.len)
            return tree_path(now, &now->nodes.items[i]);

        const char *path = tree_path(then, &then->nodes.items[i]);
        if (i == now->nodes.len || strcmp(path, tree_path(now, &now->nodes.items[i])) != 0 ||
            !is_same_file(&then->nodes.items[i], &now->nodes.items[i]))
            return path;
    }
    return NULL;
}

bool bag_check_unchanged(const struct dir *dir, const struct tree *tree, struct error *err)
{
    struct reporter told_already = reporter_silent();
    struct tree now = { 0 };
    const struct tree_walk walk = { .root = dir, .reporter = &told_already };
    bool ok = tree_walk(&now, &walk, err);
    const char *path = ok ? first_difference(tree, &now) : NULL;

    if (path)
        ok = error_set(err, &FAULT_CHANGED,
                       "files changed while they were being read, at or near %s", path);
    tree_free(&now);
    return ok;
}

static const char *kind_of_special(mode_t mode)
{
    if (S_ISLNK(mode))
        return "symlink";
    return S_ISFIFO(mode) ? "named pipe" : S_ISSOCK(mode) ? "socket" : "device";
}

static bool leave_out(void *context, const char *path, const struct stat *info)
{
    const struct bag_draft *draft = context;
    struct error why;

    if (!draft->in_place)
        return info->st_dev == draft->output.st_dev && info->st_ino == draft->output.st_ino;
    if (S_ISREG(info->st_mode) || S_ISDIR(info->st_mode))
        return false;
    error_set(&why, &FAULT_SKIPPED, "a bag cannot hold a %s", kind_of_special(info->st_mode));
    error_hint(&why, "move it away, or make the bag as a copy, which leaves it out.");
    report_error(draft->reporter, dir_path(&draft->source, path).text, &why);
    return true;
}

static void warn(const struct bag_draft *draft, const struct fault *fault, const char *path,
                 const char *message)
{
    report_warning(draft->reporter, fault, dir_path(&draft->source, path).text, "%s", message);
}

/* Reading would stop at the first such file. This names them all, at little cost. */
static bool check_readable(const struct bag_draft *draft, const struct tree_node *node,
                           struct error *err)
{
    const char *path = tree_path(&draft->tree, node);

    return (node->mode & READ_BY_ALL) == READ_BY_ALL || strlen(path) >= PATH_MAX ||
           faccessat(draft->source.fd, path, R_OK, AT_EACCESS) == 0 || error_os(err, NULL, "open");
}

struct seen_names {
    struct map parents; /* the directories that are not empty */
    struct map folded;  /* the files' nodes, by their names in NFC and without case */
    struct buf name;
};

static bool check_file(struct bag_draft *draft, struct seen_names *seen, size_t i,
                       struct error *err)
{
    const struct tree_node *nodes = draft->tree.nodes.items;
    const char *path = tree_path(&draft->tree, &nodes[i]);
    struct error why;
    bool is_new;

    draft->files++;
    if (!bag_check_name(path, draft->tags.version, &why) || !check_readable(draft, &nodes[i], &why))
        report_error(draft->reporter, dir_path(&draft->source, path).text, &why);
    else if (has_escaped_line_end(path) || strstr(path, "%25") ||
             strchr(" \t", path[strlen(path) - 1]))
        warn(draft, &FAULT_BAG_NAME, path,
             "bagit-python misreads a name that ends in a blank, or "
             "that has %0A, %0D or %25 in it");

    buf_clear(&seen->name);
    bag_normalise(slice_str(path), true, &seen->name);

    uint64_t *first = map_insert(&seen->folded, buf_slice(&seen->name), &is_new, err);
    if (!first)
        return false;
    if (is_new)
        *first = i;
    else
        report_warning(draft->reporter, &FAULT_BAG_NAME, dir_path(&draft->source, path).text,
                       "differs from %s only in case or Unicode form",
                       tree_path(&draft->tree, &nodes[*first]));
    return buf_check(&seen->name, err);
}

static void check_empty_dir(const struct bag_draft *draft, const char *path)
{
    struct error why;

    if (tree_is_unreadable(&draft->tree, slice_str(path)))
        return;
    if (bag_check_name(path, BAGIT_1_0, &why))
        warn(draft, &FAULT_SKIPPED, path, "an empty directory is kept, but no manifest lists it");
    else
        report_error(draft->reporter, dir_path(&draft->source, path).text, &why);
}

static bool check_tree(struct bag_draft *draft, struct error *err)
{
    const struct tree *tree = &draft->tree;
    struct seen_names seen = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < tree->nodes.len; i++) {
        struct slice path = slice_str(tree_path(tree, &tree->nodes.items[i]));

        ok = map_insert(&seen.parents, path_dir_part(path), NULL, err);
    }
    for (size_t i = 0; ok && i < tree->nodes.len; i++) {
        const struct tree_node *node = &tree->nodes.items[i];
        const char *path = tree_path(tree, node);

        if (S_ISREG(node->mode))
            ok = check_file(draft, &seen, i, err);
        else if (S_ISLNK(node->mode))
            warn(draft, &FAULT_SKIPPED, path, "skipped: a symlink");
        else if (!map_find(&seen.parents, slice_str(path)))
            check_empty_dir(draft, path);
    }
    map_free(&seen.parents);
    map_free(&seen.folded);
    buf_free(&seen.name);
    return ok;
}

static int rank_of(char c)
{
    return c == '\0' ? 0 : c == '/' ? 1 : (unsigned char)c + 1;
}

/* Puts each directory right before its contents. Else tar could not restore its time. */
static int compare_depth_first(const void *a, const void *b, void *tree)
{
    const char *left = tree_path(tree, a);
    const char *right = tree_path(tree, b);

    for (; *left && *left == *right; right++)
        left++;
    return ORDER(rank_of(*left), rank_of(*right));
}

static bool list_source(struct bag_draft *draft, struct error *err)
{
    const struct tree_walk walk = { .root = &draft->source,
                                    .reporter = draft->reporter,
                                    .leave_out = leave_out,
                                    .context = draft,
                                    .excludes = draft->options->excludes };
    const char *path = draft->source.path.text;
    struct stat top;

    if (fstat(draft->source.fd, &top) != 0)
        return error_os(err, path, "examine");
    draft->top =
        (struct tree_node){ .mode = top.st_mode,
                            .modified = { top.st_mtim.tv_sec, (int32_t)top.st_mtim.tv_nsec } };
    if (!tree_walk(&draft->tree, &walk, err) || !check_tree(draft, err))
        return false;
    if (draft->serialisation && draft->tree.nodes.len > 0)
        qsort_r(draft->tree.nodes.items, draft->tree.nodes.len, sizeof(struct tree_node),
                compare_depth_first, &draft->tree);
    if (draft->files == 0 && draft->reporter->errors == 0)
        report_warning(draft->reporter, &FAULT_SKIPPED, path, "there is no file to put in the bag");
    if (bag_looks_like_one(&draft->source))
        report_warning(
            draft->reporter, &FAULT_BAG_NESTED, path,
            "this is a bag already; it is not checked, and becomes the payload of another");
    return true;
}

/* Nothing may be written that could not be read again. */
static bool check_size(const struct bag_draft *draft, struct error *err)
{
    uint64_t paths = draft->tree.paths.len;
    uint64_t manifests = 0;
    uint64_t directory = 0;

    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (draft->tags.kinds & HASH_BIT(kind))
            manifests += paths + draft->files * (2 * hash_size(kind) + LINE_OVERHEAD);
    }
    if (draft->serialisation && strcmp(draft->serialisation, "zip") == 0)
        directory = paths + draft->tree.nodes.len * ZIP_ENTRY_OVERHEAD;
    if (manifests <= BAG_TAGS_MAX && directory <= BAG_DIRECTORY_MAX)
        return true;
    if (manifests > BAG_TAGS_MAX)
        error_set(err, &FAULT_USAGE, "the manifests would pass the limit of %d bytes",
                  BAG_TAGS_MAX);
    else
        error_set(err, &FAULT_USAGE, "the zip's directory could pass the limit of %d bytes",
                  BAG_DIRECTORY_MAX);
    return error_hint(err, "divide the files among several bags.");
}

static bool check_profile(const struct bag_draft *draft, struct slice info, struct error *err)
{
    struct map files = { 0 };
    struct buf path = { 0 };
    const struct bag_outline outline = { .path = draft->path,
                                         .serialisation = draft->serialisation,
                                         .version = draft->tags.version,
                                         .info = info,
                                         .files = &files,
                                         .payload_bytes = draft->tree.bytes };
    bool ok = true;

    for (size_t i = 0; ok && i < draft->tags.files.len; i++)
        ok = map_insert(&files, slice_str(draft->tags.files.items[i].name), NULL, err);
    for (size_t i = 0; ok && i < draft->tree.nodes.len; i++) {
        const struct tree_node *node = &draft->tree.nodes.items[i];

        buf_clear(&path);
        buf_printf(&path, "data/%s", tree_path(&draft->tree, node));
        if (S_ISREG(node->mode))
            ok = buf_check(&path, err) && map_insert(&files, buf_slice(&path), NULL, err);
    }
    if (ok)
        bag_profile_check(draft->options->profile, &outline, draft->reporter);
    buf_free(&path);
    map_free(&files);
    return ok;
}

static bool prepare_tags(struct bag_draft *draft, struct slice fields, struct error *err)
{
    struct bag_tag_files *tags = &draft->tags;
    unsigned kinds = bag_choose_kinds(draft->options, 0);
    struct buf declaration = { 0 };
    struct buf info = { 0 };

    buf_printf(&declaration, "BagIt-Version: %s\nTag-File-Character-Encoding: UTF-8\n",
               bag_version_text(tags->version).text);
    buf_printf(&info,
               "Bag-Software-Agent: archivist " ARCHIVIST_VERSION "\n"
               "Bagging-Date: %.10s\nBag-Size:\nPayload-Oxum:\n",
               instant_format(instant_now(), 0).text);
    bag_set_size(&info, draft->files, draft->tree.bytes);
    bag_choose_info(draft->options, fields, &info);

    bool ok = buf_check(&declaration, err) && buf_check(&info, err);
    ok = ok && bag_tag_files_add(tags, BAG_DECLARATION, buf_slice(&declaration), err);
    ok = ok && bag_tag_files_add(tags, bag_info_name(tags->version), buf_slice(&info), err);
    ok = ok && bag_tag_files_add_manifests(tags, kinds,
                                           bag_choose_tag_kinds(draft->options, 0, kinds), err);
    if (ok && draft->options->profile && draft->reporter->errors == 0)
        ok = check_profile(draft, buf_slice(&info), err);
    buf_free(&declaration);
    buf_free(&info);
    return ok;
}

bool bag_draft_prepare(struct bag_draft *draft, struct error *err)
{
    struct buf fields = { 0 };

    draft->tags.version = bag_choose_version(draft->options);

    bool ok = bag_parse_info(draft->options, &fields, err);
    ok = ok && list_source(draft, err);
    ok = ok && prepare_tags(draft, buf_slice(&fields), err);
    ok = ok && check_size(draft, err);
    draft->meter.reporter = draft->reporter;
    draft->meter.total = draft->tree.bytes;
    buf_free(&fields);
    return ok;
}

struct bag_make_result bag_draft_result(const struct bag_draft *draft)
{
    return (struct bag_make_result){ .done = true,
                                     .files = draft->files,
                                     .bytes = draft->tree.bytes,
                                     .kinds = draft->tags.kinds,
                                     .written = draft->tags.files.len };
}

void bag_draft_free(struct bag_draft *draft)
{
    bag_tag_files_free(&draft->tags);
    tree_free(&draft->tree);
    dir_close(&draft->source);
}
