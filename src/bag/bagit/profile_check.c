#include "profile_check.h"

#include <fnmatch.h>
#include <stdio.h>

#include "info.h"
#include "validation.h"

/* Media types as profiles spell them, less "application/" and "x-". */
static const struct {
    const char *serialisation, *media_type;
} MEDIA_TYPES[] = {
    { "zip", "zip" },          { "zip", "zip-compressed" },
    { "tar", "tar" },          { "tar", "gtar" },
    { "tar.gz", "gzip" },      { "tar.gz", "tar+gzip" },
    { "tar.gz", "gtar" },      { "tar.gz", "compressed-tar" },
    { "tar.bz2", "bzip2" },    { "tar.bz2", "bzip-compressed-tar" },
    { "tar.xz", "xz" },        { "tar.xz", "xz-compressed-tar" },
    { "tar.zst", "zstd" },     { "tar.zst", "zstd-compressed-tar" },
    { "7z", "7z-compressed" },
};

struct check {
    const struct bag_profile *profile;
    const struct bag_outline *bag;
    struct reporter *reporter;
};

/* `accepted` may be NULL. */
static void report_broken(const struct check *c, const struct bag_words *accepted,
                          struct error *what)
{
    for (size_t i = 0; accepted && i < accepted->list.len; i++)
        error_suffix(what, "%s\"%s\"", i == 0 ? "; the profile accepts " : ", ",
                     accepted->list.items[i]);
    error_hint(what, c->bag->hint);
    report_error(c->reporter, c->bag->path, what);
}

/* The message starts with the rule's key. */
#define broken(c, accepted, ...)                                  \
    do {                                                          \
        struct error finding_;                                    \
        error_format(&finding_, &FAULT_BAG_PROFILE, __VA_ARGS__); \
        report_broken(c, accepted, &finding_);                    \
    } while (0)

struct bag_version_text bag_version_text(unsigned version)
{
    struct bag_version_text out;

    snprintf(out.text, sizeof out.text, "%u.%u", version / BAGIT_1_0, version % BAGIT_1_0);
    return out;
}

bool bag_profile_accepts_version(const struct bag_profile *profile, unsigned version)
{
    for (size_t i = 0; i < profile->versions.list.len; i++) {
        if (strcmp(profile->versions.list.items[i], bag_version_text(version).text) == 0)
            return true;
    }
    return profile->versions.list.len == 0;
}

unsigned bag_profile_kinds(const struct bag_words *words)
{
    unsigned kinds = 0;

    for (size_t i = 0; i < words->list.len; i++) {
        enum hash_kind kind = hash_by_name(slice_str(words->list.items[i]));

        kinds |= kind < HASH_KINDS ? HASH_BIT(kind) : 0;
    }
    return kinds;
}

static bool accepts_serialisation(const struct bag_words *types, const char *serialisation)
{
    for (size_t i = 0; i < types->list.len; i++) {
        struct slice type = slice_str(types->list.items[i]);

        slice_skip(&type, SLICE("application/"));
        slice_skip(&type, SLICE("x-"));
        for (size_t k = 0; k < COUNT_OF(MEDIA_TYPES); k++) {
            if (strcmp(MEDIA_TYPES[k].serialisation, serialisation) == 0 &&
                slice_equal_nocase(type, slice_str(MEDIA_TYPES[k].media_type)))
                return true;
        }
    }
    return types->list.len == 0;
}

static void check_serialisation(const struct check *c)
{
    const struct bag_words *types = &c->profile->media_types;
    const char *form = c->bag->serialisation;

    if (!form && !c->profile->allows_folder)
        broken(c, types, "Serialization: the bag may not be a folder");
    else if (form && !c->profile->allows_serialised)
        broken(c, NULL, "Serialization: the bag must be a folder, and is a %s", form);
    else if (form && !accepts_serialisation(types, form))
        broken(c, types, "Accept-Serialization: the bag is a %s", form);
}

static bool is_accepted_value(const struct bag_words *values, const struct bag_field *field)
{
    for (size_t i = 0; i < values->list.len; i++) {
        if (bag_field_says(field, slice_str(values->list.items[i])))
            return true;
    }
    return values->list.len == 0;
}

