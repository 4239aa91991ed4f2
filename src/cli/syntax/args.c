#include "args.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/net/url.h"
#include "suggest.h"

struct parser {
    struct args *args;
    char **next;
};

static bool read_number(struct argument *given, struct error *err)
{
    const struct cli_option *option = given->option;

    if (slice_to_u64(slice_str(given->text), &given->number) && given->number >= option->least &&
        given->number <= option->most)
        return true;
    return error_set(err, &FAULT_USAGE,
                     "--%s takes a number from %" PRIu64 " to %" PRIu64 ", not '%s'", option->name,
                     option->least, option->most, given->text);
}

static bool read_choice(struct argument *given, struct error *err)
{
    struct slice choice;

    for (struct slice rest = slice_str(given->option->value); rest.len > 0; given->number++) {
        slice_cut(&rest, '|', &choice);
        if (slice_equal(choice, slice_str(given->text)))
            return true;
    }
    return error_set(err, &FAULT_USAGE, "--%s takes one of %s, not '%s'", given->option->name,
                     given->option->value, given->text);
}

struct unit {
    const char *name;
    uint64_t factor;
};

static const struct unit SIZES[] = {
    { "", 1 },
    { "B", 1 },
    { "k", 1000 },
    { "kB", 1000 },
    { "KiB", 1ULL << 10 },
    { "M", 1000000 },
    { "MB", 1000000 },
    { "MiB", 1ULL << 20 },
    { "G", 1000000000 },
    { "GB", 1000000000 },
    { "GiB", 1ULL << 30 },
    { "T", 1000000000000 },
    { "TB", 1000000000000 },
    { "TiB", 1ULL << 40 },
    { NULL, 0 },
};
static const struct unit DURATIONS[] = {
    { "s", 1 },      { "m", 60 },       { "h", 3600 }, { "d", 86400 },
    { "w", 604800 }, { "y", 31536000 }, { NULL, 0 },
};

struct human args_spell(const struct cli_option *option, uint64_t number)
{
    const struct unit *unit = option->kind == VALUE_SIZE ? SIZES : DURATIONS;
    struct unit best = { "", 1 };
    struct human out;

    for (; (option->kind == VALUE_SIZE || option->kind == VALUE_DURATION) && unit->name; unit++) {
        if (number % unit->factor == 0)
            best = *unit;
    }
    snprintf(out.text, sizeof out.text, "%" PRIu64 "%s", number / best.factor, best.name);
    return out;
}

static bool read_quantity(struct argument *given, struct error *err)
{
    bool is_size = given->option->kind == VALUE_SIZE;
    struct slice digits = slice_of(given->text, strspn(given->text, "0123456789"));
    uint64_t count;

    for (const struct unit *unit = is_size ? SIZES : DURATIONS; unit->name; unit++) {
        /* Zero needs no unit. */
        if (!slice_to_u64(digits, &count) || count > INT64_MAX / 2 / unit->factor ||
            !(slice_equal_nocase(slice_str(given->text + digits.len), slice_str(unit->name)) ||
              strcmp(given->text, "0") == 0))
            continue;
        given->number = count * unit->factor;
        if (given->number >= given->option->least)
            return true;
    }
    return error_set(err, &FAULT_USAGE, "--%s takes %s, not '%s'", given->option->name,
                     is_size ? "a size such as 500MB or 2GiB"
                             : "a time such as 30s, 45m, 6h or 90d",
                     given->text);
}

static bool check_only_value(const struct args *args, const struct cli_option *option,
                             const char *text, struct error *err)
{
    if (!args_has(args, option) || strcmp(args_text(args, option), text) == 0)
        return true;
    return error_set(err, &FAULT_USAGE, "--%s takes one value; run the command once for each",
                     option->name);
}

/* A path goes into summaries, reports and the names of files, where no secret may. `form` is what
 * the help calls it, such as "FILE|URL". */
static bool check_path(const char *path, const char *form, struct error *err)
{
    if (!url_has_credentials(slice_str(path)) || (form && strstr(form, "URL")))
        return true;
    return error_set(err, &FAULT_USAGE, "'%s' is a URL, and none is taken there", path);
}

/* `attached` is the value that stood in the same word, or NULL. */
static bool take_option(struct parser *p, const struct cli_option *option, const char *attached,
                        struct error *err)
{
    bool names_path = option->kind == VALUE_FILE || option->kind == VALUE_DIR;
    const char *text = attached;

    if (!option->value && attached)
        return error_set(err, &FAULT_USAGE, "--%s takes no value", option->name);
    if (option->value && !attached && *p->next)
        text = *p->next++;
    /* An empty value is what an unset shell variable gives: never take it for the default. */
    if (option->value && (!text || !*text))
        return error_set(err, &FAULT_USAGE, "--%s needs a value (%s)", option->name, option->value);
    if (text && option->takes_one && !check_only_value(p->args, option, text, err))
        return false;
    if (text && names_path && !check_path(text, option->value, err))
        return false;

    struct argument *given = array_push(&p->args->options, err);
    if (!given)
        return false;
    *given = (struct argument){ .option = option, .text = text };
    if (option->kind == VALUE_PAIR && !*p->next)
        return error_set(err, &FAULT_USAGE, "--%s needs two values (%s)", option->name,
                         option->value);
    if (option->kind == VALUE_PAIR)
        given->second = *p->next++;
    if (text && (option->kind == VALUE_SIZE || option->kind == VALUE_DURATION))
        return read_quantity(given, err);
    if (text && option->kind == VALUE_CHOICE)
        return read_choice(given, err);
    return !text || option->kind != VALUE_NUMBER || read_number(given, err);
}

