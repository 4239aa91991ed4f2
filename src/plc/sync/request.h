/* request.h: asks a directory for one page of its /export. */
#ifndef ARCHIVIST_PLC_SYNC_REQUEST_H
#define ARCHIVIST_PLC_SYNC_REQUEST_H

#include "archivist/core/instant.h"
#include "archivist/core/net/http.h"

/* Zero it, then set `http`, which it owns. */
struct plc_request {
    struct http *http;
    struct buf url; /* of the last page, without credentials, for messages */
    struct http_reply reply;
};

/* `after` may be empty. A reply that ends amid a line is tried again, and so is an empty one if
 * `expects_lines`. */
bool plc_request_page(struct plc_request *request, struct slice origin, const char *after,
                      bool expects_lines, struct error *err);

/* As `after` has it. */
struct instant_text plc_spell_seq(uint64_t seq);

void plc_request_free(struct plc_request *request);

#endif
