/* zzzync.h: the limits and faults of Zzzync, which specs/zzzync.md describes, and its DCID. */
#ifndef ARCHIVIST_ZZZYNC_ZZZYNC_H
#define ARCHIVIST_ZZZYNC_ZZZYNC_H

#include "archivist/ipld/cid.h"

enum {
    ZZZYNC_RECORD_MAX = 10240,
    ZZZYNC_PROVIDERS_MAX = 100,
    ZZZYNC_REPLY_MAX = 16 << 20, /* of anything but a replica */
    ZZZYNC_REPLICA_DEFAULT = 256 * 1000 * 1000,
    ZZZYNC_TIME_DEFAULT = 5 * 60,
    ZZZYNC_LIFETIME_DEFAULT = 48 * 60 * 60,
    ZZZYNC_LIFETIME_FOLDER = 365 * 24 * 60 * 60, /* no daemon is there to renew the record */
};

extern const struct fault FAULT_IPNS_SIZE;
extern const struct fault FAULT_IPNS_NO_V2;
extern const struct fault FAULT_IPNS_KEY;
extern const struct fault FAULT_IPNS_V1;
extern const struct fault FAULT_IPNS_EXPIRED;
extern const struct fault FAULT_ZZZYNC_REPLY;
extern const struct fault FAULT_ZZZYNC_OLDER;
extern const struct fault FAULT_ZZZYNC_UNRELATED;
extern const struct fault FAULT_ZZZYNC_NOBODY;
extern const struct fault FAULT_ZZZYNC_LAPSED;
extern const struct fault FAULT_ZZZYNC_STALE;
extern const struct fault FAULT_ZZZYNC_PAIL;

/* The CID that a log is advertised under, and the raw block that has this CID. */
struct dcid {
    struct cid cid;
    size_t len;
    char block[sizeof "/dcoi/" + CID_MAX];
};

bool dcid_of(struct slice manifest, struct dcid *out, struct error *err);

#endif
