/* frame.h: what surrounds an entry's data in a zip: its header, its descriptor and its record.
 *
 * No digest covers these. Each is taken as it stands from whichever version of the zip has one that
 * fits the data, so that the zip comes out as it was. Only failing that is it made anew. */
#ifndef ARCHIVIST_BAG_REPAIR_FRAME_H
#define ARCHIVIST_BAG_REPAIR_FRAME_H

#include "../container/zip_records.h"
#include "copy.h"

/* The entry as one version of the zip has it. */
struct frame_source {
    struct bag_copy *copy;
    const struct zip_entry *entry;
    struct buf header; /* room to work in */
};

/* A zeroed frame is valid, and may be reused. */
struct frame {
    struct buf header, descriptor, record;
    const struct bag_copy *from; /* a source other than the first that was drawn on, or NULL */
    bool is_made;                /* in part */
};

enum {
    FRAME_TRAITS = 10
};

/* The parts of a record that no header repeats: the system that made it, and the attributes. */
struct frame_traits {
    char bytes[FRAME_TRAITS];
    bool is_known;
};

/* Those that most of a zip's records have. */
struct frame_traits frame_usual_traits(const struct bag_copy *copy);

/* `wanted` says what the data is, and where the entry goes. Its flags and time serve only if no
 * source has any. Between sources that fit equally the first wins, unless a later one is intact. */
bool frame_build(struct frame *frame, struct zip_header wanted, struct frame_source *sources,
                 size_t count, const struct frame_traits *usual, struct error *err);
void frame_free(struct frame *frame);

#endif
