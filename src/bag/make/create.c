/* Makes a bag as a copy of a directory: in a folder, a tar, a zip or a stream. */
#include "archivist/bag/make/make.h"

#include <fcntl.h>
#include <unistd.h>

#include "archivist/core/fs/privacy.h"
#include "archivist/core/utf8.h"
#include "payload.h"
#include "write_tar.h"
#include "write_zip.h"

struct form {
    const char *ending;
    const char *serialisation; /* NULL if we cannot write it */
    enum tar_filter filter;
    bool is_zip;
};

/* The first that fits counts. */
static const struct form FORMS[] = {
    { ".tar", "tar", .filter = TAR_PLAIN },
    { ".tar.gz", "tar.gz", .filter = TAR_GZIP },
    { ".tgz", "tar.gz", .filter = TAR_GZIP },
    { ".tar.bz2", "tar.bz2", .filter = TAR_BZIP2 },
    { ".tbz2", "tar.bz2", .filter = TAR_BZIP2 },
    { ".tar.xz", "tar.xz", .filter = TAR_XZ },
    { ".txz", "tar.xz", .filter = TAR_XZ },
    { ".tar.zst", "tar.zst", .filter = TAR_ZSTD },
    { ".tzst", "tar.zst", .filter = TAR_ZSTD },
    { ".zip", "zip", .is_zip = true },
    { .ending = ".7z" },
    { .ending = ".rar" },
    { .ending = ".gz" },
    { .ending = ".bz2" },
    { .ending = ".xz" },
    { .ending = ".zst" },
    { .ending = ".lz" },
    { .ending = ".lz4" },
};

/* NULL for a folder. */
static const struct form *form_of(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(FORMS); i++) {
        if (slice_ends_nocase(slice_str(path), slice_str(FORMS[i].ending)))
            return &FORMS[i];
    }
    return NULL;
}

/* The one directory that a serialised bag unpacks into. */
static struct path top_name(struct slice name)
{
    struct error ignored;
    bool is_usable = utf8_is_valid(name) && path_check_safe(name, &ignored);

    return path_of(is_usable ? name : SLICE("bag"));
}

/* Whatever is written lies in the workspace, which may itself lie in the source. */
static bool prepare(struct bag_draft *draft, int output_fd, struct error *err)
{
    if (fstat(output_fd, &draft->output) != 0)
        return error_os(err, draft->path, "examine");
    return bag_draft_prepare(draft, err);
}

static bool keep_private(const struct bag_draft *draft, int fd, struct error *err)
{
    struct privacy privacy = { 0 };

    privacy_add(&privacy, draft->source.path.text);
    return privacy_apply(&privacy, fd, draft->path, err);
}

/* Backwards, since making a directory changes the time of the one above it. */
static bool put_dirs(const struct bag_draft *draft, const struct dest *dest, struct error *err)
{
    struct attributes top = bag_attributes_of(&draft->top);
    struct dest_worker worker = { 0 };
    bool ok = true;

    for (size_t i = draft->tree.nodes.len; ok && i-- > 0;) {
        const struct tree_node *node = &draft->tree.nodes.items[i];
        struct attributes attributes = bag_attributes_of(node);

        if (S_ISDIR(node->mode))
            ok = dest_put_dir(dest, &worker, tree_path(&draft->tree, node), &attributes, err);
    }
    ok = ok && dest_put_dir(dest, &worker, "", &top, err);
    dest_worker_free(&worker);
    return ok;
}

static bool fill_folder(struct bag_draft *draft, const struct dir *bag, struct error *err)
{
    struct subdir cursor = { .root = bag, .create_mode = S_IRWXU };
    const struct dir *data = subdir_enter(&cursor, SLICE("data"), err);

    if (!data) {
        subdir_close(&cursor);
        return false;
    }

    struct dest dest;
    bool ok = dest_open_staged(&dest, data, S_IRWXU, err);
    ok = ok && bag_payload_read(draft, &dest, err);
    ok = ok && put_dirs(draft, &dest, err);
    ok = ok && dest_finish(&dest, draft->reporter, err);
    ok = ok && bag_tag_files_seal(&draft->tags, err);
    for (size_t i = 0; ok && i < draft->tags.files.len; i++)
        ok = bag_new_file_write(&draft->tags.files.items[i], bag, NULL, err);
    dest_close(&dest);
    subdir_close(&cursor);
    return ok;
}

static bool create_folder(struct bag_draft *draft, struct error *err)
{
    struct staged_dir staged;
    bool ok = staged_dir_create(&staged, draft->path, err) && prepare(draft, staged.dir.fd, err);

    if (ok && draft->reporter->errors == 0)
        ok = keep_private(draft, staged.dir.fd, err) && fill_folder(draft, &staged.dir, err) &&
             staged_dir_commit(&staged, err);
    staged_dir_discard(&staged);
    return ok;
}

