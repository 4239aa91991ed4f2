/* An audit's set of archives. */
#include "archivist/audit/audit.h"

#include <stdlib.h>

#include "listing.h"
#include "turn.h"

struct audit *audit_new(const struct audit_options *options, struct reporter *reporter,
                        struct error *err)
{
    struct audit *audit = mem_alloc(1, sizeof *audit, err);

    if (!audit)
        return NULL;
    audit->to = reporter;
    audit->options = options;
    audit->began = instant_now();
    audit->started = monotonic_seconds();
    audit_start_turns(audit);

    bool ok = !options->report || audit_report_open(&audit->report, options, err);
    if (ok && options->state)
        ok = audit_state_open(&audit->state, options, &audit->reporter, err);

    /* Or else a shard that is killed during its search would pass for last night's. */
    if (ok && options->shard.count > 0 && audit->state.may_append)
        ok = audit_record_run(audit, false, err);
    if (ok)
        return audit;
    audit_free(audit);
    return NULL;
}

void audit_free(struct audit *audit)
{
    if (!audit)
        return;
    for (size_t i = 0; i < audit->archives.len; i++) {
        free(audit->archives.items[i].path);
        free(audit->archives.items[i].name);
        free(audit->archives.items[i].failure);
        buf_free(&audit->archives.items[i].listing);
    }
    for (size_t i = 0; i < audit->sources.len; i++)
        audit->sources.items[i].release(audit->sources.items[i].source);
    free(audit->archives.items);
    free(audit->sources.items);
    map_free(&audit->keys);
    map_free(&audit->covered);
    map_free(&audit->left_out);
    buf_free(&audit->remarks);
    buf_free(&audit->first_fault);
    fingerprint_free(&audit->fingerprint);
    buf_free(&audit->fault_json);
    buf_free(&audit->history_json);
    buf_free(&audit->attested_json);
    audit_report_close(&audit->report);
    audit_state_close(&audit->state);
    free(audit);
}

const struct audit_options *audit_options_of(const struct audit *audit)
{
    return audit->options;
}

struct reporter *audit_reporter(struct audit *audit)
{
    return &audit->reporter;
}

bool audit_write_report(struct audit *audit, const char *verdict, struct error *err)
{
    return !audit->options->report ||
           audit_report_finish(&audit->report, &audit->covered, &audit->totals, verdict, err);
}

static struct audit_archive *add(struct audit *audit, const char *path, const char *real_path,
                                 struct slice item, struct error *err)
{
    char *names = mem_alloc(strlen(path) + strlen(real_path) + item.len + 3, 1, err);
    struct audit_archive *archive = names ? array_push(&audit->archives, err) : NULL;

    if (!archive) {
        free(names);
        return NULL;
    }

    char *real_name = stpcpy(names, path) + 1;
    char *item_name = stpcpy(real_name, real_path) + 1;
    memcpy(item_name, item.data, item.len);
    *archive = (struct audit_archive){ .path = names, .real_path = real_name, .item = item_name };
    return archive;
}

static struct slice key_of(struct audit *audit, const struct audit_archive *archive)
{
    return audit_state_key(&audit->state, archive->real_path, slice_str(archive->item),
                           archive->format->name);
}

static bool note_key(struct audit *audit, struct audit_archive *archive, struct error *err)
{
    bool is_new;
    uint64_t *position = map_insert(&audit->keys, key_of(audit, archive), &is_new, err);

    if (!position)
        return false;
    if (is_new)
        *position = (uint64_t)(archive - audit->archives.items);
    archive->is_repeat = !is_new;
    return true;
}

/* An archive that has a record needs no key. */
static void claim(const struct audit *audit, struct audit_archive *archive,
                  struct audit_record *record)
{
    archive->is_repeat = record->claimed;
    if (!record->claimed)
        record->claimant = (uint32_t)(archive - audit->archives.items);
    record->claimed = true;
}

const struct audit_archive *audit_original(struct audit *audit, const struct audit_archive *repeat)
{
    if (repeat->record)
        return &audit->archives.items[repeat->record->claimant];
    return &audit->archives.items[*map_find(&audit->keys, key_of(audit, repeat))];
}

struct audit_archive *audit_add(struct audit *audit, const struct audit_format *format,
                                const char *path, const char *real_path, struct slice item,
                                struct error *err)
{
    struct audit_record *record = audit_state_find(&audit->state, real_path, item, format->name);
    struct audit_archive *archive = add(audit, path, real_path, item, err);

    if (!archive)
        return NULL;
    archive->format = format;
    archive->record = record;
    if (record)
        claim(audit, archive, record);
    else if (audit_state_is_open(&audit->state) && !note_key(audit, archive, err))
        return NULL;
    return archive;
}

bool audit_add_failure(struct audit *audit, const char *path, const char *item,
                       const struct error *why, struct error *err)
{
    struct audit_archive *archive =
        add(audit, path, path_absolute(path).text, slice_str(item ? item : ""), err);

    if (!archive || !(archive->failure = mem_alloc(1, sizeof *why, err)))
        return false;
    *archive->failure = *why;
    return true;
}

void audit_list_file(const struct audit *audit, struct audit_archive *archive, const char *name,
                     uint64_t size)
{
    if (audit_state_is_open(&audit->state))
        audit_listing_add(&archive->listing, name, size);
}

bool audit_cover(struct audit *audit, const char *real_path, bool below, struct error *err)
{
    uint64_t *searched = map_insert(&audit->covered, slice_str(real_path), NULL, err);

    if (searched)
        *searched |= below;
    return searched != NULL;
}

const struct audit_record *audit_next_record(const struct audit *audit, const char *real_path,
                                             size_t *i)
{
    while (*i < audit->state.records.len) {
        const struct audit_record *record = &audit->state.records.items[(*i)++];

        if (!record->forgotten && path_is_within(slice_str(record->path), slice_str(real_path)))
            return record;
    }
    return NULL;
}

bool audit_adopt(struct audit *audit, void *source, void (*release)(void *source),
                 struct error *err)
{
    struct audit_source *slot = array_push(&audit->sources, err);

    if (slot)
        *slot = (struct audit_source){ source, release };
    else
        release(source);
    return slot != NULL;
}
