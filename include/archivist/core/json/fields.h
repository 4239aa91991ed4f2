/* fields.h: takes typed fields out of a JSON object, with errors that name them. */
#ifndef ARCHIVIST_CORE_JSON_FIELDS_H
#define ARCHIVIST_CORE_JSON_FIELDS_H

#include "archivist/core/hash/hash.h"
#include "archivist/core/instant.h"
#include "archivist/core/json/json.h"

enum {
    JSON_FIELDS_MAX = 32
};

/* Fields are named by their position in `keys`. A getter leaves *out alone if its field is absent
 * or null, and fails with FAULT_CORRUPT if the field is anything else but what it wants. */
struct json_fields {
    const struct slice *keys;
    size_t count;
    struct json values[JSON_FIELDS_MAX];
};

bool json_fields_parse(struct json_fields *fields, struct slice text, const struct slice *keys,
                       size_t count, struct error *err);

static inline bool json_fields_has(const struct json_fields *fields, size_t field)
{
    return json_given(fields->values[field]);
}

/* Fails unless every field is given whose bit is set in `wanted`. */
bool json_fields_require(const struct json_fields *fields, uint32_t wanted, struct error *err);

/* Fails, saying that the field should have been `wanted` ("an array"). */
bool json_fields_reject(const struct json_fields *fields, size_t field, const char *wanted,
                        struct error *err);

bool json_fields_u64(const struct json_fields *fields, size_t field, uint64_t *out,
                     struct error *err);

/* Replaces the contents of `out`. Refuses NUL, so that the result serves as a C string. */
bool json_fields_text(const struct json_fields *fields, size_t field, struct buf *out,
                      struct error *err);

/* "" gives the absent digest. */
bool json_fields_digest(const struct json_fields *fields, size_t field, enum hash_kind kind,
                        struct digest *out, struct error *err);

bool json_fields_instant(const struct json_fields *fields, size_t field, struct instant *out,
                         struct error *err);

#endif
