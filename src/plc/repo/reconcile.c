#include "reconcile.h"

#include "../format/bundle.h"

struct prefix {
    uint64_t left;
    uint32_t crc;
};

static void add_bytes(struct prefix *prefix, struct slice bytes)
{
    bytes.len = (size_t)MIN(bytes.len, prefix->left);
    prefix->crc = crc32_extend(prefix->crc, bytes);
    prefix->left -= bytes.len;
}

static bool add_line(void *prefix, const struct plc_op *op, struct error *err)
{
    (void)err;
    add_bytes(prefix, op->line);
    add_bytes(prefix, SLICE("\n"));
    return true;
}

static bool add_bundles(struct prefix *prefix, const struct dir *dir, const struct plc_index *index,
                        uint64_t first, struct error *err)
{
    struct plc_scanner scanner = { 0 };
    struct plc_scan scan = { .visit = add_line, .context = prefix };
    bool ok = true;

    for (size_t i = first - 1; ok && prefix->left > 0 && i < index->entries.len; i++)
        ok = plc_scan_entry(&scan, &scanner, dir, &index->entries.items[i], err);
    plc_scan_free(&scan);
    plc_scanner_free(&scanner);
    return ok;
}

static bool check_commit(const struct plc_commit *commit, const struct dir *dir,
                         const struct plc_index *index, const struct plc_mempool *mempool,
                         enum plc_fate *fate, struct error *err)
{
    bool is_own_file = mempool->number == commit->mempool;
    struct prefix prefix = { .left = commit->size };
    uint64_t start = is_own_file ? 0 : mempool->offset;

    *fate = COMMIT_GONE;
    if (commit->mempool > index->entries.len + 1)
        return true;
    if (!is_own_file && !add_bundles(&prefix, dir, index, commit->mempool, err)) {
        /* A damaged bundle is for others to report, and its repair will move nothing. */
        *fate = COMMIT_INTACT;
        return error_is_damage(err);
    }
    if (prefix.left > mempool->end - start) {
        bool was_pending = commit->sequence.count > plc_ordinal(index->entries.len + 1, 0);

        if (was_pending && mempool->end > start)
            *fate = COMMIT_PARTIAL;
        return true;
    }
    if (!plc_mempool_crc(mempool, start, prefix.left, &prefix.crc, err))
        return false;
    if (prefix.crc == commit->crc)
        *fate = COMMIT_INTACT;
    else if (is_own_file)
        *fate = COMMIT_DAMAGED;
    return true;
}

/* Settles on one of the state's commits. */
static bool check_state(struct plc_state *state, const struct dir *dir,
                        const struct plc_index *index, const struct plc_mempool *mempool,
                        enum plc_fate *fate, struct error *err)
{
    if (state->next.mempool > 0) {
        if (!check_commit(&state->next, dir, index, mempool, fate, err))
            return false;
        if (*fate == COMMIT_INTACT) {
            plc_state_advance(state);
            return true;
        }
        plc_state_begin_next(state);
    }
    *fate = COMMIT_INTACT;
    return state->commit.mempool == 0 ||
           check_commit(&state->commit, dir, index, mempool, fate, err);
}

bool plc_reconcile(struct plc_state *state, const struct dir *dir, const struct plc_index *index,
                   struct plc_mempool *mempool, enum plc_fate *fate, struct error *err)
{
    struct plc_commit *commit = &state->commit;
    uint64_t sealed = plc_ordinal(index->entries.len + 1, 0);
    uint64_t pending;

    *fate = COMMIT_INTACT;
    if (state->rolling_back > 0)
        return true;
    if (!check_state(state, dir, index, mempool, fate, err))
        return false;
    if (state->appending && mempool->number == commit->mempool)
        plc_mempool_shorten(mempool, commit->size);
    mempool->damaged = *fate == COMMIT_DAMAGED;
    if (*fate != COMMIT_INTACT) {
        state->once_held = MAX(state->once_held, commit->sequence.count);
        plc_sequence_cut(&commit->sequence, MIN(sealed, plc_ordinal(commit->mempool, 0)));
    }

    /* A seq must not be given to a line that the next writer will not keep. */
    if (*fate == COMMIT_PARTIAL || *fate == COMMIT_DAMAGED)
        return plc_sequence_extend(&commit->sequence, sealed, err);
    return plc_mempool_count(mempool, &pending, err) &&
           plc_sequence_extend(&commit->sequence, sealed + pending, err);
}
