#include "fingerprint.h"

#include <stdio.h>

#include "file_reader.h"

struct describer {
    const struct gca_pack *pack;
    struct fingerprint *fingerprint;
    struct map parents;
    struct hasher hasher;
};

static bool add_symlink(struct describer *d, const struct gca_record *record, struct slice path,
                        struct error *err)
{
    struct slice target = slice_str(gca_record_text(&d->pack->manifest, record));
    char value[sizeof "link:" + sizeof(struct digest_hex)];
    struct digest digest;

    if (!hasher_sha256(&d->hasher, target, &digest, err))
        return false;
    snprintf(value, sizeof value, "link:%s", digest_hex(&digest).text);
    fingerprint_add(d->fingerprint, value, path);
    return true;
}

static bool add_record(struct describer *d, const struct gca_record *record, struct error *err)
{
    struct slice path = slice_str(gca_record_path(&d->pack->manifest, record));
    struct digest content = sha256_unpack(&record->content.sha256);

    /* A lone bucket's index may have one name for several contents. */
    if (record->snapshot > 0 || (record->repeat && !d->pack->is_lone))
        return true;
    slice_skip(&path, SLICE("./"));
    if (record->kind == GCA_SYMLINK)
        return add_symlink(d, record, path, err);
    if (record->kind == GCA_FILE)
        fingerprint_add(d->fingerprint, digest_hex(&content).text, path);
    else if (!map_find(&d->parents, path))
        fingerprint_add(d->fingerprint, "dir", path);
    return true;
}

bool gca_fingerprint_snapshot(struct gca_pack *pack, struct fingerprint *f, struct error *err)
{
    const struct gca_manifest *manifest = &pack->manifest;
    struct describer d = { .pack = pack, .fingerprint = f };
    bool ok = gca_measure_unhashed(pack, err) && gca_manifest_parents(manifest, &d.parents, err);

    for (size_t i = 0; ok && i < manifest->records.len; i++)
        ok = add_record(&d, &manifest->records.items[i], err);
    fingerprint_end_part(f);
    map_free(&d.parents);
    hasher_free(&d.hasher);
    return ok;
}
