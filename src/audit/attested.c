#include "attested.h"

#include "archivist/audit/faults.h"

#define HINT_RESTORE "restore it from another copy. If it was changed on purpose, attest it again."

bool audit_awaits_attestation_check(const struct audit_archive *archive)
{
    struct digest held_to;

    if (!archive->attestation)
        return false;
    return !archive->record ||
           !digest_parse(HASH_SHA256, json_spelling(archive->record->attested), &held_to) ||
           !digest_equal(&held_to, &archive->attestation->fingerprint);
}

struct check {
    const struct audit_attesting *attesting;
    const struct audit_archive *archive;
    const struct fingerprint *found;
    struct reporter *reporter;
};

/* Whoever renews an attestation has said that the archive is right as it is. */
static void report(const struct check *c, enum severity severity, struct error *what)
{
    if (*c->archive->item)
        error_prefix(what, "item %s", c->archive->item);
    if (c->attesting->is_renewal) {
        what->hint = "the new attestation takes the place of that one, which stays in the log.";
        severity = SEVERITY_WARNING;
    }
    report_finding(c->reporter, severity, c->archive->path, what);
}

static const struct attestation *find_by_fingerprint(const struct attestations *set,
                                                     const struct fingerprint *found)
{
    for (size_t i = 0; found && i < set->all.len; i++) {
        if (digest_equal(&set->all.items[i].fingerprint, &found->value))
            return &set->all.items[i];
    }
    return NULL;
}

/* It is an item, and what is attested under its store's name is this. */
static void report_new_item(const struct check *c, const struct attestation *store)
{
    struct error why;

    if (strcmp(store->kind, ATTESTED_STORE_KIND) == 0) {
        error_set(&why, &FAULT_GROWN, "new since the store was attested, on %.10s",
                  instant_format(store->time, 0).text);
        report(c, SEVERITY_WARNING, &why);
        return;
    }
    error_set(&why, &FAULT_REWRITTEN, "not the kind of archive that was attested as %s",
              store->name);
    error_values(&why, store->kind, ATTESTED_STORE_KIND);
    error_hint(&why, HINT_RESTORE);
    report(c, SEVERITY_ERROR, &why);
}

static void report_unattested(const struct check *c)
{
    const struct attestation *store = attestations_find(c->attesting->set, c->archive->name, "");
    struct error why;

    if (store) {
        report_new_item(c, store);
        return;
    }

    const struct attestation *twin = find_by_fingerprint(c->attesting->set, c->found);
    error_set(&why, &FAULT_NOT_ATTESTED, "the log has no attestation of %s", c->archive->name);
    if (twin)
        error_suffix(&why, "; it has this fingerprint under the name %s", twin->name);
    error_hint(
        &why,
        "give --name if it was attested under another, or else run 'archivist basal attest'.");
    report(c, SEVERITY_ERROR, &why);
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

static void report_difference(const struct check *c)
{
    const struct attestation *attested = c->archive->attestation;
    struct error why;

    if (compare(attested, c->found, &why))
        return;

    bool has_grown = why.fault == &FAULT_GROWN;
    error_suffix(&why, " as %s on %.10s", attested->name, instant_format(attested->time, 0).text);
    error_hint(&why, has_grown ? "attest it again, to cover what is new." : HINT_RESTORE);
    if (!has_grown || !c->attesting->is_renewal)
        report(c, has_grown ? SEVERITY_WARNING : SEVERITY_ERROR, &why);
}

void audit_hold_to_attestation(const struct audit_attesting *attesting,
                               const struct audit_archive *archive, const struct fingerprint *found,
                               struct reporter *reporter)
{
    const struct check c = { attesting, archive, found, reporter };
    struct error why;

    if (!archive->name)
        return;
    if (found && found->value.len == 0) {
        error_set(&why, &FAULT_UNSUPPORTED, "this archive has no fingerprint");
        report_error(reporter, archive->path, &why);
    } else if (archive->attestation && found) {
        report_difference(&c);
    } else if (!archive->attestation && !attesting->is_renewal) {
        report_unattested(&c);
    }
}
