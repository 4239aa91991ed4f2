/* The basal commands for keys. */
#include "archivist/ipld/peer_id.h"
#include "handlers.h"

const struct cli_option OPT_KEY_TYPE = {
    .name = "type",
    .value = "secp256k1|ed25519",
    .kind = VALUE_CHOICE,
    .help = "The kind of key; the first is the default",
};

static bool describe(struct cli *cli, struct signer *signer, struct error *err)
{
    struct json_writer *w = &cli->figures;
    struct buf block = { 0 };
    struct peer_id peer;
    struct cid identity;
    bool ok = peer_id_of(signer_public(signer), &peer, err) &&
              basal_identity_encode(signer, &block, err) &&
              cid_of(CID_DAG_CBOR, buf_slice(&block), &signer->hasher, &identity, err);

    buf_free(&block);
    if (!ok)
        return false;
    cli_line(cli, "%s", basal_id_text(signer_public(signer)).text);
    report_note(&cli->reporter, "%s; PeerId %s; IPNS name %s", key_type_name(signer->type),
                peer_id_text(&peer).text, peer_id_name(&peer).text);
    json_put_str(w, "id", basal_id_text(signer_public(signer)).text);
    json_put_str(w, "type", key_type_name(signer->type));
    json_put_str(w, "identity", cid_text(cid_bytes(&identity)).text);
    json_put_str(w, "peer_id", peer_id_text(&peer).text);
    json_put_str(w, "ipns_name", peer_id_name(&peer).text);
    return true;
}

bool run_basal_keygen(struct cli *cli, struct error *err)
{
    struct signer signer;
    enum key_type type = args_number(&cli->args, &OPT_KEY_TYPE) == 0 ? KEY_SECP256K1 : KEY_ED25519;
    bool ok = signer_generate(&signer, type, err) &&
              signer_save(&signer, cli_operand(cli, 0), err) && describe(cli, &signer, err);

    signer_free(&signer);
    return ok;
}

bool run_basal_id(struct cli *cli, struct error *err)
{
    struct signer signer;
    bool ok = signer_load(&signer, cli_operand(cli, 0), err) && describe(cli, &signer, err);

    signer_free(&signer);
    return ok;
}
