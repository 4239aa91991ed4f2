#include "frame.h"

#include "../container/zip_salvage.h"

/* A header's fields from here on lie two bytes later in a record. */
enum {
    VERSION_AT = 4,
    FLAGS_AT = 6,
    TIME_AT = 10,
    SHIFT = 2,
    ATTRIBUTES_AT = 34,
    OFFSET_AT = 42,
    FLAG_ENCRYPTED = 1,
};

struct choice {
    struct slice header, record; /* either may be empty */
    const struct frame_source *header_source, *record_source;
    unsigned score;
};

static struct frame_traits traits_of(const char *record)
{
    struct frame_traits traits = { .is_known = true };

    memcpy(traits.bytes, record + VERSION_AT, SHIFT);
    memcpy(traits.bytes + SHIFT, record + ATTRIBUTES_AT, FRAME_TRAITS - SHIFT);
    return traits;
}

static bool has_traits(const char *record, const struct frame_traits *traits)
{
    return memcmp(traits_of(record).bytes, traits->bytes, FRAME_TRAITS) == 0;
}

struct frame_traits frame_usual_traits(const struct bag_copy *copy)
{
    const struct zip_listing *listing = &copy->listing;
    struct frame_traits usual = { 0 };
    size_t lead = 0;

    for (size_t i = 0; i < map_count(&listing->records); i++) {
        const char *record = listing->tail.data + map_value(&listing->records, i);

        if (lead == 0)
            usual = traits_of(record);
        lead = has_traits(record, &usual) ? lead + 1 : lead - 1;
    }
    return usual;
}

static bool describes(const struct zip_entry *entry, const struct zip_header *wanted)
{
    return entry->crc == wanted->crc && entry->size == wanted->size &&
           entry->stored_size == wanted->stored_size;
}

static bool has_name(const struct frame_source *source, struct slice name)
{
    return slice_equal(name, zip_raw_name(&source->copy->container.zip, source->entry));
}

static bool agrees_with_listing(const struct zip_entry *entry, const struct frame_source *source,
                                const struct zip_header *wanted)
{
    return entry->method == wanted->method &&
           ((entry->flags ^ source->entry->flags) & (ZIP_FLAG_DESCRIPTOR | FLAG_ENCRYPTED)) == 0;
}

/* Empty unless it fits. */
static struct slice header_of(const struct frame_source *source, const struct zip_header *wanted)
{
    struct slice bytes = buf_slice(&source->header);

    if (bytes.len < ZIP_LOCAL_SIZE || !slice_starts(bytes, SLICE(ZIP_LOCAL_MAGIC)))
        return SLICE("");

    struct zip_entry entry = zip_local_entry(bytes.data, 0);
    struct slice name = slice_of(bytes.data + ZIP_LOCAL_SIZE, load_le(bytes.data + 26, 2));
    if (entry.data_at != bytes.len)
        return SLICE("");
    zip_apply_zip64_extra(&entry, slice_from(bytes, ZIP_LOCAL_SIZE + name.len));

    bool fits = has_name(source, name) && agrees_with_listing(&entry, source, wanted) &&
                (entry.flags & ZIP_FLAG_DESCRIPTOR || describes(&entry, wanted));
    return fits ? bytes : SLICE("");
}

static struct slice record_of(const struct frame_source *source, const struct zip_header *wanted)
{
    struct slice bytes = zip_listing_record(&source->copy->listing, source->entry->offset);
    struct zip_entry entry;

    if (bytes.len == 0)
        return bytes;

    struct slice name = zip_record_entry(bytes, &entry);
    bool fits = has_name(source, name) && agrees_with_listing(&entry, source, wanted) &&
                describes(&entry, wanted);
    return fits ? bytes : SLICE("");
}

static bool agree_on(const struct choice *c, size_t at, size_t size)
{
    return memcmp(c->header.data + at, c->record.data + at + SHIFT, size) == 0;
}

/* With a descriptor to come, a header's CRC-32 and sizes are each blank, or else right. */
static bool has_tidy_blanks(struct slice header, const struct zip_header *wanted)
{
    const uint64_t right[] = { wanted->crc, wanted->stored_size, wanted->size };

    for (size_t i = 0; i < COUNT_OF(right); i++) {
        uint64_t found = load_le(header.data + ZIP_LOCAL_CRC_AT + 4 * i, 4);

        if (found != 0 && found != UINT32_MAX && found != right[i])
            return false;
    }
    return true;
}

/* Gives up a record that cannot go with the header. */
static void rate(struct choice *c, const struct zip_header *wanted,
                 const struct frame_traits *usual)
{
    const unsigned present = 8; /* outweighs all the lesser signs together */

    if (c->header.len > 0 && c->record.len > 0 &&
        (c->header.data[FLAGS_AT] ^ c->record.data[FLAGS_AT + SHIFT]) &
            (ZIP_FLAG_DESCRIPTOR | FLAG_ENCRYPTED))
        c->record = SLICE("");
    if (c->header.len > 0)
        c->score += present + has_tidy_blanks(c->header, wanted);
    if (c->record.len > 0)
        c->score += present + has_traits(c->record.data, usual);
    if (c->header.len > 0 && c->record.len > 0)
        c->score += (unsigned)(agree_on(c, VERSION_AT, 2) + agree_on(c, FLAGS_AT, 2) +
                               agree_on(c, TIME_AT, 4));
}

