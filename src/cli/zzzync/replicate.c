/* The commands that join Basal logs to Zzzync's network. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "handlers.h"

const struct cli_option OPT_PUBLISH_FORCE = {
    .name = "force",
    .help = "Replace a fuller replica, or a name that points at something else",
};
const struct cli_option OPT_PUBLISH_LIFETIME = {
    .name = "lifetime",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .least = 1,
    .help = "How long the record is valid: by default 2 days, or 365 without --kubo",
};
const struct cli_option OPT_PULL_NAME = {
    .name = "name",
    .value = "NAME",
    .help = "Pull from this IPNS name or PeerId, and discover no others. May be repeated",
};

static bool add_writers(struct block block, struct map *peers, struct error *err)
{
    struct basal_manifest manifest;
    struct peer_id peer;
    bool ok = basal_manifest_decode(block, &manifest, err);

    for (size_t i = 0; ok && i < map_count(&manifest.writers); i++) {
        ok = peer_id_of(map_key(&manifest.writers, i), &peer, err) &&
             map_insert(peers, peer_id_bytes(&peer), NULL, err);
    }
    basal_manifest_free(&manifest);
    return ok;
}

static const struct zzzync_format BASAL_FORMAT = { basal_block_links, add_writers };

static bool is_absent(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

/* From an address, in whatever version and codec, or else from a file. Empty after a finding. */
static bool read_manifest(struct cli *cli, struct cid *manifest, struct error *err)
{
    const char *text = cli_operand(cli, 0);
    struct cid given;
    struct cid_parts parts;

    if (!cid_parse_address(slice_str(text), &given, err) || !cid_split(cid_bytes(&given), &parts))
        return !is_absent(text) &&
               basal_read_manifest_cid(text, cli->jobs, &cli->reporter, manifest, err);
    *manifest = cid_make(CID_DAG_CBOR, parts.multihash);
    return true;
}

static void put_provider(struct json_writer *w, const struct zzzync_provider *provider)
{
    json_put_str(w, "peer_id", peer_id_text(&provider->peer).text);
    json_put_str(w, "replica", cid_text(cid_bytes(&provider->replica)).text);
    json_put_u64(w, "sequence", provider->sequence);
    json_put_str(w, "validity", instant_format(provider->validity, 9).text);
}

static bool publish(struct cli *cli, struct zzzync_network *network, struct basal_log *log,
                    struct error *err)
{
    struct signer signer = { 0 };
    struct zzzync_sequences sequences = { 0 };
    block_list blocks = { 0 };
    struct map heads = { 0 };
    const struct zzzync_publish_job job = {
        .blocks = &blocks,
        .heads = &heads,
        .signer = args_has(&cli->args, &OPT_KEY) ? &signer : NULL,
        .sequences = &sequences,
        .lifetime = args_number(&cli->args, &OPT_PUBLISH_LIFETIME),
        .force = args_has(&cli->args, &OPT_PUBLISH_FORCE),
    };
    struct zzzync_provider result;
    bool ok = !job.signer || cli_load_key(cli, &signer, err);

    ok = ok && zzzync_sequences_load(&sequences, cli_operand(cli, 0), err);
    ok = ok && basal_log_list(log, false, &blocks, err);
    for (size_t i = 0; ok && i < log->heads.len; i++)
        ok = map_insert(&heads, basal_log_cid(log, log->heads.items[i]), NULL, err) != NULL;
    ok = ok && zzzync_network_set_log(network, cid_bytes(&log->manifest.cid), err);
    ok = ok && zzzync_publish(network, &job, &result, err);
    if (ok) {
        cli_put_log_figures(cli, log);
        put_provider(&cli->figures, &result);
        cli_summary(cli, "published %s as %s, by %s%s", human_count(log->order.len, "entry").text,
                    cid_text(cid_bytes(&result.replica)).text, peer_id_text(&result.peer).text,
                    cli_fault_note(cli).text);
    }
    signer_free(&signer);
    zzzync_sequences_free(&sequences);
    free(blocks.items);
    map_free(&heads);
    return ok;
}

bool run_zzzync_publish(struct cli *cli, struct error *err)
{
    struct zzzync_network network;
    struct basal_log log = { 0 };
    bool intact;
    bool ok = cli_open_network(cli, &BASAL_FORMAT, &network, err) &&
              cli_load_log(cli, &log, cli_operand(cli, 0), &intact, err);

    if (ok && intact)
        ok = publish(cli, &network, &log, err);
    basal_log_free(&log);
    zzzync_network_free(&network);
    return ok;
}

static bool list_provider(void *context, const struct zzzync_provider *provider, struct error *err)
{
    struct cli *cli = context;

    (void)err;
    cli_line(cli, "%s %s", peer_id_text(&provider->peer).text,
             cid_text(cid_bytes(&provider->replica)).text);
    if (cli->json) {
        put_provider(cli_row_begin(cli), provider);
        cli_row_end(cli);
    }
    return true;
}

