#include "recheck.h"

#include "../bagit/manifest.h"
#include "../bagit/tags.h"
#include "../bagit/validate.h"

/* Stands between the validation and the caller's reporter. */
struct sieve {
    struct reporter reporter;
    struct reporter *out;
    struct bag_container *container;
    bool accept_changes;
    bool has_warned;       /* the bag is being gone through again */
    bool manifest_differs; /* from what a tag manifest says of it */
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
    sieve->outdates_manifests = role == MEMBER_PAYLOAD || what->fault == &FAULT_BAG_OXUM;
    if (role == MEMBER_MANIFEST && what->fault == &FAULT_BAG_HASH)
        sieve->manifest_differs = true;
    else if (sieve->change && !sieve->accept_changes)
        error_hint(what, "restore the file; or, if the change was meant, give --accept-changes.");
}

static void sift(struct reporter *self, enum severity severity, const struct error *what)
{
    struct sieve *sieve = (struct sieve *)self;
    struct bag_changes *changes = sieve->changes;
    struct error finding = *what;

    if (sieve->change && sieve->accept_changes) {
        error_format(&finding, &FAULT_BAG_CHANGE, "%s", sieve->change);
        if (*what->expected)
            error_put_values(&finding, what->expected, what->found);
        report_finding(&changes->warnings.reporter, SEVERITY_WARNING, what->path, &finding);
        changes->count++;
        changes->outdate_manifests |= sieve->outdates_manifests;
    } else if (severity == SEVERITY_ERROR || !sieve->has_warned) {
        report_finding(sieve->out, severity, what->path, &finding);
    }
    sieve->change = NULL;
}

static struct bag_validation validation_through(struct sieve *sieve)
{
    return (struct bag_validation){ .container = sieve->container,
                                    .reporter = &sieve->reporter,
                                    .annotate = classify,
                                    .context = sieve };
}

/* Validation tells one fault of each file. So a tag file that was edited has yet to show that it is
 * still well formed. */
static bool recheck_tags(struct sieve *sieve, bool with_oxum, struct error *err)
{
    struct bag_container *c = sieve->container;
    struct bag_validation v = validation_through(sieve);

    for (size_t i = 0; i < c->members.len; i++)
        c->members.items[i].has_error = false;
    sieve->has_warned = true;
    v.payload_differs = !with_oxum;
    bag_validate_declaration(&v);
    bag_validate_bag_info(&v);

    bool ok = buf_check(&v.encoding, err) && bag_validate_fetch_list(&v, err);
    buf_free(&v.encoding);
    map_free(&v.absent);
    map_free(&v.normalised);
    return ok;
}

bool bag_recheck(struct bag_container *container, bool accept_changes, struct reporter *reporter,
                 struct bag_changes *changes, struct error *err)
{
    struct sieve sieve = { .reporter.finding = sift,
                           .out = reporter,
                           .container = container,
                           .accept_changes = accept_changes,
                           .changes = changes };
    struct bag_validation validation = validation_through(&sieve);

    finding_queue_open(&changes->warnings);
    if (!bag_validate(&validation, err))
        return false;
    if (reporter->errors > 0 || changes->count == 0)
        return true;
    if (validation.listing_unsure || sieve.manifest_differs) {
        error_set(err, &FAULT_BAG_MANIFEST,
                  "a manifest is damaged, so the changes cannot be listed");
        error_hint(err, "restore it or, if the bag has another, remove it. If it was edited on "
                        "purpose, remove the tag manifests.");
        return error_at(err, container->path.text);
    }
    if (!recheck_tags(&sieve, false, err))
        return false;
    return reporter->errors > 0 || changes->outdate_manifests || recheck_tags(&sieve, true, err);
}
