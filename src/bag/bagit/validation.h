/* validation.h: what is known of a bag while it is validated, and how its findings are reported. */
#ifndef ARCHIVIST_BAG_BAGIT_VALIDATION_H
#define ARCHIVIST_BAG_BAGIT_VALIDATION_H

#include "../container/container.h"

struct bag_validation {
    /* Set by the caller, who zeroes the rest. */
    struct bag_container *container;
    struct reporter *reporter;
    const char *item; /* with `bundle`, what Bendo's tags must say; NULL in other bags */
    uint64_t bundle;
    bool needs_item_info;
    bool tags_only; /* only the members marked `keep` have been read */

    /* May be NULL. Adds to a finding about `path`, or about the whole bag if that is NULL. */
    void (*annotate)(void *context, const char *path, enum severity severity, struct error *what);

    /* May be NULL. Hears of each sound line of a manifest, with its path decoded. */
    bool (*on_listed)(void *context, struct slice path, const struct digest *digest,
                      struct error *err);
    void *context;

    /* From bagit.txt, in hundredths. */
    unsigned version;
    struct buf encoding; /* empty for UTF-8 */

    /* What the manifests say of each member. */
    struct bag_listing {
        unsigned kinds, tag_kinds; /* the manifests that list it */
    } * listings;
    unsigned payload_kinds; /* the payload manifests that were consulted */
    bool payload_differs;   /* from its listing, and a finding says how */
    bool listing_unsure;    /* a payload manifest, or a line of one, could not be used */
    struct map absent;      /* paths that are listed, and have been reported as missing */
    struct map normalised;  /* members by their names in NFC, once needed */
};

enum {
    BAGIT_LAST_WITH_PACKAGE_INFO = 95,
    BAGIT_1_0 = 100,
};

static inline const char *bag_info_name(unsigned version)
{
    return version > BAGIT_LAST_WITH_PACKAGE_INFO ? "bag-info.txt" : "package-info.txt";
}

/* Whether `path`, in any Unicode form, lies where the bag's directory could not be read, or may
 * lie in the lost part of a tar. That has been reported, and nothing is known of the file. */
bool bag_is_out_of_sight(const struct bag_validation *v, struct slice path);

/* Reports a finding about the file at `path` in the bag, or about the bag if that is NULL. */
void bag_report(struct bag_validation *v, enum severity severity, const char *path,
                struct error *what);

/* The same for a finding that is only a fault and a message, given as to error_set(). */
#define bag_report_message(v, severity, path, ...) \
    do {                                           \
        struct error finding_;                     \
        error_format(&finding_, __VA_ARGS__);      \
        bag_report(v, severity, path, &finding_);  \
    } while (0)

/* Reports an error about a member, unless it has had one. */
void bag_report_member(struct bag_validation *v, struct bag_member *member, struct error *what);

/* Releases what validating has gathered. */
void bag_validation_free(struct bag_validation *v);

#endif