static bool write_tar_file(struct bag_entries *entries, enum tar_filter filter, struct file *out,
                           struct error *err)
{
    struct batch_writer batch = { 0 };

    batch_writer_start(&batch, &out->writer);

    bool ok = bag_write_tar(entries, filter, &batch.writer, err) && batch_writer_flush(&batch, err);
    batch_writer_free(&batch);
    return ok;
}

static bool write_file(struct bag_draft *draft, const struct form *form,
                       const struct staged_dir *workspace, struct error *err)
{
    const char *name = path_base(draft->path);
    struct path top = top_name(slice_of(name, strlen(name) - strlen(form->ending)));
    struct bag_entries entries = { .draft = draft, .top = top.text };
    struct staged staged;
    bool ok = staged_create(&staged, &workspace->dir, name, err) &&
              keep_private(draft, staged.file.fd, err);

    staged.file.path = path_of(slice_str(draft->path));
    if (ok && form->is_zip)
        ok = bag_write_zip(&entries, &staged.file, err);
    else if (ok)
        ok = write_tar_file(&entries, form->filter, &staged.file, err);
    ok = ok && staged_commit_to(&staged, &workspace->parent, name, STAGED_NEW, err);
    staged_discard(&staged);
    bag_entries_free(&entries);
    return ok || error_at(err, draft->path);
}

/* The workspace keeps a second run away, and lets the next clear up after one that was killed. */
static bool create_file(struct bag_draft *draft, const struct form *form, struct error *err)
{
    struct staged_dir workspace;

    if (!form->serialisation) {
        error_set(err, &FAULT_USAGE, "a bag cannot be written as %s", form->ending);
        error_hint(err,
                   "end the name in .tar, .tar.gz, .tar.bz2, .tar.xz, .tar.zst or .zip, or in a "
                   "slash for a folder.");
        return error_at(err, draft->path);
    }
    draft->serialisation = form->serialisation;

    bool ok =
        staged_dir_claim(&workspace, draft->path, err) && prepare(draft, workspace.dir.fd, err);
    if (ok && draft->reporter->errors == 0)
        ok = keep_private(draft, workspace.dir.fd, err) && write_file(draft, form, &workspace, err);
    staged_dir_discard(&workspace);
    return ok;
}

/* An empty directory may become the bag's folder, unless it is the source. */
static bool check_vacant(const struct bag_draft *draft, bool is_folder, struct error *err)
{
    struct stat out;
    struct stat source;

    if (lstat(path_of(slice_str(draft->path)).text, &out) != 0)
        return true;
    if (is_folder && stat(draft->path, &out) == 0 && S_ISDIR(out.st_mode)) {
        if (fstat(draft->source.fd, &source) != 0 || source.st_dev != out.st_dev ||
            source.st_ino != out.st_ino)
            return true;
        error_set(err, &FAULT_USAGE, "the source cannot also be the bag");
        error_hint(err, "give --in-place, and only the directory.");
    } else {
        error_set(err, &FAULT_EXISTS, "exists already");
    }
    return error_at(err, draft->path);
}

static bool conclude(struct bag_draft *draft, bool ok, struct bag_make_result *result)
{
    bool is_made = ok && draft->reporter->errors == 0;

    *result = is_made ? bag_draft_result(draft) : (struct bag_make_result){ 0 };
    bag_draft_free(draft);
    return ok;
}

bool bag_create(const struct bag_make_options *options, const char *source, const char *out,
                struct reporter *reporter, struct bag_make_result *result, struct error *err)
{
    struct bag_draft draft = { .options = options, .reporter = reporter, .path = out };
    const struct form *form = form_of(out);
    bool ok = dir_open(&draft.source, source, err) && check_vacant(&draft, !form, err);

    ok = ok && (form ? create_file(&draft, form, err) : create_folder(&draft, err));
    return conclude(&draft, ok, result);
}

bool bag_create_stream(const struct bag_make_options *options, const char *source,
                       struct writer *out, int fd, struct reporter *reporter,
                       struct bag_make_result *result, struct error *err)
{
    struct bag_draft draft = {
        .options = options, .reporter = reporter, .path = source, .serialisation = "tar"
    };
    struct path top = top_name(slice_str(path_base(path_resolve(source).text)));
    struct bag_entries entries = { .draft = &draft, .top = top.text };
    bool ok = dir_open(&draft.source, source, err) && prepare(&draft, fd, err);

    if (ok && reporter->errors == 0)
        ok = bag_write_tar(&entries, TAR_PLAIN, out, err);
    bag_entries_free(&entries);
    return conclude(&draft, ok, result);
}
