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

struct http_options options_http(const struct args *args)
{
    return (struct http_options){
        .retries = (unsigned)args_number(args, &OPT_RETRIES),
        .timeout = (unsigned)args_number(args, &OPT_TIMEOUT),
    };
}
