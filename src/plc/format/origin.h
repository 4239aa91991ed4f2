/* origin.h: the base URL of the directory that an archive was made from. */
#ifndef ARCHIVIST_PLC_FORMAT_ORIGIN_H
#define ARCHIVIST_PLC_FORMAT_ORIGIN_H

#include "archivist/plc/format/index.h"

/* Whether two origins are the same but for trailing slashes. */
bool plc_origin_equal(const char *a, const char *b);
struct slice plc_origin_trim(const char *origin);

/* Fails unless this is a base URL, with no query. */
bool plc_origin_check_form(const char *origin, struct error *err);

/* Sets the index's origin. `given` may be NULL; one that differs from the index's is refused. */
bool plc_origin_set_or_check(struct plc_index *index, const char *given, struct error *err);

#endif
