/* Orders a log's entries by depth, which puts each after its ancestors and depends on nothing but
 * them. So two entries keep their order whatever is merged later. No step recurses. */
#include <stdlib.h>

#include "verify_steps.h"

struct sorter {
    struct basal_log *log;
    size_t *children; /* of each node, that are not in the order yet */
};

typedef bool parent_visitor(struct sorter *s, size_t child, size_t parent, struct error *err);

static bool each_parent(struct sorter *s, size_t child, parent_visitor *visit, struct error *err)
{
    struct basal_entry entry;

    if (!basal_entry_decode(basal_log_block(s->log, child).data, &entry, err))
        return false;
    for (struct cbor link; cbor_next(&entry.next, &link);) {
        const struct basal_node *parent = basal_log_find(s->log, link.content);

        if (parent && !visit(s, child, (size_t)(parent - s->log->nodes.items), err))
            return false;
    }
    return true;
}

static bool push(basal_positions *list, size_t position, struct error *err)
{
    size_t *slot = array_push(list, err);

    if (slot)
        *slot = position;
    return slot != NULL;
}

static bool count_child(struct sorter *s, size_t child, size_t parent, struct error *err)
{
    (void)child, (void)err;
    s->children[parent]++;
    return true;
}

static bool add_after_children(struct sorter *s, size_t child, size_t parent, struct error *err)
{
    (void)child;
    return --s->children[parent] > 0 || push(&s->log->order, parent, err);
}

static bool update_depth(struct sorter *s, size_t child, size_t parent, struct error *err)
{
    struct basal_node *nodes = s->log->nodes.items;

    (void)err;
    nodes[child].depth = MAX(nodes[child].depth, nodes[parent].depth + 1);
    return true;
}

/* Of two at one depth, the lower CID counts as the newer, as in welo. */
static int compare_ages(const void *left, const void *right, void *context)
{
    const struct basal_log *log = context;
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    int order = ORDER(log->nodes.items[a].depth, log->nodes.items[b].depth);

    return order != 0 ? order
                      : slice_compare(basal_log_block(log, b).cid, basal_log_block(log, a).cid);
}

static int compare_texts(const void *a, const void *b, void *log)
{
    return strcmp(cid_text(basal_log_block(log, *(const size_t *)a).cid).text,
                  cid_text(basal_log_block(log, *(const size_t *)b).cid).text);
}

bool basal_order_entries(struct basal_log *log, struct error *err)
{
    struct sorter s = { log, mem_alloc(log->nodes.len, sizeof *s.children, err) };
    bool ok = s.children != NULL;

    log->order.len = log->heads.len = 0;
    for (size_t i = 0; ok && i < log->nodes.len; i++) {
        log->nodes.items[i].depth = 1;
        ok = log->nodes.items[i].role != BASAL_ENTRY || each_parent(&s, i, count_child, err);
    }
    for (size_t i = 0; ok && i < log->nodes.len; i++) {
        if (log->nodes.items[i].role == BASAL_ENTRY && s.children[i] == 0)
            ok = push(&log->heads, i, err) && push(&log->order, i, err);
    }
    for (size_t i = 0; ok && i < log->order.len; i++)
        ok = each_parent(&s, log->order.items[i], add_after_children, err);
    for (size_t i = log->order.len; ok && i > 0; i--)
        ok = each_parent(&s, log->order.items[i - 1], update_depth, err);
    if (ok && log->order.len > 0) {
        qsort_r(log->order.items, log->order.len, sizeof(size_t), compare_ages, log);
        qsort_r(log->heads.items, log->heads.len, sizeof(size_t), compare_texts, log);
    }
    free(s.children);
    return ok;
}
