#include "health.h"

#include <inttypes.h>

#define PREFIX "archivist_plc_"

/* In seconds since 1970; 0 in an empty archive. */
static int64_t last_operation(const struct plc_view *view)
{
    const struct plc_entry *last = plc_index_last(&view->repo.index);

    if (view->pending.len > 0)
        return view->pending.items[view->pending.len - 1].time.seconds;
    return last ? last->facts.end.at.seconds : 0;
}

/* A quiet directory makes no lag, so long as a sync keeps finding that there is nothing new. */
static uint64_t lag_seconds(const struct plc_view *view)
{
    int64_t last = last_operation(view);
    int64_t lag = instant_now().seconds - MAX(last, view->repo.caught_up.seconds);

    return (uint64_t)MAX(lag, 0);
}

bool plc_write_health(const struct plc_view *view, const struct server_facts *server,
                      struct buf *out)
{
    struct json_writer w = { .out = out };
    uint64_t lag = lag_seconds(view);
    const char *trouble = NULL;

    if (view->repo.lost_operations)
        trouble = "the archive has lost its newest operations";
    else if (server->max_lag > 0 && lag > server->max_lag)
        trouble = "the archive is too far behind";

    json_open(&w, NULL, '{');
    json_put_str(&w, "version", ARCHIVIST_VERSION);
    json_put_u64(&w, "lag_seconds", lag);
    if (trouble) {
        json_put_str(&w, "message", trouble);
        json_put_str(&w, "error", trouble);
    }
    json_close(&w, '}');
    return !trouble;
}

static void describe(struct buf *out, const char *name, const char *type, const char *help)
{
    buf_printf(out, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", name, help, name, type);
}

void plc_write_metrics(const struct plc_view *view, const struct server_facts *server,
                       struct buf *out)
{
    const struct plc_repo *repo = &view->repo;
    const struct {
        const char *name, *help;
        uint64_t value;
    } gauges[] = {
        { "lag_seconds", "Time since the last operation, or since a sync last caught up.",
          lag_seconds(view) },
        { "bundles", "Sealed bundles.", repo->index.entries.len },
        { "bundles_size_bytes", "The size of their files.", plc_index_sizes(&repo->index).file },
        { "operations", "Operations in the bundles and the mempool.",
          plc_ordinal(repo->index.entries.len + 1, view->pending.len) },
        { "mempool_operations", "Operations in the mempool.", view->pending.len },
        { "last_seq", "The highest seq given out.", plc_sequence_last(&repo->sequence) },
        { "unindexed_bundle", "The last bundle that could not be read for its DIDs, or 0.",
          view->dids.unread.number },
        { "stream_clients", "Clients of /export/stream.", server->stream_clients },
    };

    for (size_t i = 0; i < COUNT_OF(gauges); i++) {
        describe(out, gauges[i].name, "gauge", gauges[i].help);
        buf_printf(out, PREFIX "%s %" PRIu64 "\n", gauges[i].name, gauges[i].value);
    }
    describe(out, "responses_total", "counter", "HTTP responses, by class of status.");
    for (size_t i = 0; i < STATUS_CLASSES; i++)
        buf_printf(out, PREFIX "responses_total{code=\"%zuxx\"} %" PRIu64 "\n", i + 1,
                   server->responses[i]);
}
