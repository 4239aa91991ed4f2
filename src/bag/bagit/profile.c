/* A rule that is misread lets a bag pass. So whatever has the wrong type, or stands twice, is
 * refused instead of being passed over. */
#include "archivist/bag/bagit/profile.h"

#include <cJSON.h>
#include <stdlib.h>

#include "archivist/core/json/json.h"
#include "archivist/core/map.h"
#include "archivist/core/stream/text.h"

struct reading {
    const char *path;
    struct reporter *reporter;
};

static bool is_named(const cJSON *member, const char *key)
{
    return slice_equal_nocase(slice_str(member->string), slice_str(key));
}

static bool must_be(const cJSON *member, const char *what, struct error *err)
{
    return error_set(err, &FAULT_USAGE, "%s must be %s", member->string, what);
}

static bool check_object(const cJSON *object, struct error *err)
{
    struct map seen = { 0 };
    struct buf key = { 0 };
    bool ok = cJSON_IsObject(object) || must_be(object, "an object", err);

    for (const cJSON *member = object->child; ok && member; member = member->next) {
        bool is_new;

        buf_clear(&key);
        for (const char *c = member->string; *c; c++)
            buf_add_char(&key, ascii_lower(*c));
        ok = buf_check(&key, err) && map_insert(&seen, buf_slice(&key), &is_new, err);
        if (ok && !is_new)
            ok = error_set(err, &FAULT_USAGE, "%s is given twice", member->string);
    }
    buf_free(&key);
    map_free(&seen);
    return ok;
}

static bool says(const cJSON *member, const char *word)
{
    return cJSON_IsString(member) &&
           slice_equal_nocase(slice_str(member->valuestring), slice_str(word));
}

/* The specification's grammar quotes these, and its examples do not. */
static bool read_flag(const cJSON *member, bool *flag, struct error *err)
{
    *flag = cJSON_IsTrue(member) || says(member, "true");
    return *flag || cJSON_IsFalse(member) || says(member, "false") ||
           must_be(member, "true or false", err);
}

static bool read_words(const cJSON *member, struct bag_words *words, struct error *err)
{
    if (!cJSON_IsArray(member))
        return must_be(member, "a list", err);
    words->given = true;
    for (const cJSON *item = member->child; item; item = item->next) {
        if (!cJSON_IsString(item))
            return must_be(member, "a list of texts, each in quotes", err);

        const char **word = array_push(&words->list, err);
        if (!word)
            return false;
        *word = item->valuestring;
    }
    return true;
}

static bool pass_over(const struct reading *r, const cJSON *member)
{
    report_warning(r->reporter, &FAULT_UNSUPPORTED, r->path,
                   "not checked: %s is no rule of BagIt Profiles 1.4", member->string);
    return true;
}

static bool read_tag_setting(const struct reading *r, const cJSON *member,
                             struct bag_tag_rule *rule, struct error *err)
{
    if (cJSON_IsNull(member) || is_named(member, "description") || is_named(member, "recommended"))
        return true;
    if (is_named(member, "required"))
        return read_flag(member, &rule->required, err);
    if (is_named(member, "repeatable"))
        return read_flag(member, &rule->repeatable, err);
    if (is_named(member, "values"))
        return read_words(member, &rule->values, err);
    return pass_over(r, member);
}

static bool read_tag_rules(const struct reading *r, const cJSON *rules, struct bag_profile *profile,
                           struct error *err)
{
    if (!check_object(rules, err))
        return false;
    for (const cJSON *tag = rules->child; tag; tag = tag->next) {
        struct bag_tag_rule *rule = array_push(&profile->tags, err);

        if (!rule || !check_object(tag, err))
            return false;
        *rule = (struct bag_tag_rule){ .label = tag->string, .repeatable = true };
        for (const cJSON *member = tag->child; member; member = member->next) {
            if (!read_tag_setting(r, member, rule, err))
                return error_wrap(err, "%s", tag->string);
        }
    }
    return true;
}

static bool read_identifier(const cJSON *about, struct bag_profile *profile, struct error *err)
{
    if (!check_object(about, err))
        return false;
    profile->identifier = cJSON_GetStringValue(cJSON_GetObjectItem(about, BAG_PROFILE_LABEL));
    return true;
}

static bool read_serialisation(const cJSON *member, struct bag_profile *profile, struct error *err)
{
    profile->allows_folder = says(member, "optional") || says(member, "forbidden");
    profile->allows_serialised = says(member, "optional") || says(member, "required");
    return profile->allows_folder || profile->allows_serialised ||
           must_be(member, "forbidden, required or optional", err);
}

/* NULL unless `key` names a list. */
static struct bag_words *list_named(struct bag_profile *profile, struct slice key)
{
    struct bag_demand *demands[] = { &profile->manifests, &profile->tag_manifests,
                                     &profile->tag_files, &profile->payload_files };

