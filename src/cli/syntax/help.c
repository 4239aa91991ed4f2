#include "help.h"

#include "args.h"

enum {
    WIDTH = 80,
    SECOND_COLUMN = 26,
};

static size_t column(const struct buf *out)
{
    const char *newline = memrchr(buf_str(out), '\n', out->len);

    return newline ? out->len - (size_t)(newline + 1 - out->data) : out->len;
}

/* Fills lines that start at column `indent`. */
static void add_paragraph(struct buf *out, const char *text, size_t indent)
{
    struct slice rest = slice_str(text);
    bool first = true;

    for (; rest.len > 0; first = false) {
        struct slice word;

        slice_cut(&rest, ' ', &word);
        if (first ? column(out) + 2 > indent && indent > 0 : column(out) + 1 + word.len > WIDTH)
            buf_add_char(out, '\n');
        buf_printf(out, "%*s%.*s", column(out) <= indent ? (int)(indent - column(out)) : 1, "",
                   SLICE_ARGS(word));
    }
    buf_add_char(out, '\n');
}

void help_option_form(const struct cli_option *option, struct buf *out)
{
    if (option->letter)
        buf_printf(out, "-%c, ", option->letter);
    buf_printf(out, "--%s%s%s", option->name, option->value ? " " : "",
               option->value ? option->value : "");
}

void help_option_text(const struct cli_option *option, struct buf *out)
{
    buf_add_str(out, option->help);
    if (option->preset > 0)
        buf_printf(out, " (default: %s)", args_spell(option, option->preset).text);
    if (option->variable)
        buf_printf(out, " [$%s]", option->variable);
}

static void add_option(struct buf *out, const struct cli_option *option)
{
    struct buf text = { 0 };

    buf_add_str(out, option->letter ? "  " : "      ");
    help_option_form(option, out);
    help_option_text(option, &text);
    add_paragraph(out, buf_str(&text), SECOND_COLUMN);
    buf_free(&text);
}

static void add_options(struct buf *out, const struct command *command)
{
    const struct cli_option *option;

    buf_add_str(out, "\nOptions:\n");
    for (size_t i = 0; (option = command_option(command, i)); i++)
        add_option(out, option);
}

void help_command(const struct command *command, struct buf *out)
{
    buf_printf(out, "Usage: archivist %s [OPTION]...%s%s\n\n%s.\n", command->name,
               command->operands ? " " : "", command->operands ? command->operands : "",
               command->summary);
    if (command->details) {
        buf_add_char(out, '\n');
        add_paragraph(out, command->details, 0);
    }
    add_options(out, command);
    buf_printf(out, "\nExample:\n  %s\n", command->example);
}

static void add_group(struct buf *out, const struct command_group *group, const char *words)
{
    bool titled = false;

    for (size_t i = 0; i < group->count; i++) {
        if (!command_is_under(&group->commands[i], words))
            continue;
        if (!titled)
            buf_printf(out, "\n%s:\n", group->title);
        titled = true;
        buf_printf(out, "  %s", group->commands[i].name);
        add_paragraph(out, group->commands[i].summary, SECOND_COLUMN);
    }
}

void help_overview(command_table table, const char *words, struct buf *out)
{
    const struct command *first;

    buf_printf(out, "Usage: archivist %s%sCOMMAND [OPTION]... [OPERAND]...\n", words,
               *words ? " " : "");
    if (!*words)
        buf_add_str(out, "\nWrite, read and audit verifiable archives.\n");
    for (command_table group = table; *group; group++)
        add_group(out, *group, words);
    add_options(out, NULL);
    buf_add_str(out, "\nExit status:\n"
                     "  0 done and intact, 1 failed, 2 usage, 10-13 damage, 75 try later\n");
    for (size_t i = 0; (first = command_at(table, i)) && !command_is_under(first, words);)
        i++;
    if (first)
        buf_printf(out, "\nExample:\n  %s\n  archivist help %s\n", first->example, first->name);
}
