/* Trains a zstd dictionary on a sample of the files that are to be packed. */
#include <stdlib.h>

#include "archivist/core/work/interrupt.h"
#include "encoder.h"

enum {
    SAMPLE_MAX = 64 * 1024, /* from the start of a file: further on, a dictionary hardly matters */
    SAMPLES_MAX = 24 << 20,
    SAMPLE_COST = 256, /* counted for each file, so that tiny ones are not all read twice */
    BYTES_PER_DICTIONARY_BYTE = 50,
    DICTIONARY_MIN = 1024,
    DICTIONARY_MAX = 512 * 1024,
};

struct samples {
    struct buf bytes;
    ARRAY(size_t) lengths;
};

static uint64_t weight(const struct tree_node *node)
{
    return node->size > 0 && node->size <= GCA_SMALL_MAX ? MIN(node->size, SAMPLE_MAX) + SAMPLE_COST
                                                         : 0;
}

/* A file that cannot be read is passed over here, and reported when its turn comes to be packed. */
static bool take_sample(struct samples *samples, struct subdir *cursor, const char *path,
                        struct error *err)
{
    char *room = buf_reserve(&samples->bytes, SAMPLE_MAX);
    struct source source = { 0 };
    struct error ignored;
    size_t got = 0;

    if (!room)
        return error_no_memory(err);

    const struct dir *dir = subdir_enter_parent(cursor, path, &ignored);
    bool read = dir && source_open(&source, dir, path_base(path), &ignored) &&
                reader_fill(&source.file.reader, room, SAMPLE_MAX, &got, &ignored);
    file_close(&source.file);
    if (!read)
        return true;

    size_t *length = array_push(&samples->lengths, err);
    if (length)
        *length = got;
    buf_resize(&samples->bytes, samples->bytes.len + got);
    return length && interrupt_check(err);
}

bool gca_train_dictionary(struct dictionary *dictionary, const struct dir *root,
                          const struct tree *tree, int level, struct error *err)
{
    struct subdir cursor = { .root = root };
    struct samples samples = { 0 };
    uint64_t total = 0;
    uint64_t seen = 0;
    bool ok = true;

    for (size_t i = 0; i < tree->nodes.len; i++)
        total += weight(&tree->nodes.items[i]);

    uint64_t stride = total / SAMPLES_MAX + 1;
    for (size_t i = 0; ok && i < tree->nodes.len && samples.bytes.len < SAMPLES_MAX; i++) {
        const struct tree_node *node = &tree->nodes.items[i];

        if (weight(node) > 0 && seen++ % stride == 0)
            ok = take_sample(&samples, &cursor, tree_path(tree, node), err);
    }

    size_t size = MAX(samples.bytes.len / BYTES_PER_DICTIONARY_BYTE, DICTIONARY_MIN);
    if (ok && samples.lengths.len > 0)
        ok = dictionary_train(dictionary, samples.bytes.data, samples.lengths.items,
                              (unsigned)samples.lengths.len, MIN(size, DICTIONARY_MAX), level, err);
    subdir_close(&cursor);
    buf_free(&samples.bytes);
    free(samples.lengths.items);
    return ok;
}
