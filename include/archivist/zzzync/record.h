/* record.h: IPNS records, each a signed and dated pointer from a name to a path. */
#ifndef ARCHIVIST_ZZZYNC_RECORD_H
#define ARCHIVIST_ZZZYNC_RECORD_H

#include "archivist/core/instant.h"
#include "archivist/ipld/peer_id.h"
#include "archivist/ipld/signer.h"
#include "archivist/zzzync/zzzync.h"

/* Borrows from the record's bytes. */
struct ipns_record {
    struct slice bytes, value;
    uint64_t sequence, ttl; /* in nanoseconds */
    struct instant validity;
};

/* Appends a V1+V2 record that points at `cid`, and is valid for `lifetime` seconds from now. */
bool ipns_create(struct signer *signer, struct slice cid, uint64_t sequence, uint64_t lifetime,
                 struct buf *out, struct error *err);

/* Checks everything but the date. */
bool ipns_authenticate(struct slice bytes, const struct peer_id *name, struct ipns_record *record,
                       struct error *err);
bool ipns_check_date(const struct ipns_record *record, struct error *err);

/* Positive if `a` is the newer. */
int ipns_compare(const struct ipns_record *a, const struct ipns_record *b);

/* Fails with FAULT_ZZZYNC_UNRELATED unless the value is /ipfs/ and a CID. */
bool ipns_target(const struct ipns_record *record, struct cid *out, struct error *err);

#endif
