/* The commands that join Basal logs to Zzzync's network. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/zzzync/network.h"
#include "handlers.h"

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
const struct cli_option OPT_PUBLISH_FORCE = {
    .name = "force",
    .help = "Replace a name that points at something else",
};

static bool add_services(const struct args *args, struct zzzync_network *network,
                         enum zzzync_kind kind, struct error *err)
{
    static const struct cli_option *const options[] = {
        [ZZZYNC_KUBO] = &OPT_KUBO,
        [ZZZYNC_ROUTER] = &OPT_ROUTER,
        [ZZZYNC_W3NAME] = &OPT_W3NAME,
        [ZZZYNC_GATEWAY] = &OPT_GATEWAY,
    };
    const char *inherited = args_has(args, options[kind]) ? NULL : args_text(args, options[kind]);
    const struct argument *given = NULL;

    while ((given = args_next(args, options[kind], given))) {
        if (!zzzync_network_add(network, kind, given->text, err))
            return false;
    }
    return !inherited || zzzync_network_add(network, kind, inherited, err);
}

/* Free the network even after a failure. */
static bool open_network(struct cli *cli, struct zzzync_network *network, struct error *err)
{
    const struct args *args = &cli->args;

    *network = (struct zzzync_network){
        .reporter = &cli->reporter,
        /* No timeout of its own: a node is silent for as long as it walks the DHT. */
        .http = { .retries = (unsigned)args_number(args, &OPT_PEER_RETRIES) },
        .max_time = (double)args_number(args, &OPT_PEER_TIME),
        .max_size = (size_t)MIN(args_number(args, &OPT_MAX_SIZE), BASAL_MEMORY_MAX),
    };
    for (enum zzzync_kind kind = 0; kind < ZZZYNC_KINDS; kind++) {
        if (!add_services(args, network, kind, err))
            return false;
    }
    return true;
}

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
    const struct zzzync_publish_job job = {
        .manifest = cid_bytes(&log->manifest.cid),
        .blocks = &blocks,
        .signer = args_has(&cli->args, &OPT_KEY) ? &signer : NULL,
        .sequences = &sequences,
        .lifetime = args_number(&cli->args, &OPT_LIFETIME),
        .force = args_has(&cli->args, &OPT_PUBLISH_FORCE),
    };
    struct zzzync_provider result;
    bool ok = !job.signer || cli_load_key(cli, &signer, err);

    ok = ok && zzzync_sequences_load(&sequences, cli_operand(cli, 0), err);
    ok = ok && basal_log_list(log, false, &blocks, err);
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
    return ok;
}

bool run_zzzync_publish(struct cli *cli, struct error *err)
{
    struct zzzync_network network;
    struct basal_log log = { 0 };
    bool intact;
    bool ok = open_network(cli, &network, err) &&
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
    bool ok = open_network(cli, &network, err) && read_manifest(cli, &manifest, err);

    if (ok && manifest.len > 0)
        ok = zzzync_discover(&network, cid_bytes(&manifest), NULL, list_provider, cli, err);
    zzzync_network_free(&network);
    return ok;
}

struct pull {
    struct cli *cli;
    const char *path;
    struct cid manifest;
    struct basal_log log;
    struct zzzync_sequences sequences;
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
    bool ok = open_network(cli, &network, err) && read_manifest(cli, &p.manifest, err);

    if (ok && p.manifest.len > 0)
        ok = load_own(&p, err);

    const struct zzzync_pull_job job = { cid_bytes(&p.manifest), &p.held,       &p.sequences,
                                         basal_block_links,      merge_replica, &p };

    if (ok && p.intact)
        ok = zzzync_sequences_load(&p.sequences, p.path, err) &&
             zzzync_pull(&network, &job, &p.providers, err) && commit(&p, err);
    if (ok && p.intact) {
        cli_put_log_figures(cli, &p.log);
        json_put_u64(&cli->figures, "added", p.added);
        json_put_u64(&cli->figures, "providers", p.providers);
        cli_summary(cli, "added %s from %s; the log has %s", human_count(p.added, "entry").text,
                    human_count(p.providers, "provider").text, human_number(p.log.order.len).text);
    }
    free(p.held.items);
    zzzync_sequences_free(&p.sequences);
    basal_log_free(&p.log);
    zzzync_network_free(&network);
    return ok;
}
