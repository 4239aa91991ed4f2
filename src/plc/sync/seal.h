/* seal.h: turns the mempool's operations into bundle files. */
#ifndef ARCHIVIST_PLC_SYNC_SEAL_H
#define ARCHIVIST_PLC_SYNC_SEAL_H

#include "../format/bundle.h"
#include "writer.h"

/* Kept between bundles, because fresh memory is slow to touch. A zeroed sealer is valid. */
struct plc_sealer {
    struct plc_mempool mempool;
    struct plc_op_counter counter;
    struct hasher hasher;

    /* The bundle under way. */
    struct plc_facts facts;
    struct plc_offsets offsets;
    size_t frames;
    struct buf metadata, data;
};

/* Seals as many full bundles of operations up to the millisecond `settled` as the writer's
 * options allow. */
bool plc_seal(struct plc_writer *w, struct plc_sealer *s, int64_t settled, struct error *err);
void plc_sealer_free(struct plc_sealer *sealer);

#endif
