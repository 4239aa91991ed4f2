#include "archivist/zzzync/zzzync.h"

const struct fault FAULT_IPNS_SIZE = { "size", STATUS_CORRUPT };
const struct fault FAULT_IPNS_NO_V2 = { "no-v2", STATUS_UNSUPPORTED };
const struct fault FAULT_IPNS_KEY = { "key-mismatch", STATUS_MISMATCH };
const struct fault FAULT_IPNS_V1 = { "v1-mismatch", STATUS_MISMATCH };
const struct fault FAULT_IPNS_EXPIRED = { "expired", STATUS_CORRUPT };
const struct fault FAULT_ZZZYNC_REPLY = { "zzzync-bad-reply", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_OLDER = { "zzzync-older-record", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_UNRELATED = { "zzzync-unrelated", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_NOBODY = { "zzzync-no-provider", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_LAPSED = { "zzzync-lapsed", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_STALE = { "zzzync-stale", STATUS_FAILED };
const struct fault FAULT_ZZZYNC_PAIL = { "zzzync-pail", STATUS_UNSUPPORTED };

bool dcid_of(struct slice manifest, struct dcid *out, struct error *err)
{
    struct hasher hasher = { 0 };
    struct cid_parts parts;

    if (!cid_split(manifest, &parts))
        return error_set(err, &FAULT_USAGE, "the manifest's CID is malformed");

    char *end = mempcpy(stpcpy(out->block, "/dcoi/"), parts.multihash.data, parts.multihash.len);
    out->len = (size_t)(end - out->block);

    bool ok = cid_of(CID_RAW, slice_of(out->block, out->len), &hasher, &out->cid, err);
    hasher_free(&hasher);
    return ok;
}
