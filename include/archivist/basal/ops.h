/* ops.h: key-value operations: reading them as people write them, and what they add up to. */
#ifndef ARCHIVIST_BASAL_OPS_H
#define ARCHIVIST_BASAL_OPS_H

#include "archivist/basal/log.h"
#include "archivist/core/stream/stream.h"
#include "archivist/ipld/dag_json.h"

/* Each appends one operation. `json` is DAG-JSON. */
bool basal_op_put(struct buf *out, const char *key, const char *json, struct error *err);
bool basal_op_delete(struct buf *out, const char *key, struct error *err);

/* Reads one DAG-JSON value, or one to a line, each an operation or a list of them. Appends a list
 * of maps to `out` for each, and gives their number. */
bool basal_ops_read(struct reader *in, const char *path, struct reporter *reporter, struct buf *out,
                    uint64_t *count, struct error *err);

/* A key's present value. It is good for one visit. */
struct basal_setting {
    struct slice key;
    struct cbor value;
    struct slice writer; /* the id that signed it */
};

struct basal_settings_job {
    void *context;
    bool (*visit)(void *context, const struct basal_setting *setting, struct error *err);

    /* May be NULL. Asked when the log's order would put `challenger` in the place of a value that
     * its writer may not have seen. A deleted key has the value null. */
    bool (*stands)(struct cbor value, struct cbor challenger);
};

/* Visits the key-value result of a verified log in the order of its keys, until a visit fails. */
bool basal_each_setting(const struct basal_log *log, const struct basal_settings_job *job,
                        struct error *err);

/* Writes it as an object on a line of its own. */
bool basal_state(const struct basal_log *log, struct json_writer *w, struct error *err);

#endif
