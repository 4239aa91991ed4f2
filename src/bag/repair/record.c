/* Trust runs downward: from the tag manifests to the tag files and manifests that they list, and
 * from those to the payload. Only what nothing lists is taken on the word of a copy that is kin. */
#include "record.h"

#include <stdlib.h>

#include "../bendo/store.h"
#include "archivist/audit/repair/piece.h"
#include "archivist/core/fs/staged.h"
#include "kin.h"

struct bag_piece *bag_mending_piece(const struct bag_mending *m, struct slice path)
{
    const uint64_t *place = map_find(&m->by_path, path);

    return place ? &m->pieces.items[*place] : NULL;
}

/* `own` is the bag's file for `path`, or NULL. Good until the next call. */
static struct bag_piece *piece_for(struct bag_mending *m, struct slice path,
                                   const struct bag_member *own, struct error *err)
{

    if (own)
        path = slice_str(own->path);

    struct bag_piece *piece = bag_mending_piece(m, path);
    if (piece)
        return piece;

    uint64_t *place = map_insert(&m->by_path, path, NULL, err);
    if (!place || !(piece = array_push(&m->pieces, err)))
        return NULL;
    *place = m->pieces.len - 1;
    piece->own = own;
    piece->size = REPAIR_SIZE_UNKNOWN;
    piece->path = strndup(path.data, path.len);
    return piece->path || error_no_memory(err) ? piece : NULL;
}

static bool is_beyond_judging(const struct bag_mending *m, const struct bag_piece *piece)
{
    if (piece->own)
        return piece->own->fault && !bag_member_is_faulty(piece->own);
    return tree_is_unreadable(&m->own.container.tree, slice_str(piece->path));
}

/* A file that matches one manifest is left alone, since the other may be what is damaged. */
static bool want(struct bag_mending *m, struct slice path, const struct bag_member *own,
                 enum hash_kind kind, const struct digest *digest, struct error *err)
{
    struct bag_piece *piece = piece_for(m, path, own, err);

    if (!piece || piece->state == PIECE_INTACT)
        return piece != NULL;
    if (is_beyond_judging(m, piece) ||
        (piece->own && !piece->own->fault && bag_copy_matches(&m->own, piece->own, kind, digest)))
        piece->state = PIECE_INTACT;
    if (piece->state == PIECE_INTACT || digest->len > piece->digest.len) {
        piece->kind = kind;
        piece->digest = *digest;
    }
    return true;
}

static bool want_as_in(struct bag_mending *m, struct bag_copy *copy, const struct bag_member *file,
                       struct error *err)
{
    struct digest digest = bag_copy_digest(copy, file, HASH_SHA256);
    struct slice path = slice_str(file->path);

    return want(m, path, bag_copy_file(&m->own, path), HASH_SHA256, &digest, err);
}

static bool copy_has_line(const struct bag_mending *m, const struct bag_manifest *manifest,
                          size_t line)
{
    for (size_t i = 0; i < m->copies.len; i++) {
        const struct digest *theirs =
            bag_manifest_digest(bag_copy_manifest(m->copies.items[i], manifest->file->path),
                                map_key(&manifest->by_path, line));

        if (theirs && digest_equal(theirs, &manifest->digests.items[line]))
            return true;
    }
    return false;
}

/* The digests of the bag's files that a manifest does not list. */
static bool index_unlisted(struct bag_mending *m, const struct bag_manifest *manifest,
                           struct map *digests, struct error *err)
{
    const struct bag_container *c = &m->own.container;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];
        struct digest digest = bag_member_digest(c, member, manifest->file->kind);

        if (!bag_manifest_digest(manifest, slice_str(member->path)) &&
            !map_insert(digests, slice_of(digest.bytes, digest.len), NULL, err))
            return false;
    }
    return true;
}

/* What a manifest lists for the other Unicode form of `path` that `file` has. NULL if it has not.
 */
static const struct digest *listed_for_other_form(const struct bag_manifest *manifest,
                                                  struct slice path, const struct bag_member *file)
{
    if (!file || slice_equal(path, slice_str(file->path)))
        return NULL;
    return bag_manifest_digest(manifest, slice_str(file->path));
}

