/* Each layer joins a blob's streams into the original file, and must use them up exactly. */
#include "decoder.h"

/* Opens a stream in one of the decoder's slots for them, closing what was there. */
static struct gca_input *open_stream(struct gca_decoder *d, size_t slot, enum gca_stream_kind kind,
                                     struct error *err)
{
    struct gca_stream *stream = &d->streams[slot];

    return gca_stream_open(stream, gca_stream_name(kind), &d->blob, &d->container.streams[kind],
                           d->resources, err)
               ? &stream->input
               : NULL;
}

static bool end_all(struct gca_decoder *d, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(d->streams); i++) {
        if (!gca_input_end(&d->streams[i].input, err))
            return false;
    }
    return true;
}

static bool join_bytes(struct gca_decoder *d, enum gca_stream_kind kind, struct writer *out,
                       struct error *err)
{
    struct gca_input *in = open_stream(d, 0, kind, err);

    return in && gca_input_drain(in, out, err);
}

static bool join_vc0(struct gca_decoder *d, struct writer *out, struct error *err)
{
    struct gca_input *mask = open_stream(d, 0, GCA_MASK, err);
    struct gca_input *vowels = mask ? open_stream(d, 1, GCA_VOWELS, err) : NULL;
    struct gca_input *others = vowels ? open_stream(d, 2, GCA_CONS, err) : NULL;

    if (!others)
        return false;
    for (uint64_t left = d->container.streams[GCA_MASK].size; left > 0; left--) {
        uint8_t mark;

        if (!gca_input_byte(mask, &mark, err) ||
            !gca_input_copy(mark == 'V' ? vowels : others, 1, out, err))
            return false;
    }
    return end_all(d, err);
}

static bool join_runs(struct gca_decoder *d, struct writer *out, struct error *err)
{
    struct gca_input *in = open_stream(d, 0, GCA_META, err);
    uint64_t lines;

    if (!in || !gca_input_uv(in, &lines, err) || !gca_table_read_vocabulary(&d->table, in, err) ||
        !(in = open_stream(d, 0, GCA_MAIN, err)))
        return false;
    while (lines > 0) {
        uint64_t item;
        uint64_t repeats;

        if (!gca_input_uv(in, &item, err) || !gca_input_uv(in, &repeats, err))
            return false;
        if (item >= d->table.row_ends.len || repeats == 0 || repeats > lines)
            return gca_input_reject(in, "has a run that is out of range", err);
        lines -= repeats;
        for (struct slice line = gca_table_cell(&d->table, item); line.len > 0 && repeats > 0;
             repeats--) {
            if (!out->write(out, line, err))
                return false;
        }
    }
    return gca_input_end(in, err);
}

/* Opens META and reads the two bytes that start it in the text layers. *meta is NULL if there is
 * no such stream. */
static bool read_format(struct gca_decoder *d, uint8_t oldest, struct gca_input **meta,
                        struct error *err)
{
    uint8_t start[2];

    *meta = NULL;
    if (d->container.streams[GCA_META].size == 0)
        return true;
    *meta = open_stream(d, 0, GCA_META, err);
    if (!*meta || !gca_input_bytes(*meta, start, sizeof start, err))
        return false;
    return (start[0] >= oldest && start[0] <= 1) ||
           error_set(err, &FAULT_UNSUPPORTED, "layer format %d is not supported", start[0]);
}

