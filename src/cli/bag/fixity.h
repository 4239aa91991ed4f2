/* fixity.h: an audit's report, as CSV or as one HTML page. */
#ifndef ARCHIVIST_CLI_BAG_FIXITY_H
#define ARCHIVIST_CLI_BAG_FIXITY_H

#include "archivist/bag/audit/audit.h"
#include "archivist/core/fs/staged.h"

/* Stands between the audit and another reporter. A zeroed report can be closed. */
struct fixity {
    struct reporter reporter;
    struct reporter *to;
    bool html, force;
    struct instant began;
    struct dir dir;
    struct staged out;

    struct finding_queue findings; /* since the last outcome */
    struct buf faulty, others;     /* rows; HTML shows the faulty first */
    struct buf text;
};

/* Makes sure now, before hours of work, that the report can be written. */
bool fixity_open(struct fixity *report, const char *path, bool force, struct reporter *to,
                 struct error *err);

/* For bag_audit_options.on_outcome. */
void fixity_add(void *report, const struct bag_outcome *outcome);

/* `verdict` is one sentence for the top of the page. */
bool fixity_finish(struct fixity *report, const char *subject, const char *verdict, bool good,
                   struct error *err);
void fixity_close(struct fixity *report);

#endif
