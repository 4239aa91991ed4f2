#include "respell.h"

#include "../container/zip_name.h"
#include "archivist/core/stream/text.h"

static struct bag_member *find_recoded(const struct bag_container *c, struct slice path,
                                       const char *from, const char *to)
{
    struct buf name = { 0 };
    struct bag_member *member =
        text_recode(path, from, to, &name) ? bag_container_find(c, buf_slice(&name)) : NULL;

    buf_free(&name);
    return member;
}

/* Windows writes a zip's names in the code page of its own country, and does not say which. */
static struct bag_member *find_in_code_pages(const struct bag_container *c, struct slice path)
{
    static const char *const pages[] = { "CP850", "CP852", "CP866", "CP1252" };
    struct bag_member *member = NULL;
    struct buf raw = { 0 };

    for (size_t i = 0; !member && i < COUNT_OF(pages); i++) {
        buf_clear(&raw);
        if (text_recode(path, "UTF-8", pages[i], &raw))
            member = find_recoded(c, buf_slice(&raw), ZIP_CODE_PAGE, "UTF-8");
    }
    buf_free(&raw);
    return member;
}

static struct bag_member *find_with_slashes(const struct bag_container *c, struct slice path)
{
    struct buf name = { 0 };

    buf_add(&name, path);
    bag_turn_backslashes(&name);

    struct bag_member *member = bag_container_find(c, buf_slice(&name));
    buf_free(&name);
    return member;
}

static struct bag_member *find_not_utf8(const struct bag_container *c, struct slice path,
                                        const char **cause)
{
    struct bag_member *member = find_recoded(c, path, "CP1252", "UTF-8");

    *cause = member ? "is in Windows-1252 or Latin-1, not UTF-8" : "is in code page 437, not UTF-8";
    return member ? member : find_recoded(c, path, ZIP_CODE_PAGE, "UTF-8");
}

struct bag_member *bag_find_respelled(const struct bag_validation *v, struct slice path,
                                      const char **cause)
{
    const struct bag_container *c = v->container;
    struct bag_member *member = find_with_slashes(c, path);

    *cause = "has backslashes for slashes";
    if (member || utf8_is_ascii(path))
        return member;
    if (!utf8_is_valid(path))
        return find_not_utf8(c, path, cause);

    *cause = "is not in the encoding that bagit.txt declares";
    if (v->encoding.len > 0)
        member = find_recoded(c, path, "UTF-8", v->encoding.data);
    if (member || c->form != BAG_ZIP)
        return member;
    *cause = "is in the zip under the name that another code page gives it";
    return find_in_code_pages(c, path);
}
