#include "kin.h"

#include "archivist/audit/faults.h"

enum {
    DIGEST_FLIPS_MAX = 4, /* bytes. The digest of other content differs in nearly all */
    TEXT_FLIPS_MAX = 2,
    TELLING_START = 64, /* bytes of a zip: its first name, time and CRC-32 */
    COMPARED_AT_ONCE = 32 * 1024,
};

struct comparison {
    struct bag_copy *own, *copy;
    bool is_borne_out;
    bool changes_payload_list;
};

/* Of the lines of a copy's manifest that the bag's own lacks. */
struct tally {
    size_t proven;  /* the bag's files or the remains of a line show them right */
    size_t trusted; /* nothing is left to check them by */
    bool is_damaged;
};

static bool contradicts(struct error *why, const char *format_name, struct slice path)
{
    return error_set(why, &FAULT_COPY_UNUSABLE, "its %s does not agree with the bag about %.*s",
                     format_name, SLICE_ARGS(path));
}

static bool is_near(const struct digest *a, const struct digest *b)
{
    unsigned flips = 0;

    for (size_t i = 0; a && b && i < a->len; i++)
        flips += a->bytes[i] != b->bytes[i];
    return a && b && flips <= DIGEST_FLIPS_MAX;
}

static bool has_digest(const struct bag_manifest *manifest, const struct digest *digest)
{
    return map_find(&manifest->by_digest, slice_of(digest->bytes, digest->len)) != NULL;
}

bool bag_fits_crc(struct bag_copy *own, const struct bag_member *damaged, struct bag_copy *copy,
                  const struct bag_member *file)
{
    struct checksums sums;
    struct error ignored;

    if (!bag_copy_read(copy, file, HASH_SHA256, NULL, &sums, &ignored) ||
        (file->entry && sums.crc != file->entry->crc))
        return false;
    if (!damaged || !damaged->entry)
        return true;
    return (sums.crc == damaged->entry->crc && sums.size == damaged->entry->size) ||
           bag_copy_matches(own, damaged, HASH_SHA256, &sums.digests[HASH_SHA256]);
}

bool bag_text_resembles(struct slice damaged, struct slice text)
{
    size_t flips = 0;

    for (size_t i = 0; i < MIN(damaged.len, text.len); i++) {
        unsigned char c = (unsigned char)damaged.data[i];

        if (damaged.data[i] == text.data[i])
            continue;
        if (c < ' ' && c != '\t' && c != '\r' && c != '\n')
            return true;
        flips++;
    }
    return flips <= TEXT_FLIPS_MAX && damaged.len <= text.len;
}

static bool weigh_line(struct comparison *pair, const struct bag_manifest *theirs, size_t line,
                       struct tally *tally)
{
    struct slice path = map_key(&theirs->by_path, line);
    const struct digest *digest = &theirs->digests.items[line];
    enum hash_kind kind = theirs->file->kind;
    const struct digest *ours =
        bag_manifest_digest(bag_copy_manifest(pair->own, theirs->file->path), path);
    const struct bag_member *own_file = bag_copy_file(pair->own, path);
    const struct bag_member *file = bag_copy_file(pair->copy, path);
    enum hash_kind ignored;
    bool is_telling = bag_role_of(path, &ignored) != MEMBER_TAG; /* bagit.txt is the same in most */

    if (ours && digest_equal(ours, digest)) {
        pair->is_borne_out |= is_telling;
    } else if (bag_copy_matches(pair->own, own_file, kind, digest) ||
               (is_near(ours, digest) && bag_copy_matches(pair->copy, file, kind, digest))) {
        pair->is_borne_out |= is_telling;
        tally->proven++;
    } else if (!bag_copy_matches(pair->copy, file, kind, digest)) {
        /* With no line and no file of our own, one that is damaged there is merely still lost. */
        tally->is_damaged |= ours || !file || (own_file && !own_file->fault) ||
                             (!file->fault && !file->entry && !theirs->file->matched);
        tally->trusted++;
    } else {
        /* A manifest is judged by its own lines. */
        bool may_be_damaged = !own_file || own_file->fault || own_file->role == MEMBER_MANIFEST;

        tally->trusted++;
        return may_be_damaged && (!own_file || bag_fits_crc(pair->own, own_file, pair->copy, file));
    }
    return true;
}

/* Damage to compressed text leaves lines that look sound, and are not. */
static bool is_scrambled(const struct bag_manifest *manifest)
{
    const struct bag_member *file = manifest->file;

    return file->fault && file->entry && file->entry->method != ZIP_STORED;
}

static bool check_own_lines(const struct bag_manifest *ours, const struct bag_manifest *theirs,
                            struct error *why)
{
    for (size_t i = 0; ours && !is_scrambled(ours) && i < ours->digests.len; i++) {
        const struct digest *digest = &ours->digests.items[i];
        struct slice path = map_key(&ours->by_path, i);

        if (!has_digest(theirs, digest) && !is_near(digest, bag_manifest_digest(theirs, path)))
            return contradicts(why, theirs->file->path, path);
    }
    return true;
}

