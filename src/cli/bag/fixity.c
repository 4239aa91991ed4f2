#include "fixity.h"

#include <inttypes.h>
#include <unistd.h>

#include "archivist/core/human.h"

/* Spreadsheets take a file for UTF-8 only if it starts with a byte-order mark. */
#define CSV_HEAD                                                                   \
    "\xef\xbb\xbf"                                                                 \
    "item,result,checked,bundles,files,bytes,severity,code,path,message,expected," \
    "found\r\n"

#define HTML_HEAD                                                                                 \
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"                             \
    "<meta name=\"viewport\" content=\"width=device-width\">\n<title>Fixity report</title>\n"     \
    "<style>\n"                                                                                   \
    "body{font:15px/1.45 system-ui,sans-serif;color:#1b1b1b;max-width:62em;margin:2em auto;"      \
    "padding:0 1em}\n"                                                                            \
    ".verdict{padding:.7em 1em;border-left:.4em solid;font-weight:600}\n"                         \
    ".good{color:#14602b}.verdict.good{background:#e8f5ea}\n"                                     \
    ".bad{color:#a11212}.verdict.bad{background:#fdecec}\n"                                       \
    "table{border-collapse:collapse;width:100%}\n"                                                \
    "th,td{text-align:left;padding:.3em .6em;border-top:1px solid #ccc;overflow-wrap:anywhere}\n" \
    "tr>:nth-child(n+4){text-align:right}\n"                                                      \
    ".finding td{border:0;padding:0 .6em .6em 2em;font-size:.92em}\n"                             \
    "</style>\n<h1>Fixity report</h1>\n"

#define HTML_TABLE \
    "<table>\n<tr><th>Item<th>Result<th>Last checked (UTC)<th>Bundles<th>Files<th>Bytes\n"

/* Turns one outcome's findings into rows. */
struct row {
    struct reporter reporter;
    struct fixity *report;
    const struct bag_outcome *outcome;
    struct buf *out;
};

static void on_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    struct fixity *report = (struct fixity *)self;
    struct error copy = *what;

    report_finding(&report->findings.reporter, severity, NULL, &copy);
    report_finding(report->to, severity, NULL, &copy);
}

static void on_progress(struct reporter *self, struct progress progress)
{
    report_progress(((struct fixity *)self)->to, progress.done, progress.total, progress.unit);
}

static void on_note(struct reporter *self, const char *text)
{
    report_note(((struct fixity *)self)->to, "%s", text);
}

bool fixity_open(struct fixity *report, const char *path, bool force, struct reporter *to,
                 struct error *err)
{
    const char *dot = strrchr(path_base(path), '.');
    struct slice ending = slice_str(dot ? dot : "");

    report->reporter = (struct reporter){ on_finding, on_progress, on_note, 0 };
    report->to = to;
    report->force = force;
    report->began = instant_now();
    report->html =
        slice_equal_nocase(ending, SLICE(".html")) || slice_equal_nocase(ending, SLICE(".htm"));
    finding_queue_open(&report->findings);
    if (!report->html && !slice_equal_nocase(ending, SLICE(".csv")))
        return error_set(err, &FAULT_USAGE, "the report's name must end in .csv or .html");
    if (!force && access(path, F_OK) == 0) {
        error_set(err, &FAULT_EXISTS, "exists already");
        error_hint(err, "give --force to replace it.");
        return error_at(err, path);
    }
    return dir_open(&report->dir, path_parent(path).text, err) &&
           staged_create(&report->out, &report->dir, path_base(path), err);
}

static struct slice printable(struct fixity *report, const char *text)
{
    buf_clear(&report->text);
    human_escape(&report->text, slice_str(text));
    report->others.failed |= report->text.failed;
    return buf_slice(&report->text);
}

static void add_html(struct fixity *report, struct buf *out, const char *before, const char *text)
{
    struct slice plain = printable(report, text);

    buf_add_str(out, before);
    for (size_t i = 0; i < plain.len; i++) {
        if (strchr("<>&\"'", plain.data[i]))
            buf_printf(out, "&#%d;", plain.data[i]);
        else
            buf_add_char(out, plain.data[i]);
    }
}

static void add_cell(const struct row *row, const char *text, const char *after)
{
    struct slice plain = printable(row->report, text);
    const char *first = slice_trim(plain).len > 0 ? slice_trim(plain).data : " ";

    /* The apostrophe keeps a spreadsheet from running the text as a formula. */
    buf_add_str(row->out, strchr("=+-@", *first) ? "\"'" : "\"");
    for (size_t i = 0; i < plain.len; i++)
        buf_add(row->out, plain.data[i] == '"' ? SLICE("\"\"") : slice_of(plain.data + i, 1));
    buf_printf(row->out, "\"%s", after);
}

static const char *result_of(const struct bag_outcome *outcome)
{
    if (outcome->status != STATUS_OK)
        return status_is_damage(outcome->status) ? "damaged" : "unreadable";
    if (!outcome->name)
        return "";
    return outcome->checked_now    ? "intact"
           : outcome->ever_checked ? "intact earlier"
                                   : "not checked";
}