static bool take_long(struct parser *p, const char *word, struct error *err)
{
    struct suggestion suggestion = { .typed = slice_of(word, strcspn(word, "=")) };
    const char *after = word + suggestion.typed.len;
    const struct cli_option *option;

    for (size_t i = 0; (option = command_option(p->args->command, i)); i++) {
        struct slice name = slice_str(option->name);

        if (slice_equal(name, suggestion.typed))
            return take_option(p, option, *after ? after + 1 : NULL, err);
        suggestion_offer(&suggestion, name, name);
    }
    if (suggestion.best.len == 0)
        return error_set(err, &FAULT_USAGE, "unknown option '--%.*s'",
                         SLICE_ARGS(suggestion.typed));
    return error_set(err, &FAULT_USAGE, "unknown option '--%.*s'; did you mean '--%.*s'?",
                     SLICE_ARGS(suggestion.typed), SLICE_ARGS(suggestion.best));
}

static bool take_letters(struct parser *p, const char *letters, struct error *err)
{
    for (; *letters; letters++) {
        const struct cli_option *option;
        size_t i = 0;

        while ((option = command_option(p->args->command, i)) && option->letter != *letters)
            i++;
        if (!option)
            return error_set(err, &FAULT_USAGE, "unknown option '-%c'", *letters);
        if (option->value)
            return take_option(p, option, letters[1] ? letters + 1 : NULL, err);
        if (!take_option(p, option, NULL, err))
            return false;
    }
    return true;
}

static bool take_operand(struct args *args, const char *word, struct error *err)
{
    if (!args->command)
        return command_descend(args->table, &args->words, word, &args->command, err);

    if (!*word)
        return error_set(err, &FAULT_USAGE, "an operand is empty");
    if (!check_path(word, args->command->operands, err))
        return false;

    const char **slot = array_push(&args->operands, err);
    if (slot)
        *slot = word;
    return slot != NULL;
}

static bool check_operands(const struct args *args, struct error *err)
{
    const struct command *command = args->command;

    if (args->operands.len < command->least)
        return error_set(err, &FAULT_USAGE, "too few operands: '%s' takes %s", command->name,
                         command->operands);
    if (args->operands.len > command->most)
        return error_set(err, &FAULT_USAGE, "unexpected operand '%s'",
                         args->operands.items[command->most]);
    return true;
}

bool args_parse(struct args *args, char **argv, struct error *err)
{
    struct parser p = { args, argv };
    bool options_ended = false;
    struct error later;
    bool ok = true;

    while (*p.next) {
        const char *word = *p.next++;
        struct error *why = ok ? err : &later;

        if (options_ended || word[0] != '-' || word[1] == '\0')
            ok &= take_operand(args, word, why);
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else
            ok &= word[1] == '-' ? take_long(&p, word + 2, why) : take_letters(&p, word + 1, why);
    }
    return ok && (!args->command || check_operands(args, err));
}

void args_free(struct args *args)
{
    buf_free(&args->words);
    free(args->options.items);
    free(args->operands.items);
}

static const struct argument *find_last(const struct args *args, const struct cli_option *option)
{
    for (size_t i = args->options.len; i > 0; i--) {
        if (args->options.items[i - 1].option == option)
            return &args->options.items[i - 1];
    }
    return NULL;
}

bool args_has(const struct args *args, const struct cli_option *option)
{
    return find_last(args, option) != NULL;
}

const char *args_text(const struct args *args, const struct cli_option *option)
{
    const struct argument *given = find_last(args, option);
    const char *inherited = option->variable ? getenv(option->variable) : NULL;

    if (given)
        return given->text;
    return inherited && *inherited ? inherited : NULL;
}

uint64_t args_number(const struct args *args, const struct cli_option *option)
{
    const struct argument *given = find_last(args, option);

    return given ? given->number : option->preset;
}

const struct argument *args_next(const struct args *args, const struct cli_option *option,
                                 const struct argument *previous)
{
    size_t start = previous ? (size_t)(previous - args->options.items) + 1 : 0;

    for (size_t i = start; i < args->options.len; i++) {
        if (args->options.items[i].option == option)
            return &args->options.items[i];
    }
    return NULL;
}

const char **args_all(const struct args *args, const struct cli_option *option, size_t *count,
                      struct error *err)
{
    const char **texts = mem_alloc(args->options.len, sizeof *texts, err);
    const struct argument *given = NULL;

    *count = 0;
    while (texts && (given = args_next(args, option, given)))
        texts[(*count)++] = given->text;
    return texts;
}

bool args_reject_value(const struct argument *given, const char *wanted, struct error *err)
{
    return error_set(err, &FAULT_USAGE, "--%s takes %s, not '%s'", given->option->name, wanted,
                     given->text);
}

bool args_reject(const struct args *args, const struct cli_option *option, const char *wanted,
                 struct error *err)
{
    const struct argument last = { .option = option, .text = args_text(args, option) };

    return args_reject_value(&last, wanted, err);
}

bool args_require(const struct args *args, const struct cli_option *option, struct error *err)
{
    return args_text(args, option) ||
           error_set(err, &FAULT_USAGE, "--%s %s is needed", option->name, option->value);
}

bool args_exclusive(const struct args *args, const struct cli_option *a, const struct cli_option *b,
                    struct error *err)
{
    return !args_has(args, a) || !args_has(args, b) ||
           error_set(err, &FAULT_USAGE, "--%s and --%s cannot be used together", a->name, b->name);
}
