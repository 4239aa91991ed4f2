/* No digest covers a single frame, and other tools' frames have no checksum. So where versions
 * differ, those that do not unpack to operations are ruled out, and the rest are tried in turn. */
#include "frames.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

#define ZSTD_MAGIC SLICE("\x28\xb5\x2f\xfd")

enum {
    VARIANTS_MAX = 4, /* of one frame */
    TRIALS_MAX = 4096,
};

struct frame {
    struct variant {
        struct slice bytes;
        size_t source;
    } variants[VARIANTS_MAX];
    size_t count, chosen;
};

struct splicer {
    struct plc_splice *splice;
    struct frame frames[PLC_FRAMES];
    struct decompressor decompressor;
    struct lines lines;
};

/* With its header. Empty if the file has none, or ends within it. */
static struct slice metadata_of(struct slice file)
{
    size_t length = plc_metadata_length(file);
    struct slice frame = { 0 };

    if (length > 0)
        slice_take(&file, PLC_METADATA_HEADER + length, &frame);
    return frame;
}

static bool holds_operations(struct splicer *s, struct slice frame)
{
    struct memory_reader in = memory_reader(frame, NULL);
    struct slice line;
    struct plc_op op;
    struct error ignored;

    if (!decompressor_start(&s->decompressor, CODEC_ZSTD, &in.reader, &ignored))
        return false;
    lines_start(&s->lines, &s->decompressor.reader, LINES_LF, PLC_LINE_MAX);
    for (int i = 0; i < PLC_FRAME_OPS; i++) {
        if (!lines_next(&s->lines, &line, &ignored) || !line.data ||
            !plc_op_parse(line, &op, &ignored))
            return false;
    }
    return lines_next(&s->lines, &line, &ignored) && !line.data;
}

static void offer(struct splicer *s, struct frame *frame, size_t source, uint64_t offset,
                  uint64_t size)
{
    struct slice rest = buf_slice(&s->splice->versions[source].bytes);
    struct slice bytes;

    if (frame->count == VARIANTS_MAX || !slice_take(&rest, offset, &bytes) ||
        !slice_take(&rest, size, &bytes))
        return;
    for (size_t i = 0; i < frame->count; i++) {
        if (slice_equal(frame->variants[i].bytes, bytes))
            return;
    }
    if (holds_operations(s, bytes))
        frame->variants[frame->count++] = (struct variant){ bytes, source };
}

/* False if some frame is nowhere. Another mirror's frames follow metadata of another length. */
static bool gather_frames(struct splicer *s, struct slice metadata)
{
    for (size_t i = 0; i < PLC_FRAMES; i++) {
        struct frame *frame = &s->frames[i];
        uint64_t start;
        uint64_t end;

        *frame = (struct frame){ 0 };
        if (!plc_metadata_frame(slice_from(metadata, PLC_METADATA_HEADER), i, &start, &end))
            return false;
        for (size_t k = 0; k < s->splice->count; k++) {
            size_t own_start = metadata_of(buf_slice(&s->splice->versions[k].bytes)).len;

            offer(s, frame, k, metadata.len + start, end - start);
            offer(s, frame, k, own_start + start, end - start);
        }
        if (frame->count == 0)
            return false;
    }
    return true;
}

/* False once every choice has been made. */
static bool choose_next(struct splicer *s)
{
    for (struct frame *frame = s->frames; frame < s->frames + PLC_FRAMES; frame++) {
        if (++frame->chosen < frame->count)
            return true;
        frame->chosen = 0;
    }
    return false;
}

static bool try_choices(struct splicer *s, struct slice metadata, struct error *err)
{
    struct plc_splice *splice = s->splice;

    for (int trial = 0; trial < TRIALS_MAX; trial++) {
        buf_clear(&splice->bytes);
        buf_add(&splice->bytes, metadata);
        for (size_t i = 0; i < PLC_FRAMES; i++) {
            const struct variant *variant = &s->frames[i].variants[s->frames[i].chosen];

            buf_add(&splice->bytes, variant->bytes);
            splice->sources[1 + i] = variant->source;
        }
        if (!buf_check(&splice->bytes, err) || !interrupt_check(err))
            return false;
        splice->found = splice->accept(splice->context, buf_slice(&splice->bytes));
        if (splice->found || !choose_next(s))
            break;
    }
    return true;
}

bool plc_splice(struct plc_splice *splice, struct error *err)
{
    struct splicer s = { .splice = splice };
    bool ok = true;

    splice->found = false;
    for (size_t i = 0; ok && !splice->found && i < splice->count; i++) {
        struct slice metadata = metadata_of(buf_slice(&splice->versions[i].bytes));

        splice->sources[0] = i;
        if (metadata.len > 0 && gather_frames(&s, metadata))
            ok = try_choices(&s, metadata, err);
    }
    decompressor_free(&s.decompressor);
    lines_free(&s.lines);
    return ok;
}

struct layout {
    struct plc_offsets offsets;
    size_t frames;
};

static void note_frame(void *context, uint64_t in, uint64_t out)
{
    struct layout *layout = context;

    (void)out;
    if (++layout->frames <= PLC_FRAMES)
        layout->offsets.at[layout->frames] = in;
}

static bool measure_frames(struct slice data, uint64_t content_size, struct layout *layout)
{
    struct memory_reader in = memory_reader(data, NULL);
    struct decompressor d = { .on_frame = note_frame, .context = layout };
    struct error ignored;
    char block[32 * 1024];
    size_t got = 1;
    bool ok = decompressor_start(&d, CODEC_ZSTD, &in.reader, &ignored);

    while (ok && got > 0 && d.total_out <= content_size)
        ok = reader_fill(&d.reader, block, sizeof block, &got, &ignored);
    decompressor_free(&d);
    return ok && got == 0 && layout->frames == PLC_FRAMES;
}

bool plc_remake_metadata(struct slice file, const struct plc_index *before,
                         const struct plc_entry *entry, struct buf *out, struct error *err)
{
    const char *first = memmem(file.data, file.len, ZSTD_MAGIC.data, ZSTD_MAGIC.len);
    struct layout layout = { 0 };

    if (!first)
        return true;

    struct slice data = slice_from(file, (size_t)(first - file.data));
    if (!measure_frames(data, MIN(entry->facts.content_size, PLC_CONTENT_MAX), &layout))
        return true;
    plc_metadata_write(before, &entry->facts, &layout.offsets, entry->created, out);
    buf_add(out, data);
    return buf_check(out, err);
}
