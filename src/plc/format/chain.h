/* chain.h: the index as a chain of hashes: extending it, and checking it against itself. */
#ifndef ARCHIVIST_PLC_FORMAT_CHAIN_H
#define ARCHIVIST_PLC_FORMAT_CHAIN_H

#include "archivist/plc/format/index.h"

/* Adds the next bundle to the chain, in memory. */
bool plc_index_append(struct plc_index *index, const struct plc_facts *facts,
                      struct plc_time created, struct error *err);

bool plc_chain_hash(struct hasher *hasher, const struct digest *parent,
                    const struct digest *content_hash, struct digest *out, struct error *err);

/* Entry `number` of an index that may be damaged, if it has one whose own hashes agree. */
const struct plc_entry *plc_index_valid_entry(const struct plc_index *index, uint64_t number);

/* Like plc_index_append(), for an index that is to replace `old`. The entry keeps what only the old
 * one knows. Failing that it was `created`, which may be zeroed, or else now. */
bool plc_index_append_again(struct plc_index *index, const struct plc_index *old,
                            const struct plc_facts *facts, struct plc_time created,
                            struct error *err);

/* Checks entry i's parent and hash, reporting one wrong value at one entry only. `real_content`,
 * which may be NULL, is the content hash of the file itself. */
bool plc_index_check_link(const struct plc_index *index, size_t i,
                          const struct digest *real_content, struct hasher *hasher,
                          struct error *err);

/* Checks last_bundle and the totals. A total may also agree with the entries after adding
 * `size_errors` (modulo 2^64), the amount by which the caller has found entries to be wrong. */
bool plc_index_check_totals(const struct plc_index *index, struct plc_sizes size_errors,
                            struct reporter *reporter, struct error *err);

/* Every link and the totals, up to the first fault. */
bool plc_index_check(const struct plc_index *index, struct reporter *reporter, struct error *err);

#endif
