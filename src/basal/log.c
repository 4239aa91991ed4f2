#include "archivist/basal/log.h"

#include <stdlib.h>

void basal_log_free(struct basal_log *log)
{
    for (size_t i = 0; i < log->nodes.len; i++) {
        if (log->nodes.items[i].identity)
            basal_identity_free(log->nodes.items[i].identity);
        free(log->nodes.items[i].identity);
    }
    block_set_free(&log->set);
    basal_manifest_free(&log->manifest);
    free(log->nodes.items);
    free(log->roots.items);
    free(log->order.items);
    free(log->heads.items);
    *log = (struct basal_log){ 0 };
}

struct basal_node *basal_log_find(const struct basal_log *log, struct slice cid)
{
    const struct block *block = block_set_find(&log->set, cid);

    return block ? &log->nodes.items[block - log->set.blocks.items] : NULL;
}

bool basal_log_has_entry(const struct basal_log *log, struct slice cid)
{
    const struct basal_node *node = basal_log_find(log, cid);

    return node && node->role == BASAL_ENTRY;
}

/* Gives a node to the block that the set has just gained, if it has. */
static bool add_node(struct basal_log *log, const char *source, struct error *err)
{
    if (log->nodes.len == log->set.blocks.len)
        return true;

    struct basal_node *node = array_push(&log->nodes, err);
    if (node)
        node->source = source;
    return node != NULL;
}

bool basal_log_add(struct basal_log *log, struct block block, const char *source, struct error *err)
{
    return block_set_add(&log->set, block, err) && add_node(log, source, err);
}

bool basal_log_copy(struct basal_log *log, struct block block, const char *source,
                    struct error *err)
{
    return block_set_copy(&log->set, block, err) && add_node(log, source, err);
}

bool basal_log_put(struct basal_log *log, struct slice data, const char *source,
                   struct hasher *hasher, struct cid *cid, struct error *err)
{
    if (data.len > IPLD_BLOCK_MAX)
        return error_set(err, &FAULT_LIMIT, "the block would be over the limit of %d bytes",
                         IPLD_BLOCK_MAX);
    return cid_of(CID_DAG_CBOR, data, hasher, cid, err) &&
           basal_log_copy(log, (struct block){ cid_bytes(cid), data }, source, err);
}

void basal_log_report(const struct basal_log *log, size_t position, struct reporter *reporter,
                      struct error *what)
{
    static const char *const names[] = { "block", "block", "identity", "manifest", "entry" };
    const struct basal_node *node = &log->nodes.items[position];

    error_prefix(what, "%s %s", names[node->role],
                 cid_text(basal_log_block(log, position).cid).text);
    report_error(reporter, node->source, what);
}

static int compare_blocks(const void *a, const void *b)
{
    return slice_compare(((const struct block *)a)->cid, ((const struct block *)b)->cid);
}

static bool list_one(const struct basal_log *log, size_t position, block_list *out,
                     struct error *err)
{
    struct block *slot = array_push(out, err);

    if (slot)
        *slot = basal_log_block(log, position);
    return slot != NULL;
}

bool basal_log_list(const struct basal_log *log, bool with_foreign, block_list *out,
                    struct error *err)
{
    for (size_t i = 0; i < log->nodes.len; i++) {
        enum basal_role role = log->nodes.items[i].role;

        if ((role == BASAL_IDENTITY || (role == BASAL_FOREIGN && with_foreign)) &&
            !list_one(log, i, out, err))
            return false;
    }
    array_sort(out, compare_blocks);
    if (!list_one(log, (size_t)(basal_log_find(log, log->manifest.cid) - log->nodes.items), out,
                  err))
        return false;
    for (size_t i = 0; i < log->order.len; i++) {
        if (!list_one(log, log->order.items[i], out, err))
            return false;
    }
    return true;
}
