/* A manifest, a NUL, and a spare. The manifest is also rewritten, as a prune would. */
#include "archivist/gca/read/history.h"
#include "fuzz.h"
#include "gca/format/rewrite.h"

static void pass_over(void *context, const struct gca_log_item *item)
{
    (void)context;
    (void)item;
}

static void fuzz(struct slice input, struct error *err)
{
    struct gca_moves moves = { 0 };
    struct dir snapshots = { 0 };
    struct buf rewritten = { 0 };
    struct slice manifest;
    struct sha256 seal;

    slice_cut(&input, '\0', &manifest);
    if (!dir_create(&snapshots, dir_path(scratch(), GCA_SNAPSHOTS_NAME).text, err) ||
        !gca_move_bucket(&moves, "bucket_00.gca", 0, 1, err) ||
        !gca_move_blob(&moves, 1, 0, 0, err))
        abort();
    put_file(GCA_MANIFEST_NAME, manifest);
    put_file(GCA_SNAPSHOTS_NAME "/000009-0123456789abcdef.spare.zst", input);
    gca_log(scratch()->path.text, pass_over, NULL, REPORTER, err);
    gca_rewrite_manifest(manifest, (struct gca_rewrite){ .moves = &moves }, &rewritten, &seal, err);
    gca_moves_free(&moves);
    buf_free(&rewritten);
    dir_close(&snapshots);
}
