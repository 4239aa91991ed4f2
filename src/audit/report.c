#include "report.h"

#include <unistd.h>

static const struct report_style *style_for(const char *path)
{
    const char *dot = strrchr(path_base(path), '.');
    struct slice ending = slice_str(dot ? dot : "");

    if (slice_equal_nocase(ending, SLICE(".html")) || slice_equal_nocase(ending, SLICE(".htm")))
        return &REPORT_HTML;
    return slice_equal_nocase(ending, SLICE(".csv")) ? &REPORT_CSV : NULL;
}

static bool create_file(struct audit_report *report, struct error *err)
{
    return staged_create(&report->out, &report->dir, path_base(report->page.options->report), err);
}

bool audit_report_open(struct audit_report *report, const struct audit_options *options,
                       struct error *err)
{
    const char *path = options->report;

    if (!(report->style = style_for(path)))
        return error_set(err, &FAULT_USAGE, "the report's name must end in .csv or .html");
    if (!options->replace_report && access(path, F_OK) == 0) {
        error_set(err, &FAULT_EXISTS, "exists already");
        error_hint(err, "give --force to replace it.");
        return error_at(err, path);
    }
    if (gethostname(report->page.host, sizeof report->page.host - 1) != 0)
        return error_os(err, NULL, "get the name of this host");
    report->page.options = options;
    report->page.began = instant_now();
    finding_queue_open(&report->findings);
    if (!dir_open(&report->dir, path_parent(path).text, err) || !create_file(report, err))
        return false;
    staged_discard(&report->out); /* only a trial: an audit that is killed would leave it behind */
    return true;
}

void audit_report_finding(struct audit_report *report, enum severity severity, struct error *what)
{
    if (report->style)
        report_finding(&report->findings.reporter, severity, NULL, what);
}

static enum report_section section_of(const struct audit_outcome *outcome)
{
    if (outcome->status != STATUS_OK || !outcome->archive)
        return SECTION_FAULTY;
    return outcome->overdue ? SECTION_OVERDUE : SECTION_INTACT;
}

void audit_report_outcome(struct audit_report *report, const struct audit_outcome *outcome)
{
    struct report_page *page = &report->page;
    enum report_section section = section_of(outcome);
    bool has_findings = report->findings.packed.len > 0;
    struct error why;

    if (!report->style || (!outcome->archive && !has_findings))
        return;
    page->counts[section] += outcome->archive != NULL;
    page->read += outcome->checked_now;
    page->read_from_medium += outcome->checked_now && outcome->facts.from_medium;

    struct report_row row = {
        { .finding = report->style->add_finding }, page, outcome, &page->rows[section], has_findings
    };
    report->style->begin_row(&row);
    row.out->failed |= !finding_queue_drain(&report->findings, &row.reporter, &why);
}

static bool write_part(struct audit_report *report, const struct buf *part, struct error *err)
{
    return buf_check(part, err) && file_write(&report->out.file, buf_slice(part), err);
}

bool audit_report_finish(struct audit_report *report, const struct map *roots,
                         const struct audit_totals *totals, const char *verdict, struct error *err)
{
    struct report_page *page = &report->page;
    struct buf frame = { 0 };
    bool ok = create_file(report, err);

    page->roots = roots;
    page->totals = totals;
    page->verdict = verdict;
    for (enum report_section section = 0; ok && section <= SECTIONS; section++) {
        buf_clear(&frame);
        report->style->add_frame(page, section, &frame);
        ok = write_part(report, &frame, err);
        if (ok && section < SECTIONS)
            ok = write_part(report, &page->rows[section], err);
    }
    buf_free(&frame);
    return ok && staged_commit(&report->out,
                               page->options->replace_report ? STAGED_REPLACE : STAGED_NEW, err);
}

void audit_report_close(struct audit_report *report)
{
    staged_discard(&report->out);
    dir_close(&report->dir);
    finding_queue_free(&report->findings);
    for (size_t i = 0; i < SECTIONS; i++)
        buf_free(&report->page.rows[i]);
    buf_free(&report->page.text);
}
