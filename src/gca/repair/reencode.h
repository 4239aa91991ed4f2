/* reencode.h: makes a blob again from its original file. A pack does not record the codec and the
 * level, so each is tried until the blob's hash matches. */
#ifndef ARCHIVIST_GCA_REPAIR_REENCODE_H
#define ARCHIVIST_GCA_REPAIR_REENCODE_H

#include "../pack/encoder.h"
#include "archivist/audit/repair/plan.h"
#include "layout.h"

struct gca_setting {
    enum codec codec;
    int level;
};

/* For one bucket. Zero it, then set `repair`. */
struct gca_reencoder {
    struct repair *repair;
    struct dictionary dictionary;

    struct gca_setting setting; /* the last that was tried */
    struct gca_encoder encoder;
    struct gca_bucket_writer scratch; /* must outlive the plan */
    struct buf blob;
};

/* Takes the bucket's dictionary, if that is the resource which has just been planned. */
bool gca_reencoder_note_resource(struct gca_reencoder *r, const struct gca_piece *piece,
                                 const struct repair_plan *plan, struct error *err);

/* Appends a file's blob to the plan, if the very same bytes can be made. */
bool gca_reencode(struct gca_reencoder *r, const struct gca_piece *piece, struct repair_plan *plan,
                  bool *found, struct error *err);

/* Appends another blob of the same contents, if the original is found. The piece gets its length
 * and checksums. */
bool gca_encode_anew(struct gca_reencoder *r, struct gca_piece *piece, struct repair_plan *plan,
                     bool *found, struct error *err);
void gca_reencoder_free(struct gca_reencoder *r);

#endif
