#include "same_snapshot.h"

#include <unistd.h>

#include "../format/attributes.h"
#include "../format/history_files.h"
#include "../read/indexed.h"

static bool is_same_record(const struct gca_manifest *own, const struct gca_record *ours,
                           const struct gca_manifest *copy, const struct gca_record *theirs)
{
    return ours->kind == theirs->kind &&
           !gca_hashes_differ(&ours->extent.sha256, &theirs->extent.sha256) &&
           !gca_attributes_contradict(&ours->attributes, &theirs->attributes) &&
           strcmp(gca_record_path(own, ours), gca_record_path(copy, theirs)) == 0;
}

/* Whether the copy has each of our buckets, and each of our records in the same order. */
static bool is_part_of(const struct gca_manifest *own, const struct gca_manifest *copy)
{
    size_t found = 0;

    for (size_t i = 0; i < copy->records.len && found < own->records.len; i++)
        found += is_same_record(own, &own->records.items[found], copy, &copy->records.items[i]);
    return found == own->records.len && gca_has_buckets_of(copy, own);
}

static bool has_our_indexes(const struct gca_manifest *own, const struct gca_manifest *copy)
{
    struct reporter silent = reporter_silent();
    struct gca_indexed ours = { 0 };
    struct gca_indexed theirs = { 0 };
    struct error ignored;
    bool has_all = gca_indexed_load(&ours, own, false, &silent, &ignored) &&
                   gca_indexed_load(&theirs, copy, false, &silent, &ignored) &&
                   ours.manifest.records.len > 0 && is_part_of(&ours.manifest, &theirs.manifest);

    gca_manifest_free(&ours.manifest);
    gca_manifest_free(&theirs.manifest);
    return has_all;
}

/* A prune renames the files that it rewrites, and an update adds one. */
static bool has_our_last_earlier(const struct gca_manifest *own, const struct gca_manifest *copy)
{
    const struct gca_history *history = &copy->history;
    struct gca_history_name name;
    struct error ignored;
    uint64_t number = 0;

    if (!gca_find_history_file(&own->dir, GCA_EARLIER, &number, &name, &ignored))
        return false;
    for (size_t i = 0; i < history->earlier.len; i++) {
        if (history->earlier.items[i].number == number)
            return strcmp(gca_name_earlier(&history->earlier.items[i]).text, name.text) == 0;
    }
    return number == 0;
}

bool gca_is_same_snapshot(const struct gca_manifest *own, const struct gca_manifest *copy)
{
    struct gca_history_name spare;
    struct error ignored;
    uint64_t latest = 0;

    if (!gca_find_history_file(&own->dir, GCA_SPARE, &latest, &spare, &ignored))
        return false;
    if (latest > 0) /* a prune that was killed may have left two of that number */
        return latest == gca_history_number(&copy->history) &&
               faccessat(own->dir.fd, gca_spare_of(copy).text, F_OK, 0) == 0;
    if (!has_our_last_earlier(own, copy))
        return false;
    if (gca_hashes_equal(&copy->seal, &own->seal) || gca_hashes_equal(&copy->seal, &own->lines))
        return true;

    /* An intact manifest that a later snapshot's file shows to be outdated says nothing. */
    bool is_outdated = gca_hashes_equal(&own->seal, &own->lines);
    if (!is_outdated && (own->seal.known || !is_part_of(own, copy)))
        return false;
    return has_our_indexes(own, copy);
}
