/* piece.h: finds the right bytes of a piece, which is the smallest thing that has a digest. */
#ifndef ARCHIVIST_AUDIT_REPAIR_PIECE_H
#define ARCHIVIST_AUDIT_REPAIR_PIECE_H

#include "archivist/audit/repair/plan.h"

#define REPAIR_SIZE_UNKNOWN UINT64_MAX

struct repair_piece {
    const char *name; /* for the user; empty if it is a whole file */
    uint64_t size;    /* if unknown, a candidate is all of its file */
    enum hash_kind kind;
    struct digest digest;
    bool is_original; /* it is a file as it was archived, so may be found under any name */
};

/* A place that should have the piece. It need not exist. */
struct repair_candidate {
    const char *path;
    uint64_t offset;
    bool is_own; /* it is where the piece belongs, so that to take it is no change */
};

/* Appends the piece to the plan: from the first candidate that matches the digest; else from an
 * original file; else from two candidates that are damaged in different places. *found tells
 * whether it did. */
bool repair_take_piece(struct repair *repair, const struct repair_piece *piece,
                       const struct repair_candidate *candidates, size_t count,
                       struct repair_plan *plan, bool *found, struct error *err);

/* The same for the whole of the archive's file `name`, from its namesakes in the copies. */
bool repair_take_file(struct repair *repair, const struct repair_piece *piece, const char *name,
                      struct repair_plan *plan, bool *found, struct error *err);

#endif
