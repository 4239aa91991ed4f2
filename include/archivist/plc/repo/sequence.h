/* sequence.h: the numbers under which a mirror gives out its operations.
 *
 * A seq is an operation's turn in the order of arrival, from 1, and never comes to mean another
 * operation. Usually it is the ordinal plus one. A latecomer takes the next seq but stands before
 * operations with lower ones, and the seqs of operations that were removed are not used again.
 * These are our own numbers, whatever "seq" a stored line may have.
 *
 * Readers get a sequence from struct plc_repo, and use only the first two functions. */
#ifndef ARCHIVIST_PLC_REPO_SEQUENCE_H
#define ARCHIVIST_PLC_REPO_SEQUENCE_H

#include "archivist/core/buf.h"

/* Operations whose seqs and ordinals both count up from these. */
struct plc_run {
    uint64_t seq, ordinal, count;
};

/* A zeroed sequence is empty and valid. */
struct plc_sequence {
    ARRAY(struct plc_run) runs; /* by rising seq; each ordinal below `count` is in one */
    uint64_t count;
    uint64_t last;
};

/* No higher seq has been given out; 0 in a new archive. After a rollback no operation has it. */
static inline uint64_t plc_sequence_last(const struct plc_sequence *sequence)
{
    return sequence->last;
}

/* Finds the lowest seq above `after`, and its operation's ordinal. False if there is none yet. */
bool plc_sequence_next(const struct plc_sequence *sequence, uint64_t after, uint64_t *seq,
                       uint64_t *ordinal);

/* After a failure of any of the next three, the sequence may only be freed. */

/* Numbers the operations that were appended, if any, to make `count` in all. */
bool plc_sequence_extend(struct plc_sequence *sequence, uint64_t count, struct error *err);

/* Numbers an operation that now has `ordinal`, and has moved those from there on up by one. */
bool plc_sequence_insert(struct plc_sequence *sequence, uint64_t ordinal, struct error *err);

/* `to` must be empty. */
bool plc_sequence_copy(struct plc_sequence *to, const struct plc_sequence *from, struct error *err);

/* Forgets all but the first `count` operations. */
void plc_sequence_cut(struct plc_sequence *sequence, uint64_t count);

void plc_sequence_free(struct plc_sequence *sequence);

#endif
