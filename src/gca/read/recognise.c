/* Tells whether a path is a pack or a lone bucket, even a damaged one. */
#include "../format/history_files.h"
#include "../format/index.h"
#include "../format/not_a_pack.h"
#include "archivist/gca/read/read.h"

static bool is_named_as_bucket(struct slice name)
{
    return slice_starts(name, SLICE("bucket_")) && slice_ends(name, SLICE(".gca"));
}

bool gca_is_own_name(const char *relative)
{
    struct slice name = slice_str(relative);
    uint64_t number;

    return strcmp(relative, GCA_MANIFEST_NAME) == 0 || is_named_as_bucket(name) ||
           slice_ends(name, SLICE(".gcc6")) ||
           gca_read_history_name(relative, GCA_EARLIER, &number) ||
           gca_read_history_name(relative, GCA_SPARE, &number);
}

enum audit_ownership gca_owns(const struct audit_place *entry, const char *relative)
{
    if (strcmp(relative, GCA_CACHE_NAME) == 0 ||
        slice_starts(slice_str(relative), SLICE(STAGED_PREFIX)))
        return AUDIT_OWN_UNLISTED;
    return gca_is_own_name(relative) && !entry->is_dir ? AUDIT_OWN : AUDIT_FOREIGN;
}

/* Its manifest then accounts for every file, so no loss goes unnoticed by a check. */
bool gca_sheds_files(const char *path)
{
    struct stat info;

    return stat(path_join(path, GCA_SNAPSHOTS_NAME).text, &info) == 0;
}

/* Reads up to `size` bytes from the start of a file, or from its end. */
static bool read_end(const struct audit_place *place, const char *path, bool last, char *room,
                     size_t size, struct slice *out, struct error *err)
{
    const struct dir here = dir_current(place->medium);
    struct file file;
    struct stat info;
    bool ok = file_open_regular(&file, &here, path, &info, err);

    if (ok) {
        *out = slice_of(room, MIN(size, (uint64_t)info.st_size));
        ok = file_read_at(&file, last ? (uint64_t)info.st_size - out->len : 0, room, out->len, err);
    }
    file_close(&file);
    return ok;
}

/* Other programs have a manifest.jsonl too. One that cannot be read may be ours. */
static bool is_our_manifest(const struct audit_place *dir)
{
    static const char *const markers[] = { GCA_KIND_HEADER, "\"rel\"", "\"bucket_summary\"" };
    char room[4096];
    struct slice start;
    struct error why;

    if (!read_end(dir, path_join(dir->path, GCA_MANIFEST_NAME).text, false, room, sizeof room,
                  &start, &why))
        return why.fault == &FAULT_IO;
    for (size_t i = 0; i < COUNT_OF(markers); i++) {
        if (memmem(start.data, start.len, markers[i], strlen(markers[i])))
            return true;
    }
    return false;
}

static bool is_pack(const struct audit_place *dir)
{
    bool has_manifest = false;

    for (size_t i = 0; i < dir->entries->nodes.len; i++) {
        const char *name = tree_path(dir->entries, &dir->entries->nodes.items[i]);

        if (is_named_as_bucket(slice_str(name)) || gca_mode_of_name(name))
            return true;
        has_manifest |= strcmp(name, GCA_MANIFEST_NAME) == 0;
    }
    return has_manifest && is_our_manifest(dir);
}

bool gca_has_magic(struct slice start)
{
    return slice_starts(start, SLICE("GCC\6"));
}

/* By its footer or, if it has lost that, by its first blob. gcc-ocf's other files start so too. */
static bool is_bucket(const struct audit_place *file)
{
    char room[GCA_FOOTER_SIZE];
    struct slice footer;
    struct error ignored;

    if (!read_end(file, file->path, true, room, sizeof room, &footer, &ignored) ||
        footer.len < sizeof room)
        return false;
    if (slice_starts(footer, SLICE(GCA_BUCKET_MAGIC)))
        return true;
    return gca_has_magic(file->start) &&
           (file->named || slice_ends_nocase(slice_str(file->path), SLICE(".gca")));
}

bool gca_recognise(const struct audit_place *place)
{
    return place->is_dir ? is_pack(place) : is_bucket(place);
}
