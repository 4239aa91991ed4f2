/* The order matters. Whatever vouches for a file is checked before the file is believed, so that
 * one fault makes one finding. */
#include "validate.h"

#include <stdlib.h>

#include "manifest.h"
#include "names.h"
#include "tags.h"

static bool is_legible(const struct bag_member *member)
{
    return member->hashed && !member->fault;
}

static bool judge_tag_manifests(struct bag_judge *j, struct error *err)
{
    for (size_t i = 0; i < j->package->members.len; i++) {
        struct bag_member *member = &j->package->members.items[i];

        if (member->role == MEMBER_TAG_MANIFEST && member->keep && is_legible(member) &&
            !bag_judge_manifest(j, member, err))
            return false;
    }
    return true;
}

static bool judge_manifests(struct bag_judge *j, struct error *err)
{
    const struct bag_package *p = j->package;
    bool any = false;
    bool any_intact = false;

    for (size_t i = 0; i < p->members.len; i++) {
        const struct bag_member *member = &p->members.items[i];

        if (member->role == MEMBER_MANIFEST && member->keep) {
            any = true;
            any_intact |= is_legible(member) && !member->blamed;
        }
    }
    for (size_t i = 0; i < p->members.len; i++) {
        struct bag_member *member = &p->members.items[i];

        if (member->role != MEMBER_MANIFEST || !member->keep)
            continue;
        /* One that has been altered would accuse good files, but is better than none. */
        if (!is_legible(member) || (member->blamed && any_intact)) {
            j->listing_unsure = true;
            continue;
        }
        j->payload_kinds |= HASH_BIT(member->kind);
        if (!bag_judge_manifest(j, member, err))
            return false;
    }
    j->listing_unsure |= !any;
    if (!any)
        bag_complain(j, SEVERITY_ERROR, NULL, &FAULT_BAG_MISSING_FILE,
                     "there is no payload manifest in MD5, SHA-1 or SHA-2, so nothing vouches "
                     "for the files");
    return true;
}

static void require(struct bag_judge *j, const char *path)
{
    if (!bag_package_find(j->package, slice_str(path)) && !map_find(&j->absent, slice_str(path)))
        bag_complain(j, SEVERITY_ERROR, path, &FAULT_BAG_MISSING_FILE, "the file is missing");
}

static bool check_listed(const struct bag_judge *j, const struct bag_member *member,
                         unsigned tag_kinds, struct error *err)
{
    const struct bag_listing *listing = &j->listings[member - j->package->members.items];
    unsigned lacking = 0;

    if (member->role == MEMBER_PAYLOAD && !j->listing_unsure && listing->kinds == 0)
        return error_set(err, &FAULT_BAG_UNLISTED, "no manifest lists this file%s",
                         bag_litter_note(member->path));
    if (member->role == MEMBER_PAYLOAD && !j->listing_unsure &&
        (j->version >= BAGIT_1_0 || j->item))
        lacking = j->payload_kinds & ~listing->kinds;
    if (member->role == MEMBER_MANIFEST && j->version >= BAGIT_1_0)
        lacking = tag_kinds & ~listing->tag_kinds;
    return lacking == 0 ||
           error_set(err, &FAULT_BAG_UNLISTED, "%smanifest-%s.txt does not list this file",
                     member->role == MEMBER_MANIFEST ? "tag" : "",
                     hash_name((enum hash_kind)__builtin_ctz(lacking)));
}

