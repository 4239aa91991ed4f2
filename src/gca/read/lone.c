#include "lone.h"

#include "../format/index.h"
#include "../format/not_a_pack.h"
#include "snapshots.h"

static bool add_record_for_entry(void *manifest, const struct gca_entry *entry, struct error *err)
{
    const struct gca_record record = { .extent = entry->extent, .storage = GCA_IN_BUCKET };

    return entry->resource || gca_manifest_add(manifest, &record, entry->rel, err);
}

bool gca_load_lone_bucket_from(struct gca_pack *pack, const char *path, const char *source,
                               struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct gca_trailer trailer = { 0 };
    struct file file = { 0 };
    uint32_t position;
    uint64_t size;

    manifest->dir = dir_current(manifest->dir.medium);
    pack->is_lone = true;
    manifest->path = dir_path(&DIR_CURRENT, path);

    bool ok = gca_manifest_add_bucket(manifest, path, 0, &position, err) &&
              gca_open_pack_file(&file, &manifest->dir, source, &size, err) &&
              gca_index_read(&file, size, add_record_for_entry, manifest, &trailer, err);
    manifest->sealed = trailer.wants_seal;
    file_close(&file);
    return ok;
}

static bool load_beside(struct gca_pack *pack, const char *path)
{
    struct gca_manifest *manifest = &pack->manifest;
    struct reporter silent = reporter_silent();
    struct error ignored;
    bool any = false;

    if (!gca_manifest_load(manifest, path_parent(path).text, &silent, &ignored) ||
        manifest->damaged || !gca_add_earlier(manifest, &silent, &ignored))
        return false;
    pack->is_lone = true;
    for (size_t i = 0; i < manifest->records.len; i++) {
        struct gca_record *record = &manifest->records.items[i];

        record->unwanted = record->storage != GCA_IN_BUCKET ||
                           strcmp(gca_record_stored_in(manifest, record), path_base(path)) != 0;
        any |= !record->unwanted;
    }
    return any;
}

bool gca_load_lone_bucket(struct gca_pack *pack, const char *path, struct error *err)
{
    struct medium *medium = pack->manifest.dir.medium;

    if (gca_load_lone_bucket_from(pack, path, path, err))
        return true;
    if (!error_is_damage(err))
        return false;
    gca_pack_free(pack);
    pack->manifest.dir.medium = medium;
    return load_beside(pack, path) || gca_explain_not_a_pack(path, err);
}
