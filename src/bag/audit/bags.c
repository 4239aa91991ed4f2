/* Verifies bags that stand by themselves: directories, zips, tars and lone bundles. */
#include <stdlib.h>

#include "../bagit/profile_check.h"
#include "../bendo/item_check.h"
#include "../container/open.h"
#include "../container/parallel_read.h"
#include "../container/tar.h"
#include "../container/tar_read.h"
#include "archivist/bag/audit/audit.h"
#include "archivist/bag/audit/recognise.h"
#include "archivist/bag/repair/repair.h"
#include "facts.h"
#include "fingerprints.h"

struct bags {
    struct audit *audit;
    struct audit_archive *const *archives;
    struct finding_queue *findings; /* of opening each, which happens before its turn */
};

static bool may_begin(void *context, size_t i)
{
    (void)i;
    return audit_may_begin(((struct bags *)context)->audit);
}

struct bag_source bag_source_in_audit(const struct audit_options *options, const char *path)
{
    return (struct bag_source){ .path = path,
                                .medium = options->medium,
                                .jobs = options->jobs,
                                .sequential = options->sequential,
                                .block_size = options->block_size,
                                .algorithms = options->algorithms };
}

/* Besides those of its manifests, which may be weak. */
static unsigned further_digests(const struct bags *bags)
{
    return audit_options_of(bags->audit)->fingerprints ? HASH_BIT(HASH_SHA256) : 0;
}

static bool open_bag(void *context, size_t i, struct bag_container *container, struct error *err)
{
    const struct bags *bags = context;
    const struct bag_source source =
        bag_source_in_audit(audit_options_of(bags->audit), bags->archives[i]->path);

    if (!bag_container_open(container, &source, finding_queue_open(&bags->findings[i]), err))
        return false;
    if (container->form == BAG_TAR)
        return true;
    if (further_digests(bags) != 0 && !bag_container_want(container, further_digests(bags), err))
        return false;
    return bag_container_expect_bag(container, err);
}

/* A tar is read in its own turn, and brings its own threads. */
static bool read_tar(const struct bags *bags, size_t i, struct bag_container *container,
                     struct error *err)
{
    const struct bag_source source =
        bag_source_in_audit(audit_options_of(bags->audit), bags->archives[i]->path);

    return bag_container_read_tar(container, &source, further_digests(bags), false,
                                  audit_reporter(bags->audit), err) &&
           bag_container_expect_bag(container, err);
}

static bool apply_profile(struct audit *audit, struct bag_container *container, struct error *err)
{
    struct bag_profiling *profiling = audit_options_of(audit)->profiling;
    struct reporter *reporter = audit_reporter(audit);
    uint64_t earlier = reporter->errors;

    if (!profiling)
        return true;

    bool ok = bag_profile_check_container(&profiling->profile, container, reporter, err);
    profiling->broken += reporter->errors - earlier;
    return ok;
}

static void take_fingerprint(const struct bags *bags, size_t i,
                             const struct bag_container *container)
{
    struct fingerprint *fingerprint = audit_fingerprint(bags->audit, bags->archives[i]);
    struct reporter *reporter = audit_reporter(bags->audit);
    struct error why;

    if (fingerprint && reporter->errors == 0 && !bag_fingerprint(container, fingerprint, &why))
        report_error(reporter, container->path.text, &why);
}

static bool check_bag(void *context, size_t i, struct bag_container *container,
                      struct error *open_error, struct error *err)
{
    const struct bags *bags = context;
    struct bag_item_check check = { .reporter = audit_reporter(bags->audit) };
    struct audit_facts facts = { 0 };
    struct bag_bundle bundle;

    if (!finding_queue_drain(&bags->findings[i], check.reporter, err))
        return false;
    if (open_error) {
        *err = *open_error;
        return audit_finish_failed(bags->audit, bags->archives[i], err);
    }
    if (container->form == BAG_TAR && i > 0 && !audit_may_begin(bags->audit))
        return true;
    if (container->form == BAG_TAR && !read_tar(bags, i, container, err))
        return audit_finish_failed(bags->audit, bags->archives[i], err);

    bool is_bundle = bag_container_is_bundle(container, &bundle);
    if (is_bundle)
        check.id = bundle.id;

    bool ok =
        bag_check_bundle(&check, container, is_bundle ? bundle.number : 0, BAG_READ_NEWEST, err);
    ok = ok && apply_profile(bags->audit, container, err);
    bag_item_check_free(&check);
    bag_add_facts(&facts, container, is_bundle);
    if (ok)
        take_fingerprint(bags, i, container);
    return ok && audit_finish(bags->audit, bags->archives[i], &facts, SLICE(""), err);
}

static bool verify_bags(struct audit *audit, struct audit_archive *const *archives, size_t count,
                        struct error *err)
{
    const struct audit_options *options = audit_options_of(audit);
    struct bags bags = { audit, archives, mem_alloc(count, sizeof *bags.findings, err) };
    const struct bag_parallel_read reading = {
        .count = count,
        .jobs = options->jobs,
        .sequential = options->sequential,
        .medium = options->medium,
        .reporter = audit_reporter(audit),
        .context = &bags,
        .should_continue = options->max_time ? may_begin : NULL,
        .open = open_bag,
        .on_read = check_bag,
    };
    bool ok = bags.findings && bag_read_in_parallel(&reading, err);

    for (size_t i = 0; bags.findings && i < count; i++)
        finding_queue_free(&bags.findings[i]);
    free(bags.findings);
    return ok;
}

static bool has_magic(struct slice start)
{
    return slice_starts(start, SLICE("PK"));
}

const struct audit_format BAG_FORMAT = {
    .name = "bag",
    .ending = ".zip",
    .has_magic = has_magic,
    .may_be_named = tar_is_named,
    .reads_streams = true,
    .recognise = bag_recognise,
    .verify = verify_bags,
    .repair = bag_repair,
};
