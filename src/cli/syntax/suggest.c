#include "suggest.h"

enum {
    NAME_MAX_LEN = 32
};

/* Insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(struct slice a, struct slice b)
{
    size_t d[NAME_MAX_LEN + 1][NAME_MAX_LEN + 1];

    for (size_t i = 0; i <= a.len; i++) {
        for (size_t j = 0; j <= b.len; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            size_t changed = d[i - 1][j - 1] + (a.data[i - 1] != b.data[j - 1]);
            size_t shifted = MIN(d[i - 1][j], d[i][j - 1]) + 1;
            d[i][j] = MIN(changed, shifted);
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] && a.data[i - 2] == b.data[j - 1])
                d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
        }
    }
    return d[a.len][b.len];
}

/* What other tools, and our other formats, call the same job. */
static bool are_synonyms(struct slice a, struct slice b)
{
    static const char *const groups[][4] = {
        { "unpack", "extract", "restore", "x" },
        { "pack", "create", "backup", "c" },
        { "ls", "list", "contents", "t" },
        { "verify", "check", "validate", "test" },
    };

    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        bool has_a = false;
        bool has_b = false;

        for (size_t k = 0; k < COUNT_OF(groups[i]); k++) {
            has_a |= slice_equal(a, slice_str(groups[i][k]));
            has_b |= slice_equal(b, slice_str(groups[i][k]));
        }
        if (has_a && has_b)
            return true;
    }
    return false;
}

void suggestion_offer(struct suggestion *suggestion, struct slice name, struct slice answer)
{
    struct slice typed = suggestion->typed;

    if (typed.len > NAME_MAX_LEN || name.len > NAME_MAX_LEN)
        return;

    size_t distance = edit_distance(typed, name);
    bool close = distance <= (name.len + 2) / 4 || (typed.len >= 3 && slice_starts(name, typed)) ||
                 are_synonyms(typed, name);
    if (close && (suggestion->best.len == 0 || distance < suggestion->distance)) {
        suggestion->best = answer;
        suggestion->distance = distance;
    }
}
