/* The plc command that verifies an archive, or single bundle files. */
#include <stdlib.h>

#include "../handler/auditing.h"
#include "archivist/plc/verify/verify.h"
#include "handlers.h"

const struct cli_option OPT_INDEX = {
    .name = "index",
    .value = "FILE|URL",
    .kind = VALUE_FILE,
    .help = "Verify against this index",
    .takes_one = true,
};
const struct cli_option OPT_QUICK = {
    .name = "quick",
    .help = "Check only the hashes of the compressed files, and the chain",
};
const struct cli_option OPT_EXPECT_HEAD = {
    .name = "expect-head",
    .value = "HASH",
    .help = "Require a chain hash that was got elsewhere. May be repeated",
};

static void put_totals(struct cli *cli, const struct plc_verify_result *result, bool quick)
{
    json_put_bool(&cli->figures, "quick", quick);
    json_put_u64(&cli->figures, "bundles", result->bundles);
    json_put_u64(&cli->figures, "damaged", result->damaged);
    json_put_u64(&cli->figures, "operations", result->operations);
    json_put_u64(&cli->figures, "mempool_operations", result->pending);
    json_put_u64(&cli->figures, "bytes", result->bytes);
    cli_plc_put_head(cli, &result->head);
}

static struct audit_facts facts_of(const struct plc_verify_result *result)
{
    return (struct audit_facts){ .bundles = result->bundles,
                                 .files = result->bundles + (result->pending > 0),
                                 .bytes = result->bytes,
                                 .algorithms = HASH_BIT(HASH_SHA256) };
}

static bool verify_repo(struct cli *cli, struct cli_check *check,
                        const struct plc_verify_options *options, struct error *err)
{
    struct plc_verify_result result;

    if (!plc_verify_repo(options, check->reporter, &result, err))
        return false;
    check->facts = facts_of(&result);
    put_totals(cli, &result, options->quick);
    if (cli->reporter.errors > 0)
        cli_summary(cli, "NOT intact: %s; %s of %s affected",
                    human_count(cli->reporter.errors, "fault").text,
                    human_number(result.damaged).text, human_count(result.bundles, "bundle").text);
    else
        cli_summary(cli, "intact: %s (%s%s)%s%s%s%s%s", human_count(result.bundles, "bundle").text,
                    human_size(result.bytes).text, options->quick ? ", quick check" : "",
                    result.pending > 0 ? " and " : "",
                    result.pending > 0 ? human_count(result.pending, "operation").text : "",
                    result.pending > 0 ? " in the mempool" : "",
                    result.head.len > 0 ? "; head " : "", digest_hex(&result.head).text);
    return true;
}

static void put_digest_or_null(struct json_writer *w, const char *key, const struct digest *digest)
{
    json_put_str(w, key, digest->len > 0 ? digest_hex(digest).text : NULL);
}

static void print_file(struct cli *cli, const char *path, const struct plc_verified_file *file)
{
    struct json_writer *w = &cli->figures;
    const struct plc_facts *facts = &file->facts;

    json_open(w, NULL, '{');
    json_put_str(w, "path", path);
    json_put_bool(w, "intact", file->intact);
    json_put_bool(w, "vouched", file->vouched);
    if (file->number > 0)
        json_put_u64(w, "bundle_number", file->number);
    else
        json_put_str(w, "bundle_number", NULL);
    put_digest_or_null(w, "hash", &file->hash);
    put_digest_or_null(w, "content_hash", &facts->content_hash);
    put_digest_or_null(w, "compressed_hash", &facts->file_hash);
    json_close(w, '}');

    cli->subject = path;
    if (!file->intact) {
        cli_summary(cli, "NOT intact");
    } else if (file->vouched) {
        cli_summary(cli, "intact; chain hash %s", digest_hex(&file->hash).text);
    } else {
        cli_summary(cli, "agrees with itself");
        cli->subject = NULL;
        cli_summary(cli, "  content_hash     %s", digest_hex(&facts->content_hash).text);
        cli_summary(cli, "  compressed_hash  %s", digest_hex(&facts->file_hash).text);
        if (file->hash.len > 0)
            cli_summary(cli, "  hash             %s", digest_hex(&file->hash).text);
    }
}

static bool verify_files(struct cli *cli, struct cli_check *check,
                         const struct plc_verify_options *options, const char *const *paths,
                         size_t count, struct error *err)
{
    struct plc_verified_file *files = mem_alloc(count, sizeof *files, err);
    struct plc_verify_result result;
    bool ok =
        files && plc_verify_files(options, paths, count, check->reporter, files, &result, err);

    if (ok) {
        check->facts = facts_of(&result);
        put_totals(cli, &result, options->quick);
        json_open(&cli->figures, "files", '[');
        for (size_t i = 0; i < count; i++)
            print_file(cli, paths[i], &files[i]);
        json_close(&cli->figures, ']');
    }
    free(files);
    return ok;
}

static bool is_dir(const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

bool cli_check_plc(struct cli *cli, struct cli_check *check, struct error *err)
{
    const struct plc_verify_options options = { .dir = is_dir(check->path) ? check->path : NULL,
                                                .jobs = check->jobs,
                                                .medium = cli->medium,
                                                .fingerprint = check->fingerprint };

    return options.dir ? verify_repo(cli, check, &options, err)
                       : verify_files(cli, check, &options, &check->path, 1, err);
}

static bool read_expected_heads(const struct args *args, struct plc_verify_options *options,
                                struct error *err)
{
    const struct argument *given = NULL;

    while ((given = args_next(args, &OPT_EXPECT_HEAD, given))) {
        struct digest *head = array_push(&options->expected_heads, err);

        if (!head)
            return false;
        if (!digest_parse(HASH_SHA256, slice_str(given->text), head))
            return args_reject_value(given, "64 hexadecimal digits", err);
    }
    /* The chain covers the content hashes, which a quick check never computes. */
    return args_exclusive(args, &OPT_QUICK, &OPT_EXPECT_HEAD, err);
}

static bool verify_operands(struct cli *cli, struct plc_verify_options *options, struct error *err)
{
    const struct args *args = &cli->args;
    struct cli_check check = cli_check_of(cli);
    const char *first = check.path;

    if (!first)
        return verify_repo(cli, &check, options, err);
    if (args->operands.len == 1 && !args_has(args, &OPT_PLC_DIR) && is_dir(first)) {
        options->dir = first;
        return verify_repo(cli, &check, options, err);
    }

    if (args_has(args, &OPT_BUNDLES))
        return error_set(err, &FAULT_USAGE, "give either --bundles or files, not both");
    if (!args_has(args, &OPT_PLC_DIR))
        options->dir = NULL; /* the index beside a file comes before the environment's */
    return verify_files(cli, &check, options, args->operands.items, args->operands.len, err);
}

bool run_plc_verify(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    struct plc_verify_options options = {
        .dir = cli_plc_dir(cli),
        .index = args_text(args, &OPT_INDEX),
        .quick = args_has(args, &OPT_QUICK),
        .http = options_http(args),
        .jobs = cli->jobs,
        .medium = cli->medium,
    };
    bool ok = read_expected_heads(args, &options, err) &&
              cli_plc_selection(cli, &options.bundles, err) && verify_operands(cli, &options, err);

    free(options.expected_heads.items);
    plc_selection_free(&options.bundles);
    return ok;
}