static bool is_better(const struct choice *c, const struct choice *best)
{
    if (c->score != best->score)
        return c->score > best->score;
    if (slice_equal(c->header, best->header) && slice_equal(c->record, best->record))
        return false;
    return c->header_source == c->record_source && bag_copy_is_intact(c->header_source->copy);
}

static struct choice choose(const struct zip_header *wanted, const struct frame_source *sources,
                            size_t count, const struct frame_traits *usual)
{
    struct choice best = { 0 };

    for (size_t i = 0; i < count * count; i++) {
        struct choice c = { .header_source = &sources[i / count],
                            .record_source = &sources[i % count] };

        c.header = header_of(c.header_source, wanted);
        c.record = record_of(c.record_source, wanted);
        rate(&c, wanted, usual);
        if (c.score > 0 && is_better(&c, &best))
            best = c;
    }
    return best;
}

/* `fields` are those that a header and a record share, from the version on. */
static void take_fields(struct zip_header *wanted, const char *fields)
{
    wanted->flags = (uint16_t)load_le(fields + FLAGS_AT - VERSION_AT, 2);
    wanted->dos_time = (uint32_t)load_le(fields + TIME_AT - VERSION_AT, 4);
}

static void put_descriptor(struct frame *frame, const struct zip_header *wanted,
                           const struct zip_entry *model)
{
    uint64_t size = model->end - model->data_at - model->stored_size;
    bool is_wide = size == 20 || size == 24 || MAX(wanted->size, wanted->stored_size) >= UINT32_MAX;

    if (size != 12 && size != 20)
        buf_add(&frame->descriptor, SLICE(ZIP_DESCRIPTOR_MAGIC));
    zip_put_number(&frame->descriptor, wanted->crc, 4);
    zip_put_number(&frame->descriptor, wanted->stored_size, is_wide ? 8 : 4);
    zip_put_number(&frame->descriptor, wanted->size, is_wide ? 8 : 4);
}

static void put_header(struct frame *frame, struct zip_header *wanted, const struct choice *c)
{
    if (c->header.len > 0) {
        take_fields(wanted, c->header.data + VERSION_AT);
        wanted->name = slice_of(c->header.data + ZIP_LOCAL_SIZE, load_le(c->header.data + 26, 2));
        buf_add(&frame->header, c->header);
        if (wanted->flags & ZIP_FLAG_DESCRIPTOR)
            put_descriptor(frame, wanted, c->header_source->entry);
        return;
    }
    if (c->record.len > 0) {
        take_fields(wanted, c->record.data + VERSION_AT + SHIFT);
        wanted->name = zip_record_entry(c->record, &(struct zip_entry){ 0 });
    }

    struct zip_header stated = *wanted;
    if (c->record.len > 0 && wanted->flags & ZIP_FLAG_DESCRIPTOR) {
        put_descriptor(frame, wanted, c->record_source->entry);
        stated.stored_size = stated.size = stated.crc = 0;
    }
    zip_put_local(&frame->header, &stated);
    frame->is_made = true;
}

static void put_record(struct frame *frame, const struct zip_header *wanted, const struct choice *c,
                       const struct frame_traits *usual)
{
    struct buf *out = &frame->record;
    bool has_moved = c->record.len > 0 && c->record_source->entry->offset != wanted->offset;

    if (c->record.len > 0 &&
        (!has_moved || MAX(c->record_source->entry->offset, wanted->offset) < UINT32_MAX)) {
        buf_add(out, c->record);
        if (has_moved && !out->failed)
            store_le(out->data + OFFSET_AT, wanted->offset, 4);
        return;
    }

    struct frame_traits traits = c->record.len > 0 ? traits_of(c->record.data) : *usual;
    zip_put_central(out, wanted);
    frame->is_made = true;
    /* What is usual for a file would make a folder unusable. */
    if (out->failed || !traits.is_known ||
        (c->record.len == 0 && slice_ends(wanted->name, SLICE("/"))))
        return;
    memcpy(out->data + VERSION_AT, traits.bytes, SHIFT);
    memcpy(out->data + ATTRIBUTES_AT, traits.bytes + SHIFT, FRAME_TRAITS - SHIFT);
}

static void load_header(struct frame_source *source)
{
    const struct zip_entry *entry = source->entry;
    uint64_t size = entry->data_at - entry->offset;
    struct error ignored;

    buf_clear(&source->header);
    if (size > ZIP_LOCAL_SIZE + 2 * UINT16_MAX ||
        !file_append_range(&source->copy->container.zip.file, entry->offset, (size_t)size,
                           &source->header, &ignored))
        buf_clear(&source->header);
}

bool frame_build(struct frame *frame, struct zip_header wanted, struct frame_source *sources,
                 size_t count, const struct frame_traits *usual, struct error *err)
{
    buf_clear(&frame->header);
    buf_clear(&frame->descriptor);
    buf_clear(&frame->record);
    frame->from = NULL;
    frame->is_made = false;
    for (size_t i = 0; i < count; i++)
        load_header(&sources[i]);

    struct choice c = choose(&wanted, sources, count, usual);
    put_header(frame, &wanted, &c);
    put_record(frame, &wanted, &c, usual);
    if (c.header.len > 0 && c.header_source != sources)
        frame->from = c.header_source->copy;
    if (c.record.len > 0 && c.record_source != sources)
        frame->from = c.record_source->copy;
    return buf_check(&frame->header, err) && buf_check(&frame->descriptor, err) &&
           buf_check(&frame->record, err);
}

void frame_free(struct frame *frame)
{
    buf_free(&frame->header);
    buf_free(&frame->descriptor);
    buf_free(&frame->record);
}
