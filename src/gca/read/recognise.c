/* Tells whether a path is a pack or a lone bucket, even a damaged one. */
#include "../format/index.h"
#include "../format/manifest.h"
#include "archivist/gca/read/read.h"

/* Other programs have a manifest.jsonl too. */
static bool has_manifest(const struct dir *dir)
{
    static const char *const markers[] = { GCA_KIND_HEADER, "\"rel\"", "\"bucket_summary\"" };
    char start[4096];
    struct file file;
    struct stat info;
    struct error ignored;
    size_t len = 0;
    bool readable = file_open_regular(&file, dir, GCA_MANIFEST_NAME, &info, &ignored) &&
                    reader_fill(&file.reader, start, sizeof start, &len, &ignored);

    file_close(&file);
    for (size_t i = 0; readable && i < COUNT_OF(markers); i++) {
        if (memmem(start, len, markers[i], strlen(markers[i])))
            return true;
    }
    return false;
}

static bool look_for_bucket(void *found, const char *name, struct error *err)
{
    (void)err;
    *(bool *)found |= slice_starts(slice_str(name), SLICE("bucket_")) &&
                      slice_ends(slice_str(name), SLICE(".gca"));
    return true;
}

bool gca_is_pack(const char *path)
{
    struct dir dir;
    struct error ignored;
    bool found = false;

    if (dir_open(&dir, path, &ignored) && !(found = has_manifest(&dir)))
        dir_each(&dir, look_for_bucket, &found, &ignored);
    dir_close(&dir);
    return found;
}

static bool has_at(const struct file *file, uint64_t offset, const char magic[4])
{
    char bytes[4];
    struct error ignored;

    return file_read_at(file, offset, bytes, sizeof bytes, &ignored) &&
           memcmp(bytes, magic, sizeof bytes) == 0;
}

/* By its footer or, if it has lost that, by its first blob. */
bool gca_is_bucket(const char *path)
{
    struct file file;
    struct stat info;
    struct error ignored;
    bool found = file_open_regular(&file, &DIR_CURRENT, path, &info, &ignored) &&
                 info.st_size >= GCA_FOOTER_SIZE &&
                 (has_at(&file, (uint64_t)info.st_size - GCA_FOOTER_SIZE, GCA_BUCKET_MAGIC) ||
                  has_at(&file, 0, "GCC\6"));

    file_close(&file);
    return found;
}
