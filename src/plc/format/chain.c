#include "chain.h"

#include "../hints.h"

bool plc_chain_hash(struct hasher *hasher, const struct digest *parent,
                    const struct digest *content_hash, struct digest *out, struct error *err)
{
    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    if (parent->len > 0)
        hasher_update(hasher, slice_str(digest_hex(parent).text));
    else
        hasher_update(hasher, SLICE("plcbundle:genesis"));
    hasher_update(hasher, SLICE(":"));
    hasher_update(hasher, slice_str(digest_hex(content_hash).text));
    return hasher_finish(hasher, HASH_SHA256, out, err);
}

bool plc_index_append(struct plc_index *index, const struct plc_facts *facts,
                      struct plc_time created, struct error *err)
{
    struct plc_entry entry = {
        .number = index->entries.len + 1,
        .facts = *facts,
        .parent = plc_index_head(index),
        .created = created,
    };
    struct hasher hasher = { 0 };
    bool hashed = plc_chain_hash(&hasher, &entry.parent, &facts->content_hash, &entry.hash, err);

    hasher_free(&hasher);
    struct plc_entry *slot = hashed ? array_push(&index->entries, err) : NULL;
    if (slot)
        *slot = entry;
    return slot != NULL;
}

const struct plc_entry *plc_index_valid_entry(const struct plc_index *index, uint64_t number)
{
    if (number == 0 || number > index->entries.len)
        return NULL;

    const struct plc_entry *entry = &index->entries.items[number - 1];
    struct hasher hasher = { 0 };
    struct digest hash;
    struct error ignored;
    bool hashed =
        plc_chain_hash(&hasher, &entry->parent, &entry->facts.content_hash, &hash, &ignored);

    hasher_free(&hasher);
    return hashed && digest_equal(&hash, &entry->hash) ? entry : NULL;
}

bool plc_index_append_again(struct plc_index *index, const struct plc_index *old,
                            const struct plc_facts *facts, struct plc_time created,
                            struct error *err)
{
    size_t i = index->entries.len;

    if (i < old->entries.len && old->entries.items[i].number > 0)
        created = old->entries.items[i].created;
    if (!plc_index_append(index, facts, created.spelling.text[0] ? created : plc_time_now(), err))
        return false;
    if (plc_index_valid_entry(old, i + 1))
        index->entries.items[i].source = old->entries.items[i].source;
    return true;
}

static bool error_in_index(const struct plc_index *index, struct error *err)
{
    if (error_is_damage(err))
        error_hint(err, HINT_BAD_INDEX);
    return error_at(err, index->path.text);
}

static bool check_link(const struct plc_index *index, size_t i, const struct digest *real_content,
                       struct hasher *hasher, struct error *err)
{
    const struct plc_entry *entry = &index->entries.items[i];
    struct digest parent = i > 0 ? entry[-1].hash : (struct digest){ 0 };
    struct digest hash;

    /* If the previous entry's own hash is what is wrong, it has been reported already. */
    if (i > 0 && !digest_equal(&parent, &entry->parent)) {
        if (!plc_chain_hash(hasher, &entry[-1].parent, &entry[-1].facts.content_hash, &hash, err))
            return false;
        if (digest_equal(&hash, &entry->parent))
            parent = hash;
    }
    if (!digest_expect(&parent, &entry->parent, &FAULT_PLC_CHAIN,
                       "\"parent\" is not the previous bundle's chain hash", err))
        return false;

    /* Likewise a wrong content_hash, which the caller sees against the file. */
    if (real_content && !digest_equal(real_content, &entry->facts.content_hash)) {
        if (!plc_chain_hash(hasher, &parent, real_content, &hash, err))
            return false;
        if (digest_equal(&hash, &entry->hash))
            return true;
    }
    return plc_chain_hash(hasher, &parent, &entry->facts.content_hash, &hash, err) &&
           digest_expect(&hash, &entry->hash, &FAULT_PLC_CHAIN,
                         "the chain hash does not follow from \"parent\" and \"content_hash\"",
                         err);
}

bool plc_index_check_link(const struct plc_index *index, size_t i,
                          const struct digest *real_content, struct hasher *hasher,
                          struct error *err)
{
    if (check_link(index, i, real_content, hasher, err))
        return true;
    error_wrap(err, "bundle %zu", i + 1);
    return error_in_index(index, err);
}

static bool check_total(const char *key, uint64_t stated, uint64_t sum, uint64_t size_errors,
                        struct error *err)
{
    if (stated == sum || stated == sum + size_errors)
        return true;
    error_set(err, &FAULT_PLC_TOTALS, "\"%s\" does not agree with the list of bundles", key);
    return error_numbers(err, sum, stated);
}

/* The reference scripts add bundles, and carry this total along without updating it. */
static bool content_total_is_stale(const struct plc_index *index)
{
    uint64_t sum = 0;

    for (size_t i = 0; i + 1 < index->entries.len; i++) {
        sum += index->entries.items[i].facts.content_size;
        if (sum == index->total_content_size)
            return true;
    }
    return false;
}

bool plc_index_check_totals(const struct plc_index *index, struct plc_sizes size_errors,
                            struct reporter *reporter, struct error *err)
{
    const char *content_key = "total_uncompressed_size_bytes";
    struct plc_sizes sum = plc_index_sizes(index);

    if (!check_total("last_bundle", index->last_bundle, index->entries.len, 0, err) ||
        !check_total("total_size_bytes", index->total_file_size, sum.file, size_errors.file, err))
        return error_in_index(index, err);
    if (!index->has_total_content_size ||
        check_total(content_key, index->total_content_size, sum.content, size_errors.content, err))
        return true;
    if (!content_total_is_stale(index))
        return error_in_index(index, err);
    report_warning(reporter, &FAULT_PLC_TOTALS, index->path.text,
                   "\"%s\" leaves out the latest bundles; the next bundle will correct it",
                   content_key);
    return true;
}

bool plc_index_check(const struct plc_index *index, struct reporter *reporter, struct error *err)
{
    struct hasher hasher = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < index->entries.len; i++)
        ok = plc_index_check_link(index, i, NULL, &hasher, err);
    hasher_free(&hasher);
    return ok && plc_index_check_totals(index, (struct plc_sizes){ 0, 0 }, reporter, err);
}
