/* resolve.h: answers about one DID, from the bundles and the mempool. */
#ifndef ARCHIVIST_PLC_DIDS_RESOLVE_H
#define ARCHIVIST_PLC_DIDS_RESOLVE_H

#include "archivist/core/json/writer.h"
#include "archivist/core/report.h"
#include "archivist/plc/dids/question.h"
#include "archivist/plc/repo/export.h"

struct plc_resolve_options {
    const char *dir;
    enum plc_question question;
    bool unchecked; /* use operations whether or not an audit accepts them */
    unsigned jobs;
};

/* Writes one JSON value. Builds the DID index if need be. Each operation that is left out is a
 * warning. */
bool plc_resolve(const struct plc_resolve_options *options, const char *did, struct json_writer *w,
                 struct reporter *reporter, struct error *err);

/* plc_export() of options->dids from all bundles, through the DID index. Builds that if need be. */
bool plc_export_dids(const char *dir, const struct plc_export_options *options, struct writer *out,
                     struct reporter *reporter, struct error *err);

/* Fails with FAULT_USAGE unless this is meant as a did:plc. */
bool plc_check_did(const char *did, struct error *err);

#endif
