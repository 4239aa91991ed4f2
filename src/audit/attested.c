#include "attested.h"

#include <stdlib.h>

#include "archivist/audit/audit.h"
#include "archivist/audit/faults.h"

#define HINT_RESTORE "restore it from another copy. If it was changed on purpose, attest it again."

/* Absolute, but a symlink at the end keeps its own name: it may be pointed elsewhere. */
static struct path place_of(const char *root)
{
    struct path tidy = path_of(slice_str(root));
    const char *base = path_base(tidy.text);

    if (!*base || strcmp(base, ".") == 0 || strcmp(base, "..") == 0)
        return path_absolute(root);
    return path_join(path_absolute(path_parent(tidy.text).text).text, base);
}

static bool is_attested(const struct attestations *set, const char *name)
{
    return attestations_find(set, name, "") != NULL;
}

/* The longest end of the path that is attested, so that 2023/photos and 2024/photos can both be.
 * A new name is never shorter than one that matches, so that is also the latest. */
static struct path default_name(const struct audit_attesting *attesting, const char *top,
                                const char *below)
{
    struct path path = attestation_spell(*below ? path_join(top, below).text : top);
    struct path own = attestation_spell(*below ? below : path_base(top));
    size_t shortest = attesting->is_renewal ? strlen(own.text) : 1;

    for (const char *end = strchr(path.text, '/'); end && strlen(++end) >= shortest;
         end = strchr(end, '/')) {
        if (is_attested(attesting->set, end))
            return path_of(slice_str(end));
    }
    return own;
}

static struct path name_of(const struct audit_attesting *attesting, const char *top,
                           const char *below)
{
    if (!attesting->name)
        return default_name(attesting, top, below);
    return attestation_spell(*below ? path_join(attesting->name, below).text : attesting->name);
}

static bool is_same_store(const struct audit_archive *a, const struct audit_archive *b)
{
    return *a->item && *b->item && a->name && b->name && strcmp(a->path, b->path) == 0;
}

/* The archives from `first` to `end` are the items of one store. */
static bool add_lost_items(struct audit *audit, size_t first, size_t end, struct error *err)
{
    const struct attestations *set = audit->options->attesting.set;
    const char *store = audit->archives.items[first].path;
    const char *name = audit->archives.items[first].name;
    bool *is_there = mem_alloc(set->all.len, sizeof *is_there, err);
    bool ok = is_there != NULL;
    struct error why;

    for (size_t i = first; ok && i < end; i++) {
        if (audit->archives.items[i].attestation)
            is_there[audit->archives.items[i].attestation - set->all.items] = true;
    }
    for (size_t i = 0; ok && i < set->all.len; i++) {
        const struct attestation *attested = &set->all.items[i];

        if (is_there[i] || !*attested->item || strcmp(attested->name, name) != 0 ||
            !shard_has(audit->options->shard, slice_str(attested->item)))
            continue;
        error_set(&why, &FAULT_ROLLED_BACK, "item %s is gone: it was attested on %.10s",
                  attested->item, instant_format(attested->time, 0).text);
        error_hint(&why, HINT_RESTORE);
        if (audit->options->attesting.is_renewal)
            report_finding(&audit->reporter, SEVERITY_WARNING, store, &why);
        else
            ok = audit_add_failure(audit, store, attested->item, &why, err);
    }
    free(is_there);
    return ok;
}

static bool name_archive(const struct audit_attesting *attesting, struct audit_archive *archive,
                         const char *top, size_t root_len, struct error *err)
{
    if (archive->failure || strcmp(archive->real_path, attesting->log) == 0)
        return true;

    const char *below = archive->path + root_len;
    archive->name = strdup(name_of(attesting, top, below + (*below == '/')).text);
    if (!archive->name)
        return error_no_memory(err);
    archive->attestation =
        attestations_find(attesting->set, archive->name, attestation_spell(archive->item).text);
    return true;
}

bool audit_name_archives(struct audit *audit, size_t first, const char *root, struct error *err)
{
    const struct audit_attesting *attesting = &audit->options->attesting;
    size_t end = audit->archives.len;

    if (!attesting->set)
        return true;

    struct path top = place_of(root);
    for (size_t i = first; i < end; i++) {
        if (!name_archive(attesting, &audit->archives.items[i], top.text, strlen(root), err))
            return false;
    }
    for (size_t next; first < end; first = next) {
        const struct audit_archive *archive = &audit->archives.items[first];

        for (next = first + 1; next < end && is_same_store(archive, &audit->archives.items[next]);)
            next++;
        if (is_same_store(archive, archive) && !add_lost_items(audit, first, next, err))
            return false;
    }
    return true;
}

