#include "archivist/gca/pack/pack.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "describe.h"
#include "nodes.h"

enum {
    THREADS_MAX = 8, /* with the sizes here, that keeps memory under 256 MB */
    BUCKET_SHARE = 1 << 30,
};

static bool is_own_dir(void *context, const char *path, const struct stat *info)
{
    const struct packer *p = context;

    (void)path;
    for (size_t i = 0; i < COUNT_OF(p->own_dirs); i++) {
        if (info->st_dev == p->own_dirs[i].st_dev && info->st_ino == p->own_dirs[i].st_ino)
            return true;
    }
    return false;
}

static bool open_source(struct packer *p, struct error *err)
{
    if (!dir_open(&p->root, p->options->source, err)) {
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            err->fault = &FAULT_USAGE;
        return false;
    }
    privacy_add(&p->privacy, p->options->source);
    if (!gca_describe_top(&p->root, p->options->out, &p->top, &p->top_xattrs, err))
        gca_warn_of_attributes(p, err);
    return true;
}

static bool updates_pack(const struct packer *p)
{
    return p->options->update && gca_update_finds_pack(p->options->out);
}

static bool create_out(struct packer *p, struct error *err)
{
    const char *out = p->options->out;

    if (updates_pack(p))
        return gca_update_open(&p->update, err);
    if (!staged_dir_create(&p->out, out, err))
        return false;
    if (fstat(p->out.dir.fd, &p->own_dirs[0]) != 0)
        return error_os(err, out, "examine");
    return privacy_apply(&p->privacy, p->out.dir.fd, out, err);
}

static bool list_source(struct packer *p, struct error *err)
{
    const struct tree_walk walk = { .root = &p->root,
                                    .reporter = p->reporter,
                                    .leave_out = is_own_dir,
                                    .context = p,
                                    .excludes = p->options->excludes };

    if (stat(p->options->out, &p->own_dirs[1]) != 0)
        p->own_dirs[1] = p->own_dirs[0];
    return tree_walk(&p->tree, &walk, err);
}

static bool rehearse(struct packer *p, struct error *err)
{
    struct gca_totals *totals = &p->writer.totals;

    if (!open_source(p, err) || !(updates_pack(p) || staged_dir_check(p->options->out, err)))
        return false;
    if (!list_source(p, err))
        return false;
    for (size_t i = 0; i < p->tree.nodes.len; i++) {
        const struct tree_node *node = &p->tree.nodes.items[i];
        const char *path = tree_path(&p->tree, node);
        enum gca_kind kind = S_ISREG(node->mode)   ? GCA_FILE
                             : S_ISDIR(node->mode) ? GCA_DIR
                                                   : GCA_SYMLINK;

        if (kind == GCA_FILE && faccessat(p->root.fd, path, R_OK, AT_EACCESS) != 0 &&
            errno == EACCES) {
            error_os(err, dir_path(&p->root, path).text, "open");
            report_error(p->reporter, NULL, err);
            continue;
        }
        totals->files += kind == GCA_FILE;
        totals->dirs += kind == GCA_DIR;
        totals->symlinks += kind == GCA_SYMLINK;
        totals->bytes += node->size;
        p->options->dry_run(p->options->context, path, kind);
    }
    return true;
}

/* Whether it will probably go into a new bucket. */
static bool is_new_file(const struct packer *p, const struct tree_node *node)
{
    return S_ISREG(node->mode) && !gca_update_likely_same(&p->update, node);
}

static bool train_dictionary(struct packer *p, struct error *err)
{
    struct tree new_files = { .paths = p->tree.paths };
    bool ok = true;

    for (size_t i = 0; ok && i < p->tree.nodes.len; i++) {
        if (!is_new_file(p, &p->tree.nodes.items[i]))
            continue;

        struct tree_node *slot = array_push(&new_files.nodes, err);
        ok = slot != NULL;
        if (ok)
            *slot = p->tree.nodes.items[i];
    }
    ok = ok && gca_train_dictionary(&p->dictionary, &p->root, &new_files, p->settings.level, err);
    free(new_files.nodes.items);
    return ok;
}

