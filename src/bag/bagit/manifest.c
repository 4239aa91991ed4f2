#include "manifest.h"

#include <inttypes.h>

#include "manifest_line.h"
#include "names.h"
#include "respell.h"
#include "tags.h"

struct list {
    struct bag_validation *validation;
    struct bag_member *file;
    struct bag_tag_file text;
    struct manifest_parser parser;
    struct buf path, normal;
    struct map seen; /* the paths, as written */
    unsigned warned; /* of quirks */
};

enum quirk {
    QUIRK_STAR,
    QUIRK_DOT_SLASH,
    QUIRK_PERCENT,
    QUIRK_SPELLING,
    QUIRK_DIALECT,
};

/* A program that does one of these does it on every line, so once is enough. */
static void warn_of_quirk(struct list *list, enum quirk quirk, const char *how)
{
    bool is_dialect = quirk == QUIRK_DIALECT;

    if (!(list->warned & 1U << quirk))
        bag_report_message(list->validation, SEVERITY_WARNING, list->file->path,
                           is_dialect ? &FAULT_BAG_MANIFEST : &FAULT_BAG_NAME,
                           "line %" PRIu64 ": %s %s", list->text.lines.number,
                           is_dialect ? "not in BagIt's form, but as" : "a path", how);
    list->warned |= 1U << quirk;
}

static void decode_path(struct slice path, unsigned version, struct buf *out)
{
    struct slice plain;

    buf_clear(out);
    while (slice_cut(&path, '%', &plain)) {
        struct slice code = slice_of(path.data, MIN(path.len, 2));
        const char *meaning = slice_equal_nocase(code, SLICE("0a"))                    ? "\n"
                              : slice_equal_nocase(code, SLICE("0d"))                  ? "\r"
                              : slice_equal(code, SLICE("25")) && version >= BAGIT_1_0 ? "%"
                                                                                       : NULL;

        buf_add(out, plain);
        buf_add_str(out, meaning ? meaning : "%");
        path = slice_from(path, meaning ? 2 : 0);
    }
    buf_add(out, plain);
}

static bool index_normalised(struct list *list, struct error *err)
{
    struct bag_validation *v = list->validation;

    for (size_t i = 0; i < map_count(&v->container->by_path); i++) {
        buf_clear(&list->normal);
        bag_normalise(map_key(&v->container->by_path, i), false, &list->normal);

        uint64_t *position = map_insert(&v->normalised, buf_slice(&list->normal), NULL, err);
        if (!position)
            return false;
        *position = map_value(&v->container->by_path, i);
    }
    return true;
}

/* A file that this manifest has listed under its own name is not the one meant. */
static void look_up_respelled(struct list *list, struct bag_member **member)
{
    const char *cause;

    *member = bag_find_respelled(list->validation, buf_slice(&list->path), &cause);
    if (*member && map_find(&list->seen, slice_str((*member)->path)))
        *member = NULL;
    if (*member)
        warn_of_quirk(list, QUIRK_SPELLING, cause);
}

/* Sets *member, perhaps to NULL, for the path as it was written and as it is in list->path. */
static bool look_up(struct list *list, struct slice written, struct bag_member **member,
                    struct error *err)
{
    struct bag_validation *v = list->validation;

    if ((*member = bag_container_find(v->container, buf_slice(&list->path))))
        return true;
    if ((*member = bag_container_find(v->container, written))) {
        if (v->version >= BAGIT_1_0)
            warn_of_quirk(list, QUIRK_PERCENT, "has a % that is not written as %25");
        return true;
    }
    if (map_count(&v->normalised) == 0 && !index_normalised(list, err))
        return false;
    buf_clear(&list->normal);
    bag_normalise(buf_slice(&list->path), false, &list->normal);

    const uint64_t *position = map_find(&v->normalised, buf_slice(&list->normal));
    if (position) {
        *member = &v->container->members.items[*position];
        bag_report_message(v, SEVERITY_WARNING, (*member)->path, &FAULT_BAG_NAME,
                           "%s has this name in another Unicode form", list->file->path);
    } else {
        look_up_respelled(list, member);
    }
    return buf_check(&list->normal, err);
}

