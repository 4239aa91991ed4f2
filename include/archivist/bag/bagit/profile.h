/* profile.h: a BagIt Profile, in which whoever receives bags says what they must be like. */
#ifndef ARCHIVIST_BAG_BAGIT_PROFILE_H
#define ARCHIVIST_BAG_BAGIT_PROFILE_H

#include "archivist/core/report.h"
#include "archivist/core/stream/stream.h"

#define BAG_PROFILE_LABEL "BagIt-Profile-Identifier"

enum {
    BAG_PROFILE_MAX = 1 << 20
};

struct bag_words {
    ARRAY(const char *) list;
    bool given;
};

/* Everything is allowed unless `allowed` is given. */
struct bag_demand {
    const char *name; /* what the keys of both lists start with */
    struct bag_words required, allowed;
};

struct bag_tag_rule {
    const char *label;
    bool required, repeatable;
    struct bag_words values;
};

/* A zeroed profile can be freed. All its text belongs to `document`. */
struct bag_profile {
    struct cJSON *document;
    const char *identifier;
    ARRAY(struct bag_tag_rule) tags;
    struct bag_demand manifests, tag_manifests, tag_files, payload_files;
    struct bag_words versions, media_types; /* an empty list accepts any */
    bool allows_fetch, requires_fetch, requires_no_data;
    bool allows_folder, allows_serialised;
};

/* What is no sound profile is FAULT_USAGE. A rule that we do not know is a warning at `path`. */
bool bag_profile_read(struct bag_profile *profile, struct reader *in, const char *path,
                      struct reporter *reporter, struct error *err);
void bag_profile_free(struct bag_profile *profile);

#endif