static void add_csv_outcome(const struct row *row)
{
    const struct bag_outcome *outcome = row->outcome;

    add_cell(row, outcome->name ? outcome->name : "", ",");
    buf_printf(row->out, "%s,%s,", result_of(outcome),
               outcome->ever_checked ? instant_format(outcome->checked, 0).text : "");
    if (outcome->checked_now)
        buf_printf(row->out, "%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",", outcome->bundles,
                   outcome->files, outcome->bytes);
    else
        buf_add_str(row->out, ",,,");
}

static void add_csv_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    const struct row *row = (struct row *)self;

    add_csv_outcome(row);
    buf_printf(row->out, "%s,%s,", severity == SEVERITY_ERROR ? "error" : "warning",
               what->fault->code);
    add_cell(row, what->path, ",");
    add_cell(row, what->message, ",");
    add_cell(row, what->expected, ",");
    add_cell(row, what->found, "\r\n");
}

static void add_html_outcome(const struct row *row)
{
    const struct bag_outcome *outcome = row->outcome;
    struct instant_text checked = instant_format(outcome->checked, 0);

    add_html(row->report, row->out, "<tr><td>", outcome->name ? outcome->name : "(the store)");
    buf_printf(row->out, "<td class=\"%s\">%s<td>",
               outcome->status != STATUS_OK ? "bad"
               : outcome->ever_checked      ? "good"
                                            : "",
               result_of(outcome));
    if (outcome->ever_checked)
        buf_printf(row->out, "%.10s %.8s", checked.text, checked.text + 11);
    if (outcome->checked_now)
        buf_printf(row->out, "<td>%s<td>%s<td>%s\n", human_number(outcome->bundles).text,
                   human_number(outcome->files).text, human_number(outcome->bytes).text);
    else
        buf_add_str(row->out, "<td><td><td>\n");
}

static void add_html_finding(struct reporter *self, enum severity severity,
                             const struct error *what)
{
    const struct row *row = (struct row *)self;

    buf_printf(row->out, "<tr class=\"finding\"><td colspan=\"6\"><b%s</b> (%s) ",
               severity == SEVERITY_ERROR ? " class=\"bad\">Error" : ">Warning", what->fault->code);
    add_html(row->report, row->out, "<code>", what->path);
    add_html(row->report, row->out, "</code><br>", what->message);
    if (what->expected[0]) {
        add_html(row->report, row->out, "<br>Expected <code>", what->expected);
        add_html(row->report, row->out, "</code><br>Found <code>", what->found);
        buf_add_str(row->out, "</code>");
    }
    if (what->hint)
        add_html(row->report, row->out, "<br>What to do: ", what->hint);
    buf_add_char(row->out, '\n');
}

void fixity_add(void *report, const struct bag_outcome *outcome)
{
    struct fixity *f = report;
    struct row row = { { .finding = f->html ? add_html_finding : add_csv_finding },
                       f,
                       outcome,
                       f->html && outcome->status != STATUS_OK ? &f->faulty : &f->others };
    bool has_findings = f->findings.packed.len > 0;
    struct error why;

    if (!outcome->name && !has_findings)
        return;
    if (f->html) {
        add_html_outcome(&row);
    } else if (!has_findings) {
        add_csv_outcome(&row);
        buf_add_str(row.out, ",,,,,\r\n");
    }
    f->others.failed |= !finding_queue_drain(&f->findings, &row.reporter, &why);
}

bool fixity_finish(struct fixity *report, const char *subject, const char *verdict, bool good,
                   struct error *err)
{
    struct buf head = { 0 };
    struct file *file = &report->out.file;

    buf_add_str(&head, report->html ? HTML_HEAD : CSV_HEAD);
    if (report->html) {
        add_html(report, &head, "<p><code>", subject);
        buf_printf(&head, "</code>, audited from %s to %s by archivist " ARCHIVIST_VERSION ".\n",
                   instant_format(report->began, 0).text, instant_format(instant_now(), 0).text);
        add_html(report, &head, good ? "<p class=\"verdict good\">" : "<p class=\"verdict bad\">",
                 verdict);
        buf_add_str(&head, "</p>\n" HTML_TABLE);
        buf_add_str(&report->others, "</table>\n</html>\n");
    }

    const struct buf *const parts[] = { &head, &report->faulty, &report->others };
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(parts); i++)
        ok = buf_check(parts[i], err) && file_write(file, buf_slice(parts[i]), err);
    ok = ok && staged_commit(&report->out, report->force ? STAGED_REPLACE : STAGED_NEW, err);
    buf_free(&head);
    return ok;
}

void fixity_close(struct fixity *report)
{
    staged_discard(&report->out);
    dir_close(&report->dir);
    finding_queue_free(&report->findings);
    buf_free(&report->faulty);
    buf_free(&report->others);
    buf_free(&report->text);
}
