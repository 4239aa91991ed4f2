/* Tells whether a path is a repository or a bundle, for `archivist verify`. */
#include "../repo/inventory.h"
#include "archivist/core/stream/compress.h"
#include "archivist/plc/verify/verify.h"

enum audit_ownership plc_owns(const struct audit_place *entry, const char *relative)
{
    if (strcmp(relative, PLC_INDEX_NAME) == 0 || plc_bundle_number(relative) > 0)
        return AUDIT_OWN;

    bool is_cache = entry->is_dir &&
                    (strcmp(relative, PLC_CACHE_NAME) == 0 || strcmp(relative, ".plcbundle") == 0);
    bool is_state = strcmp(relative, PLC_STATE_NAME) == 0 || strcmp(relative, PLC_LATE_NAME) == 0;
    return is_cache || is_state || plc_mempool_number(relative) > 0 ? AUDIT_OWN_UNLISTED
                                                                    : AUDIT_FOREIGN;
}

static bool is_repo(const struct audit_place *dir)
{
    for (size_t i = 0; i < dir->entries->nodes.len; i++) {
        const char *name = tree_path(dir->entries, &dir->entries->nodes.items[i]);

        if (strcmp(name, PLC_INDEX_NAME) == 0 || plc_mempool_number(name) > 0 ||
            plc_bundle_number(name) > 0)
            return true;
    }
    return false;
}

static bool has(struct slice text, struct slice word)
{
    return memmem(text.data, text.len, word.data, word.len) != NULL;
}

static bool starts_with_operation(const struct audit_place *place)
{
    const struct dir here = dir_current(place->medium);
    char text[16 * 1024];
    struct file file;
    struct stat info;
    struct decompressor d = { 0 };
    struct error ignored;
    size_t len = 0;
    bool read = file_open_regular(&file, &here, place->path, &info, &ignored) &&
                decompressor_start(&d, CODEC_ZSTD, &file.reader, &ignored) &&
                reader_fill(&d.reader, text, sizeof text, &len, &ignored);

    decompressor_free(&d);
    file_close(&file);
    return read && len > 0 && text[0] == '{' && has(slice_of(text, len), SLICE("\"did:plc:"));
}

bool plc_recognise(const struct audit_place *place)
{
    if (place->is_dir)
        return is_repo(place);
    if (codec_detect(place->start) != CODEC_ZSTD)
        return false;
    if (has(place->start, SLICE("\"plcbundle")))
        return true;

    /* Without metadata, only its name tells a bundle from a dump of the directory. */
    bool is_numbered = strspn(path_base(place->path), "0123456789") == strlen("000001");
    return (place->named || is_numbered) && starts_with_operation(place);
}
