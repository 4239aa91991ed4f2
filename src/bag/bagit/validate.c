/* The order matters. A manifest is checked before the files that it lists, so that
 * one fault makes one finding. */
#include "validate.h"

#include "manifest.h"
#include "names.h"
#include "tags.h"

#define KNOWN_DIGESTS "MD5, SHA-1, SHA-2, SHA-3 or BLAKE2"

static bool is_readable(const struct bag_member *member)
{
    return member->hashed && !member->fault;
}

static bool validate_tag_manifests(struct bag_validation *v, struct error *err)
{
    for (size_t i = 0; i < v->container->members.len; i++) {
        struct bag_member *member = &v->container->members.items[i];

        if (member->role == MEMBER_TAG_MANIFEST && member->keep && is_readable(member) &&
            !bag_validate_manifest(v, member, err))
            return false;
    }
    return true;
}

static bool has_unseen_manifest(const struct bag_container *c)
{
    enum hash_kind kind;

    for (size_t i = 0; i < map_count(&c->tree.unreadable); i++) {
        if (bag_role_of(map_key(&c->tree.unreadable, i), &kind) == MEMBER_MANIFEST)
            return true;
    }
    return c->is_partial;
}

static bool validate_manifests(struct bag_validation *v, struct error *err)
{
    const struct bag_container *c = v->container;
    bool any = false;
    bool any_intact = false;
    bool any_unknown = false;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        any_unknown |= member->role == MEMBER_MANIFEST && !member->keep;
        if (member->role == MEMBER_MANIFEST && member->keep) {
            any = true;
            any_intact |= is_readable(member) && !member->has_error;
        }
    }
    for (size_t i = 0; i < c->members.len; i++) {
        struct bag_member *member = &c->members.items[i];

        if (member->role != MEMBER_MANIFEST || !member->keep)
            continue;
        /* One that has been altered would fail good files, but is better than none. */
        if (!is_readable(member) || (member->has_error && any_intact)) {
            v->listing_unsure = true;
            continue;
        }
        v->payload_kinds |= HASH_BIT(member->kind);
        if (!bag_validate_manifest(v, member, err))
            return false;
    }
    v->listing_unsure |= !any || has_unseen_manifest(c);
    if (!any && !has_unseen_manifest(c))
        bag_report_message(
            v, SEVERITY_ERROR, NULL, any_unknown ? &FAULT_UNSUPPORTED : &FAULT_BAG_MISSING_FILE,
            "there is no payload manifest in " KNOWN_DIGESTS ", so nothing vouches for the files");
    return true;
}

static void require(struct bag_validation *v, const char *path)
{
    struct slice name = slice_str(path);

    if (!bag_container_find(v->container, name) && !map_find(&v->absent, name) &&
        !bag_is_out_of_sight(v, name))
        bag_report_message(v, SEVERITY_ERROR, path, &FAULT_BAG_MISSING_FILE, "the file is missing");
}

static bool check_listed(const struct bag_validation *v, const struct bag_member *member,
                         unsigned tag_kinds, struct error *err)
{
    const struct bag_listing *listing = &v->listings[member - v->container->members.items];
    unsigned lacking = 0;

    if (member->role == MEMBER_PAYLOAD && !v->listing_unsure && listing->kinds == 0)
        return error_set(err, &FAULT_BAG_UNLISTED, "no manifest lists this file%s",
                         bag_system_file_note(member->path));
    if (member->role == MEMBER_PAYLOAD && !v->listing_unsure &&
        (v->version >= BAGIT_1_0 || v->item))
        lacking = v->payload_kinds & ~listing->kinds;
    if (member->role == MEMBER_MANIFEST && v->version >= BAGIT_1_0)
        lacking = tag_kinds & ~listing->tag_kinds;
    return lacking == 0 ||
           error_set(err, &FAULT_BAG_UNLISTED, "%smanifest-%s.txt does not list this file",
                     member->role == MEMBER_MANIFEST ? "tag" : "",
                     hash_name((enum hash_kind)__builtin_ctz(lacking)));
}

static void report_outsider(struct bag_validation *v, const struct bag_member *member)
{
    const char *form = bag_form_name(v->container->form);

    if (v->container->is_partial)
        return; /* it may have come out of a tar in the payload */
    if (strcmp(path_base(member->path), BAG_DECLARATION) == 0)
        bag_report_message(v, SEVERITY_ERROR, member->path, &FAULT_BAG_STRAY,
                           "a second bag in the %s, which was not checked; unpack it to check it",
                           form);
    else
        bag_report_message(v, SEVERITY_WARNING, member->path, &FAULT_BAG_STRAY,
                           "in the %s, but outside its bag", form);
}

