/* pack.h: packs a directory tree. */
#ifndef ARCHIVIST_GCA_PACK_PACK_H
#define ARCHIVIST_GCA_PACK_PACK_H

#include "archivist/core/report.h"
#include "archivist/gca/pack/options.h"

/* A source file that cannot be packed is reported, and the rest is packed. After a failure there
 * is no pack or, if there was one, it has its old snapshot or the new. The buckets do not depend
 * on `jobs` and, but for an update, nor does anything else. */
bool gca_pack_tree(const struct gca_pack_options *options, struct reporter *reporter,
                   struct gca_pack_result *result, struct error *err);

#endif
