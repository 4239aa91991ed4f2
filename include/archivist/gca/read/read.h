/* read.h: the jobs that read a pack. Faults go to the reporter and the job goes on; these
 * functions fail only when it cannot. */
#ifndef ARCHIVIST_GCA_READ_READ_H
#define ARCHIVIST_GCA_READ_READ_H

#include "archivist/audit/archive.h"
#include "archivist/audit/fingerprint.h"
#include "archivist/core/fs/dest.h"
#include "archivist/core/report.h"
#include "archivist/gca/gca.h"

struct gca_verify_options {
    const char *path; /* of a pack, or of a lone bucket */
    bool full;        /* also hash and decode every blob */
    unsigned jobs;
    struct medium *medium;
    struct fingerprint *fingerprint; /* may be NULL; a full check describes an intact pack in it */
};

bool gca_verify(const struct gca_verify_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err);

/* Paths and globs, each with all that is below it. A glob without a slash matches a name at any
 * depth. With none at all, everything is selected. */
struct gca_selection {
    const char *const *paths;
    size_t count;
};

struct gca_unpack_options {
    const char *pack, *dest;
    uint64_t snapshot; /* here and below, 0 for the newest */
    struct gca_selection selection;
    bool privileges; /* see struct dest */
    bool force;
    unsigned jobs;
};

/* The totals are of what was restored. */
bool gca_unpack(const struct gca_unpack_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err);

/* Writes one file, having first checked all of it. */
bool gca_cat(const char *pack, uint64_t snapshot, const char *path, struct writer *out,
             struct reporter *reporter, struct error *err);

struct gca_list_item {
    const char *path;
    enum gca_kind kind;
    struct attributes attributes;
    const char *target; /* of a symlink */

    /* Of a file, as far as the manifest tells. */
    const uint64_t *size;
    struct digest sha256;
    const char *stored_in;
};

/* Calls `visit` for all that is selected, sorted by path. Opens no bucket. */
bool gca_list(const char *path, uint64_t snapshot, const struct gca_selection *selection,
              void (*visit)(void *context, const struct gca_list_item *item), void *context,
              struct reporter *reporter, struct error *err);

/* For the format's row in an audit: a pack or a lone bucket, intact or not. */
bool gca_has_magic(struct slice start);
bool gca_recognise(const struct audit_place *place);
enum audit_ownership gca_owns(const struct audit_place *entry, const char *relative);
bool gca_sheds_files(const char *path);

/* Whether a path from the top of a pack is a manifest's, a bucket's or a loose blob's. */
bool gca_is_own_name(const char *relative);

#endif
