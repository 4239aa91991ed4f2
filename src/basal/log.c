#include "archivist/basal/log.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

void basal_log_free(struct basal_log *log)
{
    for (size_t i = 0; i < log->nodes.len; i++) {
        if (log->nodes.items[i].identity)
            basal_identity_free(log->nodes.items[i].identity);
        free(log->nodes.items[i].identity);
    }
    for (size_t i = 0; i < log->memories.len; i++)
        free(log->memories.items[i]);
    for (size_t i = 0; i < log->files.len; i++) {
        file_close(log->files.items[i]);
        free(log->files.items[i]);
    }
    basal_manifest_free(&log->manifest);
    map_free(&log->cids);
    hasher_free(&log->hasher);
    free(log->nodes.items);
    free(log->links.items);
    free(log->roots.items);
    free(log->order.items);
    free(log->heads.items);
    free(log->memories.items);
    free(log->files.items);
    *log = (struct basal_log){ 0 };
}

struct basal_node *basal_log_find(const struct basal_log *log, struct slice cid)
{
    const uint64_t *position = map_find(&log->cids, cid);

    return position ? &log->nodes.items[*position] : NULL;
}

bool basal_log_has_entry(const struct basal_log *log, struct slice cid)
{
    const struct basal_node *node = basal_log_find(log, cid);

    return node && node->role == BASAL_ENTRY;
}

bool basal_log_keep(struct basal_log *log, struct buf *bytes, struct slice *kept, struct error *err)
{
    char **slot = buf_check(bytes, err) ? array_push(&log->memories, err) : NULL;

    if (!slot) {
        buf_free(bytes);
        return false;
    }
    *slot = bytes->data;
    *kept = buf_slice(bytes);
    *bytes = (struct buf){ 0 };
    return true;
}

bool basal_log_hold(struct basal_log *log, struct slice bytes, const char **copy, struct error *err)
{
    log->copied += bytes.len;
    if (log->copied > BASAL_MEMORY_MAX)
        return error_set(err, &FAULT_LIMIT, "the blocks in memory are over the limit of %d bytes",
                         BASAL_MEMORY_MAX);

    char **memory = array_push(&log->memories, err);
    if (!memory || !(*memory = mem_alloc(bytes.len, 1, err)))
        return false;
    *copy = memcpy(*memory, bytes.data, bytes.len);
    return true;
}

struct file *basal_log_new_file(struct basal_log *log, struct error *err)
{
    struct file *file = mem_alloc(1, sizeof *file, err);
    struct file **slot = file ? array_push(&log->files, err) : NULL;

    if (!slot) {
        free(file);
        return NULL;
    }
    *slot = file;
    return file;
}

/* Sets *found unless the log lacks the block. */
static bool add_link(struct basal_log *log, struct slice cid, bool *found, struct error *err)
{
    const uint64_t *target = map_find(&log->cids, cid);
    uint32_t *link = target ? array_push(&log->links, err) : NULL;

    *found = target != NULL;
    if (link)
        *link = (uint32_t)*target;
    return !target || link;
}

bool basal_log_link(struct basal_log *log, size_t position, struct basal_entry entry,
                    struct error *err)
{
    struct basal_node *node = &log->nodes.items[position];
    size_t first = log->links.len;
    bool found;
    bool ok = add_link(log, entry.auth, &found, err);

    for (struct cbor parent; ok && found && cbor_next(&entry.next, &parent);)
        ok = add_link(log, parent.content, &found, err);
    if (ok && log->links.len > BASAL_LINKS_MAX)
        ok = error_set(err, &FAULT_LIMIT, "the log is over the limit of %d links", BASAL_LINKS_MAX);
    if (!ok || !found)
        log->links.len = first;
    node->first_link = (uint32_t)first;
    node->link_count = (uint32_t)(log->links.len - first);
    return ok;
}

/* A block on its way into the log. */
struct arrival {
    struct block block;
    bool is_sound_entry;
    struct basal_entry entry;
};

