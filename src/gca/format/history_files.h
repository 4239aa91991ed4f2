/* history_files.h: the files in a pack's snapshots folder: each earlier manifest, compressed, and
 * a spare of the newest. Each is named for its content, so a name never changes its meaning. */
#ifndef ARCHIVIST_GCA_FORMAT_HISTORY_FILES_H
#define ARCHIVIST_GCA_FORMAT_HISTORY_FILES_H

#include "manifest.h"

enum gca_history_file {
    GCA_EARLIER,
    GCA_SPARE,
};

/* From the top of the pack. */
struct gca_history_name {
    char text[64];
};

struct gca_history_name gca_name_earlier(const struct gca_snapshot *snapshot);
struct gca_history_name gca_name_spare(uint64_t number, const struct sha256 *seal);

static inline struct gca_history_name gca_spare_of(const struct gca_manifest *manifest)
{
    return gca_name_spare(manifest->history.own.number, &manifest->seal);
}

/* False unless `name` is such a file's, from the top of the pack. */
bool gca_read_history_name(const char *name, enum gca_history_file kind, uint64_t *number);

/* Finds by its name the file of this kind with that number or, for 0, with the highest. Sets
 * *number to 0 if there is none. */
bool gca_find_history_file(const struct dir *pack, enum gca_history_file kind, uint64_t *number,
                           struct gca_history_name *name, struct error *err);

/* Appends the file for a manifest that is to become an earlier one to `out`, and sets its hash. */
bool gca_encode_earlier(struct slice text, struct gca_snapshot *snapshot, struct buf *out,
                        struct error *err);

/* Appends the spare of `text`, which is what it adds to `base`: the text of the last of the
 * history's earlier snapshots, or empty if it has none. */
bool gca_encode_spare(struct slice text, const struct gca_history *history, struct slice base,
                      struct buf *out, struct error *err);

/* Each replaces `text` by the manifest that a file of the pack holds. Errors name the file. An
 * earlier one is held against `sha256`, if that is known. */
bool gca_read_earlier(const struct gca_manifest *pack, const char *name,
                      const struct sha256 *sha256, struct buf *text, struct error *err);
bool gca_read_spare(const struct gca_manifest *pack, const char *name, struct buf *text,
                    struct error *err);

/* Replaces `out` by all of a file of the pack. */
bool gca_read_whole(const struct gca_manifest *pack, const char *name, struct buf *out,
                    struct error *err);

/* How the journal names the manifest that has this seal. */
struct path gca_seal_word(const struct sha256 *seal);

/* Like gca_has_writer(), but a journal counts only if its change starts from this manifest. */
bool gca_is_being_changed(const struct gca_manifest *pack);

#endif
