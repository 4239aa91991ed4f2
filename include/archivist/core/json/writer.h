/* writer.h: appends JSON to a buffer, whose buf_check() reports any failure.
 *
 * Every value takes its key, which is NULL at the top and in arrays. */
#ifndef ARCHIVIST_CORE_JSON_WRITER_H
#define ARCHIVIST_CORE_JSON_WRITER_H

#include "archivist/core/hash/hash.h"
#include "archivist/core/json/json.h"

/* Zero it, then set `out` and perhaps `indent`. */
struct json_writer {
    struct buf *out;
    bool indent; /* a member to a line, instead of everything on one */

    unsigned depth;
    bool has_member, has_key;
};

/* `bracket` is { or [ to open, and } or ] to close. */
void json_open(struct json_writer *w, const char *key, char bracket);
void json_close(struct json_writer *w, char bracket);

/* Closes the outermost object and ends the line, ready for the next object. */
void json_end_line(struct json_writer *w);

/* Any bytes make a valid string: one that is not UTF-8 becomes \udcXX, as json_decode() reads it.
 * Characters that some readers take for line ends or terminal controls are escaped. */
void json_put_text(struct json_writer *w, const char *key, struct slice text);

/* NULL becomes null. */
void json_put_str(struct json_writer *w, const char *key, const char *text);
void json_put_u64(struct json_writer *w, const char *key, uint64_t value);
void json_put_i64(struct json_writer *w, const char *key, int64_t value);
void json_put_bool(struct json_writer *w, const char *key, bool value);
void json_put_digest(struct json_writer *w, const char *key, const struct digest *digest);

/* Copies text that is JSON already. */
void json_put_raw(struct json_writer *w, const char *key, struct slice json);

/* Copies a member that json_next() gave. */
void json_put_member(struct json_writer *w, struct json key, struct json value);

/* Starts a member whose key may be any text. Its value follows with a NULL key. */
void json_put_key(struct json_writer *w, struct slice key);

/* Copies the members of `object` whose keys are not among `known`. */
void json_put_unknown(struct json_writer *w, struct json object, const struct slice *known,
                      size_t count);

#endif
