#include "archivist/audit/recognise.h"

static bool list_entries(const char *path, struct tree *entries, struct error *err)
{
    struct finding_queue ignored = { 0 };
    struct dir dir;
    bool ok =
        dir_open(&dir, path, err) &&
        tree_walk(entries,
                  &(struct tree_walk){
                      .root = &dir, .reporter = finding_queue_open(&ignored), .shallow = true },
                  err);

    finding_queue_free(&ignored);
    dir_close(&dir);
    return ok;
}

static bool read_start(struct audit_place *place, char room[AUDIT_START_SIZE], struct error *err)
{
    const struct dir here = dir_current(place->medium);
    struct file file;
    struct stat info;

    if (!file_open_regular(&file, &here, place->path, &info, err))
        return false;
    place->start = slice_of(room, (size_t)MIN(info.st_size, AUDIT_START_SIZE));

    bool ok = file_read_at(&file, 0, room, place->start.len, err);
    file_close(&file);
    return ok;
}

bool audit_recognise(const struct audit_format *const *formats, const char *path,
                     struct medium *medium, unsigned *found, struct error *err)
{
    struct audit_place place = { .path = path, .medium = medium, .named = true };
    struct tree entries = { 0 };
    char room[AUDIT_START_SIZE];
    struct stat info;

    place.is_dir = stat(path, &info) == 0 && S_ISDIR(info.st_mode);
    place.entries = place.is_dir ? &entries : NULL;
    *found = 0;

    bool readable =
        place.is_dir ? list_entries(path, &entries, err) : read_start(&place, room, err);
    for (size_t i = 0; readable && formats[i]; i++)
        *found |= (unsigned)formats[i]->recognise(&place) << i;
    tree_free(&entries);
    return readable || (err->fault != &FAULT_INTERRUPTED && err->fault != &FAULT_NO_MEMORY);
}
