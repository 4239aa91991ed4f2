#include "archivist/basal/recognise.h"

#include "archivist/basal/blocks.h"
#include "archivist/ipld/car.h"

enum {
    SAMPLE_SIZE = 4 << 20, /* room for several of the largest blocks */
};

/* Whether it has blocks, and all of them are foreign. Damage shows nothing of the kind. */
static bool is_foreign(struct slice sample, bool is_whole)
{
    struct car car;
    struct block block;
    struct cbor value;
    struct error why;
    bool has_block = false;

    if (!car_open(&car, sample, &why))
        return false;
    while (car.rest.len > 0) {
        if (!car_next(&car, &block, &why))
            return has_block && !is_whole && why.fault == &FAULT_TRUNCATED;
        if (cbor_parse(block.data, &value, &why) && basal_role_of(value) != BASAL_FOREIGN)
            return false;
        has_block = true;
    }
    return has_block;
}

bool basal_recognise(const struct audit_place *place)
{
    if (place->is_dir || !car_sniff(place->start))
        return false;
    if (place->named)
        return true;

    const struct dir here = dir_current(place->medium);
    struct buf sample = { 0 };
    struct file file;
    struct stat info;
    struct error ignored;
    bool sampled =
        file_open_regular(&file, &here, place->path, &info, &ignored) &&
        file_append_range(&file, 0, (size_t)MIN(info.st_size, SAMPLE_SIZE), &sample, &ignored);
    bool may_be_log = !sampled || !is_foreign(buf_slice(&sample), info.st_size <= SAMPLE_SIZE);

    file_close(&file);
    buf_free(&sample);
    return may_be_log;
}