static void check_tag(const struct check *c, const struct bag_tag_rule *rule)
{
    struct slice label = slice_str(rule->label);
    struct slice rest = c->bag->info;
    struct bag_field field;
    size_t count = 0;

    for (; bag_info_next_of(&rest, label, &field); count++) {
        if (!is_accepted_value(&rule->values, &field))
            broken(c, &rule->values, "Bag-Info: %s is \"%.*s\"", rule->label,
                   SLICE_ARGS(field.value));
    }
    if (count == 0 && rule->required && !slice_equal_nocase(label, SLICE(BAG_PROFILE_LABEL)))
        broken(c, &rule->values, "Bag-Info: %s is required", rule->label);
    if (count > 1 && !rule->repeatable)
        broken(c, NULL, "Bag-Info: %s may stand once, and stands %zu times", rule->label, count);
}

/* Profiles move. Beyond the Repository's own sample bags name it by an earlier address. */
static void check_identifier(const struct check *c)
{
    const char *identifier = c->profile->identifier;
    const char *last_part = strrchr(identifier, '/');
    struct slice rest = c->bag->info;
    struct bag_field field;

    if (bag_info_says(rest, SLICE(BAG_PROFILE_LABEL), slice_str(identifier)))
        return;
    while (last_part && last_part[1] && bag_info_next_of(&rest, SLICE(BAG_PROFILE_LABEL), &field)) {
        if (slice_ends(field.value, slice_str(last_part))) {
            report_warning(c->reporter, &FAULT_BAG_PROFILE, c->bag->path,
                           BAG_PROFILE_LABEL
                           ": the bag names %.*s, and the profile calls itself %s",
                           SLICE_ARGS(field.value), identifier);
            return;
        }
    }
    broken(c, NULL, BAG_PROFILE_LABEL ": the bag does not name %s", identifier);
}

static void check_tags(const struct check *c)
{
    check_identifier(c);
    for (size_t i = 0; i < c->profile->tags.len; i++)
        check_tag(c, &c->profile->tags.items[i]);
}

static enum member_role role_of(struct slice path)
{
    enum hash_kind kind;

    return bag_role_of(path, &kind);
}

/* Whether the manifest at `path` is of this algorithm, which we need not know. */
static bool is_manifest_in(struct slice path, const char *algorithm)
{
    enum hash_kind kind = hash_by_name(slice_str(algorithm));
    struct slice prefix;

    slice_cut(&path, '-', &prefix);
    path.len -= strlen(".txt");
    return kind < HASH_KINDS ? kind == hash_by_name(path)
                             : slice_equal_nocase(path, slice_str(algorithm));
}

static bool has_manifest(const struct check *c, enum member_role role, const char *algorithm)
{
    for (size_t i = 0; i < map_count(c->bag->files); i++) {
        struct slice path = map_key(c->bag->files, i);

        if (role_of(path) == role && is_manifest_in(path, algorithm))
            return true;
    }
    return false;
}

/* A path that ends in a slash asks for any file below it. */
static bool has_file(const struct check *c, enum member_role role, const char *path)
{
    struct slice wanted = slice_str(path);

    (void)role;
    for (size_t i = 0; slice_ends(wanted, SLICE("/")) && i < map_count(c->bag->files); i++) {
        if (slice_starts(map_key(c->bag->files, i), wanted))
            return true;
    }
    return map_find(c->bag->files, wanted) != NULL;
}

static bool matches_glob(struct slice path, const char *glob)
{
    return slice_equal(path, slice_str(glob)) || fnmatch(glob, path_of(path).text, 0) == 0;
}

/* How the words of a demand are held against files. */
struct matching {
    bool (*has)(const struct check *c, enum member_role role, const char *word);
    bool (*matches)(struct slice path, const char *word);
};
static const struct matching BY_ALGORITHM = { has_manifest, is_manifest_in };
static const struct matching BY_PATH = { has_file, matches_glob };

static bool has_rule_of_its_own(const struct check *c, struct slice path)
{
    return slice_equal(path, SLICE(BAG_DECLARATION)) || slice_equal(path, SLICE("fetch.txt")) ||
           slice_equal(path, slice_str(bag_info_name(c->bag->version)));
}