/* Two forms of a name are one file if they are listed with one digest, and otherwise two. */
static bool want_line(struct bag_mending *m, const struct bag_manifest *manifest, size_t line,
                      struct error *err)
{
    const struct digest *digest = &manifest->digests.items[line];
    struct slice path = map_key(&manifest->by_path, line);
    const struct bag_member *own = bag_copy_file(&m->own, path);
    const struct bag_member *file = own;

    for (size_t i = 0; !file && i < m->copies.len; i++)
        file = bag_copy_file(m->copies.items[i], path);

    const struct digest *other = listed_for_other_form(manifest, path, file);
    if (other && digest_equal(other, digest))
        return true;
    return want(m, path, other ? NULL : own, manifest->file->kind, digest, err);
}

enum trust {
    TRUST_NONE,    /* it is damaged, so a line counts only if a copy has it too */
    TRUST_DIGESTS, /* but where a file is there under another name, either name may be the wrong one
                    */
    TRUST_ALL,
};

static bool want_lines(struct bag_mending *m, const struct bag_manifest *manifest, enum trust trust,
                       struct error *err)
{
    struct map unlisted = { 0 };
    bool ok = trust != TRUST_DIGESTS || index_unlisted(m, manifest, &unlisted, err);

    m->is_record_sure &= trust != TRUST_NONE;
    for (size_t i = 0; ok && i < manifest->digests.len; i++) {
        const struct digest *digest = &manifest->digests.items[i];
        struct slice path = map_key(&manifest->by_path, i);
        bool is_doubtful =
            trust == TRUST_NONE || (!bag_copy_file(&m->own, path) &&
                                    map_find(&unlisted, slice_of(digest->bytes, digest->len)));

        if (!is_doubtful || copy_has_line(m, manifest, i))
            ok = want_line(m, manifest, i, err);
    }
    map_free(&unlisted);
    return ok;
}

/* A manifest that a tag manifest lists is whichever version of it has that digest. */
static bool settle_listed(struct bag_mending *m, const struct bag_piece *piece, struct error *err)
{
    const struct bag_manifest *own = bag_copy_manifest(&m->own, piece->path);

    if (own && bag_copy_matches(&m->own, own->file, piece->kind, &piece->digest) &&
        (!own->is_broken || own->file->fault))
        return want_lines(m, own, TRUST_ALL, err);
    for (size_t i = 0; i < m->copies.len; i++) {
        struct bag_copy *copy = m->copies.items[i];
        const struct bag_manifest *theirs = bag_copy_manifest(copy, piece->path);

        if (theirs && bag_copy_matches(copy, theirs->file, piece->kind, &piece->digest))
            return want_lines(m, theirs, TRUST_ALL, err);
    }
    m->is_record_sure = false;
    return !own || want_lines(m, own, TRUST_NONE, err);
}

static bool settle_unlisted(struct bag_mending *m, const char *name, struct error *err)
{
    const struct bag_manifest *own = bag_copy_manifest(&m->own, name);

    for (size_t i = 0; i < m->copies.len; i++) {
        struct bag_copy *copy = m->copies.items[i];
        const struct bag_manifest *theirs = bag_copy_manifest(copy, name);

        if (theirs && theirs->mends &&
            bag_fits_crc(&m->own, own ? own->file : NULL, copy, theirs->file))
            return want_as_in(m, copy, theirs->file, err) && want_lines(m, theirs, TRUST_ALL, err);
    }
    if (!own || own->is_broken) {
        m->is_record_sure = false;
        return piece_for(m, slice_str(name), own ? own->file : NULL, err) &&
               (!own || want_lines(m, own, TRUST_NONE, err));
    }
    return want_lines(m, own, own->file->entry ? TRUST_ALL : TRUST_DIGESTS, err);
}

