/* export.h: writes a repository's operations as the directory sent them. */
#ifndef ARCHIVIST_PLC_REPO_EXPORT_H
#define ARCHIVIST_PLC_REPO_EXPORT_H

#include "archivist/core/map.h"
#include "archivist/core/report.h"
#include "archivist/core/stream/stream.h"
#include "archivist/plc/format/op.h"
#include "archivist/plc/format/selection.h"

struct plc_export_options {
    struct plc_selection bundles;
    const struct instant *after, *before; /* exclusive; NULL for no bound */
    struct map dids;                      /* empty for all */
    bool mempool;
    unsigned jobs;
};

/* No line of a bundle goes out before the bundle has matched its content hash, and the first
 * fault ends the export, so what was written is always a true prefix. */
bool plc_export(const char *dir, const struct plc_export_options *options, struct writer *out,
                struct reporter *reporter, struct error *err);

/* Appends the operation's line, if the options select it. */
bool plc_export_select(const struct plc_export_options *options, const struct plc_op *op,
                       struct buf *lines, struct error *err);

#endif
