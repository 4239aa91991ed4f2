#include "cli.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/audit/faults.h"
#include "archivist/core/work/pool.h"

#define RED "\033[1;31m"
#define YELLOW "\033[1;33m"
#define PLAIN "\033[0m"

static void write_out(struct cli *cli, struct slice bytes)
{
    flockfile(stderr);
    if (cli->is_terminal && bytes.len > 0)
        progress_erase(&cli->progress);
    if (!cli->write_failed)
        cli->write_failed = !buf_check(&cli->unwritten, &cli->write_error) ||
                            !file_write(&cli->stdout_file, bytes, &cli->write_error);
    funlockfile(stderr);
}

void cli_flush(struct cli *cli)
{
    write_out(cli, buf_slice(&cli->unwritten));
    buf_clear(&cli->unwritten);
}

static void flush_if_due(struct cli *cli)
{
    if (cli->is_terminal || cli->unwritten.len >= STREAM_CHUNK)
        cli_flush(cli);
}

static bool write_data(struct writer *self, struct slice data, struct error *err)
{
    struct cli *cli = (struct cli *)((char *)self - offsetof(struct cli, data));

    cli_flush(cli);
    write_out(cli, data);
    if (cli->write_failed)
        *err = cli->write_error;
    return !cli->write_failed;
}

static void add_field(struct buf *out, const char *label, const char *value)
{
    if (!value || !*value)
        return;
    buf_add_str(out, label);
    human_escape(out, slice_str(value));
}

static void print_aside(struct cli *cli)
{
    buf_add_char(&cli->scratch, '\n');
    flockfile(stderr);
    progress_erase(&cli->progress);
    fputs(cli->scratch.failed ? "archivist: out of memory\n" : cli->scratch.data, stderr);
    funlockfile(stderr);
}

static void print_finding(struct cli *cli, enum severity severity, const struct error *what)
{
    struct buf *out = &cli->scratch;
    bool is_error = severity == SEVERITY_ERROR;
    const char *colour = is_error ? RED : YELLOW;

    buf_clear(out);
    buf_printf(out, "%sarchivist%s%s", cli->colour ? colour : "", is_error ? "" : ": warning",
               cli->colour ? PLAIN : "");
    add_field(out, ": ", what->path);
    add_field(out, ": ", what->message);
    add_field(out, "\n  expected  ", what->expected);
    add_field(out, "\n  found     ", what->found);
    add_field(out, "\n  hint: ", what->hint);
    print_aside(cli);
}

static void record_finding(struct json_writer *w, enum severity severity, const struct error *what)
{
    json_open(w, NULL, '{');
    json_put_str(w, "severity", severity == SEVERITY_ERROR ? "error" : "warning");
    json_put_str(w, "code", what->fault->code);
    json_put_str(w, "path", what->path);
    json_put_str(w, "message", what->message);
    if (what->expected[0]) {
        json_put_str(w, "expected", what->expected);
        json_put_str(w, "found", what->found);
    }
    if (what->hint)
        json_put_str(w, "hint", what->hint);
    json_close(w, '}');
}

static struct error without_secrets(const struct cli *cli, const struct error *what)
{
    struct error shown = *what;

    secrets_hide(&cli->secrets, shown.path);
    secrets_hide(&cli->secrets, shown.message);
    secrets_hide(&cli->secrets, shown.expected);
    secrets_hide(&cli->secrets, shown.found);
    return shown;
}

static const char *full_hint(const struct cli *cli, const struct error *what,
                             char room[ERROR_MESSAGE_SIZE])
{
    const struct command *command = cli->args.command;
    const char *advice = command && command->suggests_repair ? audit_repair_advice(what) : NULL;

    if (!advice)
        return what->hint;
    snprintf(room, ERROR_MESSAGE_SIZE, "%s%s%s", what->hint ? what->hint : "",
             what->hint ? " " : "", advice);
    return room;
}

static void on_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    struct cli *cli = (struct cli *)self;
    struct error shown = without_secrets(cli, what);
    char hint[ERROR_MESSAGE_SIZE];

    if (cli->write_failed && strcmp(what->path, cli->write_error.path) == 0)
        return; /* cli_finish() tells of that once, or not at all */
    if (severity == SEVERITY_ERROR) {
        cli->status = status_worse(cli->status, what->fault->status);
        shown.hint = full_hint(cli, what, hint);
    }
    if (cli->json) {
        record_finding(&cli->findings, severity, &shown);
        held_text_spill(&cli->held_findings);
        held_text_spill(&cli->held_figures);
    } else if (severity == SEVERITY_ERROR || !cli->quiet) {
        print_finding(cli, severity, &shown);
    }
}

static void on_progress(struct reporter *self, struct progress progress)
{
    progress_show(&((struct cli *)self)->progress, progress);
}

static void on_note(struct reporter *self, const char *text)
{
    struct cli *cli = (struct cli *)self;
    char shown[ERROR_MESSAGE_SIZE];

    snprintf(shown, sizeof shown, "%s", text);
    secrets_hide(&cli->secrets, shown);
    buf_clear(&cli->scratch);
    add_field(&cli->scratch, "archivist: ", shown);
    print_aside(cli);
}