    for (size_t i = 0; i < COUNT_OF(demands); i++) {
        struct slice rest = key;
        struct slice name;

        if (!slice_take(&rest, strlen(demands[i]->name), &name) ||
            !slice_equal_nocase(name, slice_str(demands[i]->name)))
            continue;
        if (slice_equal_nocase(rest, SLICE("-Required")))
            return &demands[i]->required;
        if (slice_equal_nocase(rest, SLICE("-Allowed")))
            return &demands[i]->allowed;
    }
    if (slice_equal_nocase(key, SLICE("Accept-Serialization")))
        return &profile->media_types;
    return slice_equal_nocase(key, SLICE("Accept-BagIt-Version")) ? &profile->versions : NULL;
}

static bool read_rule(const struct reading *r, const cJSON *member, struct bag_profile *profile,
                      struct error *err)
{
    struct bag_words *words = list_named(profile, slice_str(member->string));

    if (cJSON_IsNull(member))
        return true;
    if (words)
        return read_words(member, words, err);
    if (is_named(member, "BagIt-Profile-Info"))
        return read_identifier(member, profile, err);
    if (is_named(member, "Bag-Info"))
        return read_tag_rules(r, member, profile, err);
    if (is_named(member, "Serialization"))
        return read_serialisation(member, profile, err);
    if (is_named(member, "Allow-Fetch.txt"))
        return read_flag(member, &profile->allows_fetch, err);
    if (is_named(member, "Fetch.txt-Required"))
        return read_flag(member, &profile->requires_fetch, err);
    if (is_named(member, "Data-Empty"))
        return read_flag(member, &profile->requires_no_data, err);
    return pass_over(r, member);
}

static bool read_rules(const struct reading *r, struct bag_profile *profile, struct error *err)
{
    if (!cJSON_GetObjectItem(profile->document, "BagIt-Profile-Info"))
        return error_set(err, &FAULT_USAGE, "there is no BagIt-Profile-Info");
    if (!check_object(profile->document, err))
        return false;
    for (const cJSON *member = profile->document->child; member; member = member->next) {
        if (!read_rule(r, member, profile, err))
            return false;
    }
    /* Every bag has a manifest, so an empty list can only be meant to name no limit. */
    profile->manifests.allowed.given = profile->manifests.allowed.list.len > 0;
    return (profile->identifier && *profile->identifier) ||
           error_set(err, &FAULT_USAGE, "BagIt-Profile-Info has no " BAG_PROFILE_LABEL);
}

/* The text is valid JSON. */
static bool has_escaped_nul(struct slice text)
{
    struct slice before;

    while (slice_cut(&text, '\\', &before)) {
        if (slice_starts(text, SLICE("u0000")))
            return true;
        text = slice_from(text, 1);
    }
    return false;
}

/* cJSON would accept junk at the end, cut a string at a NUL, and not say what is wrong. */
static bool parse(struct slice text, struct bag_profile *profile, struct error *err)
{
    struct json whole;

    if (text_is_html(text))
        return error_set(err, &FAULT_USAGE, "this is a web page; save the raw JSON instead");
    if (!utf8_is_valid(text))
        return error_set(err, &FAULT_USAGE, "the text is not UTF-8");
    if (!json_parse(text, &whole, err))
        return false;
    if (whole.type != JSON_OBJECT)
        return error_set(err, &FAULT_USAGE, "the JSON is not an object");
    if (has_escaped_nul(text))
        return error_set(err, &FAULT_USAGE, "a text has \\u0000 in it");
    profile->document = cJSON_ParseWithLength(whole.text.data, whole.text.len);
    return profile->document ||
           error_set(err, &FAULT_USAGE, "a text has half a surrogate pair in it");
}

bool bag_profile_read(struct bag_profile *profile, struct reader *in, const char *path,
                      struct reporter *reporter, struct error *err)
{
    struct buf text = { 0 };

    *profile = (struct bag_profile){ .manifests.name = "Manifests",
                                     .tag_manifests.name = "Tag-Manifests",
                                     .tag_files.name = "Tag-Files",
                                     .payload_files.name = "Payload-Files",
                                     .allows_fetch = true,
                                     .allows_folder = true,
                                     .allows_serialised = true };
    bool ok = text_slurp(in, BAG_PROFILE_MAX, &text, err) &&
              parse(buf_slice(&text), profile, err) &&
              read_rules(&(struct reading){ path, reporter }, profile, err);
    buf_free(&text);
    if (ok)
        return true;

    /* The profile is configuration. Its faults are no damage to any bag. */
    if (error_is_damage(err))
        err->fault = &FAULT_USAGE;
    error_wrap(err, "cannot be used as a BagIt Profile");
    return error_at(err, path);
}

static void free_demand(struct bag_demand *demand)
{
    free(demand->required.list.items);
    free(demand->allowed.list.items);
}

void bag_profile_free(struct bag_profile *profile)
{
    for (size_t i = 0; i < profile->tags.len; i++)
        free(profile->tags.items[i].values.list.items);
    free(profile->tags.items);
    free_demand(&profile->manifests);
    free_demand(&profile->tag_manifests);
    free_demand(&profile->tag_files);
    free_demand(&profile->payload_files);
    free(profile->versions.list.items);
    free(profile->media_types.list.items);
    cJSON_Delete(profile->document);
    *profile = (struct bag_profile){ 0 };
}
