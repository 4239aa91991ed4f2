/* nodes.h: one run of the packer, and the step in which it stores the nodes of its tree. */
#ifndef ARCHIVIST_GCA_PACK_NODES_H
#define ARCHIVIST_GCA_PACK_NODES_H

#include "archivist/core/fs/privacy.h"
#include "update.h"

struct packer {
    const struct gca_pack_options *options;
    struct reporter *reporter;
    struct gca_pack_result *result;
    struct dir root;
    struct staged_dir out;
    struct stat own_dirs[2]; /* the directory that we write, and the one that it will replace */
    struct privacy privacy;
    struct attributes top;
    struct buf top_xattrs;
    struct tree tree;
    struct dictionary dictionary;
    struct compressor settings;

    size_t next;
    struct meter meter;
    struct subdir cursor;
    struct buf xattrs; /* of the node at hand */
    struct gca_writer writer;
    struct gca_update update;
};

/* For attributes that could not be read. The contents are worth having even so. */
void gca_warn_of_attributes(struct packer *p, struct error *why);

/* The tree has been listed, and the writer has begun. */
bool gca_pack_nodes(struct packer *p, unsigned threads, struct error *err);

#endif
