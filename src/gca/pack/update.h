/* update.h: what --update adds to packing. The packer goes through the tree as ever. This tells it
 * which files it need not encode, and turns its new manifest and buckets into the next snapshot. */
#ifndef ARCHIVIST_GCA_PACK_UPDATE_H
#define ARCHIVIST_GCA_PACK_UPDATE_H

#include "archivist/gca/pack/options.h"
#include "change.h"
#include "stamps.h"
#include "writer.h"

/* Zero it, then set the first members. */
struct gca_update {
    const struct gca_pack_options *options;
    struct reporter *reporter;
    const struct tree *tree;
    struct gca_pack_result *result;

    bool has_pack; /* else this is the first snapshot, and there are only stamps to be made */
    struct gca_pack old;
    struct gca_change change;
    struct gca_reuse reuse;
    struct gca_stamps old_stamps, stamps;
    uint64_t scrub_parts, scrub_turn;
    uint64_t kept_files; /* those of the old snapshot that are files still */
    struct hasher hasher;
    struct buf text; /* of the new manifest */
    struct buf_writer to_text;
};

/* Whether OUT has anything in it to update. */
bool gca_update_finds_pack(const char *out);

/* Locks and loads the pack. Damage to its buckets is reported, and what it concerns is not reused.
 */
bool gca_update_open(struct gca_update *u, struct error *err);

/* After the walk. Fails if the tree looks like a mount point with nothing on it. */
bool gca_update_begin(struct gca_update *u, struct gca_writer *writer, struct error *err);

/* The record of a file that has the same size and time still, or NULL. */
const struct gca_record *gca_update_likely_same(const struct gca_update *u,
                                                const struct tree_node *node);

/* For one thread. A zeroed struct is valid. */
struct gca_recaller {
    struct gca_file_reader reader;
    struct hasher hasher;
};

/* Each fills in `file`, and is true, if its blob in the last snapshot still serves. They may be
 * called on any thread. The first goes by the file's stamp. The second reads it, and leaves the
 * attributes to the caller. */
bool gca_update_recall(const struct gca_update *u, struct gca_recaller *r,
                       const struct tree_node *node, struct gca_new_file *file);
bool gca_update_recognise(const struct gca_update *u, struct gca_recaller *r,
                          const struct source *source, struct gca_new_file *file);
void gca_recaller_free(struct gca_recaller *r);

/* For each file that has been added. `is_whole` if all of it is stored, attributes too. */
bool gca_update_note(struct gca_update *u, const struct tree_node *node,
                     const struct gca_new_file *file, bool is_whole, struct error *err);

/* Adds what the last snapshot had at the path of a file or a symlink that cannot be read now. */
bool gca_update_keep(struct gca_update *u, struct gca_writer *writer, const char *path, bool *kept,
                     struct error *err);

/* In place of gca_writer_finish(). Commits the snapshot, unless it is the first. */
bool gca_update_finish(struct gca_update *u, struct gca_writer *writer, struct error *err);
void gca_update_free(struct gca_update *u);

#endif
