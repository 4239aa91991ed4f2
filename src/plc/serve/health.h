/* health.h: what a load balancer and a monitor are told. */
#ifndef ARCHIVIST_PLC_SERVE_HEALTH_H
#define ARCHIVIST_PLC_SERVE_HEALTH_H

#include "../dids/view.h"
#include "answer.h"

/* Writes JSON, and gives false if the archive is further behind than the server allows. */
bool plc_write_health(const struct plc_view *view, const struct server_facts *server,
                      struct buf *out);

/* In Prometheus's text format. */
void plc_write_metrics(const struct plc_view *view, const struct server_facts *server,
                       struct buf *out);

#endif