/* Decides from the text alone whether the path may be listed here, and finds its member. */
static bool resolve_path(struct list *list, struct slice written, struct bag_member **member,
                         struct error *err)
{
    enum hash_kind kind;

    if (slice_starts(written, SLICE("./")) || slice_starts(written, SLICE(".\\data\\"))) {
        warn_of_quirk(list, QUIRK_DOT_SLASH, "starts with ./");
        written = slice_from(written, 2);
    }
    decode_path(written, list->validation->version, &list->path);
    if (slice_starts(written, SLICE("data\\"))) {
        warn_of_quirk(list, QUIRK_SPELLING, "has backslashes for slashes");
        bag_turn_backslashes(&list->path);
    }

    struct slice path = buf_slice(&list->path);
    enum member_role role = bag_role_of(path, &kind);
    if (!buf_check(&list->path, err) || !path_check_safe(path, err))
        return false;
    if (path.data[0] == '~')
        return error_set(err, &FAULT_UNSAFE_PATH, "the path \"%s\" names a home directory",
                         path.data);
    if (list->file->role != MEMBER_TAG_MANIFEST && role != MEMBER_PAYLOAD)
        return error_set(err, &FAULT_BAG_MANIFEST, "\"%s\" is not under data/", path.data);
    if (list->file->role == MEMBER_TAG_MANIFEST && list->validation->version >= BAGIT_1_0 &&
        (role == MEMBER_PAYLOAD || role == MEMBER_TAG_MANIFEST))
        return error_set(err, &FAULT_BAG_MANIFEST, "a tag manifest may not list \"%s\"", path.data);
    return look_up(list, written, member, err);
}

static bool report_absent(struct list *list, struct slice written, const char *why,
                          struct error *err)
{
    struct bag_validation *v = list->validation;
    const char *path = buf_str(&list->path);
    bool added;

    if (bag_is_out_of_sight(v, buf_slice(&list->path)) || bag_is_out_of_sight(v, written))
        return true;
    if (!map_insert(&v->absent, buf_slice(&list->path), &added, err))
        return false;
    v->payload_differs |= list->file->role != MEMBER_TAG_MANIFEST;
    if (added)
        bag_report_message(v, SEVERITY_ERROR, path, &FAULT_BAG_MISSING_FILE, "%s%s%s", why,
                           list->file->path,
                           utf8_is_valid(written) ? bag_system_file_note(path)
                                                  : ", under a name that is not UTF-8");
    return true;
}

static void compare(struct list *list, struct bag_member *member, const struct digest *listed)
{
    struct bag_validation *v = list->validation;
    struct bag_listing *listing = &v->listings[member - v->container->members.items];
    enum hash_kind kind = list->file->kind;
    struct digest found = bag_member_digest(v->container, member, kind);
    struct error why;

    *(list->file->role == MEMBER_MANIFEST ? &listing->kinds : &listing->tag_kinds) |=
        HASH_BIT(kind);
    if (found.len == 0)
        return;
    if (digest_expect(listed, &found, &FAULT_BAG_HASH, "the content does not match ", &why)) {
        member->matched = true;
        return;
    }
    error_suffix(&why, "%s", list->file->path);
    bag_report_member(v, member, &why);
}

static bool check_entry(struct list *list, struct digest listed, struct slice line,
                        struct error *err)
{
    struct bag_member *member;
    bool is_new;

    if (line.data[0] == '*' && !bag_container_find(list->validation->container, line)) {
        warn_of_quirk(list, QUIRK_STAR, "has md5sum's * before it");
        line = slice_from(line, 1);
    }
    if (!resolve_path(list, line, &member, err))
        return false;

