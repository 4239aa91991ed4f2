#include "logs.h"

const struct cli_option OPT_KEY = {
    .name = "key",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "The private key to sign with",
    .takes_one = true,
};

bool cli_load_key(struct cli *cli, struct signer *signer, struct error *err)
{
    return args_require(&cli->args, &OPT_KEY, err) &&
           signer_load(signer, args_text(&cli->args, &OPT_KEY), err);
}

bool cli_load_log(struct cli *cli, struct basal_log *log, const char *path, bool *intact,
                  struct error *err)
{
    *intact = false;
    return basal_log_read(log, path, &cli->reporter, err) &&
           basal_log_verify(log, cli->jobs, &cli->reporter, intact, err);
}

void cli_put_log_figures(struct cli *cli, const struct basal_log *log)
{
    struct json_writer *w = &cli->figures;

    json_put_str(w, "manifest", cid_text(log->manifest.cid).text);
    json_put_text(w, "name", log->manifest.name);
    json_put_u64(w, "entries", log->order.len);
    json_open(w, "heads", '[');
    for (size_t i = 0; i < log->heads.len; i++)
        json_put_str(w, NULL, cid_text(basal_log_block(log, log->heads.items[i]).cid).text);
    json_close(w, ']');
}