static bool choose_compression(struct packer *p, struct error *err)
{
    const struct gca_pack_options *options = p->options;
    int usual = options->codec == CODEC_ZLIB ? GCA_ZLIB_LEVEL
                : options->dictionary        ? GCA_DICTIONARY_LEVEL
                                             : GCA_ZSTD_LEVEL;

    p->settings.codec = options->codec;
    p->settings.level = options->level > 0 ? options->level : usual;
    if (!options->dictionary)
        return true;
    if (!train_dictionary(p, err))
        return false;
    if (p->dictionary.bytes.len > 0)
        p->settings.dictionary = &p->dictionary;
    else if (!p->update.has_pack)
        report_warning(p->reporter, &FAULT_GCA_NO_DICTIONARY, p->root.path.text,
                       "too few small files to train a dictionary; packing without one");
    return true;
}

static void set_up_writer(struct packer *p, unsigned threads)
{
    struct gca_writer *writer = &p->writer;

    for (size_t i = 0; i < p->tree.nodes.len; i++)
        writer->total_weight += is_new_file(p, &p->tree.nodes.items[i])
                                    ? gca_bucket_weight(p->tree.nodes.items[i].size)
                                    : 0;
    writer->buckets = p->options->buckets > 0
                          ? p->options->buckets
                          : MIN(writer->total_weight / BUCKET_SHARE + 1, GCA_BUCKETS_MAX);
    writer->dir = p->update.has_pack ? &p->update.change.work.dir : &p->out.dir;
    writer->dictionary = buf_slice(&p->dictionary.bytes);
    writer->encoder.compressor = p->settings;
    writer->encoder.compressor.threads = threads;
    writer->second_thread = threads > 1;
}

static bool finish(struct packer *p, struct error *err)
{
    struct gca_update *update = &p->update;

    if (p->options->update ? !gca_update_finish(update, &p->writer, err)
                           : !gca_writer_finish(&p->writer, err))
        return false;
    if (update->has_pack)
        return gca_size_on_disk(&update->old.manifest.dir, &p->result->bytes_after, err);
    return gca_size_on_disk(&p->out.dir, &p->result->bytes_after, err) &&
           privacy_apply_within(&p->privacy, &p->out.dir, err) && staged_dir_commit(&p->out, err);
}

static bool pack(struct packer *p, struct error *err)
{
    unsigned threads = MIN(p->options->jobs, THREADS_MAX);

    if (!open_source(p, err) || !create_out(p, err))
        return false;
    if (!list_source(p, err) ||
        (p->options->update && !gca_update_begin(&p->update, &p->writer, err)))
        return false;
    if (!choose_compression(p, err))
        return false;
    set_up_writer(p, threads);
    if (!gca_writer_begin(&p->writer, &p->top, err))
        return false;
    return gca_pack_nodes(p, threads, err) && finish(p, err);
}

bool gca_pack_tree(const struct gca_pack_options *options, struct reporter *reporter,
                   struct gca_pack_result *result, struct error *err)
{
    struct packer p = {
        .options = options, .reporter = reporter, .result = result, .meter.reporter = reporter
    };

    *result = (struct gca_pack_result){ 0 };
    p.cursor.root = &p.root;
    p.update = (struct gca_update){
        .options = options, .reporter = reporter, .tree = &p.tree, .result = result
    };

    bool ok = options->dry_run ? rehearse(&p, err) : pack(&p, err);
    result->totals = p.writer.totals;
    result->duplicates = p.writer.duplicates;
    result->bucket_bytes = p.writer.bucket_bytes;
    gca_writer_free(&p.writer);
    gca_update_free(&p.update);
    subdir_close(&p.cursor);
    dictionary_free(&p.dictionary);
    buf_free(&p.top_xattrs);
    buf_free(&p.xattrs);
    tree_free(&p.tree);
    staged_dir_discard(&p.out);
    dir_close(&p.root);
    return ok;
}