bool audit_awaits_attestation_check(const struct audit_archive *archive)
{
    struct digest held_to;

    if (!archive->attestation)
        return false;
    return !archive->record ||
           !digest_parse(HASH_SHA256, json_spelling(archive->record->attested), &held_to) ||
           !digest_equal(&held_to, &archive->attestation->fingerprint);
}

/* Whoever renews an attestation has said that the archive is right as it is. */
static void report(struct audit *audit, const struct audit_archive *archive, enum severity severity,
                   struct error *what)
{
    if (*archive->item)
        error_prefix(what, "item %s", archive->item);
    if (audit->options->attesting.is_renewal) {
        what->hint = "the new attestation takes the place of that one, which stays in the log.";
        severity = SEVERITY_WARNING;
    }
    report_finding(&audit->reporter, severity, archive->path, what);
}

static const struct attestation *find_by_fingerprint(const struct attestations *set,
                                                     const struct digest *fingerprint)
{
    for (size_t i = 0; fingerprint->len > 0 && i < set->all.len; i++) {
        if (digest_equal(&set->all.items[i].fingerprint, fingerprint))
            return &set->all.items[i];
    }
    return NULL;
}

/* It is an item, and what is attested under its store's name is this. */
static void report_new_item(struct audit *audit, const struct audit_archive *archive,
                            const struct attestation *store)
{
    struct error why;

    if (strcmp(store->kind, ATTESTED_STORE_KIND) == 0) {
        error_set(&why, &FAULT_GROWN, "new since the store was attested, on %.10s",
                  instant_format(store->time, 0).text);
        report(audit, archive, SEVERITY_WARNING, &why);
        return;
    }
    error_set(&why, &FAULT_REWRITTEN, "not the kind of archive that was attested as %s", store->name);
    error_values(&why, store->kind, ATTESTED_STORE_KIND);
    error_hint(&why, HINT_RESTORE);
    report(audit, archive, SEVERITY_ERROR, &why);
}

void audit_expect_attestation(struct audit *audit, const struct audit_archive *archive)
{
    const struct audit_attesting *attesting = &audit->options->attesting;
    struct error why;

    if (!archive->name || archive->attestation || attesting->is_renewal)
        return;

    const struct attestation *store = attestations_find(attesting->set, archive->name, "");
    if (store) {
        report_new_item(audit, archive, store);
        return;
    }

    const struct attestation *twin = find_by_fingerprint(attesting->set, &audit->fingerprint.value);
    error_set(&why, &FAULT_NOT_ATTESTED, "the log has no attestation of %s", archive->name);
    if (twin)
        error_suffix(&why, "; it has this fingerprint under the name %s", twin->name);
    error_hint(&why, "give --name if it was attested under another, or else run 'archivist basal attest'.");
    report(audit, archive, SEVERITY_ERROR, &why);
}

/* Fails with the way in which the archive differs, which may be no more than FAULT_GROWN. */
static bool compare(const struct attestation *attested, const struct fingerprint *found,
                    struct error *err)
{
    if (digest_equal(&attested->fingerprint, &found->value))
        return true;
    if (strcmp(attested->kind, found->kind) != 0) {
        error_set(err, &FAULT_REWRITTEN, "not the kind of archive that was attested");
        return error_values(err, attested->kind, found->kind);
    }
    if (found->is_shorter) {
        error_set(err, &FAULT_ROLLED_BACK, "rolled back: it lacks some of what was attested");
    } else if (digest_equal(&attested->fingerprint, &found->earlier_value)) {
        error_set(err, &FAULT_GROWN, "it has grown since it was attested");
    } else {
        error_set(err, &FAULT_REWRITTEN, "rewritten: its names or contents are not those attested");
        return error_values(err, digest_hex(&attested->fingerprint).text,
                            digest_hex(&found->earlier_value).text);
    }
    return error_values(err, fingerprint_extent_words(attested->extent.text).text,
                        fingerprint_extent_words(buf_slice(&found->extent)).text);
}

void audit_hold_to_attestation(struct audit *audit, const struct audit_archive *archive)
{
    const struct attestation *attested = archive->attestation;
    struct error why;

    if (compare(attested, &audit->fingerprint, &why))
        return;

    bool has_grown = why.fault == &FAULT_GROWN;
    error_suffix(&why, " as %s on %.10s", attested->name, instant_format(attested->time, 0).text);
    error_hint(&why, has_grown ? "attest it again, to cover what is new." : HINT_RESTORE);
    if (!has_grown || !audit->options->attesting.is_renewal)
        report(audit, archive, has_grown ? SEVERITY_WARNING : SEVERITY_ERROR, &why);
}
