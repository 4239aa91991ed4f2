/* map.h: a hash table from byte strings to numbers. A zeroed struct is empty and valid. */
#ifndef ARCHIVIST_CORE_MAP_H
#define ARCHIVIST_CORE_MAP_H

#include "archivist/core/buf.h"

struct map_entry {
    size_t key_end; /* in `keys`; the key starts where the previous entry's ends */
    uint64_t value;
};

struct map {
    ARRAY(struct map_entry) entries; /* in the order of insertion */
    struct buf keys;
    struct map_slot *slots;
    size_t slot_count; /* a power of two well above the entries, or 0 while they are few */
    uint64_t seed[2];
};

/* The key's value, added as 0 if the key is new; NULL when out of memory. The key is copied.
 * The pointer is good until the next insertion. `added` may be NULL. */
uint64_t *map_insert(struct map *map, struct slice key, bool *added, struct error *err);

/* The key's value, or NULL. Several threads may look up at once. */
const uint64_t *map_find(const struct map *map, struct slice key);

/* Starts to bring the key's place into the cache, for an insertion or look-up soon after. */
void map_prefetch(const struct map *map, struct slice key);

static inline size_t map_count(const struct map *map)
{
    return map->entries.len;
}

/* The key that was inserted i-th, from 0. */
struct slice map_key(const struct map *map, size_t i);

static inline uint64_t map_value(const struct map *map, size_t i)
{
    return map->entries.items[i].value;
}

/* The positions of the entries in the order of their keys, in an array that the caller frees. */
size_t *map_sorted(const struct map *map, struct error *err);

/* Empties the map in time proportional to what it held. */
void map_clear(struct map *map);
void map_free(struct map *map);

#endif