static bool add_names(const struct bag_copy *copy, enum member_role role, struct map *names,
                      struct error *err)
{
    for (size_t i = 0; i < copy->manifests.len; i++) {
        const struct bag_member *file = copy->manifests.items[i].file;

        if (file->role == role && !map_insert(names, slice_str(file->path), NULL, err))
            return false;
    }
    return true;
}

/* `model` shows which manifests there were, if the bag no longer does. It may be NULL. */
static bool settle_manifests(struct bag_mending *m, enum member_role role,
                             const struct bag_copy *model, struct error *err)
{
    struct map names = { 0 };
    enum hash_kind kind;
    bool ok =
        add_names(&m->own, role, &names, err) && (!model || add_names(model, role, &names, err));

    for (size_t i = 0; ok && i < m->pieces.len; i++) {
        struct slice path = slice_str(m->pieces.items[i].path);

        if (bag_role_of(path, &kind) == role && kind < HASH_KINDS)
            ok = map_insert(&names, path, NULL, err);
    }
    if (role == MEMBER_MANIFEST && map_count(&names) == 0)
        m->is_record_sure = false;
    for (size_t i = 0; ok && i < map_count(&names); i++) {
        const struct bag_piece *listed = bag_mending_piece(m, map_key(&names, i));

        if (listed)
            ok = settle_listed(m,
                               &(struct bag_piece){ .path = listed->path,
                                                    .kind = listed->kind,
                                                    .digest = listed->digest },
                               err);
        else
            ok = settle_unlisted(m, path_of(map_key(&names, i)).text, err);
    }
    map_free(&names);
    return ok;
}

static bool may_replace(struct bag_mending *m, const struct bag_member *own, struct bag_copy *copy,
                        const struct bag_member *theirs)
{
    if (!copy->is_kin || !theirs ||
        !bag_fits_crc(&m->own, own && own->fault ? own : NULL, copy, theirs))
        return false;
    if (own && own->fault && own->entry)
        return true;
    if (theirs->has_error && !theirs->entry)
        return false;
    return !own || own->fault ||
           bag_text_resembles(buf_slice(&own->text), buf_slice(&theirs->text));
}

/* For a tag file that is absent or damaged, and that nothing lists. */
static bool settle_tag_file(struct bag_mending *m, const char *name, struct error *err)
{
    const struct bag_member *own = bag_copy_file(&m->own, slice_str(name));

    if (bag_mending_piece(m, slice_str(name)))
        return true;
    for (size_t i = 0; i < m->copies.len; i++) {
        struct bag_copy *copy = m->copies.items[i];
        const struct bag_member *theirs = bag_copy_file(copy, slice_str(name));

        if (may_replace(m, own, copy, theirs))
            return want_as_in(m, copy, theirs, err);
    }
    return piece_for(m, slice_str(name), own, err) != NULL;
}

static bool is_tag_file(const struct bag_member *member)
{
    return member->role != MEMBER_PAYLOAD && member->role < MEMBER_OUTSIDE &&
           member->kind == HASH_KINDS &&
           !slice_starts(slice_str(member->path), SLICE(STAGED_PREFIX));
}

static bool settle_tag_files(struct bag_mending *m, struct error *err)
{
    const struct bag_container *own = &m->own.container;
    bool ok =
        bag_container_find(own, SLICE(BAG_DECLARATION)) || settle_tag_file(m, BAG_DECLARATION, err);

    for (size_t i = 0; ok && i < own->members.len; i++) {
        const struct bag_member *member = &own->members.items[i];

        if (is_tag_file(member) &&
            (member->fault ? bag_member_is_faulty(member) : member->has_error))
            ok = settle_tag_file(m, member->path, err);
    }
    for (size_t i = 0; ok && m->donor && i < m->donor->container.members.len; i++) {
        const struct bag_member *member = &m->donor->container.members.items[i];

        if (is_tag_file(member) && !bag_copy_file(&m->own, slice_str(member->path)))
            ok = settle_tag_file(m, member->path, err);
    }
    return ok;
}

