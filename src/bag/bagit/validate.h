/* validate.h: holds a package that has been read against the rules of BagIt. */
#ifndef ARCHIVIST_BAG_BAGIT_VALIDATE_H
#define ARCHIVIST_BAG_BAGIT_VALIDATE_H

#include "../container/container.h"
#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"

struct bag_judge {
    /* Set by the caller, who zeroes the rest. */
    struct bag_package *package;
    struct reporter *reporter;
    const char *item; /* with `bundle`, what Bendo's tags must say; NULL in other bags */
    uint64_t bundle;
    bool needs_item_info;
    bool tags_only; /* only the members marked `keep` have been read */

    /* May be NULL. Adds to a finding about `path`, or about the whole bag if that is NULL. */
    void (*annotate)(void *context, const char *path, enum severity severity, struct error *what);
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
    BAGIT_1_0 = 100
};

/* Reports every fault once. Fails only if memory runs out. */
bool bag_judge(struct bag_judge *j, struct error *err);

/* Reports a finding about the file at `path` in the bag, or about the bag if that is NULL. */
void bag_report(struct bag_judge *j, enum severity severity, const char *path, struct error *what);
void bag_complain(struct bag_judge *j, enum severity severity, const char *path,
                  const struct fault *fault, const char *format, ...) PRINTF_LIKE(5);

/* Reports an error about a member, unless it has had one. */
void bag_blame(struct bag_judge *j, struct bag_member *member, struct error *what);

/* tags.c: the lines of a tag file, in UTF-8. Faults are reported, and end the file early. */
struct bag_text {
    struct bag_judge *judge;
    struct bag_member *member;
    struct memory_reader bytes;
    struct text_reader text;
    struct lines lines;
    bool failed;
};
void bag_text_open(struct bag_text *t, struct bag_judge *j, struct bag_member *member);
bool bag_text_next(struct bag_text *t, struct slice *line); /* passes over blank lines */
void bag_text_close(struct bag_text *t);

/* Takes the first word off *rest, and the spaces and tabs after it. */
struct slice bag_take_word(struct slice *rest);

void bag_judge_declaration(struct bag_judge *j);
void bag_judge_metadata(struct bag_judge *j);

/* manifest.c */
bool bag_judge_manifest(struct bag_judge *j, struct bag_member *manifest, struct error *err);
bool bag_judge_fetch_list(struct bag_judge *j, struct error *err);

/* names.c: appends the name in NFC, and perhaps without case. What is not UTF-8 stays as it is. */
void bag_normalise(struct slice name, bool fold_case, struct buf *out);

/* For a message about a file that comes and goes in transit, says what it is. Otherwise "". */
const char *bag_litter_note(const char *path);

#endif
