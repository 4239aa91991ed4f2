/* author.h: makes a log, and signs entries into it. */
#ifndef ARCHIVIST_BASAL_AUTHOR_H
#define ARCHIVIST_BASAL_AUTHOR_H

#include "archivist/basal/load.h"

/* Fills an empty log with a new manifest and the signer's identity, and verifies it. */
bool basal_log_create(struct basal_log *log, struct signer *signer, const char *name,
                      const char *const *writers, size_t count, struct reporter *reporter,
                      struct error *err);

/* A zeroed author can be freed. */
struct basal_author {
    struct basal_log *log;
    struct signer *signer;
    enum basal_dialect dialect;
    struct cid identity;
    struct buf data, block;
    struct basal_loader loader;
};

/* The log has been verified. `wanted` may be NULL, for the dialect of its newest entry. */
bool basal_author_start(struct basal_author *author, struct basal_log *log, struct signer *signer,
                        const enum basal_dialect *wanted, struct error *err);

/* Appends an entry after every head. `ops` is a list of maps. The log can then be saved. */
bool basal_author_sign(struct basal_author *author, struct cbor ops, struct cid *cid,
                       struct error *err);
void basal_author_free(struct basal_author *author);

#endif
