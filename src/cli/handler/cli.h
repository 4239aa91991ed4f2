/* cli.h: what a command's handler works with: its arguments, and the ways to tell its results. */
#ifndef ARCHIVIST_CLI_HANDLER_CLI_H
#define ARCHIVIST_CLI_HANDLER_CLI_H

#include "../output/held_text.h"
#include "../output/progress.h"
#include "../output/secrets.h"
#include "../syntax/args.h"
#include "archivist/core/fs/file.h"
#include "archivist/core/human.h"
#include "archivist/core/json/writer.h"

struct cli {
    struct reporter reporter; /* for the formats; every error sent here worsens `status` */
    struct args args;
    unsigned jobs;
    bool json;
    bool prints_bytes;     /* a handler sets it if its operands make its output OUTPUT_BYTES */
    struct medium *medium; /* NULL unless the command takes --limit-rate */
    const char *subject;   /* if set, each summary starts with it */
    enum status status;

    /* Handlers put their figures here, as members of the result object. Only --json prints it. */
    struct json_writer figures;

    /* Standard output, for data. A failure to write is also remembered for cli_finish(). */
    struct writer data;

    bool quiet, colour, is_terminal;
    struct secrets secrets; /* hidden in every finding and note */
    struct progress_line progress;
    struct json_writer findings, row;
    struct held_text held_figures, held_findings;
    struct buf scratch, hint;
    struct file stdout_file;
    struct buf unwritten;
    bool write_failed;
    struct error write_error;
};

/* Each is in the commands.c of its folder. */
extern const struct command_group PLC_COMMANDS, GCA_COMMANDS, BAG_COMMANDS, BASAL_COMMANDS,
    ZZZYNC_COMMANDS, GENERAL_COMMANDS, ATTEST_COMMANDS;

/* Call once `args` is filled in. */
void cli_start(struct cli *cli);

/* Prints the result object if it was asked for, flushes, frees everything and gives the exit
 * status. *pipe_closed is set if the reader of standard output has gone. */
enum status cli_finish(struct cli *cli, bool *pipe_closed);

/* Each prints a line, with control characters escaped, unless --json was given. A line is data
 * that was asked for; a summary is left out under --quiet. */
void cli_line(struct cli *cli, const char *format, ...) PRINTF_LIKE(2);
void cli_summary(struct cli *cli, const char *format, ...) PRINTF_LIKE(2);

/* For the end of a summary: ", with 2 faults", or nothing if there were none. */
struct human cli_fault_note(const struct cli *cli);

/* One object of a listing under --json. */
struct json_writer *cli_row_begin(struct cli *cli);
void cli_row_end(struct cli *cli);

/* Writes out what has been printed so far. */
void cli_flush(struct cli *cli);

static inline const char *cli_operand(const struct cli *cli, size_t i)
{
    return i < cli->args.operands.len ? cli->args.operands.items[i] : NULL;
}

/* Opens a file that the user named; "-" is standard input. */
bool cli_open_input(const struct cli *cli, struct file *file, const char *name, struct error *err);

#endif
