/* auditing.h: what the commands that run an audit share, and what each format gives them. */
#ifndef ARCHIVIST_CLI_HANDLER_AUDITING_H
#define ARCHIVIST_CLI_HANDLER_AUDITING_H

#include "archivist/audit/audit.h"
#include "cli.h"
#include "options.h"

extern const struct cli_option OPT_SEQUENTIAL, OPT_STATE, OPT_OLDER_THAN, OPT_MAX_TIME, OPT_FORGET,
    OPT_REPORT, OPT_REPORT_FORCE, OPT_BLOCK_SIZE, OPT_STREAM_ALGORITHM;
#define AUDIT_OPTIONS                                                                     \
    &OPT_SEQUENTIAL, &OPT_STATE, &OPT_OLDER_THAN, &OPT_MAX_TIME, &OPT_FORGET, &OPT_SHARD, \
        &OPT_REPORT, &OPT_REPORT_FORCE, &OPT_BLOCK_SIZE, &OPT_STREAM_ALGORITHM, MEDIUM_OPTIONS

/* An audit's options, with what they point to. It must not move. */
struct cli_audit {
    struct audit_options options;
    uint64_t older_than, max_time;
    const char **forget;
};

bool cli_audit_options(struct cli *cli, struct cli_audit *audit, struct error *err);
void cli_audit_free(struct cli_audit *audit);

/* The path that an operand stands for: "-" is standard input. */
const char *cli_audit_path(const char *operand);

/* For the end of a summary: how many were checked earlier, and how many are left. */
void cli_audit_describe_rest(const struct audit_totals *totals, struct buf *out);

/* Work on one archive that is no verification, and whose result --state is to record. */
struct cli_job {
    const char *name, *path;
    bool (*run)(void *context, struct reporter *reporter, struct error *err);
    void *context;
};

/* A failure of the job is a finding then. */
bool cli_run_recorded(struct cli *cli, struct cli_job *job, struct error *err);

/* One full verification of one path, as a part of 'archivist verify'. */
struct cli_check {
    const char *path;
    unsigned jobs;
    struct reporter *reporter;

    /* To be filled in. */
    struct audit_facts facts;
    struct fingerprint *fingerprint; /* NULL if it is not wanted */
};

/* For a format's own command, which checks its first operand. */
static inline struct cli_check cli_check_of(struct cli *cli)
{
    return (struct cli_check){ .path = cli_operand(cli, 0),
                               .jobs = cli->jobs,
                               .reporter = &cli->reporter };
}

/* Each prints the summary and the figures that its own command would. */
typedef bool cli_checker(struct cli *cli, struct cli_check *check, struct error *err);
cli_checker cli_check_plc, cli_check_gca, cli_check_store, cli_check_basal;

/* The same for one bag or one item, which has been checked already. */
void cli_print_bag(struct cli *cli, const struct audit_outcome *outcome);

#endif