/* A file that the copy does not list may be a later one, whose line we have lost. */
static bool check_own_files(const struct comparison *pair, const struct bag_manifest *theirs,
                            struct error *why)
{
    const struct bag_container *c = &pair->own->container;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];
        const struct bag_member *namesake = bag_copy_file(pair->copy, slice_str(member->path));
        struct slice path = slice_str(namesake ? namesake->path : member->path);

        if (member->role != MEMBER_PAYLOAD || member->fault ||
            bag_copy_lists(pair->copy, MEMBER_MANIFEST, path))
            continue;

        struct digest digest = bag_copy_digest(pair->own, member, theirs->file->kind);
        if (!has_digest(theirs, &digest))
            return contradicts(why, theirs->file->path, path);
    }
    return true;
}

static bool check_manifest(struct comparison *pair, struct bag_manifest *theirs, struct error *why)
{
    const struct bag_manifest *ours = bag_copy_manifest(pair->own, theirs->file->path);
    bool of_payload = theirs->file->role == MEMBER_MANIFEST;
    struct tally tally = { 0 };
    size_t disputed = SIZE_MAX;

    if (ours && slice_equal(buf_slice(&ours->file->text), buf_slice(&theirs->file->text))) {
        theirs->mends = ours->is_broken;
        pair->is_borne_out |= theirs->digests.len > 0;
        return true;
    }
    for (size_t i = 0; i < theirs->digests.len; i++) {
        if (!weigh_line(pair, theirs, i, &tally))
            disputed = i;
    }
    if (tally.is_damaged)
        return true;
    if (disputed != SIZE_MAX)
        return contradicts(why, theirs->file->path, map_key(&theirs->by_path, disputed));
    if (!check_own_lines(ours, theirs, why) || (of_payload && !check_own_files(pair, theirs, why)))
        return false;

    theirs->mends = !ours || ours->is_broken || tally.proven > 0;
    if (!theirs->mends && tally.trusted > 0 && of_payload)
        return error_set(why, &FAULT_COPY_UNUSABLE, "its %s lists files that the bag never had",
                         theirs->file->path);
    pair->changes_payload_list |= of_payload && theirs->mends;
    return true;
}

/* Empty if it is not known. */
static struct slice oxum_of(const struct bag_copy *copy)
{
    const struct slice label = SLICE("Payload-Oxum:");
    const struct bag_member *info = bag_copy_file(copy, SLICE("bag-info.txt"));
    struct slice text = info && !info->fault ? buf_slice(&info->text) : SLICE("");
    const char *at = memmem(text.data, text.len, label.data, label.len);
    struct slice value = SLICE("");

    if (at) {
        text = slice_from(text, (size_t)(at - text.data) + label.len);
        if (!slice_cut(&text, '\n', &value))
            return SLICE("");
    }
    return slice_trim(value);
}

static bool check_oxum(const struct comparison *pair, struct error *why)
{
    struct slice ours = oxum_of(pair->own);
    struct slice theirs = oxum_of(pair->copy);

    if (!pair->changes_payload_list || ours.len == 0 || theirs.len == 0 ||
        slice_equal(ours, theirs))
        return true;
    return contradicts(why, "bag-info.txt", SLICE("Payload-Oxum"));
}

/* Whether all that is left of a zip is how the copy starts. */
static bool is_start_of_copy(const struct comparison *pair)
{
    const struct bag_container *own = &pair->own->container;
    const struct bag_container *copy = &pair->copy->container;
    uint64_t size = pair->own->listing.size;
    char bytes[2][COMPARED_AT_ONCE];
    struct error ignored;

    if (!own->zip.file.is_open || !copy->zip.file.is_open)
        return false;
    if (size < TELLING_START && strcmp(path_base(own->path.text), path_base(copy->path.text)) != 0)
        return false;
    for (uint64_t at = 0; at < size; at += COMPARED_AT_ONCE) {
        size_t len = (size_t)MIN(COMPARED_AT_ONCE, size - at);

        if (!file_read_at(&own->zip.file, at, bytes[0], len, &ignored) ||
            !file_read_at(&copy->zip.file, at, bytes[1], len, &ignored) ||
            memcmp(bytes[0], bytes[1], len) != 0)
            return false;
    }
    return true;
}

/* A zip's directory still knows a manifest that has been wiped out. */
static bool has_manifest_by_crc(const struct comparison *pair)
{
    for (size_t i = 0; i < pair->own->manifests.len; i++) {
        const struct bag_member *ours = pair->own->manifests.items[i].file;
        const struct bag_member *theirs = bag_copy_file(pair->copy, slice_str(ours->path));

        if (ours->entry && ours->entry->size > 0 && theirs &&
            bag_fits_crc(pair->own, ours, pair->copy, theirs))
            return true;
    }
    return false;
}

static bool check(struct comparison *pair, struct error *why)
{
    for (size_t i = 0; i < pair->copy->manifests.len; i++) {
        struct bag_manifest *theirs = &pair->copy->manifests.items[i];

        if (!theirs->is_broken && !check_manifest(pair, theirs, why))
            return false;
    }
    if (!check_oxum(pair, why))
        return false;
    return pair->is_borne_out || has_manifest_by_crc(pair) || is_start_of_copy(pair) ||
           error_set(why, &FAULT_COPY_UNUSABLE, "nothing shows that it is the same bag");
}

bool bag_check_kin(struct bag_copy *own, struct bag_copy *copy, bool is_borne_out,
                   struct error *why)
{
    struct comparison pair = { .own = own, .copy = copy, .is_borne_out = is_borne_out };

    copy->is_kin = check(&pair, why);
    for (size_t i = 0; i < copy->manifests.len; i++)
        copy->manifests.items[i].mends &= copy->is_kin;
    return copy->is_kin;
}
