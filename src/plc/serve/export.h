/* export.h: pages of the directory's export, by time and by seq. */
#ifndef ARCHIVIST_PLC_SERVE_EXPORT_H
#define ARCHIVIST_PLC_SERVE_EXPORT_H

#include "answer.h"
#include "live.h"

/* Answers /export. Newlines go between the lines, and none after the last. */
bool plc_export_page(struct workspace *workspace, const struct query *query, struct buf *out,
                     struct error *err);

struct seq_page {
    uint64_t cursor; /* the seq to start after; it moves on with each line */
    uint64_t count;
    size_t bytes; /* no line is added once there are this many */
    struct buf *lines;
};

/* The lines that come before a fault are kept, and good unless the buffer itself has failed. */
bool plc_read_seq_page(struct workspace *workspace, struct seq_page *page, struct error *err);

static inline uint64_t plc_last_seq(const struct snapshot *snapshot)
{
    return plc_sequence_last(&snapshot->view.repo.sequence);
}

#endif
