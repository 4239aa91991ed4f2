/* Orders a log's entries by depth, which puts each after its ancestors and depends on nothing but
 * them. So two entries keep their order whatever is merged later. No step recurses. */
#include <stdlib.h>

#include "verify_steps.h"

struct parents {
    const uint32_t *positions;
    size_t count;
};

/* A lone entry has none that are known. */
static struct parents parents_of(const struct basal_log *log, size_t position)
{
    const struct basal_node *node = &log->nodes.items[position];

    if (node->link_count == 0)
        return (struct parents){ 0 };
    return (struct parents){ log->links.items + node->first_link + 1, node->link_count - 1 };
}

static bool push(basal_positions *list, uint32_t position, struct error *err)
{
    uint32_t *slot = array_push(list, err);

    if (slot)
        *slot = position;
    return slot != NULL;
}

/* Finds the heads, and lists each entry before its parents. `children` starts as zeros. */
static bool list_newest_first(struct basal_log *log, uint32_t *children, struct error *err)
{
    bool ok = true;

    for (size_t i = 0; i < log->nodes.len; i++) {
        struct parents parents = parents_of(log, i);

        for (size_t k = 0; k < parents.count; k++)
            children[parents.positions[k]]++;
    }
    for (uint32_t i = 0; ok && i < log->nodes.len; i++) {
        if (log->nodes.items[i].role == BASAL_ENTRY && children[i] == 0)
            ok = push(&log->heads, i, err) && push(&log->order, i, err);
    }
    for (size_t i = 0; ok && i < log->order.len; i++) {
        struct parents parents = parents_of(log, log->order.items[i]);

        for (size_t k = 0; ok && k < parents.count; k++) {
            if (--children[parents.positions[k]] == 0)
                ok = push(&log->order, parents.positions[k], err);
        }
    }
    return ok;
}

static void set_depths(struct basal_log *log)
{
    struct basal_node *nodes = log->nodes.items;

    for (size_t i = log->order.len; i > 0; i--) {
        uint32_t position = log->order.items[i - 1];
        struct parents parents = parents_of(log, position);

        nodes[position].depth = 1;
        for (size_t k = 0; k < parents.count; k++)
            nodes[position].depth =
                MAX(nodes[position].depth, nodes[parents.positions[k]].depth + 1);
    }
}

/* Of two at one depth, the lower CID counts as the newer, as in welo. */
static int compare_ages(const void *left, const void *right, void *context)
{
    const struct basal_log *log = context;
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    int order = ORDER(log->nodes.items[a].depth, log->nodes.items[b].depth);

    return order != 0 ? order : slice_compare(basal_log_cid(log, b), basal_log_cid(log, a));
}

static int compare_texts(const void *a, const void *b, void *log)
{
    return strcmp(cid_text(basal_log_cid(log, *(const uint32_t *)a)).text,
                  cid_text(basal_log_cid(log, *(const uint32_t *)b)).text);
}

bool basal_order_entries(struct basal_log *log, struct error *err)
{
    uint32_t *children = mem_alloc(log->nodes.len, sizeof *children, err);

    log->order.len = log->heads.len = 0;

    bool ok = children && list_newest_first(log, children, err);
    free(children);
    if (!ok || log->order.len == 0)
        return ok;
    set_depths(log);
    qsort_r(log->order.items, log->order.len, sizeof(uint32_t), compare_ages, log);
    qsort_r(log->heads.items, log->heads.len, sizeof(uint32_t), compare_texts, log);
    return true;
}

/* An entry that leaves no other tip among those before it descends from them all. */
uint32_t *basal_count_seen(const struct basal_log *log, struct error *err)
{
    bool *has_child = mem_alloc(log->nodes.len, sizeof *has_child, err);
    uint32_t *seen = has_child ? mem_alloc(log->nodes.len, sizeof *seen, err) : NULL;
    size_t tips = 0;

    for (uint32_t i = 0; seen && i < log->order.len; i++) {
        uint32_t position = log->order.items[i];
        struct parents parents = parents_of(log, position);

        for (size_t k = 0; k < parents.count; k++) {
            uint32_t parent = parents.positions[k];

            tips -= !has_child[parent];
            has_child[parent] = true;
            seen[position] = MAX(seen[position], seen[parent]);
        }
        if (++tips == 1)
            seen[position] = i + 1;
    }
    free(has_child);
    return seen;
}
