/* report_page.h: what a report says, and what a style of report must do to say it. */
#ifndef ARCHIVIST_AUDIT_REPORT_PAGE_H
#define ARCHIVIST_AUDIT_REPORT_PAGE_H

#include "archivist/audit/options.h"

enum report_section {
    SECTION_FAULTY,
    SECTION_OVERDUE,
    SECTION_INTACT,
    SECTIONS,
};

struct report_page {
    const struct audit_options *options;
    char host[HOST_NAME_MAX + 1];
    struct instant began;
    struct buf rows[SECTIONS];
    uint64_t counts[SECTIONS];
    uint64_t read, read_from_medium; /* archives, in this run */
    struct buf text;

    /* Known at the end. */
    const struct map *roots;
    const struct audit_totals *totals;
    const char *verdict;
};

/* An outcome's row, to which a style adds the findings. */
struct report_row {
    struct reporter reporter;
    struct report_page *page;
    const struct audit_outcome *outcome;
    struct buf *out;
    bool has_findings;
};

struct report_style {
    void (*begin_row)(struct report_row *row);
    void (*add_finding)(struct reporter *row, enum severity severity, const struct error *what);

    /* What goes before each section's rows, and with SECTIONS after the last. */
    void (*add_frame)(struct report_page *page, enum report_section section, struct buf *out);
};

extern const struct report_style REPORT_CSV, REPORT_HTML;

/* With control characters escaped. Good until the next call. */
struct slice report_printable(struct report_page *page, const char *text);

/* "intact", "damaged" and so on. */
const char *report_word_for(enum status status);
const char *report_result(const struct audit_outcome *outcome);

const char *report_format_name(const struct audit_archive *archive);

/* Their names, with spaces between. */
void report_add_algorithms(struct buf *out, unsigned algorithms);

#endif
