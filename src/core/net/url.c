#include "archivist/core/net/url.h"

struct url_parts url_split(struct slice url)
{
    const char *mark = url.len > 0 ? memmem(url.data, url.len, "://", 3) : NULL;
    struct url_parts parts = { .scheme = SLICE(""), .credentials = SLICE(""), .rest = url };
    size_t len = 0;

    if (!mark)
        return parts;
    slice_take(&parts.rest, (size_t)(mark - url.data) + 3, &parts.scheme);

    /* Up to the last "@" before the path, since people leave one in a password unescaped. */
    for (size_t i = 0; i < parts.rest.len && !strchr("/?#", parts.rest.data[i]); i++) {
        if (parts.rest.data[i] == '@')
            len = i + 1;
    }
    slice_take(&parts.rest, len, &parts.credentials);
    return parts;
}

size_t url_drop_credentials(char *url)
{
    struct url_parts parts = url_split(slice_str(url));

    memmove(url + parts.scheme.len, parts.rest.data, parts.rest.len + 1);
    return parts.scheme.len + parts.rest.len;
}
