#include "listing.h"

#include "archivist/core/json/writer.h"
#include "archivist/core/map.h"

void audit_listing_add(struct buf *listing, const char *name, uint64_t size)
{
    struct json_writer w = { .out = listing, .has_member = listing->len > 0 };

    if (listing->len > 0)
        buf_resize(listing, listing->len - 1); /* reopens it */
    else
        buf_add_char(listing, '{');
    json_put_key(&w, slice_str(name));
    json_put_u64(&w, NULL, size);
    buf_add_char(listing, '}');
}

struct json audit_listing_json(const struct buf *listing)
{
    return (struct json){ listing->len > 0 ? buf_slice(listing) : SLICE("{}"), JSON_OBJECT, false };
}

static struct slice decoded(struct json name, struct buf *room)
{
    buf_clear(room);
    json_decode(name, room);
    return buf_slice(room);
}

bool audit_listing_compare(struct json before, struct json now, struct audit_change *change,
                           struct error *err)
{
    struct map sizes = { 0 };
    struct buf room = { 0 };
    struct json name;
    struct json value;
    size_t same = 0;
    bool ok = true;

    *change = (struct audit_change){ 0 };
    if (slice_equal(before.text, now.text))
        return true;
    for (struct json_iter iter = json_iterate(now); ok && json_next(&iter, &name, &value);) {
        uint64_t *size = map_insert(&sizes, decoded(name, &room), NULL, err);

        ok = size && buf_check(&room, err);
        if (ok)
            json_u64(value, size);
    }
    for (struct json_iter iter = json_iterate(before); ok && json_next(&iter, &name, &value);) {
        const uint64_t *size = map_find(&sizes, decoded(name, &room));
        uint64_t was = 0;

        json_u64(value, &was);
        same += size && *size == was;
        if ((!size || *size < was) && change->lost++ == 0)
            change->first_lost = json_spelling(name);
    }
    change->any = change->lost > 0 || same != map_count(&sizes);
    map_free(&sizes);
    buf_free(&room);
    return ok;
}
