/* read.h: the jobs that take things out of a store. */
#ifndef ARCHIVIST_BAG_BENDO_READ_H
#define ARCHIVIST_BAG_BENDO_READ_H

#include "archivist/bag/bendo/item.h"
#include "archivist/core/report.h"
#include "archivist/core/stream/stream.h"

struct bag_read_options {
    const char *store, *item; /* or the path of a lone bundle, and NULL */
    uint64_t version;         /* 0 for the newest */
    unsigned jobs;
};

struct bag_extract_result {
    uint64_t version, files, bytes;
};

/* Restores what is intact, and reports the rest. */
bool bag_extract(const struct bag_read_options *options, const char *dest, bool force,
                 struct reporter *reporter, struct bag_extract_result *result, struct error *err);

/* Writes one file, having first checked all of it. */
bool bag_cat(const struct bag_read_options *options, const char *slot, struct writer *out,
             struct reporter *reporter, struct error *err);

/* Reads the item's description. If the newest is damaged, reports that and gives an older one. */
bool bag_read_item_info(const struct bag_read_options *options, struct reporter *reporter,
                        struct bag_item *item, struct error *err);

struct bag_item_summary {
    const char *id;
    uint64_t bundles, newest, bytes;
};

/* Calls `visit` for each item, in order of id. Opens no bundle that is in its place. */
bool bag_list(const char *store, void (*visit)(void *context, const struct bag_item_summary *item),
              void *context, struct reporter *reporter, struct error *err);

#endif
