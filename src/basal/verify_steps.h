/* verify_steps.h: the last steps of basal_log_verify(), in their order. */
#ifndef ARCHIVIST_BASAL_VERIFY_STEPS_H
#define ARCHIVIST_BASAL_VERIFY_STEPS_H

#include "archivist/basal/log.h"

/* links.c: reports each block that is named and absent, or of the wrong kind. */
bool basal_check_links(struct basal_log *log, struct reporter *reporter, struct error *err);

/* order.c: finds the depths, the order and the heads of a log that is whole. */
bool basal_order_entries(struct basal_log *log, struct error *err);

/* For the position of each entry of an ordered log, a number of the first entries in that order,
 * all of which it is or descends from. It may descend from more. The caller frees the array. */
uint32_t *basal_count_seen(const struct basal_log *log, struct error *err);

#endif
