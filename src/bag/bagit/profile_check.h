/* profile_check.h: holds a bag against a profile. Each rule that it breaks is one finding. */
#ifndef ARCHIVIST_BAG_BAGIT_PROFILE_CHECK_H
#define ARCHIVIST_BAG_BAGIT_PROFILE_CHECK_H

#include "archivist/bag/bagit/profile.h"
#include "archivist/core/map.h"

/* All that a profile can ask about. It is known even of a bag that is yet to be made. */
struct bag_outline {
    const char *path;          /* for findings */
    const char *serialisation; /* its usual ending, such as "tar.gz"; NULL for a folder */
    unsigned version;          /* in hundredths */
    struct slice info;         /* see info.h */
    const struct map *files;   /* by their paths in the bag */
    uint64_t payload_bytes;
    const char *hint; /* for each finding; may be NULL */
};

void bag_profile_check(const struct bag_profile *profile, const struct bag_outline *bag,
                       struct reporter *reporter);

/* The same for a bag that has been read and validated. */
struct bag_container;
bool bag_profile_check_container(const struct bag_profile *profile, struct bag_container *container,
                                 struct reporter *reporter, struct error *err);

bool bag_profile_accepts_version(const struct bag_profile *profile, unsigned version);

/* The HASH_BITs of the digests that a list names. */
unsigned bag_profile_kinds(const struct bag_words *words);

/* "1.0", "0.97". */
struct bag_version_text {
    char text[24];
};
struct bag_version_text bag_version_text(unsigned version);

#endif
