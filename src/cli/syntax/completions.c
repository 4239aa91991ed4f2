/* Each script first works out which words of a command's name have been typed, and then offers what
 * may follow those words. */
#include "completions.h"

/* The whole program, a group such as "plc", or a command. */
struct node {
    command_table table;
    char words[64];
    const struct command *command; /* NULL unless the words are a whole name */
};

typedef void node_visitor(const struct node *node, struct buf *out);

/* The next command from *i on that has a new word after the node's, or NULL. Commands that share a
 * word stand together. */
static const struct command *next_child(const struct node *node, size_t *i, struct slice *word)
{
    for (const struct command *command;
         !node->command && (command = command_at(node->table, (*i)++));) {
        if (!command_is_under(command, node->words) ||
            slice_equal(command_next_word(command, node->words), *word))
            continue;
        *word = command_next_word(command, node->words);
        return command;
    }
    return NULL;
}

static bool ends_name(const struct command *command, struct slice word)
{
    return slice_ends(slice_str(command->name), word) && word.data[word.len] == '\0';
}

static void walk(const struct node *node, node_visitor *visit, struct buf *out)
{
    struct slice word = { 0 };
    const struct command *command;

    visit(node, out);
    for (size_t i = 0; (command = next_child(node, &i, &word));) {
        struct node child = { .table = node->table,
                              .command = ends_name(command, word) ? command : NULL };

        memcpy(child.words, command->name, (size_t)(word.data - command->name) + word.len);
        walk(&child, visit, out);
    }
}

static void add_name(const struct node *node, struct buf *out)
{
    if (node->words[0])
        buf_printf(out, "%s/", node->words);
}

/* The start of a line that sets `names` to every node's words, between slashes. */
static void add_names(const struct node *root, struct buf *out, const char *assignment)
{
    buf_printf(out, "%s'/", assignment);
    walk(root, add_name, out);
    buf_add_str(out, "'\n");
}

/* Between single quotes. `quote` stands for one in the text. */
static void add_quoted(struct buf *out, const char *text, const char *quote)
{
    for (; *text; text++)
        buf_add(out, *text == '\'' ? slice_str(quote) : slice_of(text, 1));
}

static void add_choices(struct buf *out, const char *choices)
{
    for (; choices && *choices; choices++)
        buf_add(out, *choices == '|' ? SLICE(" ") : slice_of(choices, 1));
}

static void add_children(const struct node *node, struct buf *out)
{
    struct slice word = { 0 };

    for (size_t i = 0; next_child(node, &i, &word);)
        buf_printf(out, " %.*s", SLICE_ARGS(word));
}

/* Whether the operand is a file, if there is one. Otherwise add_words() has what it may be. */
static bool takes_files(const struct node *node)
{
    const struct command *command = node->command;

    return command && command->most > 0 && !command->offers && !command->offers_commands;
}

static void add_words(const struct node *node, struct buf *out)
{
    const struct command *command = node->command;

    add_children(
        command && command->offers_commands ? &(struct node){ .table = node->table } : node, out);
    if (command && command->offers)
        add_choices(out, command->offers);
}

static void bash_node(const struct node *node, struct buf *out)
{
    const struct cli_option *option;

    buf_printf(out, "    '%s')\n        words='", node->words);
    add_words(node, out);
    buf_add_str(out, "'\n        options='");
    for (size_t i = 0; (option = command_option(node->command, i)); i++)
        buf_printf(out, " --%s", option->name);
    buf_add_str(out, "'\n        case $previous in\n");
    for (size_t i = 0; (option = command_option(node->command, i)); i++) {
        if (!option->value || option->kind == VALUE_FILE)
            continue;
        buf_printf(out, option->letter ? "        --%s | -%c) " : "        --%s) ", option->name,
                   option->letter);
        if (option->kind == VALUE_CHOICE) {
            buf_add_str(out, "words='");
            add_choices(out, option->value);
            buf_add_str(out, "' ;;\n");
        } else {
            buf_printf(out, "%sreturn ;;\n",
                       option->kind == VALUE_DIR ? "compopt -o dirnames; " : "");
        }
    }
    buf_add_str(out, "        esac ;;\n");
}

static void bash(const struct node *root, struct buf *out)
{
    buf_add_str(out, "_archivist() {\n"
                     "    local current=$2 previous=$3 name='' word words options\n");
    add_names(root, out, "    local names=");
    buf_add_str(
        out, "    for word in \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"; do\n"
             "        [[ $names == *\"/${name:+$name }$word/\"* ]] && name=${name:+$name }$word\n"
             "    done\n"
             "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD-2]}\n"
             "    case $name in\n");
    walk(root, bash_node, out);
    buf_add_str(out, "    esac\n"
                     "    [[ $current == -* ]] && words=$options\n"
                     "    [[ $words ]] || compopt -o default\n"
                     "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")\n"
                     "}\n"
                     "complete -F _archivist archivist\n");
}

