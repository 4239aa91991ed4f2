/* Tells whether a path is a repository or a bundle, for `archivist verify`. */
#include "../repo/inventory.h"
#include "archivist/core/stream/compress.h"
#include "archivist/plc/verify/verify.h"

bool plc_is_repo(const char *path)
{
    struct dir dir;
    struct plc_inventory inventory = { 0 };
    struct error ignored;
    bool found = dir_open(&dir, path, &ignored) && plc_inventory_take(&inventory, &dir, &ignored) &&
                 (inventory.has_index || inventory.last_bundle > 0 || inventory.mempools.len > 0);

    plc_inventory_free(&inventory);
    dir_close(&dir);
    return found;
}

static bool has(struct slice text, struct slice word)
{
    return memmem(text.data, text.len, word.data, word.len) != NULL;
}

bool plc_is_bundle(const char *path)
{
    char text[16 * 1024];
    struct file file;
    struct stat info;
    struct peek_reader peek;
    struct decompressor d = { 0 };
    struct slice start;
    struct error ignored;
    size_t len = 0;
    bool found = file_open_regular(&file, &DIR_CURRENT, path, &info, &ignored) &&
                 peek_reader_open(&peek, &file.reader, &start, &ignored) &&
                 codec_detect(start) == CODEC_ZSTD;

    /* By its metadata, or else by its first lines. */
    if (found && !has(start, SLICE("\"plcbundle"))) {
        found = decompressor_start(&d, CODEC_ZSTD, &peek.rest.reader, &ignored) &&
                reader_fill(&d.reader, text, sizeof text, &len, &ignored);
        found = found && len > 0 && text[0] == '{' && has(slice_of(text, len), SLICE("\"did:plc:"));
    }
    decompressor_free(&d);
    file_close(&file);
    return found;
}
