/* fingerprint.h: one SHA-256 over the names and contents that an archive holds, as
 * specs/attestations.md defines it.
 *
 * A format describes its archive as series of parts, and each part as records. Where a series
 * grows at its end, the same description also gives the fingerprint that the archive had when it
 * was shorter. Calls do not report failure one by one: fingerprint_end() does. */
#ifndef ARCHIVIST_AUDIT_FINGERPRINT_H
#define ARCHIVIST_AUDIT_FINGERPRINT_H

#include "archivist/core/human.h"
#include "archivist/core/json/writer.h"

enum fingerprint_growth {
    FINGERPRINT_FIXED,     /* it has one part, and its extent counts the records */
    FINGERPRINT_GROWS,     /* parts are added at the end, and its extent counts those */
    FINGERPRINT_UNCOUNTED, /* it has one part, and the format tells the extent itself */
};

/* A zeroed fingerprint is valid. */
struct fingerprint {
    struct json earlier_extent; /* may be set before the description begins */

    /* These hold after fingerprint_end(). */
    const char *kind; /* NULL if nothing was described */
    struct digest value;
    struct buf extent;           /* a JSON object */
    bool is_shorter;             /* than the earlier extent */
    struct digest earlier_value; /* of as much as lies within that */

    struct json_writer extent_members; /* a format may add to these */
    const char *omission; /* it may name what the archive has besides, in static words */

    struct hasher whole, earlier;
    const char *unit;
    enum fingerprint_growth growth;
    uint64_t count, earlier_count;
    struct buf records; /* of the part under way */
    ARRAY(size_t) starts;
    bool has_nul, out_of_memory;
};

/* `kind` and `unit` are static. The unit is a plural noun. */
void fingerprint_begin(struct fingerprint *f, const char *kind);
void fingerprint_begin_series(struct fingerprint *f, const char *unit,
                              enum fingerprint_growth growth);

/* Adds a record to the part under way, in any order. `value` is one word. */
void fingerprint_add(struct fingerprint *f, const char *value, struct slice name);
void fingerprint_end_part(struct fingerprint *f);

/* A whole part of one record, whose name is a number. */
void fingerprint_add_numbered(struct fingerprint *f, const char *value, uint64_t number);
void fingerprint_end_series(struct fingerprint *f);
bool fingerprint_end(struct fingerprint *f, struct error *err);

/* Forgets the description and the earlier extent, and keeps the memory. */
void fingerprint_clear(struct fingerprint *f);
void fingerprint_free(struct fingerprint *f);

/* The counts in an extent's JSON: "versions: 2, blobs: 5". */
struct human fingerprint_extent_words(struct slice text);

#endif
