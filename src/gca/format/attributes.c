#include "attributes.h"

static void put_owner(struct json_writer *w, const struct attributes *attributes,
                      const struct attributes *top)
{
    if (!attributes->has_owner) {
        if (top->has_owner)
            json_put_bool(w, "uid", false);
        return;
    }
    if (top->has_owner && owner_ids_equal(attributes->owner, top->owner))
        return;
    json_put_u64(w, "uid", attributes->owner.user);
    json_put_u64(w, "gid", attributes->owner.group);
}

static void put_xattrs(struct json_writer *w, struct slice list)
{
    struct buf hex = { 0 };

    json_open(w, "xattrs", '{');
    for (struct xattr xattr; xattrs_next(&list, &xattr);) {
        buf_clear(&hex);
        for (size_t i = 0; i < xattr.value.len; i++)
            buf_printf(&hex, "%02x", (unsigned char)xattr.value.data[i]);
        json_put_key(w, slice_str(xattr.name));
        json_put_text(w, NULL, buf_slice(&hex));
        w->out->failed |= hex.failed;
    }
    json_close(w, '}');
    buf_free(&hex);
}

void gca_attributes_put(struct json_writer *w, const struct attributes *attributes,
                        const struct attributes *top)
{
    if (attributes->has_mode)
        json_put_u64(w, "mode", attributes->mode);
    if (attributes->has_modified) {
        json_put_i64(w, "mtime", attributes->modified.seconds);
        json_put_i64(w, "mtime_nsec", attributes->modified.nanos);
    }
    put_owner(w, attributes, top);
    if (attributes->link_group > 0)
        json_put_u64(w, "link_group", attributes->link_group);
    if (attributes->sparse)
        json_put_bool(w, "sparse", true);
    if (attributes->xattrs.len > 0)
        put_xattrs(w, attributes->xattrs);
}

/* Not UINT32_MAX, which to chown() means no change. */
static bool read_u32(struct json value, uint32_t *out)
{
    uint64_t number;

    if (!json_u64(value, &number) || number >= UINT32_MAX)
        return false;
    *out = (uint32_t)number;
    return true;
}

static bool decode_hex(struct json value, struct buf *out)
{
    struct slice hex = json_spelling(value);

    for (size_t i = 0; i + 1 < hex.len; i += 2) {
        int high = ascii_hex_value(hex.data[i]);
        int low = ascii_hex_value(hex.data[i + 1]);

        if (high < 0 || low < 0)
            return false;
        buf_add_char(out, (char)(high << 4 | low));
    }
    return value.type == JSON_STRING && hex.len % 2 == 0;
}

static void read_xattrs(struct json object, struct buf *list)
{
    struct buf name = { 0 };
    struct buf bytes = { 0 };
    struct json key;
    struct json value;

    for (struct json_iter iter = json_iterate(object); json_next(&iter, &key, &value);) {
        buf_clear(&name);
        buf_clear(&bytes);
        if (json_decode(key, &name) && decode_hex(value, &bytes))
            xattrs_add(list, (struct xattr){ buf_str(&name), buf_slice(&bytes) });
        list->failed |= name.failed || bytes.failed;
    }
    buf_free(&name);
    buf_free(&bytes);
}

struct attributes gca_attributes_read(const struct json values[static GCA_ATTRIBUTE_KEYS],
                                      const struct attributes *top, struct buf *xattrs)
{
    struct attributes attributes = { .has_owner = top->has_owner, .owner = top->owner };
    uint64_t number;

    attributes.has_mode = json_u64(values[GCA_KEY_MODE], &number) && number <= UINT16_MAX;
    attributes.mode = attributes.has_mode ? (uint16_t)number : 0;
    attributes.has_modified = json_i64(values[GCA_KEY_MTIME], &attributes.modified.seconds);
    if (json_u64(values[GCA_KEY_MTIME_NSEC], &number) && number < 1000000000)
        attributes.modified.nanos = (int32_t)number;
    if (json_given(values[GCA_KEY_UID]) || json_given(values[GCA_KEY_GID]))
        attributes.has_owner = read_u32(values[GCA_KEY_UID], &attributes.owner.user) &&
                               read_u32(values[GCA_KEY_GID], &attributes.owner.group);
    read_u32(values[GCA_KEY_LINK_GROUP], &attributes.link_group);
    attributes.sparse = slice_equal(values[GCA_KEY_SPARSE].text, SLICE("true"));
    buf_clear(xattrs);
    if (values[GCA_KEY_XATTRS].type == JSON_OBJECT)
        read_xattrs(values[GCA_KEY_XATTRS], xattrs);
    attributes.xattrs = buf_slice(xattrs);
    return attributes;
}

bool gca_attributes_contradict(const struct attributes *own, const struct attributes *copy)
{
    if (own->has_mode && (!copy->has_mode || own->mode != copy->mode))
        return true;
    if (own->has_modified &&
        (!copy->has_modified || own->modified.seconds != copy->modified.seconds))
        return true;
    return own->modified.nanos != 0 && own->modified.nanos != copy->modified.nanos;
}
