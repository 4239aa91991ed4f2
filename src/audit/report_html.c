/* The report for people: one page without scripts, on which what needs attention comes first. */
#include "archivist/audit/faults.h"
#include "archivist/core/human.h"
#include "report_page.h"

/* A fixed layout lets a browser draw the first rows before it has measured them all. */
static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width\">\n<title>Fixity report</title>\n"
    "<style>\n"
    "body{font:14px/1.45 system-ui,sans-serif;color:#1b1b1b;max-width:90em;min-width:62em;"
    "margin:2em auto;padding:0 1em}\n"
    ".verdict{padding:.7em 1em;border-left:.4em solid;font-weight:600}\n"
    ".good{color:#14602b}.verdict.good{background:#e8f5ea}\n"
    ".bad{color:#a11212}.verdict.bad{background:#fdecec}\n"
    ".late{color:#7a4b00}.verdict.late{background:#fff4dc}\n"
    "dl{display:grid;grid-template-columns:max-content 1fr;gap:.2em 1.5em}\n"
    "dt{grid-column:1;color:#555}dd{grid-column:2;margin:0}\n"
    "table{border-collapse:collapse;width:100%;table-layout:fixed}\n"
    "th,td{text-align:left;vertical-align:top;padding:.3em .5em;border-top:1px solid #ccc;"
    "overflow-wrap:anywhere}\n"
    "th{position:sticky;top:0;background:#f2f2f2}\n"
    ".n{text-align:right}\n"
    ".finding td{border:0;padding:0 .6em .6em 2em;font-size:.95em}\n"
    "</style>\n<h1>Fixity report</h1>\n";

static const char TABLE[] =
    "<table>\n<thead><tr><th>Archive<th style=\"width:4.5em\">Format<th "
    "style=\"width:6.5em\">Result"
    "<th style=\"width:9.5em\">Last check (UTC)<th class=\"n\" style=\"width:4.5em\">Files"
    "<th class=\"n\" style=\"width:5em\">Size<th style=\"width:8em\">Algorithms"
    "<th style=\"width:5.5em\">From the medium<th style=\"width:11em\">History</thead>\n";

static const struct {
    const char *id, *title;
} SECTION_NAMES[SECTIONS] = {
    [SECTION_FAULTY] = { "attention", "Needs attention" },
    [SECTION_OVERDUE] = { "overdue", "Overdue" },
    [SECTION_INTACT] = { "intact", "Intact" },
};

static void add_text(struct report_page *page, struct buf *out, const char *before,
                     const char *text)
{
    struct slice plain = report_printable(page, text);

    buf_add_str(out, before);
    for (size_t i = 0; i < plain.len; i++) {
        if (strchr("<>&\"'", plain.data[i]))
            buf_printf(out, "&#%d;", plain.data[i]);
        else
            buf_add_char(out, plain.data[i]);
    }
}

static void add_time(struct buf *out, struct instant time)
{
    struct instant_text text = instant_format(time, 0);

    buf_printf(out, "%.10s %.5s", text.text, text.text + 11);
}

static void add_history(struct buf *out, const struct audit_history *history)
{
    uint64_t failed = 0;

    for (size_t i = 0; i < history->count; i++)
        failed += history->checks[i].status != STATUS_OK;
    if (history->count < 2) {
        buf_add_str(out, history->count == 1 ? "1 check" : "never checked");
        return;
    }
    buf_printf(out, "<details><summary>%s", human_count(history->count, "check").text);
    if (failed > 0)
        buf_printf(out, ", <span class=\"bad\">%s failed</span>", human_number(failed).text);
    buf_add_str(out, "</summary>");
    for (size_t i = history->count; i-- > 0;)
        buf_printf(out, "%.10s %s<br>", instant_format(history->checks[i].time, 0).text,
                   report_word_for(history->checks[i].status));
    buf_add_str(out, "</details>");
}

static void add_facts(struct buf *out, const struct audit_facts *facts)
{
    if (facts->algorithms == 0) {
        buf_add_str(out, "<td><td><td><td>");
        return;
    }
    buf_printf(out, "<td class=\"n\">%s<td class=\"n\" title=\"%s\">%s<td>",
               human_number(facts->files).text, human_count(facts->bytes, "byte").text,
               human_size(facts->bytes).text);
    report_add_algorithms(out, facts->algorithms);
    buf_add_str(out, facts->from_medium ? "<td>yes" : "<td class=\"late\">no");
}

static const char *class_of(bool is_bad, bool is_late)
{
    if (is_bad)
        return "bad";
    return is_late ? "late" : "good";
}

static void add_attestation(const struct report_row *row, const struct attestation *attestation)
{
    add_text(row->page, row->out, "<br><small>Attested as ", attestation->name);
    buf_add_str(row->out, " on ");
    add_time(row->out, attestation->time);
    add_text(row->page, row->out, " by <code>", attestation->signer);
    buf_add_str(row->out, "</code></small>");
}

