#include "origin.h"

struct slice plc_origin_trim(const char *origin)
{
    struct slice text = slice_str(origin);

    while (slice_ends(text, SLICE("/")))
        text.len--;
    return text;
}

bool plc_origin_equal(const char *a, const char *b)
{
    return slice_equal(plc_origin_trim(a), plc_origin_trim(b));
}

bool plc_origin_check_form(const char *origin, struct error *err)
{
    struct slice trimmed = plc_origin_trim(origin);
    bool plain = http_is_url(origin) && !slice_ends(trimmed, SLICE(":"));

    for (const char *at = origin; *at; at++)
        plain = plain && (unsigned char)*at > ' ' && *at != '?' && *at != '#';
    return plain ||
           error_set(err, &FAULT_PLC_ORIGIN,
                     "the origin '%s' is not a base URL such as " PLC_ORIGIN_DEFAULT, origin);
}

bool plc_origin_set_or_check(struct plc_index *index, const char *given, struct error *err)
{
    const char *recorded = buf_str(&index->origin);

    if (!given && !*recorded) {
        error_set(err, &FAULT_PLC_ORIGIN, "nothing says which directory this archive came from");
        error_hint(err, "name it once with --origin URL; it is most likely " PLC_ORIGIN_DEFAULT);
        return error_at(err, index->path.text);
    }
    if (given && !plc_origin_check_form(given, err))
        return false;
    if (!*recorded) {
        buf_add(&index->origin, plc_origin_trim(given));
        return buf_check(&index->origin, err);
    }
    if (!given || plc_origin_equal(recorded, given))
        return true;
    error_set(err, &FAULT_PLC_ORIGIN, "this archive has another origin; nothing was changed");
    error_values(err, recorded, given);
    error_hint(err, "leave out --origin, or use a new directory for the other origin.");
    return error_at(err, index->path.text);
}
