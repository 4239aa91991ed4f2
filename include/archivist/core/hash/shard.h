/* shard.h: divides named things among machines, the same way in every run and release. */
#ifndef ARCHIVIST_CORE_HASH_SHARD_H
#define ARCHIVIST_CORE_HASH_SHARD_H

#include "archivist/core/hash/hash.h"

/* Part `number` of `count`, from 1. A zeroed shard is the whole. */
struct shard {
    uint64_t number, count;
};

static inline bool shard_has(struct shard shard, struct slice name)
{
    return shard.count == 0 || crc32_extend(0, name) % shard.count + 1 == shard.number;
}

#endif
