#include "choices.h"

#include <inttypes.h>

#include "../bagit/info.h"
#include "../bagit/profile_check.h"
#include "../bagit/validation.h"
#include "archivist/core/human.h"
#include "archivist/core/utf8.h"

unsigned bag_choose_version(const struct bag_make_options *options)
{
    static const unsigned versions[] = { BAGIT_1_0, 97, 96 }; /* that are laid out alike */

    for (size_t i = 0; options->profile && i < COUNT_OF(versions); i++) {
        if (bag_profile_accepts_version(options->profile, versions[i]))
            return versions[i];
    }
    return BAGIT_1_0;
}

/* SHA-512 if it is among them, and else the longest. None of none. */
static unsigned best_of(unsigned kinds)
{
    unsigned best = 0;
    size_t size = 0;

    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (kinds & HASH_BIT(kind) && hash_size(kind) > size) {
            best = HASH_BIT(kind);
            size = hash_size(kind);
        }
    }
    return best;
}

static unsigned allowed_by(const struct bag_demand *demand)
{
    return demand->allowed.given ? bag_profile_kinds(&demand->allowed) : ~0U;
}

unsigned bag_choose_kinds(const struct bag_make_options *options, unsigned present)
{
    const struct bag_demand *demand = options->profile ? &options->profile->manifests : NULL;
    unsigned kinds = present | options->kinds;

    if (demand && present == 0 && kinds == 0)
        kinds = allowed_by(demand) & HASH_BIT(HASH_SHA512);
    if (demand)
        kinds |= bag_profile_kinds(&demand->required);
    if (demand && kinds == 0)
        kinds = best_of(allowed_by(demand));
    return kinds != 0 ? kinds : HASH_BIT(HASH_SHA512);
}

unsigned bag_choose_tag_kinds(const struct bag_make_options *options, unsigned present,
                              unsigned payload_kinds)
{
    if (!options->profile)
        return present | payload_kinds;

    const struct bag_demand *demand = &options->profile->tag_manifests;
    unsigned kinds =
        present | (payload_kinds & allowed_by(demand)) | bag_profile_kinds(&demand->required);
    return kinds != 0 ? kinds : best_of(allowed_by(demand));
}

static bool has_control(struct slice text, const char *but)
{
    for (size_t i = 0; i < text.len; i++) {
        if ((unsigned char)text.data[i] < ' ' && !strchr(but, text.data[i]))
            return true;
    }
    return false;
}

static bool parse_field(const char *given, struct buf *fields, struct error *err)
{
    struct slice value = slice_str(given);
    struct slice label;
    bool has_colon = slice_cut(&value, ':', &label);

    label = slice_trim(label);
    if (!has_colon || label.len == 0 || has_control(label, ""))
        return error_set(err, &FAULT_USAGE, "'%s' is not a label, a colon and a value", given);
    if (!utf8_is_valid(slice_str(given)) || has_control(value, "\t\r\n"))
        return error_set(err, &FAULT_USAGE, "'%s' is not UTF-8 text", given);
    if (slice_equal_nocase(label, SLICE("Payload-Oxum")))
        return error_set(err, &FAULT_USAGE, "Payload-Oxum is counted, and cannot be given");
    bag_info_add(fields, label, value);
    return true;
}

bool bag_parse_info(const struct bag_make_options *options, struct buf *fields, struct error *err)
{
    for (size_t i = 0; i < options->info_count; i++) {
        if (!parse_field(options->info[i], fields, err))
            return false;
    }
    return buf_check(fields, err);
}

void bag_choose_info(const struct bag_make_options *options, struct slice fields, struct buf *info)
{
    bag_info_change(info, fields);
    if (!options->profile)
        return;

    struct slice identifier = slice_str(options->profile->identifier);
    if (!bag_info_says(buf_slice(info), SLICE(BAG_PROFILE_LABEL), identifier))
        bag_info_add(info, SLICE(BAG_PROFILE_LABEL), identifier);
}

void bag_set_size(struct buf *info, uint64_t files, uint64_t bytes)
{
    struct buf changes = { 0 };

    if (bag_info_has(buf_slice(info), SLICE("Bag-Size")))
        buf_printf(&changes, "Bag-Size: %s\n", human_size(bytes).text);
    if (bag_info_has(buf_slice(info), SLICE("Payload-Oxum")))
        buf_printf(&changes, "Payload-Oxum: %" PRIu64 ".%" PRIu64 "\n", bytes, files);
    info->failed |= changes.failed;
    bag_info_change(info, buf_slice(&changes));
    buf_free(&changes);
}