/* The item's description has the last word on its blobs. */
static bool settle_blobs(struct bag_mending *m, struct error *err)
{
    for (size_t i = 0; m->item && i < m->item->blobs.len; i++) {
        const struct bag_blob *blob = &m->item->blobs.items[i];
        struct bag_blob_path path = bag_blob_path(blob->id);
        struct bag_piece *piece = bag_mending_piece(m, slice_str(path.text));

        if (blob->bundle != m->bundle || blob->sha256.len == 0 ||
            (piece && piece->state == PIECE_INTACT))
            continue;
        if (!piece && m->is_record_sure)
            continue; /* the bundle never had it */
        if (piece)
            piece->digest = (struct digest){ 0 };
        if (!want(m, slice_str(path.text), bag_copy_file(&m->own, slice_str(path.text)),
                  HASH_SHA256, &blob->sha256, err))
            return false;
        bag_mending_piece(m, slice_str(path.text))->size = blob->size;
    }
    return true;
}

static bool has_payload_manifest(const struct bag_copy *copy)
{
    for (size_t i = 0; i < copy->manifests.len; i++) {
        if (copy->manifests.items[i].file->role == MEMBER_MANIFEST)
            return true;
    }
    return false;
}

static struct bag_copy *find_whole_kin(const struct bag_mending *m)
{
    struct bag_copy *folder = NULL;
    bool has_root = m->name && map_count(&m->own.container.by_path) > 0;

    for (size_t i = 0; i < m->copies.len; i++) {
        struct bag_copy *copy = m->copies.items[i];

        if (!copy->is_kin || !has_payload_manifest(copy))
            continue;
        if (bag_copy_is_folder(copy))
            folder = folder ? folder : copy;
        /* Without its tag files, a zip does not show for sure where in it the bag lies. */
        else if (copy->listing.is_whole &&
                 (!has_root || bag_container_is_bag(&m->own.container) ||
                  slice_equal(bag_copy_root(copy), bag_copy_root(&m->own))))
            return copy;
    }
    return folder;
}

bool bag_settle_record(struct bag_mending *m, struct error *err)
{
    bool lacks_list = m->name && !m->own.listing.is_whole;
    struct bag_copy *model =
        lacks_list || !has_payload_manifest(&m->own) ? find_whole_kin(m) : NULL;

    m->donor = lacks_list ? model : NULL;
    m->is_record_sure = true;
    return settle_manifests(m, MEMBER_TAG_MANIFEST, model, err) &&
           settle_manifests(m, MEMBER_MANIFEST, model, err) && settle_tag_files(m, err) &&
           settle_blobs(m, err);
}

static bool has_been_renamed(struct bag_mending *m, const struct bag_member *file)
{
    for (size_t i = 0; i < m->pieces.len; i++) {
        const struct bag_piece *piece = &m->pieces.items[i];

        if (piece->state == PIECE_FOUND && !piece->own && piece->size == file->size &&
            bag_copy_matches(&m->own, file, piece->kind, &piece->digest))
            return true;
    }
    return false;
}

static bool has_same_manifests(const struct bag_mending *m, const struct bag_copy *copy)
{
    for (size_t i = 0; i < m->own.manifests.len; i++) {
        const struct bag_manifest *ours = &m->own.manifests.items[i];
        const struct bag_manifest *theirs = bag_copy_manifest(copy, ours->file->path);

        if (!theirs || !slice_equal(buf_slice(&ours->file->text), buf_slice(&theirs->file->text)))
            return false;
    }
    return has_payload_manifest(&m->own);
}

bool bag_is_sure_stray(struct bag_mending *m, const struct bag_member *file)
{
    struct slice path = slice_str(file->path);

    if (file->role != MEMBER_PAYLOAD || slice_ends(path, SLICE("/")) || !m->is_record_sure ||
        map_find(&m->by_path, path) || bag_copy_lists(&m->own, MEMBER_MANIFEST, path))
        return false;
    for (size_t i = 0; i < m->copies.len; i++) {
        const struct bag_copy *copy = m->copies.items[i];

        if (copy->is_kin && !bag_copy_file(copy, path) && has_same_manifests(m, copy))
            return true;
    }
    return has_been_renamed(m, file);
}
