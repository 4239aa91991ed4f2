/* Trains and loads zstd dictionaries. */
#include "archivist/core/stream/compress.h"

#include <zdict.h>
#include <zstd.h>
#include <zstd_errors.h>

bool dictionary_train(struct dictionary *dictionary, const char *samples, const size_t *lengths,
                      unsigned count, size_t size, int level, struct error *err)
{
    char *room = buf_reserve(&dictionary->bytes, size);

    if (!room)
        return error_no_memory(err);
    size = ZDICT_trainFromBuffer(room, size, samples, lengths, count);
    if (ZDICT_isError(size))
        return ZSTD_getErrorCode(size) != ZSTD_error_memory_allocation || error_no_memory(err);
    buf_resize(&dictionary->bytes, size);
    return dictionary_set_level(dictionary, level, err);
}

bool dictionary_set_level(struct dictionary *dictionary, int level, struct error *err)
{
    ZSTD_freeCDict(dictionary->for_writing);
    dictionary->for_writing =
        ZSTD_createCDict(dictionary->bytes.data, dictionary->bytes.len, level);
    return dictionary->for_writing || error_no_memory(err);
}

bool dictionary_load(struct dictionary *dictionary, struct error *err)
{
    dictionary->for_reading = ZSTD_createDDict(dictionary->bytes.data, dictionary->bytes.len);
    return dictionary->for_reading ||
           error_set(err, &FAULT_CORRUPT, "the zstd dictionary is damaged");
}

void dictionary_free(struct dictionary *dictionary)
{
    ZSTD_freeCDict(dictionary->for_writing);
    ZSTD_freeDDict(dictionary->for_reading);
    buf_free(&dictionary->bytes);
    *dictionary = (struct dictionary){ 0 };
}
