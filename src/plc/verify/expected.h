/* expected.h: what verification compares bundles with, besides the repository's own index. */
#ifndef ARCHIVIST_PLC_VERIFY_EXPECTED_H
#define ARCHIVIST_PLC_VERIFY_EXPECTED_H

#include "archivist/plc/verify/verify.h"

/* Reads the index that options->index names. */
bool plc_load_expected_index(struct plc_index *index, const struct plc_verify_options *options,
                             struct reporter *reporter, struct error *err);

/* Succeeds if each expected head is the chain hash of bundle `last` or a later one. */
bool plc_check_expected_heads(const struct plc_index *index, uint64_t last,
                              const struct plc_verify_options *options, struct error *err);

#endif
