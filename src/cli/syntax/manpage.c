#include "manpage.h"

#include "help.h"

/* One line of roff, after any request. */
static void add_text(struct buf *out, const char *request, const char *text)
{
    buf_printf(out, "%s\\&", request);
    for (; *text; text++) {
        const char *escape = *text == '-'    ? "\\-"
                             : *text == '\\' ? "\\e"
                             : *text == '\'' ? "\\(aq"
                             : *text == '"'  ? "\\(dq"
                                             : NULL;

        buf_add(out, escape ? slice_str(escape) : slice_of(text, 1));
    }
    buf_add_char(out, '\n');
}

static void add_options(struct buf *out, const struct cli_option *const *options)
{
    struct buf text = { 0 };

    for (; options && *options; options++) {
        buf_clear(&text);
        help_option_form(*options, &text);
        add_text(out, ".TP\n.B ", buf_str(&text));
        buf_clear(&text);
        help_option_text(*options, &text);
        add_text(out, "", buf_str(&text));
    }
    out->failed |= text.failed;
    buf_free(&text);
}

static void add_command(struct buf *out, const struct command *command)
{
    buf_printf(out, ".SS archivist %s %s\n%s.\n", command->name,
               command->operands ? command->operands : "", command->summary);
    if (command->details)
        add_text(out, "", command->details);
    add_options(out, command->options);
    add_text(out, ".PP\n.EX\n", command->example);
    buf_add_str(out, ".EE\n");
}

void manpage_write(command_table table, struct buf *out)
{
    buf_add_str(
        out, ".TH ARCHIVIST 1 \"\" \"archivist " ARCHIVIST_VERSION "\"\n"
             ".SH NAME\narchivist \\- write, read and audit verifiable archives\n"
             ".SH SYNOPSIS\n.B archivist\nCOMMAND [OPTION]... [OPERAND]...\n"
             ".SH DESCRIPTION\nKeeps and checks plcbundle archives, GCA1 packs, Bendo stores,\n"
             "BagIt bags and Basal logs. Any command may be killed at any moment, and run\n"
             "again. Data and the summary go to standard output, and findings to standard error.\n"
             ".SH OPTIONS\nEvery command takes these, before or after its operands.\n");
    add_options(out, COMMON_OPTIONS);
    for (command_table group = table; *group; group++) {
        add_text(out, ".SH ", (*group)->title);
        for (size_t i = 0; i < (*group)->count; i++)
            add_command(out, &(*group)->commands[i]);
    }
    buf_add_str(out,
                ".SH ENVIRONMENT\nVariables that stand in for an option are shown with it.\n"
                ".TP\n.B NO_COLOR\nTurns colour off.\n"
                ".TP\n.B http_proxy, https_proxy, no_proxy\nAs for curl.\n"
                ".TP\n.B TMPDIR\nWhere large temporary files go, instead of /var/tmp.\n"
                ".SH EXIT STATUS\n"
                ".TP\n.B 0\nDone, and everything checked is intact.\n"
                ".TP\n.B 1\nCould not do all of it.\n"
                ".TP\n.B 2\nUsage or configuration.\n"
                ".TP\n.B 10, 11, 12, 13\nDamage: corrupt; an unsupported version; something "
                "missing; a hash or signature that does not match.\n"
                ".TP\n.B 75\nTry later: the network failed, or another process holds the lock.\n"
                ".SH SEE ALSO\nThe manual, in\n.I /usr/share/doc/archivist\nor\n.IR "
                "/usr/local/share/doc/archivist .\n");
}
