#include "origin.h"

#include "archivist/core/net/url.h"

struct slice plc_origin_trim(const char *origin)
{
    struct slice text = slice_str(origin);

    while (slice_ends(text, SLICE("/")))
        text.len--;
    return text;
}

bool plc_origin_equal(const char *a, const char *b)
{
    struct url_parts x = url_split(plc_origin_trim(a));
    struct url_parts y = url_split(plc_origin_trim(b));

    return slice_equal(x.scheme, y.scheme) && slice_equal(x.rest, y.rest);
}

bool plc_origin_check_form(const char *origin, struct error *err)
{
    struct slice trimmed = plc_origin_trim(origin);
    bool plain = http_is_url(origin) && !slice_ends(trimmed, SLICE(":"));

    for (const char *at = origin; *at; at++)
        plain = plain && (unsigned char)*at > ' ' && *at != '?' && *at != '#';
    if (!plain)
        return error_set(err, &FAULT_PLC_ORIGIN,
                         "the origin '%s' is not a base URL such as " PLC_ORIGIN_DEFAULT, origin);

    /* A password with a bare "/" in it would pass for a host and a path, and be stored. */
    if (!strchr(url_split(trimmed).rest.data, '@'))
        return true;
    error_set(err, &FAULT_PLC_ORIGIN, "the origin '%s' is ambiguous", origin);
    return error_hint(err, "write a '/' in a password as %2F, and an '@' in a path as %40.");
}

struct slice plc_origin_to_request(const struct plc_index *index, const char *given)
{
    if (given && url_has_credentials(slice_str(given)))
        return plc_origin_trim(given);
    if (index->private_origin.len > 0)
        return plc_origin_trim(buf_str(&index->private_origin));
    return plc_origin_trim(buf_str(&index->origin));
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
        struct url_parts parts = url_split(plc_origin_trim(given));

        buf_add(&index->origin, parts.scheme);
        buf_add(&index->origin, parts.rest);
        return buf_check(&index->origin, err);
    }
    if (!given || plc_origin_equal(recorded, given))
        return true;
    error_set(err, &FAULT_PLC_ORIGIN, "this archive has another origin; nothing was changed");
    error_values(err, recorded, given);
    error_hint(err, "leave out --origin, or use a new directory for the other origin.");
    return error_at(err, index->path.text);
}