bool run_zzzync_discover(struct cli *cli, struct error *err)
{
    struct zzzync_network network;
    struct cid manifest;
    bool ok =
        cli_open_network(cli, &BASAL_FORMAT, &network, err) && read_manifest(cli, &manifest, err);

    if (ok && manifest.len > 0)
        ok = zzzync_network_set_log(&network, cid_bytes(&manifest), err) &&
             zzzync_discover(&network, NULL, NULL, list_provider, cli, err);
    zzzync_network_free(&network);
    return ok;
}

struct pull {
    struct cli *cli;
    const char *path;
    struct cid manifest;
    struct basal_log log;
    struct zzzync_sequences sequences;
    struct map names;
    block_list held;
    bool intact;
    uint64_t providers, added;
};

static bool merge_replica(void *context, const struct block_set *blocks, struct error *err)
{
    struct pull *p = context;
    size_t known = p->log.nodes.len;
    bool ok = basal_log_merge_replica(&p->log, blocks, cid_bytes(&p->manifest), p->cli->jobs, err);

    for (size_t i = known; ok && i < p->log.nodes.len; i++)
        p->added += p->log.nodes.items[i].verified;
    return ok;
}

static bool read_names(struct pull *p, struct error *err)
{
    const struct argument *given = NULL;
    struct peer_id name;

    while ((given = args_next(&p->cli->args, &OPT_PULL_NAME, given))) {
        if (!peer_id_parse(slice_str(given->text), &name))
            return args_reject_value(given, "an IPNS name or a PeerId", err);
        if (!map_insert(&p->names, peer_id_bytes(&name), NULL, err))
            return false;
    }
    return true;
}

static bool load_own(struct pull *p, struct error *err)
{
    p->intact = true;
    if (is_absent(p->path))
        return true;
    if (!cli_load_log(p->cli, &p->log, p->path, &p->intact, err))
        return false;
    if (!p->intact)
        return true;
    if (slice_equal(cid_bytes(&p->log.manifest.cid), cid_bytes(&p->manifest)))
        return basal_log_list(&p->log, false, &p->held, err);
    error_set(err, &FAULT_BASAL_OTHER_LOG, "this is another log");
    error_values(err, cid_text(cid_bytes(&p->manifest)).text,
                 cid_text(cid_bytes(&p->log.manifest.cid)).text);
    return error_at(err, p->path);
}

/* The lock is taken only now, so that signers need not wait for the network. What they have added
 * meanwhile is read in. */
static bool commit(struct pull *p, struct error *err)
{
    struct cli *cli = p->cli;
    struct file lock = { 0 };
    bool is_new = is_absent(p->path);
    bool ok = true;

    if (!is_new)
        ok = basal_log_lock(&lock, p->path, err) &&
             basal_log_read(&p->log, p->path, &cli->reporter, err);
    ok = ok && basal_log_verify(&p->log, cli->jobs, &cli->reporter, &p->intact, err);
    if (ok && p->intact && (is_new || p->added > 0))
        ok = basal_log_save(&p->log, p->path, is_new ? STAGED_NEW : STAGED_REPLACE, err);
    if (ok && p->intact)
        ok = zzzync_sequences_save(&p->sequences, err);
    file_close(&lock);
    return ok;
}

bool run_zzzync_pull(struct cli *cli, struct error *err)
{
    struct zzzync_network network;
    struct pull p = { .cli = cli, .path = cli->args.operands.items[1] };
    bool ok = cli_open_network(cli, &BASAL_FORMAT, &network, err) && read_names(&p, err) &&
              read_manifest(cli, &p.manifest, err);

    if (ok && p.manifest.len > 0)
        ok = zzzync_network_set_log(&network, cid_bytes(&p.manifest), err) && load_own(&p, err);

    const struct zzzync_pull_job job = { &p.names, &p.held, &p.sequences, merge_replica, &p };

    if (ok && p.intact)
        ok = zzzync_sequences_load(&p.sequences, p.path, err) &&
             zzzync_pull(&network, &job, &p.providers, err) && commit(&p, err);
    if (ok && p.intact) {
        cli_put_log_figures(cli, &p.log);
        json_put_u64(&cli->figures, "added", p.added);
        json_put_u64(&cli->figures, "providers", p.providers);
        cli_summary(cli, "added %s from %s; the log has %s%s", human_count(p.added, "entry").text,
                    human_count(p.providers, "provider").text, human_number(p.log.order.len).text,
                    cli_fault_note(cli).text);
    }
    free(p.held.items);
    map_free(&p.names);
    zzzync_sequences_free(&p.sequences);
    basal_log_free(&p.log);
    zzzync_network_free(&network);
    return ok;
}
