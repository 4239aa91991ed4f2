/* report.h: an audit's evidence for an auditor, as CSV or as one HTML page. */
#ifndef ARCHIVIST_AUDIT_REPORT_H
#define ARCHIVIST_AUDIT_REPORT_H

#include "archivist/audit/options.h"
#include "archivist/core/fs/staged.h"
#include "report_page.h"

/* A zeroed report is closed, and takes note of nothing. */
struct audit_report {
    const struct report_style *style;
    struct dir dir;
    struct staged out;
    struct finding_queue findings; /* since the last outcome */
    struct report_page page;
};

bool audit_report_open(struct audit_report *report, const struct audit_options *options,
                       struct error *err);
void audit_report_finding(struct audit_report *report, enum severity severity, struct error *what);
void audit_report_outcome(struct audit_report *report, const struct audit_outcome *outcome);

/* The keys of `roots` are the paths that were audited. */
bool audit_report_finish(struct audit_report *report, const struct map *roots,
                         const struct audit_totals *totals, const char *verdict, struct error *err);
void audit_report_close(struct audit_report *report);

#endif
