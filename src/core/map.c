#include "archivist/core/map.h"

#include <stdlib.h>
#include <sys/auxv.h>

enum {
    UNHASHED_MAX = 4, /* so few keys are compared sooner than one is hashed */
    FIRST_SLOTS = 64,
    SLOTS_WORTH_WIPING = 16, /* for each entry */
    SLOTS_PER_ENTRY = 3, /* at least; sparse enough that the first probe nearly always decides */
};

struct map_slot {
    uint32_t hash;
    uint32_t entry; /* position in `entries` plus one; 0 in a free slot */
};

static uint64_t fold(uint64_t a, uint64_t b)
{
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;

    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Keys come from archives, whose authors must not be able to choose ones that collide. So both
 * factors are masked with the random bytes that the kernel gives each process. */
static uint32_t hash_key(const uint64_t seed[2], struct slice key)
{
    uint64_t words[2] = { 0, 0 };
    uint64_t state = seed[1] ^ key.len;
    struct slice last = slice_from(key, key.len - MIN(key.len, sizeof words));

    for (; key.len > sizeof words; key = slice_from(key, sizeof words)) {
        memcpy(words, key.data, sizeof words);
        state = fold(words[0] ^ seed[0], words[1] ^ state);
    }
    /* The last bytes overlap what came before, so that a long key needs only whole loads. */
    if (last.len == sizeof words)
        memcpy(words, last.data, sizeof words);
    else if (last.len > 0)
        memcpy(words, last.data, last.len);
    state = fold(words[0] ^ seed[0], words[1] ^ state);
    return (uint32_t)fold(state, 0x9e3779b97f4a7c15U);
}

struct slice map_key(const struct map *map, size_t i)
{
    size_t start = i > 0 ? map->entries.items[i - 1].key_end : 0;

    return slice_of(map->keys.data + start, map->entries.items[i].key_end - start);
}

/* The slot that holds the key, or the free one where it belongs. */
static struct map_slot *probe(const struct map *map, struct slice key, uint32_t hash)
{
    for (size_t i = hash;; i++) {
        struct map_slot *slot = &map->slots[i & (map->slot_count - 1)];

        if (slot->entry == 0 ||
            (slot->hash == hash && slice_equal(map_key(map, slot->entry - 1), key)))
            return slot;
    }
}

static struct map_entry *find_unhashed(const struct map *map, struct slice key)
{
    for (size_t i = 0; i < map_count(map); i++) {
        if (slice_equal(map_key(map, i), key))
            return &map->entries.items[i];
    }
    return NULL;
}

static bool start_hashing(struct map *map, struct error *err)
{
    map->slots = mem_alloc(FIRST_SLOTS, sizeof *map->slots, err);
    if (!map->slots)
        return false;
    map->slot_count = FIRST_SLOTS;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address */
    memcpy(map->seed, (const void *)getauxval(AT_RANDOM), sizeof map->seed);
    for (uint32_t i = 0; i < map_count(map); i++) {
        uint32_t hash = hash_key(map->seed, map_key(map, i));

        *probe(map, map_key(map, i), hash) = (struct map_slot){ hash, i + 1 };
    }
    return true;
}

static bool grow(struct map *map, struct error *err)
{
    size_t count = 2 * map->slot_count;

    if (!map->slots)
        return start_hashing(map, err);
    if (count > UINT32_MAX)
        return error_no_memory(err);
    struct map_slot *slots = mem_alloc(count, sizeof *slots, err);
    if (!slots)
        return false;
    for (size_t old = 0; old < map->slot_count; old++) {
        if (map->slots[old].entry == 0)
            continue;
        size_t i = map->slots[old].hash;
        while (slots[i & (count - 1)].entry != 0)
            i++;
        slots[i & (count - 1)] = map->slots[old];
    }
    free(map->slots);
    map->slots = slots;
    map->slot_count = count;
    return true;
}

static struct map_entry *append(struct map *map, struct slice key, struct error *err)
{
    struct map_entry *entry = array_push(&map->entries, err);

    if (!entry)
        return NULL;
    buf_add(&map->keys, key);
    if (!buf_check(&map->keys, err)) {
        map->entries.len--;
        return NULL;
    }
    entry->key_end = map->keys.len;
    return entry;
}

static struct map_entry *insert_hashed(struct map *map, struct slice key, struct error *err)
{
    if (SLOTS_PER_ENTRY * map_count(map) >= map->slot_count && !grow(map, err))
        return NULL;

    uint32_t hash = hash_key(map->seed, key);
    struct map_slot *slot = probe(map, key, hash);
    if (slot->entry == 0) {
        if (!append(map, key, err))
            return NULL;
        *slot = (struct map_slot){ hash, (uint32_t)map_count(map) };
    }
    return &map->entries.items[slot->entry - 1];
}

uint64_t *map_insert(struct map *map, struct slice key, bool *added, struct error *err)
{
    size_t count = map_count(map);
    struct map_entry *entry;

    if (map->slots || count == UNHASHED_MAX)
        entry = insert_hashed(map, key, err);
    else if (!(entry = find_unhashed(map, key)))
        entry = append(map, key, err);
    if (added)
        *added = map_count(map) > count;
    return entry ? &entry->value : NULL;
}

const uint64_t *map_find(const struct map *map, struct slice key)
{
    if (!map->slots) {
        const struct map_entry *entry = find_unhashed(map, key);

        return entry ? &entry->value : NULL;
    }

    const struct map_slot *slot = probe(map, key, hash_key(map->seed, key));
    return slot->entry != 0 ? &map->entries.items[slot->entry - 1].value : NULL;
}

void map_prefetch(const struct map *map, struct slice key)
{
    if (map->slots)
        __builtin_prefetch(&map->slots[hash_key(map->seed, key) & (map->slot_count - 1)]);
}

static int compare_keys(const void *a, const void *b, void *map)
{
    const struct map *const *keys = map;

    return slice_compare(map_key(*keys, *(const size_t *)a), map_key(*keys, *(const size_t *)b));
}

size_t *map_sorted(const struct map *map, struct error *err)
{
    size_t *order = mem_alloc(map_count(map), sizeof *order, err);

    if (!order)
        return NULL;
    for (size_t i = 0; i < map_count(map); i++)
        order[i] = i;
    qsort_r(order, map_count(map), sizeof *order, compare_keys, &map);
    return order;
}

void map_clear(struct map *map)
{
    if (map->slot_count > SLOTS_WORTH_WIPING * (map_count(map) + 1)) {
        map_free(map); /* wiping a table this sparse would cost more than growing a new one */
        return;
    }
    if (map->slots)
        memset(map->slots, 0, map->slot_count * sizeof *map->slots);
    map->entries.len = 0;
    buf_clear(&map->keys);
}

void map_free(struct map *map)
{
    free(map->entries.items);
    free(map->slots);
    buf_free(&map->keys);
    *map = (struct map){ 0 };
}
