/* Makes the network out of the options that name services, and their tokens. */
#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/net/url.h"
#include "archivist/core/stream/text.h"
#include "handlers.h"

enum {
    TOKEN_FILE_MAX = 64 * 1024
};

const struct cli_option OPT_KUBO = {
    .name = "kubo",
    .value = "URL",
    .variable = "ARCHIVIST_KUBO",
    .help = "The RPC address of a Kubo node. May be repeated, except to publish",
};
const struct cli_option OPT_ROUTER = {
    .name = "router",
    .value = "URL",
    .variable = "ARCHIVIST_ROUTER",
    .help = "A Delegated Routing V1 server. May be repeated",
};
const struct cli_option OPT_W3NAME = {
    .name = "w3name",
    .value = "URL",
    .variable = "ARCHIVIST_W3NAME",
    .help = "A W3Name server. May be repeated",
};
const struct cli_option OPT_FOLDER = {
    .name = "folder",
    .value = "DIR|URL",
    .kind = VALUE_DIR,
    .variable = "ARCHIVIST_FOLDER",
    .help = "A folder of replicas, or the URL that it is served at. May be repeated",
};
const struct cli_option OPT_GATEWAY = {
    .name = "gateway",
    .value = "URL",
    .variable = "ARCHIVIST_GATEWAY",
    .help = "A trustless gateway. May be repeated",
};
const struct cli_option OPT_PEER_RETRIES = {
    .name = "retries",
    .value = "N",
    .kind = VALUE_NUMBER,
    .most = 1000,
    .preset = 2,
    .help = "Repeat a failed request up to N times",
};
const struct cli_option OPT_PEER_TIME = {
    .name = "max-time",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .least = 1,
    .preset = ZZZYNC_TIME_DEFAULT,
    .help = "How long one service may take over one record or replica",
};
const struct cli_option OPT_MAX_SIZE = {
    .name = "max-size",
    .value = "SIZE",
    .kind = VALUE_SIZE,
    .least = 1,
    .preset = ZZZYNC_REPLICA_DEFAULT,
    .help = "How much to fetch from one host for one replica",
};

#define TOKEN_OPTION(service, variable)                                               \
    {                                                                                 \
        .name = service "-token-file", .value = "FILE", .kind = VALUE_FILE,           \
        .help = "A bearer token for --" service "; or put it in $" variable "_TOKEN", \
        .takes_one = true                                                             \
    }

const struct cli_option OPT_KUBO_TOKEN = TOKEN_OPTION("kubo", "ARCHIVIST_KUBO");
const struct cli_option OPT_ROUTER_TOKEN = TOKEN_OPTION("router", "ARCHIVIST_ROUTER");
const struct cli_option OPT_W3NAME_TOKEN = TOKEN_OPTION("w3name", "ARCHIVIST_W3NAME");
const struct cli_option OPT_FOLDER_TOKEN = TOKEN_OPTION("folder", "ARCHIVIST_FOLDER");
const struct cli_option OPT_GATEWAY_TOKEN = TOKEN_OPTION("gateway", "ARCHIVIST_GATEWAY");

static const struct cli_option *const TOKENS[ZZZYNC_KINDS] = {
    [ZZZYNC_KUBO] = &OPT_KUBO_TOKEN,       [ZZZYNC_ROUTER] = &OPT_ROUTER_TOKEN,
    [ZZZYNC_W3NAME] = &OPT_W3NAME_TOKEN,   [ZZZYNC_FOLDER] = &OPT_FOLDER_TOKEN,
    [ZZZYNC_GATEWAY] = &OPT_GATEWAY_TOKEN,
};

static const struct cli_option *const SERVICES[ZZZYNC_KINDS] = {
    [ZZZYNC_KUBO] = &OPT_KUBO,     [ZZZYNC_ROUTER] = &OPT_ROUTER,   [ZZZYNC_W3NAME] = &OPT_W3NAME,
    [ZZZYNC_FOLDER] = &OPT_FOLDER, [ZZZYNC_GATEWAY] = &OPT_GATEWAY,
};

/* A token is for one host. */
struct token {
    const char *text; /* NULL if there is none */
    const char *url;  /* of that host; NULL until it is known */
    bool url_is_inherited;
};

/* No message has the token in it. `source` says where it came from. */
static bool keep_token(struct cli *cli, struct slice text, const char *source, struct token *token,
                       struct error *err)
{
    text = slice_trim(text);

    /* As Kubo's config has it, or as a header does. */
    if (!slice_skip(&text, SLICE("bearer:")))
        slice_skip(&text, SLICE("Bearer "));

