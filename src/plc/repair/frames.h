/* frames.h: puts a bundle together from the frames of several damaged versions of it. */
#ifndef ARCHIVIST_PLC_REPAIR_FRAMES_H
#define ARCHIVIST_PLC_REPAIR_FRAMES_H

#include "copies.h"

struct plc_splice {
    const struct plc_version *versions; /* an earlier one is preferred */
    size_t count;

    /* Decides whether these bytes are the bundle. Nothing else vouches for them. */
    bool (*accept)(void *context, struct slice bytes);
    void *context;

    /* The outcome. Frame 0 is the metadata. */
    bool found;
    struct buf bytes;
    size_t sources[1 + PLC_FRAMES];
};

bool plc_splice(struct plc_splice *splice, struct error *err);

/* Appends the data frames of `file` under the metadata that we would write for them, as the bundle
 * after the last in `before`. Appends nothing unless they are all there. */
bool plc_remake_metadata(struct slice file, const struct plc_index *before,
                         const struct plc_entry *entry, struct buf *out, struct error *err);

#endif
