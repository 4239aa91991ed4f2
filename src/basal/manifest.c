/* Decodes and encodes manifests, which name a log and list its writers. */
#include <stdlib.h>

#include "archivist/basal/blocks.h"
#include "archivist/core/stream/text.h"
#include "archivist/ipld/peer_id.h"

#define ANYONE "*"

enum part {
    ENTRY,
    STORE,
    ACCESS,
    IDENTITY,
    PARTS,
};

/* In their encoded order. */
static const struct {
    const char *key, *protocol;
} PROTOCOLS[PARTS] = {
    { "entry", "/hldb/entry/basal" },
    { "store", "/hldb/store/keyvalue" },
    { "access", "/hldb/access/static" },
    { "identity", "/hldb/identity/basal" },
};

static bool check_protocol(struct cbor map, enum part part, struct basal_manifest *manifest,
                           struct error *err)
{
    struct cbor protocol = cbor_get(cbor_get(map, PROTOCOLS[part].key), "protocol");
    bool known = cbor_is_text(protocol, PROTOCOLS[part].protocol);

    if (protocol.type != CBOR_TEXT)
        return error_set(err, &FAULT_IPLD_SCHEMA, "it names no %s protocol", PROTOCOLS[part].key);
    if (part == STORE)
        manifest->is_key_value = known;
    return known || part == STORE ||
           error_set(err, &FAULT_UNSUPPORTED, "the protocol %.*s is not supported",
                     SLICE_ARGS(protocol.content));
}

static bool read_writers(struct cbor list, struct basal_manifest *manifest, struct error *err)
{
    if (list.type != CBOR_LIST || list.number == 0)
        return error_set(err, &FAULT_IPLD_SCHEMA, "it has no list of writers");
    for (struct cbor item; cbor_next(&list, &item);) {
        char room[CID_MAX];
        struct slice id = item.content;

        manifest->anyone_writes |= cbor_is_text(item, ANYONE);
        if (item.type != CBOR_BYTES && item.type != CBOR_TEXT)
            return error_set(err, &FAULT_IPLD_SCHEMA, "a writer is neither bytes nor text");
        if (item.type == CBOR_TEXT &&
            !(slice_skip(&id, SLICE("b")) && base_decode(BASE32, id, room, sizeof room, &id)))
            continue; /* it matches nobody */
        if (!map_insert(&manifest->writers, id, NULL, err))
            return false;
    }
    return true;
}

bool basal_manifest_decode(struct block block, struct basal_manifest *manifest, struct error *err)
{
    struct cbor map;

    *manifest = (struct basal_manifest){ 0 };
    if (!cbor_parse(block.data, &map, err))
        return false;

    struct cbor name = cbor_get(map, "name");
    struct cbor tag = cbor_get(map, "tag");
    uint64_t keys =
        1U + PARTS + (tag.type == CBOR_BYTES) + (cbor_get(map, "meta").type != CBOR_ABSENT);
    if (name.type != CBOR_TEXT || map.number != keys)
        return error_set(err, &FAULT_IPLD_SCHEMA, "it does not have the keys of a manifest");
    for (enum part part = 0; part < PARTS; part++) {
        if (!check_protocol(map, part, manifest, err))
            return false;
    }
    if (!read_writers(cbor_get(cbor_get(cbor_get(map, "access"), "config"), "write"), manifest,
                      err))
        return false;
    manifest->cid = cid_copy(block.cid);
    manifest->name = name.content;
    manifest->welo_tag = tag.type == CBOR_BYTES ? tag.content : (struct slice){ 0 };
    return true;
}

void basal_manifest_free(struct basal_manifest *manifest)
{
    map_free(&manifest->writers);
    *manifest = (struct basal_manifest){ 0 };
}

bool basal_manifest_has_writer(const struct basal_manifest *manifest, struct slice id)
{
    return manifest->anyone_writes || map_find(&manifest->writers, id);
}

static bool add_writer(struct map *writers, const char *text, struct error *err)
{
    char room[PEER_KEY_INLINE_MAX];
    struct slice id = slice_str(text);
    struct peer_id peer;
    struct public_key key = { 0 };

    if (strcmp(text, ANYONE) == 0)
        return map_insert(writers, id, NULL, err) != NULL;
    if (peer_id_parse(id, &peer))
        id = peer_id_key(&peer);
    else if (!multibase_decode(id, room, sizeof room, &id))
        id.len = 0;

    bool usable = public_key_from_protobuf(&key, id);
    public_key_free(&key);
    if (!usable)
        return error_set(err, &FAULT_USAGE, "'%s' is not a writer's id, as 'basal id' prints it",
                         text);
    return map_insert(writers, id, NULL, err) != NULL;
}

static void put_config(struct buf *out, const struct map *writers, const size_t *sorted)
{
    cbor_put_text(out, SLICE("config"));
    cbor_put(out, CBOR_MAP, 1);
    cbor_put_text(out, SLICE("write"));
    cbor_put(out, CBOR_LIST, map_count(writers));
    for (size_t i = 0; i < map_count(writers); i++) {
        struct slice id = map_key(writers, sorted[i]);

        (slice_equal(id, SLICE(ANYONE)) ? cbor_put_text : cbor_put_bytes)(out, id);
    }
}

bool basal_manifest_encode(const char *name, struct slice own_id, const char *const *others,
                           size_t count, struct buf *out, struct error *err)
{
    struct map writers = { 0 };

    if (!utf8_is_valid(slice_str(name)))
        return error_set(err, &FAULT_USAGE, "the name is not UTF-8");

    bool ok = map_insert(&writers, own_id, NULL, err) != NULL;
    for (size_t i = 0; ok && i < count; i++)
        ok = add_writer(&writers, others[i], err);

    size_t *sorted = ok ? map_sorted(&writers, err) : NULL;
    cbor_put(out, CBOR_MAP, 1 + PARTS);
    cbor_put_text(out, SLICE("name"));
    cbor_put_text(out, slice_str(name));
    for (enum part part = 0; sorted && part < PARTS; part++) {
        cbor_put_text(out, slice_str(PROTOCOLS[part].key));
        cbor_put(out, CBOR_MAP, part == ACCESS ? 2 : 1);
        if (part == ACCESS)
            put_config(out, &writers, sorted);
        cbor_put_text(out, SLICE("protocol"));
        cbor_put_text(out, slice_str(PROTOCOLS[part].protocol));
    }
    ok = sorted && buf_check(out, err);
    free(sorted);
    map_free(&writers);
    return ok;
}