static bool join_split(struct gca_decoder *d, struct writer *out, struct error *err)
{
    struct gca_input *meta;
    uint64_t count;
    uint64_t len;

    if (!read_format(d, 0, &meta, err))
        return false;
    if (d->container.streams[GCA_NUMS].size == 0)
        return join_bytes(d, GCA_TEXT, out, err);

    /* All the lengths come before all the numbers, so NUMS is read in two places at once. */
    struct gca_input *text = open_stream(d, 0, GCA_TEXT, err);
    struct gca_input *lengths = text ? open_stream(d, 1, GCA_NUMS, err) : NULL;
    struct gca_input *numbers = lengths ? open_stream(d, 2, GCA_NUMS, err) : NULL;
    if (!numbers || !gca_input_count(lengths, &count, err) ||
        !gca_input_count(numbers, &count, err))
        return false;
    for (uint64_t i = 0; i <= count; i++) {
        if (!gca_input_count(numbers, &len, err))
            return false;
    }
    for (uint64_t i = 0; i <= count; i++) {
        if (!gca_input_count(lengths, &len, err) || !gca_input_copy(text, len, out, err))
            return false;
        if (i < count && !gca_number_copy(numbers, out, err))
            return false;
    }
    return gca_input_end(text, err) && gca_input_end(numbers, err);
}

/* Sets how many of the bucket's templates come before the blob's own: all of them, or none. */
static bool read_template_meta(struct gca_decoder *d, uint64_t *shared, struct error *err)
{
    struct gca_input *meta;

    *shared = 0;
    if (!read_format(d, 1, &meta, err))
        return false;
    if (!meta || d->container.layer != GCA_LAYER_SHARED_TEMPLATES)
        return true;
    if (!gca_input_copy(meta, 1, NULL, err) || !gca_input_uv(meta, shared, err))
        return false;
    if (*shared == 0)
        return true;
    if (!gca_resources_expect(d->resources, GCA_RESOURCE_TEMPLATES, meta, err))
        return false;
    return *shared == d->resources->templates.row_ends.len ||
           gca_input_reject(meta, "miscounts the bucket's templates", err);
}

static bool fill_template(const struct gca_table *table, size_t row, struct gca_input *numbers,
                          struct writer *out, struct error *err)
{
    size_t cell = gca_table_row(table, row);
    size_t last = gca_table_row(table, row + 1) - 1;
    uint64_t count;

    if (!gca_input_count(numbers, &count, err))
        return false;
    if (count != last - cell)
        return gca_input_reject(numbers, "does not fit a line's template", err);
    for (; cell < last; cell++) {
        if (!out->write(out, gca_table_cell(table, cell), err) ||
            !gca_number_copy(numbers, out, err))
            return false;
    }
    return out->write(out, gca_table_cell(table, last), err);
}

static bool join_templates(struct gca_decoder *d, struct writer *out, struct error *err)
{
    struct gca_input *own;
    uint64_t shared;
    uint64_t lines;

    if (!read_template_meta(d, &shared, err) || !(own = open_stream(d, 0, GCA_TPL, err)) ||
        !gca_table_read_templates(&d->table, own, err))
        return false;

    struct gca_input *ids = open_stream(d, 1, GCA_IDS, err);
    struct gca_input *numbers = ids ? open_stream(d, 2, GCA_NUMS, err) : NULL;
    if (!numbers || !gca_input_count(numbers, &lines, err))
        return false;
    for (uint64_t line = 0; line < lines; line++) {
        uint64_t id;

        if (!gca_input_count(ids, &id, err))
            return false;
        if (id >= shared + d->table.row_ends.len)
            return gca_input_reject(ids, "names a template that does not exist", err);
        if (!fill_template(id < shared ? &d->resources->templates : &d->table,
                           id < shared ? id : id - shared, numbers, out, err))
            return false;
    }
    return end_all(d, err);
}

bool gca_layer_join(struct gca_decoder *decoder, struct writer *out, struct error *err)
{
    switch (decoder->container.layer) {
    case GCA_LAYER_VC0:
        return join_vc0(decoder, out, err);
    case GCA_LAYER_LINES_RLE:
        return join_runs(decoder, out, err);
    case GCA_LAYER_SPLIT:
        return join_split(decoder, out, err);
    case GCA_LAYER_TEMPLATES:
    case GCA_LAYER_SHARED_TEMPLATES:
        return join_templates(decoder, out, err);
    default: /* the container has refused the layers that we lack */
        return join_bytes(decoder, GCA_MAIN, out, err);
    }
}
