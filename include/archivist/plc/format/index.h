/* index.h: reading and writing plc_bundles.json. */
#ifndef ARCHIVIST_PLC_FORMAT_INDEX_H
#define ARCHIVIST_PLC_FORMAT_INDEX_H

#include "archivist/core/fs/file.h"
#include "archivist/core/json/writer.h"
#include "archivist/core/net/http.h"
#include "archivist/plc/plc.h"

/* Compared as an instant, and written back as it was spelled. */
struct plc_time {
    struct instant at;
    struct instant_text spelling;
};

/* `spelling` is what instant_parse() read `at` from. */
struct plc_time plc_time_of(struct instant at, struct slice spelling);
struct plc_time plc_time_now(void);

/* What can be computed from a bundle file alone. */
struct plc_facts {
    struct digest content_hash, file_hash;
    uint64_t content_size, file_size;
    uint64_t op_count, did_count;
    struct plc_time start, end;
};

struct plc_entry {
    uint64_t number;
    struct plc_facts facts;
    struct digest hash, parent; /* the first bundle's parent is absent */
    struct plc_time created;
    struct json source; /* as read, for the keys that we do not know */
};

struct plc_sizes {
    uint64_t file, content;
};

/* A zeroed index is empty and valid. Entry i describes bundle i + 1. */
struct plc_index {
    struct buf origin; /* without credentials; empty if the index names none */

    /* The origin as the file has it, if that is with credentials. We no longer store any, but those
     * that are there may be all that a scheduled sync has. Only ever sent, and written back. */
    struct buf private_origin;

    ARRAY(struct plc_entry) entries;
    bool sequenced; /* the operations stand in the order of the origin's seq, not of time */

    /* As the file stated them. */
    uint64_t last_bundle, total_file_size, total_content_size;
    bool has_total_content_size;
    struct plc_time updated;

    struct buf text; /* what `source` and the entries' sources borrow from */
    struct json source;
    struct path path;
};

/* Each checks the syntax and the numbering; plc_index_check() does the rest. After a failure the
 * index holds its origin and the entries before the fault, as far as they could be read. */
bool plc_index_load(struct plc_index *index, const struct dir *dir, const char *name,
                    struct error *err);
bool plc_index_download(struct plc_index *index, struct http *http, const char *url,
                        struct error *err);

/* After a failed load: picks whichever of entries 1 to `count` can still be read out of the text,
 * wherever they stand. The others become zeroed entries. */
bool plc_index_salvage(struct plc_index *index, uint64_t count, struct error *err);

/* Starts an empty index with all that `old` says besides its entries. It borrows from `old`. */
bool plc_index_inherit(struct plc_index *index, const struct plc_index *old, struct error *err);

/* Appends the text that plc_index_save() writes. */
void plc_index_text(const struct plc_index *index, struct buf *out);

/* Replaces the directory's index, durably. */
bool plc_index_save(const struct plc_index *index, const struct dir *dir, struct error *err);

/* Appends the text that the index was read from, less any credentials in its origin. */
void plc_index_public_text(const struct plc_index *index, struct buf *out);

/* Writes entry i's members: every key that the format has, and any that it came with. */
void plc_index_write_entry(const struct plc_index *index, size_t i, struct json_writer *w);

void plc_index_free(struct plc_index *index);

static inline const struct plc_entry *plc_index_last(const struct plc_index *index)
{
    return index->entries.len > 0 ? &index->entries.items[index->entries.len - 1] : NULL;
}

/* The last chain hash; absent in an empty index. */
struct digest plc_index_head(const struct plc_index *index);

/* The sums over the entries. */
struct plc_sizes plc_index_sizes(const struct plc_index *index);

#endif
