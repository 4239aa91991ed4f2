#include "archivist/plc/format/mempool.h"

#include <inttypes.h>

#include "../hints.h"

/* After a power cut, blocks that were never written can read as zeros at the end of a file. */
static bool find_end(const struct file *file, uint64_t size, uint64_t *end, struct error *err)
{
    char block[4096];
    size_t len = 0;

    for (*end = size; *end > 0 && len == 0;) {
        len = *end < sizeof block ? (size_t)*end : sizeof block;

        struct range_reader last = range_reader(file, *end - len, len);
        if (!reader_fill(&last.reader, block, len, &len, err))
            return false;
        for (; len > 0 && block[len - 1] == '\0'; len--)
            --*end;
    }
    return true;
}

bool plc_mempool_open(struct plc_mempool *mempool, const struct dir *dir, uint64_t number,
                      struct error *err)
{
    struct stat info;

    plc_mempool_close(mempool);
    if (!file_open_regular(&mempool->file, dir, plc_mempool_name(number).text, &info, err))
        return false;
    mempool->number = number;
    mempool->size = (uint64_t)info.st_size;
    if (!find_end(&mempool->file, mempool->size, &mempool->end, err))
        return false;
    plc_mempool_seek(mempool, 0);
    return true;
}

void plc_mempool_seek(struct plc_mempool *mempool, uint64_t offset)
{
    mempool->start = mempool->offset = offset;
    mempool->range = range_reader(&mempool->file, offset, mempool->end - offset);
    lines_start(&mempool->lines, &mempool->range.reader, LINES_LF, PLC_LINE_MAX);
}

void plc_mempool_shorten(struct plc_mempool *mempool, uint64_t size)
{
    size = MAX(size, mempool->offset);
    mempool->size = MIN(mempool->size, size);
    mempool->end = MIN(mempool->end, size);
    plc_mempool_seek(mempool, mempool->offset);
}

bool plc_mempool_crc(const struct plc_mempool *mempool, uint64_t offset, uint64_t size,
                     uint32_t *crc, struct error *err)
{
    struct range_reader part = range_reader(&mempool->file, offset, size);
    struct tap_writer tap = tap_writer(NULL, NULL);

    tap.crc = *crc;
    bool ok = size == 0 || reader_copy_through(&part.reader, &tap.writer, err);
    *crc = tap.crc;
    return ok;
}

bool plc_mempool_count(const struct plc_mempool *mempool, uint64_t *count, struct error *err)
{
    char block[32 * 1024];

    *count = 0;
    for (uint64_t at = mempool->offset; at < mempool->end; at += sizeof block) {
        struct slice rest = slice_of(block, (size_t)MIN(mempool->end - at, sizeof block));
        struct slice line;

        if (!file_read_at(&mempool->file, at, block, rest.len, err))
            return false;
        while (slice_cut(&rest, '\n', &line))
            ++*count;
    }
    return true;
}

static bool error_in_mempool(const struct plc_mempool *mempool, struct error *err)
{
    if (error_is_damage(err))
        error_hint(err, HINT_BAD_MEMPOOL);
    return error_at(err, mempool->file.path.text);
}

static bool error_in_line(const struct plc_mempool *mempool, struct error *err)
{
    error_wrap(err, "line %" PRIu64, mempool->lines.number);
    return error_in_mempool(mempool, err);
}

static bool hash_one_bundle(struct lines *lines, struct hasher *hasher, struct digest *out,
                            struct error *err)
{
    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    for (int i = 0; i < PLC_BUNDLE_OPS; i++) {
        struct slice line;

        if (!lines_next(lines, &line, err))
            return false;
        if (!line.data)
            break;
        hasher_update(hasher, line);
        hasher_update(hasher, SLICE("\n"));
    }
    return hasher_finish(hasher, HASH_SHA256, out, err);
}

bool plc_mempool_skip_sealed(struct plc_mempool *mempool, const struct plc_index *index,
                             bool *matched, struct error *err)
{
    struct hasher hasher = { 0 };
    bool ok = true;

    *matched = true;
    for (size_t i = mempool->number - 1; *matched && i < index->entries.len; i++) {
        struct digest found;

        ok = hash_one_bundle(&mempool->lines, &hasher, &found, err);
        *matched = ok && digest_equal(&found, &index->entries.items[i].facts.content_hash);
    }
    hasher_free(&hasher);
    mempool->offset = mempool->start + mempool->lines.offset;
    return ok || error_is_damage(err);
}

bool plc_mempool_compare(const struct plc_mempool *a, const struct plc_mempool *b, bool *agree,
                         struct error *err)
{
    uint64_t common = MIN(plc_mempool_unread(a), plc_mempool_unread(b));
    char of_a[16 * 1024];
    char of_b[sizeof of_a];

    *agree = true;
    for (uint64_t done = 0; *agree && done < common; done += sizeof of_a) {
        size_t len = (size_t)MIN(common - done, sizeof of_a);

        if (!file_read_at(&a->file, a->offset + done, of_a, len, err) ||
            !file_read_at(&b->file, b->offset + done, of_b, len, err))
            return false;
        *agree = memcmp(of_a, of_b, len) == 0;
    }
    return true;
}

static bool read_op(struct plc_mempool *mempool, struct plc_op *op, struct error *err)
{
    struct slice line = { NULL, 0 };

    op->line = line;
    if (mempool->file.is_open && !lines_next(&mempool->lines, &line, err))
        return error_in_mempool(mempool, err);
    if (!line.data)
        return true;
    if (!plc_op_parse(line, op, err)) {
        op->line.data = NULL;
        return mempool->lines.unfinished || error_in_line(mempool, err);
    }
    mempool->unfinished = mempool->lines.unfinished;
    mempool->offset = mempool->start + mempool->lines.offset;
    return true;
}

static bool check_undamaged(const struct plc_mempool *mempool, struct error *err)
{
    if (!mempool->damaged)
        return true;
    error_set(err, &FAULT_PLC_MEMPOOL, "the file does not match its checksum in " PLC_STATE_NAME);
    return error_in_mempool(mempool, err);
}

bool plc_mempool_check(struct plc_mempool *mempool, uint64_t size, uint32_t crc, struct error *err)
{
    uint32_t found = 0;

    if (!plc_mempool_crc(mempool, 0, size, &found, err))
        return error_in_mempool(mempool, err);
    mempool->damaged = found != crc;
    return check_undamaged(mempool, err);
}

bool plc_mempool_next(struct plc_mempool *mempool, struct plc_op *op, struct error *err)
{
    return check_undamaged(mempool, err) && read_op(mempool, op, err);
}

/* A damaged file is read too, though not visited, in case a line shows where the damage is. */
bool plc_mempool_walk(struct plc_mempool *mempool, struct plc_tail *tail, plc_op_visitor *visit,
                      void *context, uint64_t *count, struct error *err)
{
    struct plc_op op;

    for (*count = 0; read_op(mempool, &op, err); ++*count) {
        if (!op.line.data)
            return check_undamaged(mempool, err);
        if (!plc_tail_add(tail, &op, err))
            return error_in_line(mempool, err);
        if (visit && !mempool->damaged && !visit(context, &op, err))
            break;
    }
    return false;
}

void plc_mempool_close(struct plc_mempool *mempool)
{
    file_close(&mempool->file);
    lines_free(&mempool->lines);
    *mempool = (struct plc_mempool){ 0 };
}
