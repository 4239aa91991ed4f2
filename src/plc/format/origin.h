/* origin.h: the base URL of the directory that an archive was made from. */
#ifndef ARCHIVIST_PLC_FORMAT_ORIGIN_H
#define ARCHIVIST_PLC_FORMAT_ORIGIN_H

#include "archivist/plc/format/index.h"

/* Whether two origins are the same but for credentials and trailing slashes. */
bool plc_origin_equal(const char *a, const char *b);
struct slice plc_origin_trim(const char *origin);

/* Fails unless this is a base URL, with no query. */
bool plc_origin_check_form(const char *origin, struct error *err);

/* The origin with the credentials to send: those of `given`, which may be NULL, or else any that
 * the index has. Never for a message. */
struct slice plc_origin_to_request(const struct plc_index *index, const char *given);

/* Sets the index's origin, without credentials. `given` may be NULL; one that differs from the
 * index's is refused. */
bool plc_origin_set_or_check(struct plc_index *index, const char *given, struct error *err);

#endif
