#include "archivist/audit/attestation.h"

#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/json/fields.h"
#include "archivist/core/stream/text.h"

enum {
    FORMAT_VERSION = 1
};

enum {
    NAME,
    ITEM,
    KIND,
    VERSION,
    FINGERPRINT,
    EXTENT,
    TIME,
};
static const struct slice KEYS[] = {
    SLICE_INIT("name"),        SLICE_INIT("item"),   SLICE_INIT("kind"), SLICE_INIT("version"),
    SLICE_INIT("fingerprint"), SLICE_INIT("extent"), SLICE_INIT("time"),
};

struct path attestation_key(const struct attestation *attestation)
{
    struct path key;

    snprintf(key.text, sizeof key.text, ATTESTATION_KEY_PREFIX "%s%s%s", attestation->name,
             *attestation->item ? "#" : "", attestation->item);
    return key;
}

struct path attestation_spell(const char *text)
{
    bool is_utf8 = utf8_is_valid(slice_str(text));
    struct path out = { "" };

    for (size_t len = 0; *text && len + sizeof "%FF" < sizeof out.text; text++) {
        unsigned char byte = (unsigned char)*text;

        if (is_utf8 || byte < 0x80)
            out.text[len++] = *text;
        else
            len += (size_t)snprintf(out.text + len, sizeof "%FF", "%%%02X", byte);
    }
    return out;
}

static const char *keep_text(char **room, const char *text)
{
    const char *kept = *room;

    *room = stpcpy(*room, text) + 1;
    return kept;
}

static bool copy(const struct attestation *from, struct attestation *to, struct error *err)
{
    size_t size = strlen(from->name) + strlen(from->item) + strlen(from->kind) +
                  strlen(from->signer) + from->extent.text.len + 4;
    char *room = mem_alloc(size, 1, err);

    if (!room)
        return false;
    *to = *from;
    to->texts = room;
    to->name = keep_text(&room, from->name);
    to->item = keep_text(&room, from->item);
    to->kind = keep_text(&room, from->kind);
    to->signer = keep_text(&room, from->signer);
    to->extent.text.data = memcpy(room, from->extent.text.data, from->extent.text.len);
    return true;
}

bool attestations_add(struct attestations *set, const struct attestation *attestation,
                      struct error *err)
{
    struct attestation kept;
    bool is_new;

    if (!copy(attestation, &kept, err))
        return false;

    struct attestation *slot = array_push(&set->all, err);
    uint64_t *position =
        slot ? map_insert(&set->positions, slice_str(attestation_key(&kept).text), &is_new, err)
             : NULL;
    if (slot)
        set->all.len--;
    if (!position) {
        free(kept.texts);
        return false;
    }
    if (is_new)
        *position = set->all.len++;
    else
        free(set->all.items[*position].texts);
    set->all.items[*position] = kept;
    return true;
}

/* `texts` takes the members up to KIND. */
static bool parse(struct slice text, struct attestation *out, struct buf *texts, struct error *err)
{
    const uint32_t required =
        1U << NAME | 1U << KIND | 1U << FINGERPRINT | 1U << EXTENT | 1U << TIME;
    struct json_fields f;
    uint64_t version = 0;

    if (!json_fields_parse(&f, text, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_u64(&f, VERSION, &version, err))
        return false;
    if (version != FORMAT_VERSION)
        return error_set(err, &FAULT_UNSUPPORTED, "its version is not %d", FORMAT_VERSION);
    if (!json_fields_require(&f, required, err))
        return false;
    if (f.values[EXTENT].type != JSON_OBJECT)
        return json_fields_reject(&f, EXTENT, "an object", err);
    for (size_t i = 0; i <= KIND; i++) {
        if (!json_fields_text(&f, i, &texts[i], err))
            return false;
    }
    out->name = buf_str(&texts[NAME]);
    out->item = buf_str(&texts[ITEM]);
    out->kind = buf_str(&texts[KIND]);
    out->extent = f.values[EXTENT];
    return json_fields_digest(&f, FINGERPRINT, HASH_SHA256, &out->fingerprint, err) &&
           json_fields_instant(&f, TIME, &out->time, err);
}

bool attestations_add_json(struct attestations *set, struct slice text, const char *signer,
                           struct error *err)
{
    struct attestation attestation = {
        .name = "", .item = "", .kind = "", .extent.text = SLICE(""), .signer = signer
    };
    struct buf texts[KIND + 1] = { 0 };
    bool ok = parse(text, &attestation, texts, err) && attestations_add(set, &attestation, err);

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        buf_free(&texts[i]);
    return ok;
}

const struct attestation *attestations_find(const struct attestations *set, const char *name,
                                            const char *item)
{
    struct path key = attestation_key(&(struct attestation){ .name = name, .item = item });
    const uint64_t *position = map_find(&set->positions, slice_str(key.text));

    return position ? &set->all.items[*position] : NULL;
}

void attestations_free(struct attestations *set)
{
    for (size_t i = 0; i < set->all.len; i++)
        free(set->all.items[i].texts);
    free(set->all.items);
    map_free(&set->positions);
    *set = (struct attestations){ 0 };
}

void attestation_put_members(struct json_writer *w, const struct attestation *attestation)
{
    json_put_u64(w, KEYS[VERSION].data, FORMAT_VERSION);
    json_put_str(w, KEYS[NAME].data, attestation->name);
    if (*attestation->item)
        json_put_str(w, KEYS[ITEM].data, attestation->item);
    json_put_str(w, KEYS[KIND].data, attestation->kind);
    json_put_digest(w, KEYS[FINGERPRINT].data, &attestation->fingerprint);
    json_put_raw(w, KEYS[EXTENT].data, attestation->extent.text);
    json_put_str(w, KEYS[TIME].data, instant_format(attestation->time, 0).text);
}
