/* The report for spreadsheets: a row for each finding, or for an archive that has none. Each row
 * stands by itself, so that reports can be joined. */
#include <inttypes.h>

#include "report_page.h"

/* Spreadsheets take a file for UTF-8 only if it starts with a byte-order mark. Programs may go by
 * position, so new columns go last. */
#define HEAD                                                                             \
    "\xef\xbb\xbf"                                                                       \
    "item,result,checked,bundles,files,bytes,severity,code,path,message,expected,found," \
    "format,location,algorithms,from_medium,overdue,history,host,version,audit_began,"   \
    "fingerprint,attested_as,attested_by,attested\r\n"

static void add_cell(const struct report_row *row, const char *text)
{
    struct slice plain = report_printable(row->page, text);
    const char *first = slice_trim(plain).len > 0 ? slice_trim(plain).data : " ";

    /* The apostrophe keeps a spreadsheet from running the text as a formula. */
    buf_add_str(row->out, strchr("=+-@", *first) ? "\"'" : "\"");
    for (size_t i = 0; i < plain.len; i++)
        buf_add(row->out, plain.data[i] == '"' ? SLICE("\"\"") : slice_of(plain.data + i, 1));
    buf_add_str(row->out, "\",");
}

static void add_result(const struct report_row *row)
{
    const struct audit_outcome *outcome = row->outcome;
    const struct audit_archive *archive = outcome->archive;
    const struct audit_history *history = &outcome->history;
    const struct audit_facts *facts = &outcome->facts;

    if (archive)
        add_cell(row, *archive->item ? archive->item : archive->path);
    else
        add_cell(row, "");
    buf_printf(row->out, "%s,%s,", report_result(outcome),
               history->count > 0 ? instant_format(history->checks[history->count - 1].time, 0).text
                                  : "");
    if (outcome->checked_now || facts->algorithms != 0)
        buf_printf(row->out, "%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",", facts->bundles, facts->files,
                   facts->bytes);
    else
        buf_add_str(row->out, ",,,");
}

static void add_attestation(const struct report_row *row)
{
    const struct audit_outcome *outcome = row->outcome;
    const struct attestation *attestation = outcome->archive ? outcome->archive->attestation : NULL;

    add_cell(row, outcome->fingerprint ? digest_hex(&outcome->fingerprint->value).text : "");
    add_cell(row, attestation ? attestation->name : "");
    add_cell(row, attestation ? attestation->signer : "");
    if (attestation)
        buf_add_str(row->out, instant_format(attestation->time, 0).text);
}

static void add_evidence(const struct report_row *row)
{
    const struct audit_outcome *outcome = row->outcome;
    const struct audit_archive *archive = outcome->archive;

    add_cell(row, archive ? report_format_name(archive) : "");
    add_cell(row, archive ? archive->real_path : "");
    report_add_algorithms(row->out, outcome->facts.algorithms);
    buf_add_char(row->out, ',');
    if (outcome->facts.algorithms != 0)
        buf_add_str(row->out, outcome->facts.from_medium ? "yes" : "no");
    buf_add_str(row->out, outcome->overdue ? ",yes," : ",no,");
    for (size_t i = 0; i < outcome->history.count; i++) {
        const struct audit_check *check = &outcome->history.checks[i];

        buf_printf(row->out, "%s%s %s", i > 0 ? "; " : "", instant_format(check->time, 0).text,
                   report_word_for(check->status));
    }
    buf_add_char(row->out, ',');
    add_cell(row, row->page->host);
    buf_printf(row->out, ARCHIVIST_VERSION ",%s,", instant_format(row->page->began, 0).text);
    add_attestation(row);
    buf_add_str(row->out, "\r\n");
}

static void begin_row(struct report_row *row)
{
    if (row->has_findings)
        return;
    add_result(row);
    buf_add_str(row->out, ",,,,,,");
    add_evidence(row);
}

static void add_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    const struct report_row *row = (struct report_row *)self;

    add_result(row);
    buf_printf(row->out, "%s,%s,", severity == SEVERITY_ERROR ? "error" : "warning",
               what->fault->code);
    add_cell(row, what->path);
    add_cell(row, what->message);
    add_cell(row, what->expected);
    add_cell(row, what->found);
    add_evidence(row);
}

static void add_frame(struct report_page *page, enum report_section section, struct buf *out)
{
    (void)page;
    if (section == 0)
        buf_add_str(out, HEAD);
}

const struct report_style REPORT_CSV = { begin_row, add_finding, add_frame };
