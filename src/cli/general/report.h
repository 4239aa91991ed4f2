/* report.h: 'archivist report', which merges the states of audits. */
#ifndef ARCHIVIST_CLI_GENERAL_REPORT_H
#define ARCHIVIST_CLI_GENERAL_REPORT_H

#include "../handler/cli.h"

extern const struct cli_option OPT_RAN_WITHIN;

bool run_report(struct cli *cli, struct error *err);

#endif
