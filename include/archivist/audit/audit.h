/* audit.h: checks a set of archives of any formats: those that are due, least recently checked
 * first. It remembers the results, accounts for the archives that it did not read, and reports.
 *
 * Make an audit, add archives (find.h does so), run it, and perhaps write its report. Faults go to
 * the reporter and the audit goes on. A function fails only when it cannot. */
#ifndef ARCHIVIST_AUDIT_AUDIT_H
#define ARCHIVIST_AUDIT_AUDIT_H

#include "archivist/audit/options.h"

/* Borrows both arguments. Locks the state, and makes sure now, before hours of work, that the
 * report can be written. */
struct audit *audit_new(const struct audit_options *options, struct reporter *reporter,
                        struct error *err);
void audit_free(struct audit *audit);

bool audit_run(struct audit *audit, struct audit_totals *totals, struct error *err);

/* Instead of a run: has the state say why there was none. */
bool audit_call_off(struct audit *audit, enum status status, const char *reason, struct error *err);

/* Does nothing unless a report was asked for. `verdict` is one sentence for the top of it. */
bool audit_write_report(struct audit *audit, const char *verdict, struct error *err);

/* The rest is for formats. */
const struct audit_options *audit_options_of(const struct audit *audit);

/* Findings sent here count against the archive whose turn it is. */
struct reporter *audit_reporter(struct audit *audit);

/* Where to describe the archive whose turn it is, between its check and audit_finish(). NULL if
 * fingerprints are not wanted. What is described of a damaged archive is not used. */
struct fingerprint *audit_fingerprint(struct audit *audit, const struct audit_archive *archive);

/* `item` is empty unless `path` is a store. The pointer is good until the next addition. */
struct audit_archive *audit_add(struct audit *audit, const struct audit_format *format,
                                const char *path, const char *real_path, struct slice item,
                                struct error *err);

/* Adds something that should have been checked, and cannot be. `item` may be NULL. */
bool audit_add_failure(struct audit *audit, const char *path, const char *item,
                       const struct error *why, struct error *err);

/* Adds a file to an archive's listing. Any change in that makes it due. */
void audit_list_file(const struct audit *audit, struct audit_archive *archive, const char *name,
                     uint64_t size);

/* Says that whatever the state knows at this absolute path, or with `below` under it, has been
 * looked for. What has not been added by the time of the run has then vanished. */
bool audit_cover(struct audit *audit, const char *real_path, bool below, struct error *err);

/* The next record from *i on of what lies at this path or under it, or NULL. */
const struct audit_record *audit_next_record(const struct audit *audit, const char *real_path,
                                             size_t *i);

/* Has `release` called on `source` when the audit is freed, or at once if this fails. */
bool audit_adopt(struct audit *audit, void *source, void (*release)(void *source),
                 struct error *err);

/* False once the time is up. */
bool audit_may_begin(struct audit *audit);

/* Ends an archive's turn, and records its result. `facts` is NULL if it could not be read at all.
 * `notes` is a JSON object for its record, or empty. */
bool audit_finish(struct audit *audit, struct audit_archive *archive,
                  const struct audit_facts *facts, struct slice notes, struct error *err);

/* The same for a check that failed with *err. Fails if that must end the audit. */
bool audit_finish_failed(struct audit *audit, struct audit_archive *archive, struct error *err);

#endif
