#include "newest.h"

#include "archivist/core/json/writer.h"

enum {
    NUMBER,
    DESCRIPTION,
    LOST,
    KEY_COUNT
};
static const struct slice KEYS[] = {
    SLICE_INIT("newest_bundle"),
    SLICE_INIT("item_info_sha256"),
    SLICE_INIT("lost"),
};

struct bag_newest bag_newest_recall(const struct audit_record *record)
{
    struct bag_newest newest = { 0 };
    struct json values[KEY_COUNT];
    struct digest description;
    struct error ignored;

    if (!record || !json_pick(record->notes.text, KEYS, KEY_COUNT, values, &ignored))
        return newest;
    json_u64(values[NUMBER], &newest.number);
    if (digest_parse(HASH_SHA256, json_spelling(values[DESCRIPTION]), &description))
        newest.description = sha256_pack(&description);
    newest.lost = slice_equal(values[LOST].text, SLICE("true"));
    return newest;
}

void bag_newest_write(const struct bag_newest *newest, struct buf *out)
{
    struct json_writer w = { .out = out };
    struct digest description = sha256_unpack(&newest->description);

    json_open(&w, NULL, '{');
    json_put_u64(&w, KEYS[NUMBER].data, newest->number);
    json_put_digest(&w, KEYS[DESCRIPTION].data, &description);
    if (newest->lost)
        json_put_bool(&w, KEYS[LOST].data, true);
    json_close(&w, '}');
}

bool bag_newest_is_gone(const struct bag_newest *newest, const struct bag_bundle_list *bundle_list)
{
    if (bag_find_bundle(bundle_list, newest->number))
        return false;
    return newest->lost || newest->number > bag_newest_bundle(bundle_list)->number;
}
