#include "turn.h"

#include "archivist/audit/audit.h"
#include "archivist/audit/faults.h"
#include "archivist/core/human.h"
#include "attested.h"
#include "last_run.h"
#include "listing.h"
#include "record.h"

static void on_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    struct audit *audit = (struct audit *)self;
    struct error copy = *what;

    if (severity == SEVERITY_ERROR) {
        if (audit->first_fault.len == 0)
            buf_printf(&audit->first_fault, "%s: %s", path_base(what->path), what->message);
        audit->status = status_worse(audit->status, what->fault->status);
        audit->totals.errors++;
    }
    audit_report_finding(&audit->report, severity, &copy);
    report_finding(audit->to, severity, NULL, &copy);
}

static void on_progress(struct reporter *self, struct progress progress)
{
    report_progress(((struct audit *)self)->to, progress.done, progress.total, progress.unit);
}

static void on_note(struct reporter *self, const char *text)
{
    report_note(((struct audit *)self)->to, "%s", text);
}

void audit_start_turns(struct audit *audit)
{
    audit->reporter = (struct reporter){
        .finding = on_finding,
        .progress = audit->to->progress ? on_progress : NULL,
        .note = audit->to->note ? on_note : NULL,
    };
}

static void tell(struct audit *audit, const struct audit_outcome *outcome)
{
    const struct audit_archive *archive = outcome->archive;
    struct audit_totals *totals = &audit->totals;

    totals->archives += archive != NULL;
    totals->faulty += archive && outcome->status != STATUS_OK;
    totals->remaining += outcome->overdue;
    if (archive && outcome->checked_now) {
        totals->checked++;
        totals->bundles += outcome->facts.bundles;
        totals->files += outcome->facts.files;
        totals->bytes += outcome->facts.bytes;
        report_note(audit->to, "%s: %s", *archive->item ? archive->item : archive->path,
                    outcome->status == STATUS_OK ? "intact" : "NOT intact");
    }
    audit_report_outcome(&audit->report, outcome);
    if (audit->options->on_outcome)
        audit->options->on_outcome(audit->options->context, outcome);
    audit->status = STATUS_OK;
    audit->reporter.errors = 0;
    buf_clear(&audit->first_fault);
    fingerprint_clear(&audit->fingerprint);
}

static void remark_on(struct audit *audit, const struct audit_outcome *outcome)
{
    if (audit_state_is_open(&audit->state) && (outcome->status != STATUS_OK || outcome->overdue))
        audit_remark_write(outcome, buf_slice(&audit->first_fault), &audit->remarks);
}

void audit_end_turn(struct audit *audit, const struct audit_archive *archive)
{
    struct audit_outcome outcome = { .archive = archive, .status = audit->status };

    if (archive && archive->record) {
        audit_record_history(archive->record, &outcome.history);
        outcome.facts = archive->record->facts;
    }
    outcome.overdue = archive && archive->due;
    remark_on(audit, &outcome);
    tell(audit, &outcome);
}

static bool has_lost_files(const struct audit_archive *archive)
{
    return archive->record && archive->lost_files;
}

static bool sheds_files(const struct audit_archive *archive)
{
    return archive->format->sheds_files && archive->format->sheds_files(archive->path);
}

/* A check says only that an archive agrees with itself, which it may do with less in it. */
static void report_lost_files(struct audit *audit, const struct audit_archive *archive,
                              enum severity severity)
{
    struct audit_change change;
    struct error why;

    if (audit_listing_compare(archive->record->listing, audit_listing_json(&archive->listing),
                              &change, &why)) {
        error_set(&why, &FAULT_FILES_LOST, "%.*s has gone or shrunk since the check on %.10s",
                  SLICE_ARGS(change.first_lost), instant_format(archive->record->checked, 0).text);
        if (change.lost > 1)
            error_suffix(&why, ", as %s %s", change.lost > 2 ? "have" : "has",
                         human_count(change.lost - 1, "other file").text);
    }
    report_finding(&audit->reporter, severity, archive->path, &why);
}

static void report_earlier_fault(struct audit *audit, const struct audit_archive *archive)
{
    const struct audit_record *record = archive->record;
    const struct fault *damage = archive->format->earlier_damage;
    struct buf words = { 0 };
    struct error why;

    json_decode(record->fault, &words);
    error_set(&why, damage ? damage : &FAULT_EARLIER_DAMAGE,
              "%s%s failed its last check, on %.10s: %s", *archive->item ? "item " : "it",
              archive->item, instant_format(record->checked, 0).text, buf_str(&words));
    if (!status_is_damage(record->status))
        why.fault = &FAULT_IO;
    report_error(&audit->reporter, archive->path, &why);
    buf_free(&words);
}

