/* verify.h: recomputes what an index claims. Writes nothing.
 *
 * Faults go to the reporter and the check goes on. These functions fail only when it cannot. */
#ifndef ARCHIVIST_PLC_VERIFY_VERIFY_H
#define ARCHIVIST_PLC_VERIFY_VERIFY_H

#include "archivist/audit/archive.h"
#include "archivist/audit/fingerprint.h"
#include "archivist/plc/format/selection.h"

struct plc_verify_options {
    const char *dir;   /* for files: the repository whose index lists them, or NULL */
    const char *index; /* a file or URL to use instead of the index at hand, or NULL */
    struct plc_selection bundles;
    bool quick;                          /* only the files' hashes and the chain */
    ARRAY(struct digest) expected_heads; /* each must hold */
    struct http_options http;
    unsigned jobs;
    struct medium *medium;
    struct fingerprint *fingerprint; /* for a full check of a repository or of one file, or NULL */
};

struct plc_verify_result {
    uint64_t bundles, damaged; /* checked, and of those not intact */
    uint64_t operations, pending;
    uint64_t bytes;
    struct digest head;
};

bool plc_verify_repo(const struct plc_verify_options *options, struct reporter *reporter,
                     struct plc_verify_result *result, struct error *err);

struct plc_verified_file {
    bool intact;
    bool vouched;       /* it was compared with an index, or the expected head */
    uint64_t number;    /* 0 if nothing tells */
    struct digest hash; /* in the chain; absent if nothing tells its parent */
    struct plc_facts facts;
};

/* Checks bundle files, whatever they are called, and fills in files[i] for paths[i]. */
bool plc_verify_files(const struct plc_verify_options *options, const char *const *paths,
                      size_t count, struct reporter *reporter, struct plc_verified_file *files,
                      struct plc_verify_result *result, struct error *err);

/* For the format's row in an audit: a repository or a bundle, intact or not. */
bool plc_recognise(const struct audit_place *place);
enum audit_ownership plc_owns(const struct audit_place *entry, const char *relative);

#endif