    bool printable = text.len > 0;
    for (size_t i = 0; i < text.len; i++)
        printable &= text.data[i] >= ' ' && text.data[i] <= '~';
    if (!printable)
        return error_set(err, &FAULT_USAGE, "%s: a token is one line of printable ASCII", source);
    token->text = secrets_keep_token(&cli->secrets, text, err);
    return token->text != NULL;
}

static bool read_token_file(struct cli *cli, const struct cli_option *option, struct token *token,
                            struct error *err)
{
    struct file file = { 0 };
    struct buf text = { 0 };
    bool ok = cli_open_input(cli, &file, args_text(&cli->args, option), err) &&
              text_slurp(&file.reader, TOKEN_FILE_MAX, &text, err);

    if (!ok) {
        err->path[0] = '\0'; /* it may be the token itself, given by mistake */
        if (error_is_damage(err))
            err->fault = &FAULT_USAGE;
        error_prefix(err, "--%s", option->name);
    }
    ok = ok && keep_token(cli, buf_slice(&text), option->name, token, err);
    file_close(&file);
    buf_free(&text);
    return ok;
}

/* A token in the environment belongs to the URL in the environment, if there is one. */
static bool find_token(struct cli *cli, enum zzzync_kind kind, struct token *token,
                       struct error *err)
{
    char variable[sizeof "ARCHIVIST_GATEWAY_TOKEN"];
    const char *url = getenv(SERVICES[kind]->variable);

    if (args_has(&cli->args, TOKENS[kind]))
        return read_token_file(cli, TOKENS[kind], token, err);
    snprintf(variable, sizeof variable, "%s_TOKEN", SERVICES[kind]->variable);

    const char *text = getenv(variable);
    if (!text || !*text)
        return true;
    token->url_is_inherited = url && *url;
    token->url = token->url_is_inherited ? url : NULL;
    return keep_token(cli, slice_str(text), variable, token, err);
}

static struct slice authority_of(struct url_parts url)
{
    return slice_of(url.rest.data, strcspn(url.rest.data, "/?#"));
}

static bool is_same_host(const char *one, const char *other)
{
    struct url_parts a = url_split(slice_str(one));
    struct url_parts b = url_split(slice_str(other));

    return slice_equal_nocase(a.scheme, b.scheme) &&
           slice_equal_nocase(authority_of(a), authority_of(b));
}

static bool add_service(struct zzzync_network *network, enum zzzync_kind kind, const char *address,
                        struct token *token, struct error *err)
{
    if (!token->text || !http_is_url(address))
        return zzzync_network_add(network, kind, address, NULL, err);
    if (!token->url)
        token->url = address;

    bool is_its_host = is_same_host(token->url, address);
    if (!is_its_host && !token->url_is_inherited) {
        error_set(err, &FAULT_USAGE, "a token is for one host, but --%s names several",
                  SERVICES[kind]->name);
        return error_hint(err, "put the token and its host's URL in the environment.");
    }
    if (is_its_host && url_has_credentials(slice_str(address)))
        return error_set(err, &FAULT_USAGE, "--%s has both a token and credentials in its URL",
                         SERVICES[kind]->name);
    return zzzync_network_add(network, kind, address, is_its_host ? token->text : NULL, err);
}

static bool add_services(struct cli *cli, struct zzzync_network *network, enum zzzync_kind kind,
                         struct error *err)
{
    const struct args *args = &cli->args;
    const char *last = args_text(args, SERVICES[kind]);
    const struct argument *given = NULL;
    struct token token = { 0 };

    if (!last)
        return !args_has(args, TOKENS[kind]) || args_require(args, SERVICES[kind], err);
    if (!find_token(cli, kind, &token, err))
        return false;
    if (!args_has(args, SERVICES[kind]))
        return add_service(network, kind, last, &token, err);
    while ((given = args_next(args, SERVICES[kind], given))) {
        if (!add_service(network, kind, given->text, &token, err))
            return false;
    }
    return true;
}

bool cli_open_network(struct cli *cli, const struct zzzync_format *format,
                      struct zzzync_network *network, struct error *err)
{
    const struct args *args = &cli->args;

    *network = (struct zzzync_network){
        .reporter = &cli->reporter,
        .format = format,
        /* No timeout of its own: a node is silent for as long as it walks the DHT. */
        .http = { .retries = (unsigned)args_number(args, &OPT_PEER_RETRIES) },
        .max_time = (double)args_number(args, &OPT_PEER_TIME),
        .max_size = (size_t)MIN(args_number(args, &OPT_MAX_SIZE), BASAL_MEMORY_MAX),
    };
    for (enum zzzync_kind kind = 0; kind < ZZZYNC_KINDS; kind++) {
        if (!add_services(cli, network, kind, err))
            return false;
    }
    return true;
}
