/* supersede.h: whether a name can be pointed at our replica without taking anything from readers.
 */
#ifndef ARCHIVIST_ZZZYNC_SUPERSEDE_H
#define ARCHIVIST_ZZZYNC_SUPERSEDE_H

#include "service.h"

/* Succeeds if the name's record points at nothing, or at a replica all of whose entries are in
 * ours. Otherwise the error says what would be replaced, and what to do. */
bool supersede_check(struct zzzync_network *network, const struct upload *ours,
                     const struct zzzync_replica *last_published, const struct ipns_record *record,
                     struct error *err);

/* Namers forget. This fails if a host still has what we last published, and it has entries that
 * ours lacks. */
bool supersede_check_last(struct zzzync_network *network, const struct upload *ours,
                          const struct zzzync_replica *last_published, struct error *err);

#endif
