/* Tells the kinds of block apart, and decodes entries in either dialect. */
#include "archivist/basal/blocks.h"

static bool has(struct cbor map, const char *key)
{
    return cbor_get(map, key).type != CBOR_ABSENT;
}

enum basal_role basal_role_of(struct cbor block)
{
    if (has(block, "auth") || (has(block, "sig") && has(block, "data")))
        return BASAL_ENTRY;
    if (has(block, "pub"))
        return BASAL_IDENTITY;
    return has(block, "access") ? BASAL_MANIFEST : BASAL_FOREIGN;
}

bool basal_block_links(struct slice data, bool *is_ours, link_visitor *visit, void *context,
                       struct error *err)
{
    struct cbor block;
    struct basal_entry entry;

    *is_ours = cbor_parse(data, &block, err) && basal_role_of(block) != BASAL_FOREIGN;
    if (!*is_ours || basal_role_of(block) != BASAL_ENTRY)
        return true;
    return basal_entry_decode(data, &entry, err) && visit(context, entry.auth, err) &&
           cbor_each_link(entry.next, visit, context, err);
}

/* Whether a map has these keys and no others. They are given in their encoded order. */
static bool get_exact_keys(struct cbor map, const char *const *keys, size_t count,
                           struct cbor *values)
{
    struct cbor key;

    for (size_t i = 0; i < count; i++) {
        if (map.type != CBOR_MAP || map.number != count || !cbor_next(&map, &key) ||
            !cbor_is_text(key, keys[i]) || !cbor_next(&map, &values[i]))
            return false;
    }
    return true;
}

static bool reject(const char *problem, struct error *err)
{
    return error_set(err, &FAULT_IPLD_SCHEMA, "%s", problem);
}

static bool decode_data(struct cbor data, struct basal_entry *entry, struct error *err)
{
    struct cbor v[5];
    const struct cbor *shared = v; /* tag, next and refs */

    if (get_exact_keys(data, (const char *[]){ "v", "ops", "tag", "next", "refs" }, 5, v)) {
        entry->dialect = BASAL_SPEC;
        entry->content = v[1];
        shared = v + 2;
        if (v[0].type != CBOR_UNSIGNED || v[0].number != 1)
            return reject("v is not 1", err);
        if (!cbor_is_list_of(entry->content, CBOR_MAP))
            return reject("ops is not a list of maps", err);
    } else if (get_exact_keys(data, (const char *[]){ "tag", "next", "refs", "payload" }, 4, v)) {
        entry->dialect = BASAL_WELO;
        entry->content = v[3];
    } else {
        return reject("data has the keys of neither dialect", err);
    }
    entry->tag = shared[0].content;
    entry->next = shared[1];
    if (shared[0].type != (entry->dialect == BASAL_SPEC ? CBOR_LINK : CBOR_BYTES))
        return reject("tag is of the wrong type", err);
    return (cbor_is_list_of(shared[1], CBOR_LINK) && cbor_is_list_of(shared[2], CBOR_LINK)) ||
           reject("next or refs is not a list of links", err);
}

bool basal_entry_decode(struct slice block, struct basal_entry *entry, struct error *err)
{
    struct cbor map;
    struct cbor v[3];

    if (!cbor_parse(block, &map, err))
        return false;
    if (!get_exact_keys(map, (const char *[]){ "sig", "auth", "data" }, 3, v) ||
        v[0].type != CBOR_BYTES || v[1].type != CBOR_LINK || v[2].type != CBOR_BYTES)
        return reject("an entry must be just sig (bytes), auth (a link) and data (bytes)", err);
    *entry =
        (struct basal_entry){ .sig = v[0].content, .auth = v[1].content, .data = v[2].content };
    if (!cbor_parse(entry->data, &map, err))
        return error_wrap(err, "data");
    return decode_data(map, entry, err);
}

bool basal_entry_message(const struct basal_entry *entry, struct hasher *hasher, struct cid *room,
                         struct slice *message, struct error *err)
{
    *message = entry->data;
    if (entry->dialect == BASAL_WELO)
        return true;
    if (!cid_of(CID_DAG_CBOR, entry->data, hasher, room, err))
        return false;
    *message = cid_bytes(room);
    return true;
}
