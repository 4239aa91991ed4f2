/* verdicts.h: a cache of which key signed each operation. specs/plcbundle.md gives the layout.
 *
 * A verdict carries a hash of all that it was reached from: the signed bytes, the signature and the
 * keys. It is true wherever that hash matches, and is passed over elsewhere, so nothing has to be
 * done about the file when the archive changes, or when it is itself damaged or lost. */
#ifndef ARCHIVIST_PLC_DIDS_VERDICTS_H
#define ARCHIVIST_PLC_DIDS_VERDICTS_H

#include "archivist/core/fs/file.h"
#include "op_summary.h"

enum {
    PLC_NO_SIGNER = UINT8_MAX
};

struct plc_verdict {
    uint8_t signer; /* the key's place among those entitled to sign, or PLC_NO_SIGNER */
    uint8_t hash[15];
};

/* The verdict that this one of `keys` signed the operation, or that none did. */
bool plc_verdict_make(struct plc_verdict *verdict, const struct plc_op_summary *summary,
                      struct slice keys, uint8_t signer, struct hasher *hasher, struct error *err);

/* The stored verdicts, by ordinal. Threads may share them. Zeroed, there are none. */
struct plc_verdicts {
    struct file file;
    uint64_t count;
};

/* Leaves none if they cannot be read. */
void plc_verdicts_open(struct plc_verdicts *verdicts, const struct dir *repo);
void plc_verdicts_close(struct plc_verdicts *verdicts);

/* Sets *signer to that of the verdict, or to SIZE_MAX if there is none. */
bool plc_verdicts_find(const struct plc_verdicts *verdicts, const struct plc_op_summary *summary,
                       struct slice keys, struct hasher *hasher, size_t *signer, struct error *err);

struct plc_placed_verdict {
    uint64_t ordinal;
    struct plc_verdict verdict;
};

/* Takes verdicts in any order, and writes them in sorted batches. A zeroed one can be closed. */
struct plc_verdict_writer {
    struct file file;
    uint64_t size;
    ARRAY(struct plc_placed_verdict) batch;
    struct buf block;
};

/* The cache's directory must exist. */
bool plc_verdict_writer_open(struct plc_verdict_writer *w, const struct dir *repo,
                             struct error *err);
bool plc_verdict_writer_add(struct plc_verdict_writer *w, struct plc_placed_verdict placed,
                            struct error *err);

/* Makes all durable, in a file with room for at least `count` operations. */
bool plc_verdict_writer_commit(struct plc_verdict_writer *w, uint64_t count, struct error *err);
void plc_verdict_writer_close(struct plc_verdict_writer *w);

#endif
