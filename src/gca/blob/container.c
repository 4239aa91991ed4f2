#include "container.h"

enum {
    CONTAINER_VERSION = 6,
    FLAG_METADATA = 0x01,
    FLAG_LENGTH = 0x02,
    FLAG_LOSSY = 0x80,
};

static const struct {
    uint8_t type;
    const char *name;
} STREAMS[GCA_STREAM_KINDS] = {
    [GCA_MAIN] = { 0, "stream MAIN" },     [GCA_MASK] = { 1, "stream MASK" },
    [GCA_VOWELS] = { 2, "stream VOWELS" }, [GCA_CONS] = { 3, "stream CONS" },
    [GCA_TEXT] = { 10, "stream TEXT" },    [GCA_NUMS] = { 11, "stream NUMS" },
    [GCA_TPL] = { 20, "stream TPL" },      [GCA_IDS] = { 21, "stream IDS" },
    [GCA_META] = { 250, "stream META" },
};

struct parser {
    struct gca_blob *blob;
    struct gca_input *in;
    struct gca_blob_reader rest;
    uint64_t base; /* where in the blob the input started */
    uint64_t end;  /* of the payload */
};

const char *gca_stream_name(enum gca_stream_kind kind)
{
    return STREAMS[kind].name;
}

static void seek(struct parser *p, uint64_t offset)
{
    struct slice head = buf_slice(&p->blob->head);
    uint64_t beyond = MAX(offset, head.len);

    p->base = offset;
    p->rest = gca_blob_reader(p->blob, beyond, p->blob->extent.length - beyond);
    gca_input_start(p->in, "the container", slice_from(head, (size_t)MIN(offset, head.len)),
                    &p->rest.reader);
}

static uint64_t position(const struct parser *p)
{
    return p->base + gca_input_position(p->in);
}

static bool check_room(const struct parser *p, uint64_t n, struct error *err)
{
    return (position(p) <= p->end && n <= p->end - position(p)) ||
           gca_input_reject(p->in, "ends early", err);
}

static bool skip(struct parser *p, uint64_t n, struct error *err)
{
    if (!check_room(p, n, err))
        return false;
    seek(p, position(p) + n);
    return true;
}

static bool unsupported(const char *what, const char *name, struct error *err)
{
    error_set(err, &FAULT_UNSUPPORTED, "the %s %s is not supported", name, what);
    return error_hint(err, "'gcc-ocf dir pack' never writes this; unpack it with gcc-ocf.");
}

static bool parse_header(struct parser *p, enum gca_layer *layer, struct error *err)
{
    struct {
        char magic[3];
        uint8_t version, flags, layer, codec;
    } header;
    uint64_t n;

    if (!gca_input_bytes(p->in, &header, sizeof header, err))
        return false;
    if (memcmp(header.magic, "GCC", sizeof header.magic) != 0)
        return gca_input_reject(p->in, "does not start with GCC", err);
    if (header.version != CONTAINER_VERSION)
        return error_set(err, &FAULT_UNSUPPORTED, "container version %d is not supported",
                         header.version);
    if (header.layer >= GCA_LAYERS || header.codec >= GCA_CODECS)
        return gca_input_reject(p->in, "names an unknown layer or codec", err);
    if (header.flags & FLAG_LOSSY)
        return unsupported("container", "lossy extract", err);
    *layer = header.layer;

    if (header.flags & FLAG_METADATA && !(gca_input_uv(p->in, &n, err) && skip(p, n, err)))
        return false;
    if (header.flags & FLAG_LENGTH) {
        if (!gca_input_uv(p->in, &n, err) || !check_room(p, n, err))
            return false;
        p->end = position(p) + n;
    }
    return true;
}

