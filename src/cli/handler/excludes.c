#include "excludes.h"

#include <stdlib.h>

#include "archivist/core/fs/tree.h"
#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"

const struct cli_option OPT_EXCLUDE_FROM = {
    .name = "exclude-from",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Take such patterns from a file, one to a line, as in .gitignore. May be repeated",
};
const struct cli_option OPT_ONE_FILE_SYSTEM = {
    .name = "one-file-system",
    .help = "Enter no directory that another file system is mounted on",
};

static void add_pattern(struct buf *text, struct slice pattern)
{
    buf_add(text, pattern);
    buf_add_char(text, '\0');
}

/* Blanks at the end count only after a backslash. */
static struct slice without_last_blanks(struct slice line)
{
    while (line.len > 0 && strchr(" \t\r", line.data[line.len - 1]) &&
           !slice_ends(line, SLICE("\\ ")))
        line.len--;
    return line;
}

static bool add_lines(struct buf *text, struct lines *lines, struct error *err)
{
    struct slice line;

    while (lines_next(lines, &line, err)) {
        if (!line.data)
            return true;
        if (memchr(line.data, '\0', line.len))
            return error_set(err, &FAULT_USAGE, "this is no list of patterns, one to a line");
        line = without_last_blanks(line);
        if (line.len > 0 && line.data[0] != '#')
            add_pattern(text, line);
    }
    return false;
}

static bool add_file(const struct cli *cli, const char *name, struct buf *text, struct error *err)
{
    struct file file = { 0 };
    struct text_reader decoded = { 0 };
    struct lines lines = { 0 };
    bool ok =
        cli_open_input(cli, &file, name, err) && text_reader_open(&decoded, &file.reader, err);

    if (ok) {
        lines_start(&lines, &decoded.reader, LINES_ANY, TREE_PATH_MAX);
        ok = add_lines(text, &lines, err);
    }
    lines_free(&lines);
    text_reader_close(&decoded);
    file_close(&file);
    if (!ok && error_is_damage(err))
        err->fault = &FAULT_USAGE;
    return ok || error_at(err, name);
}

bool cli_read_excludes(const struct cli *cli, const struct cli_option *option,
                       struct cli_excludes *held, struct excludes *excludes, struct error *err)
{
    const struct args *args = &cli->args;
    const struct argument *glob = args_next(args, option, NULL);
    const struct argument *file = args_next(args, &OPT_EXCLUDE_FROM, NULL);

    while (glob || file) {
        if (glob && (!file || glob < file)) {
            add_pattern(&held->text, slice_str(glob->text));
            glob = args_next(args, option, glob);
        } else if (add_file(cli, file->text, &held->text, err)) {
            file = args_next(args, &OPT_EXCLUDE_FROM, file);
        } else {
            return false;
        }
    }
    if (!buf_check(&held->text, err))
        return false;
    for (size_t at = 0; at < held->text.len; at += strlen(held->text.data + at) + 1) {
        const char **slot = array_push(&held->globs, err);

        if (!slot)
            return false;
        *slot = held->text.data + at;
    }
    *excludes = (struct excludes){ held->globs.items, held->globs.len,
                                   args_has(args, &OPT_ONE_FILE_SYSTEM) };
    return true;
}

void cli_excludes_free(struct cli_excludes *held)
{
    buf_free(&held->text);
    free(held->globs.items);
}
