#include "archivist/plc/audit/audit.h"

#include "collect.h"
#include "incremental.h"
#include "validate.h"

static bool open_archive(struct auditor *a, struct error *err)
{
    struct plc_repo *repo = &a->view.repo;

    repo->dir.medium = a->options->medium;
    return plc_repo_open_checked(repo, a->options->dir, a->reporter, err) &&
           plc_report_unlisted(&repo->dir, repo->index.entries.len, a->reporter, NULL, err);
}

static bool run(struct auditor *a, struct error *err)
{
    if (!a->options->log && !open_archive(a, err))
        return false;
    if (a->options->incremental)
        return plc_audit_incremental(a, err);
    return plc_audit_collect(a, err) && plc_audit_validate(a, err);
}

bool plc_audit(const struct plc_audit_options *options, struct reporter *reporter,
               struct plc_audit_result *result, struct error *err)
{
    struct auditor a = {
        .options = options, .reporter = reporter, .result = result, .end = UINT64_MAX
    };

    *result = (struct plc_audit_result){ 0 };

    bool ok = run(&a, err);
    if (ok && result->operations + result->earlier == 0 && reporter->errors == 0)
        ok = error_set(err, &FAULT_NOTHING_CHECKED, "there is no operation to audit");
    partitions_free(&a.partitions);
    plc_view_close(&a.view);
    return ok;
}
