/* Lists the snapshots of a pack, from its newest manifest alone. */
#include "archivist/gca/read/history.h"
#include "snapshots.h"

static void visit_snapshot(const struct gca_snapshot *snapshot, gca_log_visitor *visit,
                           void *context)
{
    const struct gca_log_item item = { snapshot->number, snapshot->time, snapshot->files,
                                       snapshot->bytes };

    visit(context, &item);
}

bool gca_log(const char *path, gca_log_visitor *visit, void *context, struct reporter *reporter,
             struct error *err)
{
    struct gca_pack pack = { 0 };
    const struct gca_manifest *manifest = &pack.manifest;
    bool ok = gca_load_newest(&pack.manifest, path, reporter, err) &&
              (manifest->damaged || gca_check_not_empty(&pack, err));

    if (ok) {
        const struct gca_snapshot own = gca_manifest_snapshot(manifest);

        for (size_t i = 0; i < manifest->history.earlier.len; i++)
            visit_snapshot(&manifest->history.earlier.items[i], visit, context);
        if (!manifest->has_gaps)
            visit_snapshot(&own, visit, context);
    }
    gca_pack_free(&pack);
    return ok;
}
