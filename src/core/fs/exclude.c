#include "archivist/core/fs/exclude.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "archivist/core/fs/glob.h"
#include "archivist/core/fs/path.h"
#include "archivist/core/utf8.h"

struct exclude_rule {
    const char *typed;
    struct slice pattern; /* within `typed` */
    bool takes_back, anchored, dirs_only;
    bool matched, decided; /* so far */
};

/* Each of the next three gives what follows the root in a pattern, or nothing. */

/* Any spelling that leads from the current directory to the root. */
static struct slice after_path_to_root(const char *glob, const char *root)
{
    struct stat wanted;
    struct stat found;

    if (stat(root, &wanted) != 0)
        return SLICE("");
    for (const char *slash = strchr(glob, '/'); slash; slash = strchr(slash + 1, '/')) {
        struct path start = path_of(slice_of(glob, (size_t)(slash - glob) + 1));

        if (stat(start.text, &found) == 0 && found.st_dev == wanted.st_dev &&
            found.st_ino == wanted.st_ino)
            return path_tidy(slash + strspn(slash, "/"));
    }
    return SLICE("");
}

/* An absolute pattern that has a wildcard on the way to the root. */
static struct slice after_glob_of_root(struct slice pattern, const char *real_root)
{
    struct slice path = slice_str(real_root + 1);
    struct slice part;
    struct slice name;

    if (glob_fixed_start(pattern).len == 0)
        return SLICE("");
    while (path.len > 0 && !slice_starts(pattern, SLICE("**/"))) {
        slice_cut(&path, '/', &name);
        if (!slice_cut(&pattern, '/', &part) || !glob_matches(part, name))
            return SLICE("");
    }
    return pattern;
}

static struct slice after_name_of_root(struct slice pattern, const char *real_root)
{
    struct slice first;
    bool has_more = slice_cut(&pattern, '/', &first);

    return has_more && slice_equal(first, slice_str(path_base(real_root))) ? pattern : SLICE("");
}

static bool starts_in_root(struct slice pattern, const char *root)
{
    struct slice start = glob_fixed_start(pattern);
    struct stat info;

    return start.len > 0 && !slice_starts(start, SLICE("../")) &&
           lstat(path_join(root, path_of(start).text).text, &info) == 0;
}

static struct slice from_root(const char *glob, struct slice pattern, const char *root)
{
    if (starts_in_root(pattern, root))
        return pattern;

    struct path real_root = path_absolute(root);
    struct slice rest = after_path_to_root(glob, root);
    if (rest.len == 0)
        rest = glob[0] == '/' ? after_glob_of_root(pattern, real_root.text)
                              : after_name_of_root(pattern, real_root.text);
    return rest.len > 0 ? rest : pattern;
}

static void read_rule(struct exclude_rule *rule, const char *typed, const char *root)
{
    const char *glob = typed + (typed[0] == '!');
    struct slice pattern = path_tidy(glob + (glob[0] == '/'));

    rule->typed = typed;
    rule->takes_back = glob != typed;
    rule->dirs_only = slice_ends(slice_str(glob), SLICE("/"));
    rule->anchored = pattern.data != glob || memchr(pattern.data, '/', pattern.len);
    rule->pattern = rule->anchored ? from_root(glob, pattern, root) : pattern;
}

bool excluder_start(struct excluder *excluder, const struct excludes *excludes, const char *root,
                    struct error *err)
{
    for (size_t i = 0; i < excludes->count; i++) {
        if (i == excluder->rules.len && !array_push(&excluder->rules, err))
            return false;
        read_rule(&excluder->rules.items[i], excludes->globs[i], root);
    }
    return true;
}

/* A pattern for something in a directory that is left out has got its way. */
static void note_left_out(struct excluder *excluder, const char *dir)
{
    excluder->left_out_dir = true;
    for (size_t i = 0; i < excluder->rules.len; i++) {
        struct exclude_rule *rule = &excluder->rules.items[i];

        if (rule->anchored && !rule->takes_back && !rule->matched)
            rule->matched = glob_leads_below(rule->pattern, slice_str(dir));
    }
}

bool excluder_match(struct excluder *excluder, const char *path, bool is_dir)
{
    struct exclude_rule *last = NULL;

    for (size_t i = 0; i < excluder->rules.len; i++) {
        struct exclude_rule *rule = &excluder->rules.items[i];

        if ((is_dir || !rule->dirs_only) &&
            glob_matches(rule->pattern, slice_str(rule->anchored ? path : path_base(path)))) {
            rule->matched = true;
            last = rule;
        }
    }
    if (!last)
        return false;
    last->decided = true;
    if (is_dir && !last->takes_back)
        note_left_out(excluder, path);
    return !last->takes_back;
}

/* Whether a backslash stands where there is nothing to escape, as in a path of Windows. */
static bool has_idle_backslash(const char *glob)
{
    for (; (glob = strchr(glob, '\\')); glob += 2) {
        if (glob[1] == '\0' || !strchr("\\?[]!# ", glob[1]))
            return true;
    }
    return false;
}

/* Why a pattern may have matched nothing, as the end of a sentence, or "". */
static const char *likely_cause(const struct excluder *excluder, const struct exclude_rule *rule)
{
    if (!utf8_is_valid(slice_str(rule->typed)))
        return "; it is not in UTF-8";
    if (has_idle_backslash(rule->typed))
        return "; the parts of a path are separated by '/'";
    if (rule->takes_back && excluder->left_out_dir)
        return "; a directory that is left out is not entered";
    return "";
}

void excluder_warn_unused(const struct excluder *excluder, const char *root,
                          struct reporter *reporter)
{
    for (size_t i = 0; i < excluder->rules.len; i++) {
        const struct exclude_rule *rule = &excluder->rules.items[i];
        const char *cause = likely_cause(excluder, rule);

        if (!rule->matched && (rule->anchored || *cause))
            report_warning(reporter, &FAULT_UNUSED_PATTERN, root,
                           "the pattern '%s' matched nothing%s", rule->typed, cause);
        else if (rule->takes_back && rule->matched && !rule->decided)
            report_warning(reporter, &FAULT_UNUSED_PATTERN, root,
                           "the pattern '%s' did nothing, because a later one overrules it",
                           rule->typed);
    }
}

void excluder_free(struct excluder *excluder)
{
    free(excluder->rules.items);
    *excluder = (struct excluder){ 0 };
}
