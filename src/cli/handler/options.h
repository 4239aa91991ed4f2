/* options.h: options that several formats take. */
#ifndef ARCHIVIST_CLI_HANDLER_OPTIONS_H
#define ARCHIVIST_CLI_HANDLER_OPTIONS_H

#include "../syntax/args.h"
#include "archivist/core/hash/shard.h"
#include "archivist/core/net/http.h"

extern const struct cli_option OPT_RETRIES, OPT_TIMEOUT, OPT_OVERWRITE, OPT_EXCLUDE, OPT_SHARD;

/* A command that takes the second is given a medium to read through. */
extern const struct cli_option OPT_CACHED, OPT_LIMIT_RATE;
#define MEDIUM_OPTIONS &OPT_CACHED, &OPT_LIMIT_RATE

struct http_options options_http(const struct args *args);

/* Refuses "-" for a directory that is to be written. */
bool options_check_directory(const char *operand, struct error *err);
bool options_shard(const struct args *args, struct shard *shard, struct error *err);

/* Adds to a set of HASH_BITs each digest that `option` names. */
bool options_digests(const struct args *args, const struct cli_option *option, unsigned *kinds,
                     struct error *err);

#endif
