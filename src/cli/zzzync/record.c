/* The commands that create and verify an IPNS record in a file. */
#include "archivist/zzzync/record.h"

#include <inttypes.h>

#include "handlers.h"

const struct cli_option OPT_VALUE = {
    .name = "value",
    .value = "CID",
    .help = "What the name is to point at",
    .takes_one = true,
};
const struct cli_option OPT_SEQUENCE = {
    .name = "sequence",
    .value = "N",
    .kind = VALUE_NUMBER,
    .most = UINT64_MAX,
    .help = "Must be higher than that of the name's earlier records; the first is 0",
};
const struct cli_option OPT_LIFETIME = {
    .name = "lifetime",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .least = 1,
    .preset = ZZZYNC_LIFETIME_DEFAULT,
    .help = "How long the record is valid",
};
const struct cli_option OPT_IPNS_NAME = {
    .name = "name",
    .value = "NAME",
    .help = "The IPNS name or PeerId that the record must belong to",
    .takes_one = true,
};
const struct cli_option OPT_RECORD_FORCE = { .name = "force",
                                             .help = "Replace the file if it exists" };

static bool check_and_print(struct cli *cli, const char *verdict, struct slice bytes,
                            const struct peer_id *name, struct error *err)
{
    struct json_writer *w = &cli->figures;
    struct ipns_record record;

    if (!ipns_authenticate(bytes, name, &record, err))
        return false;
    json_put_str(w, "name", peer_id_name(name).text);
    json_put_text(w, "value", record.value);
    json_put_u64(w, "sequence", record.sequence);
    json_put_str(w, "validity", instant_format(record.validity, 9).text);
    json_put_u64(w, "ttl_ns", record.ttl);
    if (!ipns_check_date(&record, err))
        return false;
    cli_summary(cli, "%s: %s points at %.*s, with sequence %" PRIu64 ", until %s", verdict,
                peer_id_name(name).text, SLICE_ARGS(record.value), record.sequence,
                instant_format(record.validity, 0).text);
    return true;
}

bool run_record_create(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    struct signer signer = { 0 };
    struct buf bytes = { 0 };
    struct peer_id name;
    struct cid value;
    enum staged_mode mode = args_has(args, &OPT_RECORD_FORCE) ? STAGED_REPLACE : STAGED_NEW;

    if (!args_require(args, &OPT_VALUE, err) ||
        !cid_parse_address(slice_str(args_text(args, &OPT_VALUE)), &value, err))
        return false;

    bool ok = cli_load_key(cli, &signer, err) && peer_id_of(signer_public(&signer), &name, err);
    ok = ok && ipns_create(&signer, cid_bytes(&value), args_number(args, &OPT_SEQUENCE),
                           args_number(args, &OPT_LIFETIME), &bytes, err);
    ok = ok && staged_save(cli_operand(cli, 0), buf_slice(&bytes), mode, 0, err);
    ok = ok && check_and_print(cli, "wrote", buf_slice(&bytes), &name, err);
    signer_free(&signer);
    buf_free(&bytes);
    return ok;
}

bool run_record_verify(struct cli *cli, struct error *err)
{
    char bytes[ZZZYNC_RECORD_MAX + 1];
    struct peer_id name;
    struct file file = { 0 };
    size_t len;

    if (!args_require(&cli->args, &OPT_IPNS_NAME, err))
        return false;
    if (!peer_id_parse(slice_str(args_text(&cli->args, &OPT_IPNS_NAME)), &name))
        return args_reject(&cli->args, &OPT_IPNS_NAME, "an IPNS name or a PeerId", err);

    bool ok = cli_open_input(cli, &file, cli_operand(cli, 0), err) &&
              reader_fill(&file.reader, bytes, sizeof bytes, &len, err) &&
              check_and_print(cli, "valid", slice_of(bytes, len), &name, err);
    file_close(&file);
    return ok || error_at(err, file.path.text);
}
