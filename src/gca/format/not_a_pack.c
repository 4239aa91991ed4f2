#include "not_a_pack.h"

#include <errno.h>

#include "../blob/container.h"

const char *gca_mode_of_name(const char *name)
{
    if (strcmp(name, "bundle.gcc") == 0)
        return "--single-container";
    if (strcmp(name, "bundle_text.gcc") == 0 || strcmp(name, "bundle_bin.gcc") == 0)
        return "--single-container-mixed";
    return NULL;
}

struct traces {
    bool of_pack;
    const char *mode;
};

static bool note_name(void *context, const char *name, struct error *err)
{
    struct traces *traces = context;
    struct slice text = slice_str(name);

    (void)err;
    traces->of_pack |= strcmp(name, GCA_MANIFEST_NAME) == 0 ||
                       strcmp(name, "pack_report.json") == 0 || slice_ends(text, SLICE(".gca")) ||
                       slice_ends(text, SLICE(".gcc6"));
    if (!traces->mode)
        traces->mode = gca_mode_of_name(name);
    return true;
}

static void explain_dir(const char *path, struct error *err)
{
    struct traces traces = { 0 };
    struct error ignored;
    struct dir dir;
    bool listed = dir_open(&dir, path, &ignored) && dir_each(&dir, note_name, &traces, &ignored);

    dir_close(&dir);
    if (!listed || traces.of_pack)
        return;
    if (!traces.mode) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a pack: it has neither a manifest nor a bucket");
        return;
    }
    error_set(err, &FAULT_UNSUPPORTED,
              "this was made by 'gcc-ocf dir pack %s', a mode that is not supported", traces.mode);
    error_hint(err, "use 'gcc-ocf dir verify' and 'gcc-ocf dir unpack'.");
}

/* Whether the file is one container and no more, as far as we can parse it. */
static bool is_one_container(const char *path)
{
    struct gca_container container;
    struct gca_input scratch = { 0 };
    struct gca_blob blob = { 0 };
    struct error why;
    struct file file;
    struct stat info;
    bool parsed = file_open_regular(&file, &DIR_CURRENT, path, &info, &why) &&
                  gca_blob_open(&blob, &file,
                                &(struct gca_extent){ .length = (uint64_t)info.st_size }, &why) &&
                  gca_container_parse(&container, &blob, &scratch, &why);

    gca_input_free(&scratch);
    gca_blob_free(&blob);
    file_close(&file);
    return parsed || why.fault == &FAULT_UNSUPPORTED;
}

bool gca_explain_not_a_pack(const char *path, struct error *err)
{
    struct stat info;

    if (stat(path, &info) != 0) {
        if (errno == ENOENT || errno == ENOTDIR) {
            error_os(err, path, "open");
            err->fault = &FAULT_NOT_AN_ARCHIVE;
        }
    } else if (S_ISDIR(info.st_mode)) {
        explain_dir(path, err);
    } else if (!slice_ends_nocase(slice_str(path), SLICE(".gca")) && is_one_container(path)) {
        /* One that is named as a bucket may have been cut after its first blob. */
        error_set(
            err, &FAULT_UNSUPPORTED,
            "this is one container, as 'gcc-ocf file compress' makes, which is not supported");
        error_hint(err, "use 'gcc-ocf file verify' and 'gcc-ocf file decompress'.");
    }
    return error_at(err, path);
}
