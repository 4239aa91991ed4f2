#include "mend.h"

#include <inttypes.h>

#include "archivist/core/work/interrupt.h"
#include "blob.h"

struct mender {
    struct bag_transaction *transaction;
    const struct bag_sources *sources;
    struct bag_source_opener opener;
    struct bag_copier copier;
    struct meter meter;
};

static int compare_reuses(const void *a, const void *b)
{
    const struct bag_reuse *x = a;
    const struct bag_reuse *y = b;

    if (x->bundle != y->bundle)
        return ORDER(x->bundle, y->bundle);
    return x->blob != y->blob ? ORDER(x->blob, y->blob) : ORDER(x->file, y->file);
}

/* Sorts the list, and leaves the first file for each blob. */
static void drop_repeats(struct bag_reuses *reuses)
{
    struct bag_reuse *items = reuses->list.items;
    size_t kept = 0;

    array_sort(&reuses->list, compare_reuses);
    for (size_t i = 0; i < reuses->list.len; i++) {
        if (kept == 0 || items[i].blob != items[kept - 1].blob)
            items[kept++] = items[i];
    }
    reuses->list.len = kept;
}

static struct bag_blob *blob_of(const struct mender *m, const struct bag_reuse *reuse)
{
    return bag_item_blob(&m->transaction->check.item, reuse->blob);
}

static bool store_afresh(struct mender *m, const struct bag_reuse *reuse, struct error *err)
{
    struct source source;

    if (!interrupt_check(err) ||
        !bag_source_open(&m->opener, m->sources, reuse->file, &source, err))
        return false;

    struct source_reader in = source_reader(&source);
    bool ok = bag_transaction_move(m->transaction, blob_of(m, reuse), &in.reader,
                                   source_size(&source), err);
    if (!ok && error_is_damage(err)) {
        error_set(err, &FAULT_CHANGED, "the file no longer matches blob %" PRIu64, reuse->blob);
        error_at(err, source.file.path.text);
    }
    file_close(&source.file);
    m->transaction->result->mended += ok;
    return ok;
}

static void warn_of_mending(const struct mender *m, struct error *why)
{
    if (error_is_damage(why))
        error_hint(why, "'archivist bag verify' shows what damage is left.");
    why->fault = &FAULT_BAG_MENDED;
    report_finding(m->transaction->check.reporter, SEVERITY_WARNING, NULL, why);
}

static bool mend_if_bad(struct mender *m, const struct bag_reuse *reuse, struct error *err)
{
    struct error why;

    m->copier.blob = blob_of(m, reuse);
    if (bag_copy_blob(&m->copier, NULL, &why))
        return true;
    if (!store_afresh(m, reuse, err))
        return false;
    error_suffix(&why, "; storing it afresh from %s", bag_source_slot(m->sources, reuse->file));
    warn_of_mending(m, &why);
    return true;
}

/* All of `reuses` are in one bundle. */
static bool mend_bundle(struct mender *m, const struct bag_reuse *reuses, size_t count,
                        struct error *err)
{
    struct bag_transaction *t = m->transaction;
    struct bag_container container = { 0 };
    struct error why;
    bool ok = true;

    if (bag_bundle_open(&container, &t->store, t->bundle_list, reuses->bundle, &why)) {
        container.zip.file.meter = &m->meter;
        file_read_forward(&container.zip.file);
        m->copier.container = &container;
        for (size_t i = 0; ok && i < count; i++)
            ok = mend_if_bad(m, &reuses[i], err);
        m->copier.container = NULL;
    } else {
        error_suffix(&why, "; storing %zu of its blobs afresh", count);
        warn_of_mending(m, &why);
        for (size_t i = 0; ok && i < count; i++)
            ok = store_afresh(m, &reuses[i], err);
    }
    bag_container_close(&container);
    return ok;
}

bool bag_mend(struct bag_transaction *t, const struct bag_sources *sources,
              struct bag_reuses *reuses, struct error *err)
{
    struct mender m = { .transaction = t,
                        .sources = sources,
                        .copier.second_thread = t->options->jobs > 1,
                        .meter.reporter = t->check.reporter };
    const struct bag_reuse *items = reuses->list.items;
    bool ok = true;

    drop_repeats(reuses);
    for (size_t i = 0; i < reuses->list.len; i++)
        m.meter.total += items[i].file->size;
    for (size_t first = 0, end = 0; ok && first < reuses->list.len; first = end) {
        while (end < reuses->list.len && items[end].bundle == items[first].bundle)
            end++;
        ok = mend_bundle(&m, &items[first], end - first, err);
    }
    bag_source_opener_close(&m.opener);
    bag_copier_free(&m.copier);
    return ok;
}
