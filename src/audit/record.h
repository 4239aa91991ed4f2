/* record.h: an archive's line in the state. */
#ifndef ARCHIVIST_AUDIT_RECORD_H
#define ARCHIVIST_AUDIT_RECORD_H

#include "archivist/audit/options.h"
#include "archivist/core/json/writer.h"

/* Leaves the path, the item and the format to the caller, who gets them as they are spelled. */
struct audit_record_names {
    struct json path, item, format;
};
bool audit_record_parse(struct slice line, struct audit_record *record,
                        struct audit_record_names *names, struct error *err);

void audit_record_write(const struct audit_record *record, bool with_path, struct buf *out);

/* Its earlier results and then its last one. Empty for NULL. */
void audit_record_history(const struct audit_record *record, struct audit_history *history);

/* Where there is no room, an old result that only repeats the one before it gives way. */
void audit_history_add(struct audit_history *history, struct audit_check check);

/* All but the last result, for a record's `history`. */
void audit_history_write(const struct audit_history *history, struct buf *out);

/* The name of bit `bit` of audit_facts.algorithms, up to HASH_KINDS inclusive. */
const char *audit_algorithm_name(unsigned bit);

#endif