static void begin_row(struct report_row *row)
{
    const struct audit_outcome *outcome = row->outcome;
    const struct audit_archive *archive = outcome->archive;
    const struct audit_history *history = &outcome->history;

    if (!archive) {
        buf_add_str(row->out, "<tr><td colspan=\"9\">In no one archive\n");
        return;
    }
    add_text(row->page, row->out, "<tr><td>", archive->real_path);
    if (*archive->item)
        add_text(row->page, row->out, ", item ", archive->item);
    if (archive->attestation)
        add_attestation(row, archive->attestation);
    add_text(row->page, row->out, "<td>", report_format_name(archive));
    buf_printf(row->out, "<td class=\"%s\">%s<td>",
               class_of(outcome->status != STATUS_OK, outcome->overdue), report_result(outcome));
    if (history->count > 0)
        add_time(row->out, history->checks[history->count - 1].time);
    add_facts(row->out, &outcome->facts);
    buf_add_str(row->out, "<td>");
    add_history(row->out, history);
    buf_add_char(row->out, '\n');
}

static void add_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    const struct report_row *row = (struct report_row *)self;
    const char *advice = severity == SEVERITY_ERROR ? audit_repair_advice(what) : NULL;

    buf_printf(row->out, "<tr class=\"finding\"><td colspan=\"9\"><b%s</b> (%s) ",
               severity == SEVERITY_ERROR ? " class=\"bad\">Error" : ">Warning", what->fault->code);
    add_text(row->page, row->out, "<code>", what->path);
    add_text(row->page, row->out, "</code><br>", what->message);
    if (what->expected[0]) {
        add_text(row->page, row->out, "<br>Expected <code>", what->expected);
        add_text(row->page, row->out, "</code><br>Found <code>", what->found);
        buf_add_str(row->out, "</code>");
    }
    if (what->hint || advice)
        add_text(row->page, row->out, "<br>What to do: ", what->hint ? what->hint : "");
    if (advice)
        add_text(row->page, row->out, " ", advice);
    buf_add_char(row->out, '\n');
}

static void add_scope(struct report_page *page, struct buf *out)
{
    const struct audit_options *options = page->options;

    add_text(page, out, "<dt>Host<dd>", page->host);
    buf_add_str(out, "\n<dt>Audited");
    for (size_t i = 0; i < map_count(page->roots); i++)
        add_text(page, out, "<dd>", path_of(map_key(page->roots, i)).text);
    if (options->shard.count > 0)
        buf_printf(out, "\n<dt>Shard<dd>%s of %s", human_number(options->shard.number).text,
                   human_number(options->shard.count).text);
    if (options->state)
        add_text(page, out, "\n<dt>State<dd>", path_absolute(options->state).text);
    if (options->attesting.set)
        add_text(page, out, "\n<dt>Attestations<dd>", options->attesting.log);
    if (options->older_than)
        buf_printf(out, "\n<dt>Due<dd>%s after the last check, or once its files change",
                   human_duration(*options->older_than).text);
}

static void add_head(struct report_page *page, struct buf *out)
{
    const struct audit_totals *totals = page->totals;

    buf_printf(out, "%s<p class=\"verdict %s\">", HEAD,
               class_of(totals->errors > 0, totals->remaining > 0));
    add_text(page, out, "", page->verdict);
    buf_add_str(out, "</p>\n<dl>\n");
    add_scope(page, out);
    buf_printf(out, "\n<dt>Run<dd>%s to %s, by archivist " ARCHIVIST_VERSION,
               instant_format(page->began, 0).text, instant_format(instant_now(), 0).text);
    if (!page->options->only_merges)
        buf_printf(
            out,
            "\n<dt>Read in this run<dd>%s (%s); %s assuredly from the medium and not a cache\n",
            human_count(page->read, "archive").text, human_size(totals->bytes).text,
            human_number(page->read_from_medium).text);
    for (enum report_section section = 0; section < SECTIONS; section++)
        buf_printf(out, "<dt><a href=\"#%s\">%s</a><dd>%s\n", SECTION_NAMES[section].id,
                   SECTION_NAMES[section].title,
                   human_count(page->counts[section], "archive").text);
    buf_add_str(out, "</dl>\n");
}

static void add_frame(struct report_page *page, enum report_section section, struct buf *out)
{
    if (section == 0)
        add_head(page, out);
    else if (page->rows[section - 1].len > 0)
        buf_add_str(out, "</table>\n");

    if (section == SECTIONS)
        buf_add_str(out, "</html>\n");
    else
        buf_printf(out, "<h2 id=\"%s\">%s</h2>\n%s", SECTION_NAMES[section].id,
                   SECTION_NAMES[section].title,
                   page->rows[section].len > 0 ? TABLE : "<p>None.</p>\n");
}

const struct report_style REPORT_HTML = { begin_row, add_finding, add_frame };
