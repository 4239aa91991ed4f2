/* secrets.h: keeps the credentials that the user gave us out of what we print.
 *
 * They are learned from the words that they came in, and then hidden wherever they turn up. So it
 * does not matter who quotes a URL, or how malformed it is. */
#ifndef ARCHIVIST_CLI_OUTPUT_SECRETS_H
#define ARCHIVIST_CLI_OUTPUT_SECRETS_H

#include "archivist/core/buf.h"

/* A zeroed set is empty and valid. */
struct secrets {
    ARRAY(struct slice) known; /* borrowed; each ends in "@" */
    ARRAY(char *) tokens;
};

/* Learns whatever could be the credentials of something that is meant as a URL. */
bool secrets_learn_url(struct secrets *secrets, const char *url, struct error *err);

/* The same for a word that may as well be a path or a name, if it looks like neither. */
bool secrets_learn_word(struct secrets *secrets, const char *word, struct error *err);

/* The same for our own variables and those that name a proxy. */
bool secrets_learn_environment(struct secrets *secrets, struct error *err);

/* Gives a copy of the token, which lasts as long as the set, or NULL. */
const char *secrets_keep_token(struct secrets *secrets, struct slice token, struct error *err);

/* Overwrites each secret in the string with up to three stars. */
void secrets_hide(const struct secrets *secrets, char *text);

void secrets_free(struct secrets *secrets);

#endif
