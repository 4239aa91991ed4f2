/* time_spans.h: the earliest and latest time in each bundle. The index of a sequenced archive does
 * not give them, so they are learnt by reading each bundle once. Threads may share them. */
#ifndef ARCHIVIST_PLC_SERVE_TIME_SPANS_H
#define ARCHIVIST_PLC_SERVE_TIME_SPANS_H

#include <pthread.h>

#include "../repo/content.h"
#include "archivist/plc/repo/repo.h"

struct time_span {
    struct instant earliest, latest;
};

/* Zero it, then initialise the mutex. */
struct time_spans {
    pthread_mutex_t mutex;
    struct map by_content_hash; /* to a position in `known` */
    ARRAY(struct time_span) known;
};

/* Gives a span for each bundle, in an array that the caller frees. Bundles are read into `content`.
 * After some seconds of that it fails with status 75, and the next call goes on from there. */
struct time_span *time_spans_get(struct time_spans *spans, const struct plc_repo *repo,
                                 struct plc_content *content, struct error *err);
void time_spans_free(struct time_spans *spans);

#endif
