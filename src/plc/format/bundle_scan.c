/* Decompresses, hashes and parses a bundle file in one pass. */
#include "bundle.h"

#include <inttypes.h>

#include "archivist/core/stream/text.h"

/* One reading of one file. */
struct pass {
    struct plc_scan *scan;
    struct plc_scanner *scanner;

    /* The layout is right if each frame ends where a hundredth line does. */
    size_t frames;
    struct plc_offsets offsets;
    uint64_t frame_ends[PLC_FRAMES], line_ends[PLC_FRAMES];
};

bool plc_op_counter_add(struct plc_op_counter *counter, struct plc_facts *facts,
                        const struct plc_op *op, struct error *err)
{
    facts->op_count++;
    if (facts->op_count == 1) {
        map_clear(&counter->dids);
        facts->start = plc_time_of(op->time, op->created_at);
    } else if (!map_insert(&counter->dids, slice_of(counter->next_did, counter->next_len), NULL,
                           err)) {
        return false;
    }
    if (facts->op_count < PLC_BUNDLE_OPS) {
        map_prefetch(&counter->dids, op->did);
        memcpy(counter->next_did, op->did.data, op->did.len);
        counter->next_len = op->did.len;
        return true;
    }

    facts->end = plc_time_of(op->time, op->created_at);
    if (!map_insert(&counter->dids, op->did, NULL, err))
        return false;
    facts->did_count = map_count(&counter->dids);
    return true;
}

static void note_frame(void *context, uint64_t in, uint64_t out)
{
    struct pass *pass = context;

    if (pass->frames < PLC_FRAMES) {
        pass->offsets.at[pass->frames + 1] = in;
        pass->frame_ends[pass->frames] = out;
    }
    pass->frames++;
}

static bool is_framed(const struct pass *pass)
{
    return pass->frames == PLC_FRAMES &&
           memcmp(pass->frame_ends, pass->line_ends, sizeof pass->line_ends) == 0;
}

static bool take_line(struct pass *pass, struct slice line, struct error *err)
{
    struct plc_scan *scan = pass->scan;
    const struct lines *lines = &pass->scanner->lines;
    struct plc_op op;

    if (lines->number > PLC_BUNDLE_OPS)
        return error_set(err, &FAULT_PLC_COUNT, "a bundle ends after %d lines", PLC_BUNDLE_OPS);
    if (!plc_op_parse(line, &op, err) || !plc_tail_add(&scan->tail, &op, err) ||
        !plc_op_counter_add(&pass->scanner->counter, &scan->facts, &op, err))
        return false;
    if (lines->number == 1)
        scan->first_seq = op.seq;
    if (lines->unfinished)
        return error_set(err, &FAULT_PLC_OPERATION, "the last line has no newline");
    if (lines->number % PLC_FRAME_OPS == 0)
        pass->line_ends[lines->number / PLC_FRAME_OPS - 1] = lines->offset;
    if (instant_compare(op.time, scan->facts.start.at) == 0 &&
        !map_insert(&scan->head, op.cid, NULL, err))
        return false;
    return !scan->visit || scan->visit(scan->context, &op, err);
}

/* Fails if the data cannot be decompressed and split. After a bad line it reads on, because the
 * content hash will tell whether the line was always bad or has been damaged since. */
static bool read_lines(struct pass *pass, struct error *err)
{
    struct plc_scan *scan = pass->scan;
    struct lines *lines = &pass->scanner->lines;
    struct slice line;

    scan->sound = true;
    while (lines_next(lines, &line, err)) {
        if (!line.data)
            return true;
        if (lines->offset > PLC_CONTENT_MAX || lines->number > 2 * (uint64_t)PLC_BUNDLE_OPS)
            return error_set(err, &FAULT_LIMIT, "inflates past the limit of %d lines or %d bytes",
                             PLC_BUNDLE_OPS, PLC_CONTENT_MAX);
        if (scan->sound && !take_line(pass, line, &scan->fault))
            scan->sound = error_wrap(&scan->fault, "line %" PRIu64, lines->number);
    }
    return false;
}

static bool read_content(struct pass *pass, struct reader *in, struct error *err)
{
    struct plc_scanner *scanner = pass->scanner;
    struct plc_facts *facts = &pass->scan->facts;
    struct hash_side *content = &scanner->hashes.longer;

    scanner->decompressor.on_frame = note_frame;
    scanner->decompressor.context = pass;
    content->in = &scanner->decompressor.reader;
    lines_start(&scanner->lines, &content->reader, LINES_LF, PLC_LINE_MAX);

    bool ok = decompressor_start(&scanner->decompressor, CODEC_ZSTD, in, err) &&
              read_lines(pass, err) && hash_side_finish(content, &facts->content_hash, err);
    facts->content_size = content->count;
    return ok;
}

static bool check_magic(struct slice start, struct error *err)
{
    if (codec_detect(start) == CODEC_ZSTD)
        return true;
    if (text_is_html(start))
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not a bundle");
    if (start.len < 4)
        return error_set(err, &FAULT_TRUNCATED, "truncated: the file is %s",
                         start.len > 0 ? "too short for a header" : "empty");
    return error_set(err, &FAULT_CORRUPT, "not a bundle: this is %s, not zstd data",
                     start.data[0] == '{'                ? "JSON text"
                     : codec_detect(start) == CODEC_GZIP ? "gzip"
                                                         : "something else");
}