static bool parse_magic(struct parser *p, struct error *err)
{
    static const char *const unsupported_payloads[] = { "ZRAW1", "ZBN1", "ZBN2", "HBN1", "HBN2" };
    char magic[4];

    if (!gca_input_bytes(p->in, magic, 3, err))
        return false;
    if (memcmp(magic, "MBN", 3) == 0)
        return true;
    if (!gca_input_bytes(p->in, magic + 3, 1, err))
        return false;
    for (size_t i = 0; i < COUNT_OF(unsupported_payloads); i++) {
        if (memcmp(magic, unsupported_payloads[i], sizeof magic) == 0)
            return unsupported("payload", unsupported_payloads[i], err);
    }
    return gca_input_reject(p->in, "holds no known payload", err);
}

static bool parse_stream(struct parser *p, struct gca_container *container, bool seen[256],
                         struct error *err)
{
    struct gca_stream_info stream = { .present = true };
    uint8_t type;
    uint8_t codec;
    uint64_t extra;

    if (!gca_input_byte(p->in, &type, err) || !gca_input_byte(p->in, &codec, err) ||
        !gca_input_uv(p->in, &stream.size, err) || !gca_input_uv(p->in, &stream.length, err) ||
        !gca_input_uv(p->in, &extra, err) || !skip(p, extra, err))
        return false;
    if (codec >= GCA_CODECS || codec == GCA_CODEC_HUFFMAN || codec == GCA_CODEC_MBN)
        return gca_input_reject(p->in, "has a stream with an invalid codec", err);
    if (seen[type])
        return gca_input_reject(p->in, "has two streams of one type", err);
    seen[type] = true;
    stream.codec = codec;
    stream.offset = position(p);
    for (size_t kind = 0; kind < GCA_STREAM_KINDS; kind++) {
        if (STREAMS[kind].type == type)
            container->streams[kind] = stream;
    }
    return skip(p, stream.length, err);
}

bool gca_container_parse(struct gca_container *container, struct gca_blob *blob,
                         struct gca_input *scratch, struct error *err)
{
    static const char *const unsupported_layers[GCA_LAYERS] = {
        [GCA_LAYER_SYLLABLES] = "syllables_it",
        [GCA_LAYER_WORDS] = "words_it",
        [GCA_LAYER_LINES_DICT] = "lines_dict",
    };
    struct parser p = { .blob = blob, .in = scratch, .end = blob->extent.length };
    bool seen[256] = { false };
    uint64_t count;

    *container = (struct gca_container){ 0 };
    seek(&p, 0);
    if (!parse_header(&p, &container->layer, err) || !parse_magic(&p, err))
        return false;
    if (unsupported_layers[container->layer])
        return unsupported("layer", unsupported_layers[container->layer], err);
    if (!gca_input_uv(p.in, &count, err))
        return false;
    for (; count > 0; count--) { /* at most 256 rounds, since no type may stand twice */
        if (!parse_stream(&p, container, seen, err))
            return false;
    }
    return position(&p) == p.end || gca_input_reject(p.in, "has bytes left over", err);
}

/* LEB128 in as many bytes as `widest` takes. Readers accept the padding. */
static void add_uv(struct gca_blob_header *header, uint64_t value, uint64_t widest)
{
    for (; widest >= 0x80; widest >>= 7, value >>= 7)
        header->bytes[header->len++] = (uint8_t)(value | 0x80);
    header->bytes[header->len++] = (uint8_t)value;
}

struct gca_blob_header gca_container_header(enum codec codec, uint64_t size, uint64_t length)
{
    const uint8_t number = codec == CODEC_ZSTD   ? GCA_CODEC_ZSTD
                           : codec == CODEC_ZLIB ? GCA_CODEC_ZLIB
                                                 : GCA_CODEC_RAW;
    const uint8_t start[] = {
        'G', 'C', 'C', CONTAINER_VERSION,      0,      GCA_LAYER_BYTES, GCA_CODEC_MBN, 'M',
        'B', 'N', 1,   STREAMS[GCA_MAIN].type, number,
    };
    struct gca_blob_header header = { .len = sizeof start };

    memcpy(header.bytes, start, sizeof start);
    add_uv(&header, size, size);
    add_uv(&header, length, size);
    add_uv(&header, 0, 0);
    return header;
}