    /* Eight bytes of the digest tell repeats apart well enough: each is also checked in full. */
    uint64_t *first = map_insert(&list->seen, buf_slice(&list->path), &is_new, err);
    if (!first)
        return false;
    if (is_new)
        *first = load_le(listed.bytes, sizeof *first);
    else if (*first != load_le(listed.bytes, sizeof *first) ||
             list->validation->version >= BAGIT_1_0)
        return error_set(err, &FAULT_BAG_MANIFEST, "\"%s\" is listed twice", list->path.data);
    else
        bag_report_message(list->validation, SEVERITY_WARNING, list->file->path,
                           &FAULT_BAG_MANIFEST, "\"%s\" is listed twice, with the same digest",
                           list->path.data);

    const struct bag_validation *v = list->validation;
    bool is_literal = member && slice_ends(line, slice_str(member->path));
    struct slice path = is_literal ? slice_str(member->path) : buf_slice(&list->path);
    if (v->on_listed && !v->on_listed(v->context, path, &listed, err))
        return false;
    if (!member)
        return report_absent(list, line, "the file is missing, though it is listed in ", err);
    compare(list, member, &listed);
    return true;
}

static bool check_manifest_line(struct list *list, struct slice text, struct error *err)
{
    static const char *const writers[] = {
        [DIALECT_ESCAPED] = "md5sum escapes a name",
        [DIALECT_TAGGED] = "'sha256sum --tag' and BSD write it",
        [DIALECT_CERTUTIL] = "certutil writes it",
    };
    struct manifest_line line;

    if (!manifest_parse_line(&list->parser, text, &line, err))
        return false;
    if (line.dialect != DIALECT_BAGIT)
        warn_of_quirk(list, QUIRK_DIALECT, writers[line.dialect]);
    return line.digest.len == 0 || check_entry(list, line.digest, line.path, err);
}

static bool check_fetch_line(struct list *list, struct slice line, struct error *err)
{
    struct slice url = bag_take_word(&line);
    struct slice length = bag_take_word(&line);
    struct bag_member *member;
    uint64_t ignored;

    if (url.len == 0 || line.len == 0 ||
        !(slice_equal(length, SLICE("-")) || slice_to_u64(length, &ignored)))
        return error_set(err, &FAULT_BAG_MANIFEST, "not a URL, a length and a path");
    if (!resolve_path(list, line, &member, err))
        return false;
    if (member)
        return true;
    return report_absent(list, line, "the bag is incomplete: get this file from the URL in ", err);
}

static bool read_list(struct bag_validation *v, struct bag_member *file,
                      bool (*check_line)(struct list *, struct slice, struct error *),
                      struct error *err)
{
    struct list list = { .validation = v, .file = file, .parser.kind = file->kind };
    struct slice line;
    bool ok = true;
    bool whole = true;

    bag_tag_file_open(&list.text, v, file);
    while (ok && bag_tag_file_next(&list.text, &line)) {
        if (check_line(&list, line, err))
            continue;
        ok = error_is_damage(err);
        whole = error_wrap(err, "line %" PRIu64, list.text.lines.number);
        if (ok)
            bag_report_member(v, file, err);
    }
    if (ok && list.parser.awaits_digest) {
        whole = error_set(err, &FAULT_BAG_MANIFEST, "the last path has no digest");
        bag_report_member(v, file, err);
    }
    v->listing_unsure |= file->role == MEMBER_MANIFEST && (!whole || list.text.failed);
    bag_tag_file_close(&list.text);
    manifest_parser_free(&list.parser);
    buf_free(&list.path);
    buf_free(&list.normal);
    map_free(&list.seen);
    return ok;
}

bool bag_validate_manifest(struct bag_validation *v, struct bag_member *manifest, struct error *err)
{
    return read_list(v, manifest, check_manifest_line, err);
}

bool bag_validate_fetch_list(struct bag_validation *v, struct error *err)
{
    struct bag_member *file = bag_container_find(v->container, SLICE("fetch.txt"));

    if (!file || !file->hashed || file->fault)
        return true;
    return read_list(v, file, check_fetch_line, err);
}
