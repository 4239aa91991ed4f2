#include "fingerprints.h"

#include <inttypes.h>
#include <stdio.h>

#include "../bagit/names.h"
#include "archivist/audit/attestation.h"
#include "archivist/bag/audit/audit.h"

/* What macOS leaves among the tag files comes and goes with every copy. */
static bool is_left_out(const struct bag_member *member)
{
    if (member->role == MEMBER_OUTSIDE || member->role == MEMBER_REPEAT)
        return true;
    return member->role == MEMBER_TAG && !member->matched && bag_is_macos_metadata(member->path);
}

static bool add_file(const struct bag_container *bag, const struct bag_member *member,
                     struct buf *name, struct fingerprint *f, struct error *err)
{
    struct digest digest = bag_member_digest(bag, member, HASH_SHA256);

    if (digest.len == 0 && member->is_link && member->role == MEMBER_TAG) {
        f->omission = "symlinks that lead to no file of the bag";
        return true;
    }
    if (digest.len == 0)
        return error_set(err, &FAULT_UNSUPPORTED, "it has no fingerprint: %s was not read",
                         member->path);
    buf_clear(name);
    bag_normalise(slice_str(member->path), false, name);
    fingerprint_add(f, digest_hex(&digest).text, buf_slice(name));
    return buf_check(name, err);
}

bool bag_fingerprint(const struct bag_container *bag, struct fingerprint *f, struct error *err)
{
    struct buf name = { 0 };
    bool ok = true;

    fingerprint_begin(f, "bag");
    fingerprint_begin_series(f, "files", FINGERPRINT_FIXED);
    for (size_t i = 0; ok && i < bag->members.len; i++) {
        if (!is_left_out(&bag->members.items[i]))
            ok = add_file(bag, &bag->members.items[i], &name, f, err);
    }
    fingerprint_end_series(f);
    buf_free(&name);
    return ok && fingerprint_end(f, err);
}

static void add_blobs(const struct bag_item *item, struct fingerprint *f)
{
    fingerprint_begin_series(f, "blobs", FINGERPRINT_GROWS);
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        fingerprint_add_numbered(f, blob->is_deleted ? "deleted" : digest_hex(&blob->sha256).text,
                                 blob->id);
    }
    fingerprint_end_series(f);
}

static bool add_version(const struct bag_version *version, struct fingerprint *f, struct error *err)
{
    struct map slots = { 0 };
    bool ok = bag_version_slots(version, &slots, err);

    for (size_t i = 0; ok && i < map_count(&slots); i++) {
        char blob[sizeof "18446744073709551615"];

        snprintf(blob, sizeof blob, "%" PRIu64, map_value(&slots, i));
        fingerprint_add(f, blob, map_key(&slots, i));
    }
    fingerprint_end_part(f);
    map_free(&slots);
    return ok;
}

bool bag_fingerprint_item(const struct bag_item *item, struct fingerprint *f, struct error *err)
{
    fingerprint_begin(f, "item");
    fingerprint_begin_series(f, "versions", FINGERPRINT_GROWS);
    for (size_t i = 0; i < item->versions.len; i++) {
        if (!add_version(&item->versions.items[i], f, err))
            return false;
    }
    fingerprint_end_series(f);
    add_blobs(item, f);
    return fingerprint_end(f, err);
}

void bag_begin_store_fingerprint(struct fingerprint *store)
{
    fingerprint_begin(store, ATTESTED_STORE_KIND);
    fingerprint_begin_series(store, "items", FINGERPRINT_FIXED);
}

void bag_add_item_fingerprint(struct fingerprint *store, const char *item,
                              const struct digest *value)
{
    fingerprint_add(store, digest_hex(value).text, slice_str(item));
}

bool bag_end_store_fingerprint(struct fingerprint *store, struct error *err)
{
    fingerprint_end_series(store);
    return fingerprint_end(store, err);
}
