/* Chooses which archives to read and in what order, has them read, and accounts for the rest. */
#include <stdlib.h>

#include "archivist/audit/audit.h"
#include "attested.h"
#include "last_run.h"
#include "listing.h"
#include "turn.h"
#include "vanished.h"

struct schedule {
    struct audit *audit;
    struct audit_archive **order;
    size_t count;
    struct instant now, cutoff; /* what was last checked by then is stale */
};

static bool works_in_passes(const struct audit *audit)
{
    return !audit->options->older_than && !audit->options->all_due;
}

static void set_cutoff(struct schedule *s)
{
    struct audit_state *state = &s->audit->state;
    const uint64_t *older_than = s->audit->options->older_than;

    s->now = s->cutoff = instant_now();
    if (older_than)
        s->cutoff.seconds -= (int64_t)*older_than;
    if (!works_in_passes(s->audit))
        return;
    if (!state->in_pass)
        state->pass_began = s->now;
    state->in_pass = true;
    s->cutoff = state->pass_began;
}

static bool compare_listings(struct audit_state *state, struct audit_archive *archive,
                             struct error *err)
{
    struct audit_record *record = &state->records.items[archive->record - state->records.items];
    struct json listing = audit_listing_json(&archive->listing);
    struct audit_change change;

    /* The first version of the state kept none. That alone is no reason to read every tape. */
    if (!json_given(record->listing) && archive->looks_whole) {
        record->listing = listing;
        state->changed = true;
    }
    if (!audit_listing_compare(record->listing, listing, &change, err))
        return false;
    archive->changed = change.any;
    archive->lost_files = change.lost > 0;
    return true;
}

static bool decide(const struct schedule *s, struct audit_archive *archive, struct error *err)
{
    const struct audit_record *record = archive->record;

    if (archive->failure || archive->absent)
        return true;
    if (!buf_check(&archive->listing, err) ||
        (record && !compare_listings(&s->audit->state, archive, err)))
        return false;

    /* A date in the future comes from a wrong clock, and must not excuse an archive for years. */
    archive->stale = !record || instant_compare(record->checked, s->cutoff) <= 0 ||
                     instant_compare(record->checked, s->now) > 0;
    archive->due = archive->stale || archive->changed || record->status != STATUS_OK ||
                   audit_awaits_attestation_check(archive);
    return true;
}

/* Those that have lost files, then those never checked, then the least recently checked. */
static int compare_urgency(const void *a, const void *b)
{
    const struct audit_archive *x = *(struct audit_archive *const *)a;
    const struct audit_archive *y = *(struct audit_archive *const *)b;
    int order = ORDER(y->lost_files, x->lost_files);

    if (order == 0)
        order = ORDER(x->record != NULL, y->record != NULL);
    if (order == 0 && x->record && y->record)
        order = instant_compare(x->record->checked, y->record->checked);
    return order != 0 ? order : ORDER(x, y);
}

static bool plan(struct schedule *s, struct error *err)
{
    struct audit *audit = s->audit;

    set_cutoff(s);
    if (!(s->order = mem_alloc(audit->archives.len, sizeof *s->order, err)))
        return false;
    for (size_t i = 0; i < audit->archives.len; i++) {
        struct audit_archive *archive = &audit->archives.items[i];

        if (archive->in_other_shard || archive->is_repeat)
            continue;
        if (!decide(s, archive, err))
            return false;
        s->order[s->count++] = archive;
    }
    array_sort_items(s->order, s->count, sizeof *s->order, compare_urgency);
    if (s->count == 0 && audit->archives.len > 0)
        report_warning(&audit->reporter, &FAULT_NOTHING_CHECKED, audit->archives.items[0].path,
                       "none of the %s falls in this shard",
                       audit->options->store ? "items" : "archives");
    return true;
}

bool audit_may_begin(struct audit *audit)
{
    const uint64_t *max_time = audit->options->max_time;
    bool is_first = !audit->has_begun;

    audit->has_begun = true;
    return is_first || !max_time || monotonic_seconds() - audit->started < (double)*max_time;
}

/* Hands each format as many archives at once as the order allows, so that it can use every core. */
static bool read_due(const struct schedule *s, struct audit_archive **group, struct error *err)
{
    struct audit *audit = s->audit;

    for (size_t i = 0; i < s->count;) {
        struct audit_archive *first = s->order[i];
        size_t count = 0;

        if (first->failure) {
            audit_account_for(audit, first);
            first->done = true;
        }
        if (!first->due) {
            i++;
            continue;
        }
        for (; i < s->count && s->order[i]->format == first->format &&
               s->order[i]->source == first->source;
             i++) {
            if (s->order[i]->due)
                group[count++] = s->order[i];
        }
        audit->unassured_reads = medium_unassured_reads(audit->options->medium);
        if (!first->format->verify(audit, group, count, err))
            return false;
    }
    return true;
}

static bool run(struct schedule *s, struct error *err)
{
    struct audit *audit = s->audit;
    struct audit_archive **group = mem_alloc(s->count, sizeof *group, err);
    bool pass_is_over = works_in_passes(audit);
    struct error ignored;

    audit_end_turn(audit, NULL);

    bool ok = group && audit_report_vanished(audit, err) && read_due(s, group, err);
    free(group);
    audit_end_turn(audit, NULL); /* of an archive that was broken off */
    for (size_t i = 0; i < s->count; i++) {
        pass_is_over &= s->order[i]->done || !s->order[i]->stale;
        if (!s->order[i]->done)
            audit_account_for(audit, s->order[i]);
    }
    if (!ok) {
        audit_state_commit(&audit->state, false, &ignored); /* the first error stands */
        return false;
    }
    audit->state.changed |= pass_is_over && s->count > 0;
    return audit_state_commit(&audit->state, pass_is_over, err);
}

bool audit_record_run(struct audit *audit, bool has_ended, struct error *err)
{
    struct audit_state *state = &audit->state;

    if (!audit_state_is_open(state) || (!has_ended && state->run.len > 0))
        return true;
    buf_clear(&state->run);
    audit_last_run_write(audit->options, audit->began, has_ended ? &audit->remarks : NULL,
                         &state->run);

    /* Only of a shard must the state tell that it began, or met a share that was not mounted. */
    if (audit->options->shard.count == 0 && audit_state_is_untouched(state) &&
        (!has_ended || audit->found_nothing_here))
        return buf_check(&state->run, err);
    return audit_state_put_run(state, err);
}

bool audit_run(struct audit *audit, struct audit_totals *totals, struct error *err)
{
    struct schedule s = { .audit = audit };
    bool ok = plan(&s, err) && audit_record_run(audit, false, err) && run(&s, err) &&
              audit_record_run(audit, true, err);

    free(s.order);
    *totals = audit->totals;
    return ok;
}

bool audit_call_off(struct audit *audit, enum status status, const char *reason, struct error *err)
{
    audit_remark_write(&(struct audit_outcome){ .status = status }, slice_str(reason),
                       &audit->remarks);
    return audit_record_run(audit, true, err);
}
