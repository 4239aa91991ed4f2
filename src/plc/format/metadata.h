/* metadata.h: the skippable zstd frame that opens a framed bundle. */
#ifndef ARCHIVIST_PLC_FORMAT_METADATA_H
#define ARCHIVIST_PLC_FORMAT_METADATA_H

#include "archivist/plc/format/index.h"

enum {
    PLC_METADATA_HEADER = 8 /* the magic number and the length */
};

/* Where the data frames lie, counted from the first: 0, then the end of each. */
struct plc_offsets {
    uint64_t at[PLC_FRAMES + 1];
};

/* What a frame says that only the chain can confirm. Whatever it leaves out is zero. */
struct plc_claims {
    uint64_t number;
    struct digest parent, content_hash;
    struct buf origin;
    struct plc_time created;
};

/* Appends the whole frame for a bundle that is to follow the last one in `index`. */
void plc_metadata_write(const struct plc_index *index, const struct plc_facts *facts,
                        const struct plc_offsets *offsets, struct plc_time created,
                        struct buf *out);

/* The length of the JSON after this header, or 0 if the file does not open with metadata. */
uint32_t plc_metadata_length(struct slice header);

/* Fills in `claims`, whose origin is without credentials, and for the caller to free. */
bool plc_metadata_claims(struct slice json, struct plc_claims *claims, struct error *err);

/* Fails with FAULT_PLC_CREDENTIALS if the file's origin has some, so that nobody may be given it.
 */
bool plc_metadata_check_public(const struct file *bundle, struct error *err);

/* Where one data frame lies, by the metadata's word. False if it does not say. */
bool plc_metadata_frame(struct slice json, size_t frame, uint64_t *start, uint64_t *end);

/* Checks the frame against the data after it. `offsets` is NULL if that is not 100 frames of 100
 * lines. */
bool plc_metadata_check(struct slice json, const struct plc_facts *facts,
                        const struct plc_offsets *offsets, struct error *err);

#endif