static void zsh_option(const struct cli_option *option, struct buf *out)
{
    buf_add_str(out, " \\\n            '*'");
    if (option->letter)
        buf_printf(out, "{-%c%s,--%s%s}", option->letter, option->value ? "+" : "", option->name,
                   option->value ? "=" : "");
    else
        buf_printf(out, "--%s%s", option->name, option->value ? "=" : "");
    buf_add_str(out, "'[");
    add_quoted(out, option->help, "'\\''");
    buf_add_char(out, ']');
    if (option->kind == VALUE_CHOICE) {
        buf_add_str(out, ":value:(");
        add_choices(out, option->value);
        buf_add_char(out, ')');
    } else if (option->value) {
        buf_printf(out, ":value:%s",
                   option->kind == VALUE_FILE  ? "_files"
                   : option->kind == VALUE_DIR ? "_files -/"
                                               : " ");
        buf_add_str(out, option->kind == VALUE_PAIR ? ":value: " : "");
    }
    buf_add_char(out, '\'');
}

static void zsh_node(const struct node *node, struct buf *out)
{
    const struct cli_option *option;

    buf_printf(out, "    '%s')\n        _arguments -s -S", node->words);
    for (size_t i = 0; (option = command_option(node->command, i)); i++)
        zsh_option(option, out);
    buf_printf(out, " \\\n            '*:%s", takes_files(node) ? "operand:_files" : "word:(");
    add_words(node, out);
    buf_printf(out, "%s' ;;\n", takes_files(node) ? "" : ")");
}

static void zsh(const struct node *root, struct buf *out)
{
    buf_add_str(out, "#compdef archivist\n"
                     "_archivist() {\n"
                     "    local name='' word\n");
    add_names(root, out, "    local names=");
    buf_add_str(
        out, "    for word in \"${(@)words[2,CURRENT-1]}\"; do\n"
             "        [[ $names == *\"/${name:+$name }$word/\"* ]] && name=${name:+$name }$word\n"
             "    done\n"
             "    case $name in\n");
    walk(root, zsh_node, out);
    buf_add_str(out, "    esac\n"
                     "}\n"
                     "if [[ $funcstack[1] == _archivist ]]; then _archivist; else compdef "
                     "_archivist archivist; fi\n");
}

static void fish_node(const struct node *node, struct buf *out)
{
    const char *start = "complete -c archivist -n '__archivist_at \"%s\"'";
    const struct cli_option *option;

    if (!takes_files(node)) {
        buf_printf(out, start, node->words);
        buf_add_str(out, " -f -a '");
        add_words(node, out);
        buf_add_str(out, "'\n");
    }
    for (size_t i = 0; (option = command_option(node->command, i)); i++) {
        buf_printf(out, start, node->words);
        buf_printf(out, option->letter ? " -l %s -s %c" : " -l %s", option->name, option->letter);
        if (option->value)
            buf_add_str(out,
                        option->kind == VALUE_FILE || option->kind == VALUE_DIR ? " -r -F" : " -x");
        if (option->kind == VALUE_CHOICE) {
            buf_add_str(out, " -a '");
            add_choices(out, option->value);
            buf_add_char(out, '\'');
        }
        buf_add_str(out, " -d '");
        add_quoted(out, option->help, "\\'");
        buf_add_str(out, "'\n");
    }
}

static void fish(const struct node *root, struct buf *out)
{
    buf_add_str(out, "function __archivist_at\n"
                     "    set -l name\n");
    add_names(root, out, "    set -l names ");
    buf_add_str(out, "    for word in (commandline -opc)[2..-1]\n"
                     "        contains -- (string join ' ' -- $name $word) (string split -n / "
                     "$names); and set -a name $word\n"
                     "    end\n"
                     "    test \"$name\" = \"$argv[1]\"\n"
                     "end\n");
    walk(root, fish_node, out);
}

bool completions_write(command_table table, const char *shell, struct buf *out)
{
    const struct node root = { .table = table };

    if (strcmp(shell, "bash") == 0)
        bash(&root, out);
    else if (strcmp(shell, "zsh") == 0)
        zsh(&root, out);
    else if (strcmp(shell, "fish") == 0)
        fish(&root, out);
    else
        return false;
    return true;
}
