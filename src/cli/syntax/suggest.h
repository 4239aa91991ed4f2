/* suggest.h: finds the name that a mistyped one was meant to be. */
#ifndef ARCHIVIST_CLI_SYNTAX_SUGGEST_H
#define ARCHIVIST_CLI_SYNTAX_SUGGEST_H

#include "archivist/core/slice.h"

/* Zero it, then set `typed`. */
struct suggestion {
    struct slice typed;
    struct slice best; /* empty if nothing offered was close */
    size_t distance;
};

/* Makes `answer` the suggestion if `name` is close to what was typed, and the closest so far. */
void suggestion_offer(struct suggestion *suggestion, struct slice name, struct slice answer);

#endif
