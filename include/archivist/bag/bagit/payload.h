/* payload.h: the jobs that take files out of a bag in any form. They name the files of its payload
 * as they lie below data/. */
#ifndef ARCHIVIST_BAG_BAGIT_PAYLOAD_H
#define ARCHIVIST_BAG_BAGIT_PAYLOAD_H

#include "archivist/bag/source.h"
#include "archivist/core/report.h"
#include "archivist/core/stream/stream.h"

/* Calls `visit` for each file that is there, in order of name, and checks nothing. */
bool bag_payload_list(const struct bag_source *source,
                      void (*visit)(void *context, const char *path, uint64_t size), void *context,
                      struct reporter *reporter, struct error *err);

/* Writes one file, having first checked all of it. If the payload has none of that name, `path` is
 * taken from the bag's top, as in data/a.txt or bag-info.txt. */
bool bag_payload_cat(const struct bag_source *source, const char *path, struct writer *out,
                     struct reporter *reporter, struct error *err);

struct bag_restored {
    uint64_t files, bytes;
};

/* Verifies the bag, and then restores the files that have matched its manifests. */
bool bag_payload_extract(const struct bag_source *source, const char *dest, bool force,
                         struct reporter *reporter, struct bag_restored *restored,
                         struct error *err);

#endif
