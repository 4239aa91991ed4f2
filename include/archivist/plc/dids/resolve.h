/* resolve.h: answers about one DID, from the bundles and the mempool. Checks no signature. */
#ifndef ARCHIVIST_PLC_DIDS_RESOLVE_H
#define ARCHIVIST_PLC_DIDS_RESOLVE_H

#include "archivist/core/json/writer.h"
#include "archivist/core/report.h"
#include "archivist/plc/dids/question.h"
#include "archivist/plc/repo/export.h"

/* Writes one JSON value. Builds the DID index if need be. */
bool plc_resolve(const char *dir, const char *did, enum plc_question question, unsigned jobs,
                 struct json_writer *w, struct reporter *reporter, struct error *err);

/* plc_export() of options->dids from all bundles, through the DID index. Builds that if need be. */
bool plc_export_dids(const char *dir, const struct plc_export_options *options, struct writer *out,
                     struct reporter *reporter, struct error *err);

/* Fails with FAULT_USAGE unless this is meant as a did:plc. */
bool plc_check_did(const char *did, struct error *err);

#endif
