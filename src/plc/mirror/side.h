/* side.h: one of two archives under comparison, here or on a mirror. */
#ifndef ARCHIVIST_PLC_MIRROR_SIDE_H
#define ARCHIVIST_PLC_MIRROR_SIDE_H

#include "../repo/content.h"
#include "archivist/ipld/dag_json.h"
#include "archivist/plc/mirror/mirror.h"
#include "archivist/plc/repo/repo.h"
#include "remote.h"

enum {
    OURS = 0,
    THEIRS = 1,
};

/* A zeroed side can be closed. */
struct plc_side {
    const struct plc_index *index;
    struct plc_content content; /* the bundle last loaded */

    bool is_remote;
    struct plc_repo repo; /* of a remote side, zeroed: its mempool counts as empty */
    struct plc_remote remote;
    struct plc_downloader downloader;
};

struct plc_comparison {
    const struct plc_compare_options *options;
    struct reporter *reporter;
    struct plc_side sides[2];
    uint64_t counts[PLC_DIFFERENCE_KINDS], total;

    struct cbor_encoder encoder;
    struct hasher hasher;
    struct buf encoded;
};

/* Fails if the archive has no bundle. */
bool plc_side_open(struct plc_comparison *c, int which, struct error *err);
void plc_side_close(struct plc_side *side);

/* Fills side->content with a bundle that has matched its hash. */
bool plc_side_load(struct plc_side *side, uint64_t number, struct error *err);

/* Cannot fail, since the bundle has been scanned. */
void plc_side_op(const struct plc_side *side, size_t position, struct plc_op *op);

/* Replaces `key` with what an operation is known by: its DID, a space, its CID, a space, its time.
 */
bool plc_comparison_key(const struct plc_op *op, struct buf *key, struct error *err);

/* A hash of the operation itself, which does not depend on how it is spelled. */
bool plc_comparison_hash(struct plc_comparison *c, const struct plc_op *op, struct sha256 *hash,
                         struct error *err);

void plc_comparison_report(struct plc_comparison *c, const struct plc_difference *difference);

#endif