static bool is_allowed(const struct bag_words *allowed, const struct matching *by,
                       struct slice path)
{
    for (size_t i = 0; i < allowed->list.len; i++) {
        if (by->matches(path, allowed->list.items[i]))
            return true;
    }
    return false;
}

static void check_demand(const struct check *c, const struct bag_demand *demand,
                         enum member_role role, const struct matching *by)
{
    for (size_t i = 0; i < demand->required.list.len; i++) {
        const char *word = demand->required.list.items[i];

        if (!by->has(c, role, word))
            broken(c, NULL, "%s-Required: the bag lacks %s", demand->name, word);
    }
    for (size_t i = 0; demand->allowed.given && i < map_count(c->bag->files); i++) {
        struct slice path = map_key(c->bag->files, i);

        if (role_of(path) == role && !has_rule_of_its_own(c, path) &&
            !is_allowed(&demand->allowed, by, path))
            broken(c, &demand->allowed, "%s-Allowed: the bag has %.*s", demand->name,
                   SLICE_ARGS(path));
    }
}

static bool has_data(const struct bag_outline *bag)
{
    size_t files = 0;

    for (size_t i = 0; i < map_count(bag->files); i++)
        files += role_of(map_key(bag->files, i)) == MEMBER_PAYLOAD;
    return files > 1 || bag->payload_bytes > 0;
}

void bag_profile_check(const struct bag_profile *profile, const struct bag_outline *bag,
                       struct reporter *reporter)
{
    const struct check *c = &(struct check){ profile, bag, reporter };
    bool has_fetch = map_find(bag->files, SLICE("fetch.txt")) != NULL;

    check_serialisation(c);
    if (!bag_profile_accepts_version(profile, bag->version))
        broken(c, &profile->versions, "Accept-BagIt-Version: the bag is BagIt %s",
               bag_version_text(bag->version).text);
    check_tags(c);
    check_demand(c, &profile->manifests, MEMBER_MANIFEST, &BY_ALGORITHM);
    check_demand(c, &profile->tag_manifests, MEMBER_TAG_MANIFEST, &BY_ALGORITHM);
    check_demand(c, &profile->tag_files, MEMBER_TAG, &BY_PATH);
    check_demand(c, &profile->payload_files, MEMBER_PAYLOAD, &BY_PATH);
    if (has_fetch && !profile->allows_fetch)
        broken(c, NULL, "Allow-Fetch.txt: the bag may not have a fetch.txt");
    if (!has_fetch && profile->requires_fetch)
        broken(c, NULL, "Fetch.txt-Required: the bag lacks fetch.txt");
    if (profile->requires_no_data && has_data(bag))
        broken(c, NULL, "Data-Empty: the payload may be one empty file at most");
}

static const char *serialisation_of(const struct bag_container *container)
{
    if (container->form == BAG_DIRECTORY)
        return NULL;
    return container->compressed_as ? container->compressed_as : bag_form_name(container->form);
}

static bool was_listed_whole(const struct bag_container *container)
{
    return !container->is_partial && map_count(&container->tree.unreadable) == 0;
}

bool bag_profile_check_container(const struct bag_profile *profile, struct bag_container *container,
                                 struct reporter *reporter, struct error *err)
{
    struct bag_description description;
    bool ok = bag_describe(container, &description, err);
    struct bag_outline outline = {
        .path = container->path.text,
        .serialisation = serialisation_of(container),
        .version = description.version,
        .info = buf_slice(&description.info),
        .files = &container->by_path,
        .hint = "make or update the bag with this profile; 'archivist repair' mends only damage."
    };

    for (size_t i = 0; i < container->members.len; i++) {
        const struct bag_member *member = &container->members.items[i];

        outline.payload_bytes += member->role == MEMBER_PAYLOAD ? member->size : 0;
    }
    /* What could not be read has been reported, and is not to be called lacking as well. */
    if (ok && description.is_whole && was_listed_whole(container))
        bag_profile_check(profile, &outline, reporter);
    else if (ok)
        report_warning(reporter, &FAULT_BAG_PROFILE, outline.path,
                       "not held against the profile, since some of the bag cannot be read");
    bag_description_free(&description);
    return ok;
}
