/* url.h: the credentials in a URL: "user:password@" or "token@" before the host. */
#ifndef ARCHIVIST_CORE_NET_URL_H
#define ARCHIVIST_CORE_NET_URL_H

#include "archivist/core/slice.h"

/* The three parts add up to the URL, and borrow from it. */
struct url_parts {
    struct slice scheme;      /* with its "://"; empty if there is none */
    struct slice credentials; /* with their "@"; empty if there are none */
    struct slice rest;
};

struct url_parts url_split(struct slice url);

static inline bool url_has_credentials(struct slice url)
{
    return url_split(url).credentials.len > 0;
}

/* Takes them out of a string, in place, and gives its new length. */
size_t url_drop_credentials(char *url);

#endif