/* Takes the whole frame, header and all, off the stream. */
static bool read_metadata(struct reader *in, uint32_t length, struct buf *frame, struct error *err)
{
    size_t size = (size_t)PLC_METADATA_HEADER + length;
    size_t got;

    if (length > PLC_METADATA_MAX)
        return error_set(err, &FAULT_LIMIT, "the metadata frame is over the limit of %d bytes",
                         PLC_METADATA_MAX);
    char *room = buf_reserve(frame, size);
    if (!room)
        return error_no_memory(err);
    if (!reader_fill(in, room, size, &got, err))
        return false;
    buf_resize(frame, got);
    return got == size ||
           error_set(err, &FAULT_TRUNCATED, "truncated: the file ends in its metadata frame");
}

static bool read_bundle(struct pass *pass, struct reader *in, struct error *err)
{
    struct peek_reader peek;
    struct slice start;

    if (!peek_reader_open(&peek, in, &start, err))
        return false;
    pass->scan->not_zstd = !check_magic(start, err);
    if (pass->scan->not_zstd)
        return false;
    if (pass->scan->quick)
        return pass->scan->sound = true;

    uint32_t length = plc_metadata_length(start);
    if (length > 0 && !read_metadata(&peek.rest.reader, length, &pass->scanner->metadata, err))
        return false;
    return read_content(pass, &peek.rest.reader, err);
}

static bool check_whole(const struct pass *pass, struct slice json, struct error *err)
{
    const struct plc_facts *facts = &pass->scan->facts;

    if (facts->op_count != PLC_BUNDLE_OPS) {
        /* A file that is cut between two frames is still good zstd. */
        if (json.len > 0 && pass->frames < PLC_FRAMES)
            error_set(err, &FAULT_TRUNCATED, "truncated: the last operations are missing");
        else
            error_set(err, &FAULT_PLC_COUNT, "too few operations for a bundle");
        return error_numbers(err, PLC_BUNDLE_OPS, facts->op_count);
    }
    return json.len == 0 ||
           plc_metadata_check(json, facts, is_framed(pass) ? &pass->offsets : NULL, err);
}

static void read_file(struct plc_scan *scan, struct plc_scanner *scanner, struct reader *in,
                      uint64_t size)
{
    struct pass pass = { .scan = scan, .scanner = scanner };
    struct hash_side *raw = &scanner->hashes.shorter;
    struct error err;

    buf_clear(&scanner->metadata);
    hash_pair_start(&scanner->hashes, sha256_x86_is_usable());
    raw->in = in;
    if (!read_bundle(&pass, &raw->reader, &err)) {
        scan->sound = false;
        scan->fault = err;
        /* Past a limit, do not go on to hash a file that is too large to be any bundle. */
        if (!error_is_damage(&err) || (err.fault == &FAULT_LIMIT && size > PLC_DOWNLOAD_MAX))
            return;
    }
    scan->read = reader_copy(&raw->reader, NULL, &scan->fault) &&
                 hash_side_finish(raw, &scan->facts.file_hash, &scan->fault);
    scan->facts.file_size = raw->count;
    scan->sound = scan->sound && scan->read;
    if (scan->quick)
        return;

    /* Even a damaged file's claims are wanted: they tell which bundle it was. */
    struct slice json = buf_slice(&scanner->metadata);
    json = slice_from(json, json.len > PLC_METADATA_HEADER ? PLC_METADATA_HEADER : json.len);
    if (json.len > 0 &&
        !plc_metadata_claims(json, &scan->claims, scan->sound ? &scan->fault : &err))
        scan->sound = false;
    scan->sound = scan->sound && check_whole(&pass, json, &scan->fault);
}

static void reset(struct plc_scan *scan)
{
    scan->read = scan->sound = scan->not_zstd = false;
    scan->facts = (struct plc_facts){ 0 };
    buf_clear(&scan->claims.origin);
    scan->claims = (struct plc_claims){ .origin = scan->claims.origin };
    buf_clear(&scan->gathered);
    scan->first_seq = 0;
    map_clear(&scan->head);
    plc_tail_clear(&scan->tail);
}

void plc_scan_file(struct plc_scan *scan, struct plc_scanner *scanner, const struct dir *dir,
                   const char *name)
{
    struct file file;
    struct stat info;

    reset(scan);
    if (file_open_regular(&file, dir, name, &info, &scan->fault))
        read_file(scan, scanner, &file.reader, (uint64_t)info.st_size);
    file_close(&file);
}

void plc_scan_bytes(struct plc_scan *scan, struct plc_scanner *scanner, struct slice bytes)
{
    struct memory_reader in = memory_reader(bytes, NULL);

    reset(scan);
    read_file(scan, scanner, &in.reader, bytes.len);
}

void plc_scan_free(struct plc_scan *scan)
{
    buf_free(&scan->claims.origin);
    buf_free(&scan->gathered);
    map_free(&scan->head);
    plc_tail_free(&scan->tail);
}

void plc_scanner_free(void *scanner)
{
    struct plc_scanner *s = scanner;

    hash_pair_free(&s->hashes);
    decompressor_free(&s->decompressor);
    lines_free(&s->lines);
    map_free(&s->counter.dids);
    buf_free(&s->metadata);
}