static bool check_entry(const struct bag_container *c, const struct bag_member *member,
                        struct error *err)
{
    if (member->role == MEMBER_REPEAT)
        return error_set(err, c->form == BAG_ZIP ? &FAULT_BAG_ZIP : &FAULT_BAG_TAR,
                         "the %s has a second entry of this name", bag_form_name(c->form));
    return member->role != MEMBER_TAG || path_check_safe(slice_str(member->path), err);
}

static void validate_member(struct bag_validation *v, struct bag_member *member, unsigned tag_kinds)
{
    bool is_manifest = member->role == MEMBER_MANIFEST || member->role == MEMBER_TAG_MANIFEST;
    const struct bag_listing *listing = &v->listings[member - v->container->members.items];
    bool is_unread_link = member->is_link && member->role == MEMBER_OUTSIDE;
    bool is_due = (member->keep || !v->tags_only) && !v->container->is_partial && !is_unread_link;
    struct error why;

    if (member->is_link && member->role == MEMBER_TAG && !member->keep && listing->tag_kinds == 0)
        return; /* no part of the bag */
    if (member->fault)
        bag_report_member(v, member, member->fault);
    if (!member->hashed && is_due && !error_no_memory(&why))
        bag_report_member(v, member, &why);
    if (!check_entry(v->container, member, &why))
        bag_report_member(v, member, &why);
    if (!check_listed(v, member, tag_kinds, &why))
        bag_report_member(v, member, &why);

    if (member->role == MEMBER_OUTSIDE)
        report_outsider(v, member);
    if (is_manifest && !member->keep)
        bag_report_message(v, SEVERITY_WARNING, member->path, &FAULT_UNSUPPORTED,
                           "not checked: the digest is not " KNOWN_DIGESTS);
}

static void validate_members(struct bag_validation *v)
{
    const struct bag_container *c = v->container;
    unsigned tag_kinds = 0;

    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        if (member->role == MEMBER_TAG_MANIFEST && member->keep && is_readable(member) &&
            !member->has_error)
            tag_kinds |= HASH_BIT(member->kind);
    }
    for (size_t i = 0; i < c->members.len; i++)
        validate_member(v, &c->members.items[i], tag_kinds);
}

/* Such files would overwrite each other when copied to macOS or Windows. */
static bool warn_of_similar_names(struct bag_validation *v, struct error *err)
{
    const struct bag_container *c = v->container;
    struct map folded = { 0 };
    struct buf name = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];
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
            bag_report_message(v, SEVERITY_WARNING, member->path, &FAULT_BAG_NAME,
                               "differs from %s only in case or Unicode form",
                               c->members.items[*first].path);
    }
    map_free(&folded);
    buf_free(&name);
    return ok;
}

static bool declaration_is_unreadable(const struct bag_validation *v)
{
    const struct bag_member *member = bag_container_find(v->container, SLICE(BAG_DECLARATION));

    if (!member)
        return bag_is_out_of_sight(v, SLICE(BAG_DECLARATION));
    return member->fault ? !error_is_damage(member->fault) : !member->hashed;
}

static bool validate(struct bag_validation *v, struct error *err)
{
    /* It says how to read the other tag files, and a wrong guess would blame good files. */
    if (declaration_is_unreadable(v)) {
        v->listing_unsure = true;
        validate_members(v);
        return true;
    }
    bag_validate_declaration(v);
    if (!buf_check(&v->encoding, err) || !validate_tag_manifests(v, err) ||
        !bag_validate_fetch_list(v, err) || !validate_manifests(v, err))
        return false;

    require(v, BAG_DECLARATION);
    if (v->needs_item_info)
        require(v, BAG_ITEM_INFO);
    if (v->item) {
        require(v, "manifest-md5.txt");
        require(v, "manifest-sha256.txt");
    }
    if (!v->container->has_data_dir && !v->payload_differs && !v->item &&
        !bag_is_out_of_sight(v, SLICE("data")))
        bag_report_message(v, SEVERITY_ERROR, "data", &FAULT_BAG_MISSING_FILE,
                           "the payload directory is missing");
    validate_members(v);
    bag_validate_bag_info(v);
    return v->item || warn_of_similar_names(v, err);
}

bool bag_validate(struct bag_validation *v, struct error *err)
{
    v->listings = mem_alloc(v->container->members.len, sizeof *v->listings, err);

    bool ok = v->listings && validate(v, err);
    bag_validation_free(v);
    return ok;
}
