/* snapshot.h: the lines by which a manifest numbers itself and lists the snapshots before it. */
#ifndef ARCHIVIST_GCA_FORMAT_SNAPSHOT_H
#define ARCHIVIST_GCA_FORMAT_SNAPSHOT_H

#include "archivist/core/instant.h"
#include "archivist/core/json/writer.h"

#define GCA_KIND_SNAPSHOT "archivist_snapshot"

struct gca_snapshot {
    uint64_t number; /* from 1 */
    struct instant time;

    /* Of a manifest's own line. */
    uint64_t next_bucket; /* no bucket has ever had this number, or a higher one */

    /* Of an earlier snapshot. */
    uint64_t files, bytes;
    struct sha256 sha256; /* of its file */
};

struct gca_history {
    struct gca_snapshot own;            /* numbered 0 if the manifest has no such line */
    ARRAY(struct gca_snapshot) earlier; /* oldest first */
};

/* Adds what a line says to the history. Passes over a line of any other kind. */
bool gca_history_take_line(struct gca_history *history, struct slice line, struct error *err);

/* Puts the members of a snapshot's line, but for its kind. */
void gca_snapshot_put(struct json_writer *w, const struct gca_snapshot *snapshot);

/* The number of the manifest's own snapshot. */
static inline uint64_t gca_history_number(const struct gca_history *history)
{
    return MAX(history->own.number, 1);
}

#endif
