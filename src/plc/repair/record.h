/* record.h: as much of an index as can be read. */
#ifndef ARCHIVIST_PLC_REPAIR_RECORD_H
#define ARCHIVIST_PLC_REPAIR_RECORD_H

#include "../format/chain.h"

/* A zeroed record is that of no index. Believe only what plc_index_valid_entry() gives. */
struct plc_record {
    struct plc_index index;
    bool is_whole;   /* it agrees with itself */
    bool is_foreign; /* it cannot be read, or is of a later version: not damage */
    bool has_end;    /* it still tells how many bundles there were */
    uint64_t end;    /* there were at least so many */
};

/* An index that is absent or damaged is no failure. */
bool plc_record_load(struct plc_record *record, const struct dir *dir, const char *name,
                     struct error *err);

/* Completes a record whose index has just been read. `failure` is NULL if that went well. */
bool plc_record_assess(struct plc_record *record, const struct error *failure, struct error *err);

/* These two search the text, for what is left of entries that cannot be read. */
bool plc_record_mentions(const struct plc_record *record, const struct digest *hash);
bool plc_record_reaches(const struct plc_record *record, uint64_t number);

/* Moves *rest past the first `word` in it, if there is one. */
bool plc_skip_past(struct slice *rest, struct slice word);

/* A bad sector is a reason to replace a file. Not being allowed to read it is none. */
bool plc_is_mendable(const struct error *fault);

/* Whether a repair must end, rather than do without what has failed. */
bool plc_is_fatal(const struct error *fault);

#endif
