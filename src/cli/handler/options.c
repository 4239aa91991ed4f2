#include "options.h"

const struct cli_option OPT_RETRIES = {
    .name = "retries",
    .value = "N",
    .kind = VALUE_NUMBER,
    .most = 1000000,
    .preset = HTTP_RETRIES_DEFAULT,
    .help = "Repeat a failed request up to N times",
};
const struct cli_option OPT_TIMEOUT = {
    .name = "timeout",
    .value = "SECONDS",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 86400,
    .preset = HTTP_TIMEOUT_DEFAULT,
    .help = "Give up on a request that is silent for this long",
};

const struct cli_option OPT_OVERWRITE = {
    .name = "force",
    .help = "Replace files that exist with other contents",
};

const struct cli_option OPT_EXCLUDE = {
    .name = "exclude",
    .value = "GLOB",
    .help = "Leave out what matches: a name at any depth or, with a slash, a path from SRC. May be "
            "repeated",
};

const struct cli_option OPT_SHARD = {
    .name = "shard",
    .value = "K/N",
    .help = "Do only part K of N, counted from 1, to spread the work over machines",
    .takes_one = true,
};

const struct cli_option OPT_CACHED = {
    .name = "cached",
    .help = "Accept what the page cache holds, instead of reading the medium",
};
const struct cli_option OPT_LIMIT_RATE = {
    .name = "limit-rate",
    .value = "SIZE",
    .kind = VALUE_SIZE,
    .help = "Read at most this much in a second, such as 50MB",
};

bool options_shard(const struct args *args, struct shard *shard, struct error *err)
{
    const char *text = args_text(args, &OPT_SHARD);
    struct slice count = slice_str(text ? text : "");
    struct slice number;

    *shard = (struct shard){ 0, 0 };
    if (!text)
        return true;
    if (!slice_cut(&count, '/', &number) || !slice_to_u64(number, &shard->number) ||
        !slice_to_u64(count, &shard->count) || shard->number < 1 || shard->number > shard->count)
        return args_reject(args, &OPT_SHARD, "a part such as 2/8, counted from 1", err);
    return true;
}

bool options_check_directory(const char *operand, struct error *err)
{
    if (strcmp(operand, "-") != 0)
        return true;
    error_set(err, &FAULT_USAGE, "this writes a directory, which cannot go to standard output");
    return error_hint(err, "name a directory; one that is really called - is ./-.");
}

struct http_options options_http(const struct args *args)
{
    return (struct http_options){
        .retries = (unsigned)args_number(args, &OPT_RETRIES),
        .timeout = (unsigned)args_number(args, &OPT_TIMEOUT),
    };
}

bool options_digests(const struct args *args, const struct cli_option *option, unsigned *kinds,
                     struct error *err)
{
    for (const struct argument *given = NULL; (given = args_next(args, option, given));) {
        enum hash_kind kind = hash_by_name(slice_str(given->text));

        if (kind == HASH_KINDS)
            return args_reject_value(given,
                                     "md5, sha1, sha224 to sha512, sha3_224 to sha3_512, "
                                     "blake2b or blake2s",
                                     err);
        *kinds |= HASH_BIT(kind);
    }
    return true;
}
