#include "time_spans.h"

#include <stdlib.h>

enum {
    READING_SECONDS = 5 /* in one call, since other requests may be waiting for this thread */
};

static struct slice key_of(const struct plc_entry *entry)
{
    return slice_of(entry->facts.content_hash.bytes, entry->facts.content_hash.len);
}

static bool recall(struct time_spans *spans, const struct plc_entry *entry, struct time_span *span)
{
    pthread_mutex_lock(&spans->mutex);
    const uint64_t *position = map_find(&spans->by_content_hash, key_of(entry));
    if (position)
        *span = spans->known.items[*position];
    pthread_mutex_unlock(&spans->mutex);
    return position != NULL;
}

static bool remember(struct time_spans *spans, const struct plc_entry *entry, struct time_span span,
                     struct error *err)
{
    uint64_t *position = NULL;

    pthread_mutex_lock(&spans->mutex);
    struct time_span *room = array_push(&spans->known, err);
    if (room)
        position = map_insert(&spans->by_content_hash, key_of(entry), NULL, err);
    if (position) {
        *room = span;
        *position = spans->known.len - 1;
    }
    pthread_mutex_unlock(&spans->mutex);
    return position != NULL;
}

static bool measure(const struct plc_content *content, struct time_span *span, struct error *err)
{
    for (size_t i = 0; i < PLC_BUNDLE_OPS; i++) {
        struct plc_op op;

        if (!plc_op_parse(plc_content_line(content, i), &op, err))
            return false;
        if (i == 0 || instant_compare(op.time, span->earliest) < 0)
            span->earliest = op.time;
        if (i == 0 || instant_compare(op.time, span->latest) > 0)
            span->latest = op.time;
    }
    return true;
}

static bool fill(struct time_spans *spans, const struct plc_repo *repo, struct plc_content *content,
                 struct time_span *out, struct error *err)
{
    double deadline = monotonic_seconds() + READING_SECONDS;

    for (size_t i = 0; i < repo->index.entries.len; i++) {
        const struct plc_entry *entry = &repo->index.entries.items[i];

        if (recall(spans, entry, &out[i]))
            continue;
        if (monotonic_seconds() > deadline)
            return error_set(err, &FAULT_PLC_NOT_READY,
                             "pages by time are refused until every bundle has been read once");
        if (!plc_content_load(content, &repo->dir, entry, err) || !measure(content, &out[i], err) ||
            !remember(spans, entry, out[i], err))
            return false;
    }
    return true;
}

struct time_span *time_spans_get(struct time_spans *spans, const struct plc_repo *repo,
                                 struct plc_content *content, struct error *err)
{
    struct time_span *out = mem_alloc(repo->index.entries.len + 1, sizeof *out, err);

    if (out && fill(spans, repo, content, out, err))
        return out;
    free(out);
    return NULL;
}

void time_spans_free(struct time_spans *spans)
{
    map_free(&spans->by_content_hash);
    free(spans->known.items);
}
