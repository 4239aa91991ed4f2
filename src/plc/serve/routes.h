/* routes.h: what each path is answered with. */
#ifndef ARCHIVIST_PLC_SERVE_ROUTES_H
#define ARCHIVIST_PLC_SERVE_ROUTES_H

#include "answer.h"
#include "live.h"

/* A fault of status 2 stands for HTTP 400; FAULT_NOT_FOUND and FAULT_PLC_TOMBSTONE for 404. */
bool plc_route(struct workspace *workspace, const struct query *query, struct answer *answer,
               struct error *err);

#endif