/* False if the log has it already. Verification finds again what is wrong with any block. */
static bool examine(struct basal_log *log, struct block block, struct arrival *arrival)
{
    const struct basal_node *known = basal_log_find(log, block.cid);
    struct error ignored;

    arrival->block = block;
    arrival->is_sound_entry = cid_is_dag_cbor(block.cid) &&
                              basal_entry_decode(block.data, &arrival->entry, &ignored) &&
                              cid_check(block.cid, block.data, &log->hasher, &ignored);
    if (!known)
        return true;
    if (known->role == BASAL_ENTRY && known->well_formed)
        return !arrival->is_sound_entry;
    return !slice_equal(slice_of(known->data, known->size), block.data);
}

/* `node` says where the block lies, and where it came from. */
static bool add_node(struct basal_log *log, const struct arrival *arrival, struct basal_node node,
                     struct error *err)
{
    size_t position = log->nodes.len;
    bool is_new;

    if (position == BASAL_BLOCKS_MAX)
        return error_set(err, &FAULT_LIMIT, "the log is over the limit of %d blocks",
                         BASAL_BLOCKS_MAX);
    if (!array_push(&log->nodes, err))
        return false;

    uint64_t *first = map_insert(&log->cids, arrival->block.cid, &is_new, err);
    if (!first) {
        log->nodes.len--;
        return false;
    }
    if (is_new)
        *first = position;
    node.cid = is_new ? (uint32_t)map_count(&log->cids) - 1 : log->nodes.items[*first].cid;
    node.size = (uint32_t)arrival->block.data.len;
    node.role = arrival->is_sound_entry ? BASAL_ENTRY : BASAL_UNREADABLE;
    node.well_formed = arrival->is_sound_entry;
    log->nodes.items[position] = node;
    return !arrival->is_sound_entry || basal_log_link(log, position, arrival->entry, err);
}

static bool add_copy(struct basal_log *log, const struct arrival *arrival, const char *source,
                     struct error *err)
{
    struct basal_node node = { .source = source };

    return basal_log_hold(log, arrival->block.data, &node.data, err) &&
           add_node(log, arrival, node, err);
}

static bool add_to_scratch(struct basal_log *log, const struct arrival *arrival, const char *source,
                           struct error *err)
{
    if (!log->scratch) {
        log->scratch = basal_log_new_file(log, err);
        if (!log->scratch || !staged_scratch(log->scratch, log->scratch_dir, err))
            return false;
    }

    const struct basal_node node = { .source = source,
                                     .file = log->scratch,
                                     .offset = log->scratch_size };
    log->scratch_size += arrival->block.data.len;
    return file_write(log->scratch, arrival->block.data, err) && add_node(log, arrival, node, err);
}

bool basal_log_add(struct basal_log *log, struct block block, const char *source, struct error *err)
{
    struct arrival arrival;

    if (!examine(log, block, &arrival))
        return true;
    return add_node(log, &arrival, (struct basal_node){ .source = source, .data = block.data.data },
                    err);
}

bool basal_log_copy(struct basal_log *log, struct block block, const char *source,
                    struct error *err)
{
    struct arrival arrival;

    if (!examine(log, block, &arrival))
        return true;
    if (arrival.is_sound_entry && log->scratch_dir && log->copied > BASAL_SMALL_LOG)
        return add_to_scratch(log, &arrival, source, err);
    return add_copy(log, &arrival, source, err);
}

bool basal_log_add_filed(struct basal_log *log, struct block block, const char *source,
                         const struct file *file, uint64_t offset, struct error *err)
{
    struct arrival arrival;

    if (!examine(log, block, &arrival))
        return true;
    if (!arrival.is_sound_entry)
        return add_copy(log, &arrival, source, err);
    return add_node(log, &arrival,
                    (struct basal_node){ .source = source, .file = file, .offset = offset }, err);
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

    error_prefix(what, "%s %s", names[node->role], cid_text(basal_log_cid(log, position)).text);
    report_error(reporter, node->source, what);
}
