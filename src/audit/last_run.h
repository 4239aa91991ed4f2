/* last_run.h: the line in a state that tells of the latest run: which shard it was, whether it
 * ended, and whatever it found that no record of an archive shows. */
#ifndef ARCHIVIST_AUDIT_LAST_RUN_H
#define ARCHIVIST_AUDIT_LAST_RUN_H

#include "archivist/audit/options.h"

/* Of an archive that was not read, or of none. It borrows from the state. */
struct audit_remark {
    struct json path, item, format, fault; /* strings, or absent */
    enum status status;
    bool overdue;
};

/* It borrows from the state. */
struct audit_last_run {
    struct json job, host; /* strings */
    struct shard shard;
    struct instant began, ended;
    bool has_ended;
    struct json remarks; /* an array */
};

/* Adds to the members of an array. `fault` has the words of the first error, if there was one. */
void audit_remark_write(const struct audit_outcome *outcome, struct slice fault,
                        struct buf *remarks);

/* Writes the value of the line's one member. `remarks` is NULL until the run has ended. */
void audit_last_run_write(const struct audit_options *options, struct instant began,
                          const struct buf *remarks, struct buf *out);

bool audit_last_run_parse(struct json value, struct audit_last_run *run, struct error *err);
bool audit_remark_parse(struct json value, struct audit_remark *remark, struct error *err);

#endif