static void judge_member(struct bag_judge *j, struct bag_member *member, unsigned tag_kinds)
{
    bool is_manifest = member->role == MEMBER_MANIFEST || member->role == MEMBER_TAG_MANIFEST;
    const struct bag_listing *listing = &j->listings[member - j->package->members.items];
    struct error why;

    if (member->is_link && member->role == MEMBER_TAG && !member->keep && listing->tag_kinds == 0)
        return; /* no part of the bag */
    if (member->fault)
        bag_blame(j, member, member->fault);
    if (!member->hashed && (member->keep || !j->tags_only) && !error_no_memory(&why))
        bag_blame(j, member, &why);
    if (member->role == MEMBER_REPEAT &&
        !error_set(&why, &FAULT_BAG_ZIP, "the zip has a second entry of this name"))
        bag_blame(j, member, &why);
    if (!check_listed(j, member, tag_kinds, &why))
        bag_blame(j, member, &why);

    if (member->role == MEMBER_OUTSIDE && strcmp(path_base(member->path), BAG_DECLARATION) == 0)
        bag_complain(j, SEVERITY_ERROR, member->path, &FAULT_BAG_STRAY,
                     "a second bag in the zip, which was not checked; unzip it to check it");
    else if (member->role == MEMBER_OUTSIDE)
        bag_complain(j, SEVERITY_WARNING, member->path, &FAULT_BAG_STRAY,
                     "in the zip, but outside its bag");
    if (is_manifest && !member->keep)
        bag_complain(j, SEVERITY_WARNING, member->path, &FAULT_UNSUPPORTED,
                     "not checked: the digest is not MD5, SHA-1 or SHA-2");
}

static void judge_members(struct bag_judge *j)
{
    const struct bag_package *p = j->package;
    unsigned tag_kinds = 0;

    for (size_t i = 0; i < p->members.len; i++) {
        const struct bag_member *member = &p->members.items[i];

        if (member->role == MEMBER_TAG_MANIFEST && member->keep && is_legible(member) &&
            !member->blamed)
            tag_kinds |= HASH_BIT(member->kind);
    }
    for (size_t i = 0; i < p->members.len; i++)
        judge_member(j, &p->members.items[i], tag_kinds);
}

/* Such files would overwrite each other when copied to macOS or Windows. */
static bool warn_of_similar_names(struct bag_judge *j, struct error *err)
{
    const struct bag_package *p = j->package;
    struct map folded = { 0 };
    struct buf name = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < p->members.len; i++) {
        const struct bag_member *member = &p->members.items[i];
        bool added = false;

        if (member->role != MEMBER_PAYLOAD)
            continue;
        buf_clear(&name);
        bag_normalise(slice_str(member->path), true, &name);

        uint64_t *first = map_insert(&folded, buf_slice(&name), &added, err);
        ok = first && buf_check(&name, err);
        if (ok && added)
            *first = i;
        else if (ok)
            bag_complain(j, SEVERITY_WARNING, member->path, &FAULT_BAG_NAME,
                         "differs from %s only in case or Unicode form",
                         p->members.items[*first].path);
    }
    map_free(&folded);
    buf_free(&name);
    return ok;
}

static bool judge(struct bag_judge *j, struct error *err)
{
    bag_judge_declaration(j);
    if (!buf_check(&j->encoding, err) || !judge_tag_manifests(j, err) ||
        !bag_judge_fetch_list(j, err) || !judge_manifests(j, err))
        return false;

    require(j, BAG_DECLARATION);
    if (j->needs_item_info)
        require(j, BAG_ITEM_INFO);
    if (j->item) {
        require(j, "manifest-md5.txt");
        require(j, "manifest-sha256.txt");
    }
    if (!j->package->has_data_dir && !j->payload_differs && !j->item)
        bag_complain(j, SEVERITY_ERROR, "data", &FAULT_BAG_MISSING_FILE,
                     "the payload directory is missing");
    judge_members(j);
    bag_judge_metadata(j);
    return j->item || warn_of_similar_names(j, err);
}

bool bag_judge(struct bag_judge *j, struct error *err)
{
    j->listings = mem_alloc(j->package->members.len, sizeof *j->listings, err);

    bool ok = j->listings && judge(j, err);
    free(j->listings);
    buf_free(&j->encoding);
    map_free(&j->absent);
    map_free(&j->normalised);
    return ok;
}
