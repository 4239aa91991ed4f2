#include "recheck.h"

#include "../bagit/validate.h"

/* Stands between the validation and the caller's reporter. */
struct sieve {
    struct reporter reporter;
    struct reporter *out;
    const struct bag_container *container;
    bool accept_changes;
    struct bag_changes *changes;

    /* Of the finding that is about to arrive. */
    const char *change; /* NULL unless it tells of one */
    bool outdates_manifests;
};

static const char *change_of(const struct sieve *sieve, const char *path, enum member_role role,
                             const struct fault *fault)
{
    const struct bag_container *c = sieve->container;

    if (fault == &FAULT_BAG_HASH)
        return "changed";
    if (fault == &FAULT_BAG_UNLISTED)
        return "added";
    if (fault == &FAULT_BAG_OXUM)
        return "Payload-Oxum corrected";
    if (fault != &FAULT_BAG_MISSING_FILE || !c->has_data_dir || strcmp(path, BAG_DECLARATION) == 0)
        return NULL;

    /* It may only be waiting to be fetched, and then its digest must not be dropped. */
    return role == MEMBER_PAYLOAD && bag_container_find(c, SLICE("fetch.txt")) ? NULL : "removed";
}

static void classify(void *context, const char *path, enum severity severity, struct error *what)
{
    struct sieve *sieve = context;
    enum hash_kind kind;

    if (!path || severity != SEVERITY_ERROR)
        return;

    enum member_role role = bag_role_of(slice_str(path), &kind);
    sieve->change = change_of(sieve, path, role, what->fault);
    sieve->outdates_manifests = role == MEMBER_PAYLOAD || what->fault == &FAULT_BAG_OXUM ||
                                (role == MEMBER_MANIFEST && what->fault == &FAULT_BAG_HASH);
    if (sieve->change && !sieve->accept_changes)
        error_hint(what, "restore the file; or, if the change was meant, give --accept-changes.");
}

static void sift(struct reporter *self, enum severity severity, const struct error *what)
{
    struct sieve *sieve = (struct sieve *)self;
    struct error finding = *what;

    if (sieve->change && sieve->accept_changes) {
        error_set(&finding, &FAULT_BAG_CHANGE, "%s", sieve->change);
        error_values(&finding, what->expected, what->found);
        severity = SEVERITY_WARNING;
        sieve->changes->count++;
        sieve->changes->outdate_manifests |= sieve->outdates_manifests;
    }
    sieve->change = NULL;
    report_finding(sieve->out, severity, what->path, &finding);
}

bool bag_recheck(struct bag_container *container, bool accept_changes, struct reporter *reporter,
                 struct bag_changes *changes, struct error *err)
{
    struct sieve sieve = { .reporter.finding = sift,
                           .out = reporter,
                           .container = container,
                           .accept_changes = accept_changes,
                           .changes = changes };
    struct bag_validation validation = {
        .container = container, .reporter = &sieve.reporter, .annotate = classify, .context = &sieve
    };

    *changes = (struct bag_changes){ 0 };
    return bag_validate(&validation, err);
}