void audit_account_for(struct audit *audit, const struct audit_archive *archive)
{
    if (archive->failure)
        report_error(&audit->reporter, archive->path, archive->failure);
    else if (archive->format->check_unread)
        archive->format->check_unread(audit, archive);
    if (audit->status == STATUS_OK && archive->record && archive->record->status != STATUS_OK)
        report_earlier_fault(audit, archive);
    if (audit->status == STATUS_OK && has_lost_files(archive))
        report_lost_files(audit, archive, sheds_files(archive) ? SEVERITY_WARNING : SEVERITY_ERROR);
    if (audit->status == STATUS_OK)
        audit_hold_to_attestation(&audit->options->attesting, archive, NULL, &audit->reporter);
    audit_end_turn(audit, archive);
}

static struct json json_of(const struct buf *text, enum json_type type)
{
    return (struct json){ buf_slice(text), text->len > 0 ? type : JSON_ABSENT, true };
}

static bool record(struct audit *audit, const struct audit_outcome *outcome, struct slice notes,
                   struct error *err)
{
    const struct audit_archive *archive = outcome->archive;
    const struct audit_record *old = archive->record;

    buf_clear(&audit->fault_json);
    buf_clear(&audit->history_json);
    buf_clear(&audit->attested_json);
    if (archive->attestation && outcome->status == STATUS_OK)
        json_put_digest(&(struct json_writer){ .out = &audit->attested_json }, NULL,
                        &archive->attestation->fingerprint);
    if (audit->first_fault.len > 0)
        json_put_text(&(struct json_writer){ .out = &audit->fault_json }, NULL,
                      buf_slice(&audit->first_fault));
    if (outcome->history.count > 1)
        audit_history_write(&outcome->history, &audit->history_json);
    if (!buf_check(&audit->fault_json, err) || !buf_check(&audit->history_json, err) ||
        !buf_check(&audit->attested_json, err))
        return false;

    struct audit_record new = {
        .path = archive->real_path,
        .item = archive->item,
        .format = archive->format->name,
        .checked = outcome->history.checks[outcome->history.count - 1].time,
        .status = outcome->status,
        .facts = outcome->facts,
        .fault = json_of(&audit->fault_json, JSON_STRING),
        .attested = json_of(&audit->attested_json, JSON_STRING),
        .history = json_of(&audit->history_json, JSON_ARRAY),
        .listing = audit_listing_json(&archive->listing),
        .notes = { notes, notes.len > 0 ? JSON_OBJECT : JSON_ABSENT, false },
    };

    /* A failure to read says nothing about the files, or the damage, that were found before. */
    if (old && new.status == STATUS_FAILED) {
        new.listing = old->listing;
        new.status = status_worse(new.status, old->status);
        new.fault = status_is_damage(old->status) ? old->fault : new.fault;
    }
    return audit_state_put(&audit->state, &new, err);
}

struct fingerprint *audit_fingerprint(struct audit *audit, const struct audit_archive *archive)
{
    if (archive->attestation)
        audit->fingerprint.earlier_extent = archive->attestation->extent;
    return audit->options->fingerprints ? &audit->fingerprint : NULL;
}

bool audit_finish(struct audit *audit, struct audit_archive *archive,
                  const struct audit_facts *facts, struct slice notes, struct error *err)
{
    if (audit->status == STATUS_OK && has_lost_files(archive) && !sheds_files(archive))
        report_lost_files(audit, archive, SEVERITY_WARNING);

    bool agrees_with_itself = audit->status == STATUS_OK;
    if (agrees_with_itself)
        audit_hold_to_attestation(&audit->options->attesting, archive, &audit->fingerprint,
                                  &audit->reporter);

    struct audit_outcome outcome = { .archive = archive,
                                     .status = audit->status,
                                     .checked_now = facts != NULL };
    if (agrees_with_itself && audit->fingerprint.value.len > 0)
        outcome.fingerprint = &audit->fingerprint;
    if (facts) {
        outcome.facts = *facts;
        outcome.facts.from_medium =
            medium_is_assured(audit->options->medium, audit->unassured_reads);
    }
    audit_record_history(archive->record, &outcome.history);
    audit_history_add(&outcome.history, (struct audit_check){ instant_now(), audit->status });

    /* What proves to be no archive is not remembered as one. */
    bool ok = !audit_state_is_open(&audit->state) || audit->status == STATUS_USAGE ||
              record(audit, &outcome, notes, err);
    if (audit->status == STATUS_USAGE)
        remark_on(audit, &outcome);
    archive->done = true;
    tell(audit, &outcome);
    return ok;
}

bool audit_finish_failed(struct audit *audit, struct audit_archive *archive, struct error *err)
{
    if (err->fault == &FAULT_INTERRUPTED)
        return false;
    if (err->fault->status == STATUS_USAGE && archive->record) {
        err->fault = &FAULT_CORRUPT;
        error_suffix(err, "; it was an archive on %.10s",
                     instant_format(archive->record->checked, 0).text);
    }
    report_error(&audit->reporter, archive->path, err);
    return audit_finish(audit, archive, error_is_damage(err) ? &(struct audit_facts){ 0 } : NULL,
                        SLICE(""), err);
}