void cli_start(struct cli *cli)
{
    const struct args *args = &cli->args;
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    bool watched = isatty(STDERR_FILENO) && terminal && strcmp(terminal, "dumb") != 0;

    cli->json = args_has(args, &OPT_JSON);
    cli->quiet = args_has(args, &OPT_QUIET);
    cli->jobs = args_has(args, &OPT_JOBS) ? (unsigned)args_number(args, &OPT_JOBS)
                                          : MIN(pool_cores(), POOL_THREADS_MAX);
    cli->colour = watched && !(no_colour && *no_colour);
    cli->is_terminal = isatty(STDOUT_FILENO);
    cli->reporter = (struct reporter){
        .finding = on_finding,
        .progress = watched && !cli->quiet ? on_progress : NULL,
        .note = args_has(args, &OPT_VERBOSE) ? on_note : NULL,
    };
    cli->figures = (struct json_writer){ .out = &cli->held_figures.text, .has_member = true };
    cli->findings = (struct json_writer){ .out = &cli->held_findings.text };
    cli->row = (struct json_writer){ .out = &cli->unwritten };
    cli->data.write = write_data;
    file_borrow(&cli->stdout_file, STDOUT_FILENO, "standard output");
}

static bool prints_bytes(const struct cli *cli)
{
    return cli->prints_bytes || (cli->args.command && cli->args.command->output == OUTPUT_BYTES);
}

static void print_held(struct cli *cli, const struct held_text *held)
{
    struct buf_writer kept = buf_writer(&cli->unwritten);

    if (!cli->write_failed || prints_bytes(cli))
        cli->write_failed |=
            !held_text_copy(held, prints_bytes(cli) || held->filed == 0 ? &kept.writer : &cli->data,
                            &cli->write_error);
}

static void print_result(struct cli *cli)
{
    const struct command *command = cli->args.command;
    struct error why;

    if (command && (command->output != OUTPUT_SUMMARY || cli->prints_bytes) &&
        !cli->findings.has_member)
        return;
    if (!buf_check(&cli->held_findings.text, &why) || !buf_check(&cli->held_figures.text, &why)) {
        held_text_free(&cli->held_findings);
        held_text_free(&cli->held_figures);
        cli->findings.has_member = false;
        report_error(&cli->reporter, NULL, &why);
    }

    struct json_writer *w = cli_row_begin(cli);
    json_put_bool(w, "ok", cli->status == STATUS_OK);
    json_put_str(w, "command", buf_str(&cli->args.words));
    json_put_u64(w, "status", cli->status);
    json_open(w, "findings", '[');
    print_held(cli, &cli->held_findings);
    json_close(w, ']');
    print_held(cli, &cli->held_figures);
    json_end_line(w);
}

enum status cli_finish(struct cli *cli, bool *pipe_closed)
{
    progress_erase(&cli->progress);
    cli_flush(cli);
    if (cli->json)
        print_result(cli);
    if (prints_bytes(cli))
        fputs(buf_str(&cli->unwritten), stderr);
    else
        cli_flush(cli);

    /* Some file systems report a failed write only when the file is closed. */
    if (!cli->write_failed && close(STDOUT_FILENO) != 0)
        cli->write_failed = !error_os(&cli->write_error, cli->stdout_file.path.text, "write");
    *pipe_closed = cli->write_failed && cli->write_error.os_error == EPIPE;
    if (cli->write_failed && !*pipe_closed) {
        print_finding(cli, SEVERITY_ERROR, &cli->write_error);
        cli->status = status_worse(cli->status, STATUS_FAILED);
    }
    held_text_free(&cli->held_figures);
    held_text_free(&cli->held_findings);
    buf_free(&cli->scratch);
    buf_free(&cli->hint);
    buf_free(&cli->unwritten);
    secrets_free(&cli->secrets);
    args_free(&cli->args);
    return cli->status;
}

static void print_line(struct cli *cli, const char *format, va_list args)
{
    buf_clear(&cli->scratch);
    buf_vprintf(&cli->scratch, format, args);
    cli->unwritten.failed |= cli->scratch.failed;
    human_escape(&cli->unwritten, buf_slice(&cli->scratch));
    buf_add_char(&cli->unwritten, '\n');
    flush_if_due(cli);
}

void cli_line(struct cli *cli, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    if (!cli->json)
        print_line(cli, format, args);
    va_end(args);
}

void cli_summary(struct cli *cli, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    if (!cli->json && !cli->quiet) {
        if (cli->subject) {
            human_escape(&cli->unwritten, slice_str(cli->subject));
            buf_add_str(&cli->unwritten, ": ");
        }
        print_line(cli, format, args);
    }
    va_end(args);
}

struct human cli_fault_note(const struct cli *cli)
{
    struct human note = { "" };

    if (cli->reporter.errors > 0)
        snprintf(note.text, sizeof note.text, ", with %.40s",
                 human_count(cli->reporter.errors, "fault").text);
    return note;
}

struct json_writer *cli_row_begin(struct cli *cli)
{
    json_open(&cli->row, NULL, '{');
    return &cli->row;
}

void cli_row_end(struct cli *cli)
{
    json_end_line(&cli->row);
    flush_if_due(cli);
}

bool cli_open_input(const struct cli *cli, struct file *file, const char *name, struct error *err)
{
    const struct dir here = dir_current(cli->medium);

    if (strcmp(name, "-") != 0)
        return file_open(file, &here, name, O_RDONLY, err);
    file_borrow(file, STDIN_FILENO, "standard input");
    if (cli->medium)
        medium_note_unassured_read(cli->medium);
    return true;
}
