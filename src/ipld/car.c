#include "archivist/ipld/car.h"

#include <inttypes.h>

#include "archivist/core/stream/text.h"

/* A map of two members, and its first key. */
#define HEADER_START "\xa2\x65roots"
#define V2_START "\xa1\x67version"

bool car_sniff(struct slice start)
{
    uint64_t len;

    return varint_take(&start, &len) &&
           (slice_starts(start, SLICE(HEADER_START)) || slice_starts(start, SLICE(V2_START)));
}

static bool take_section(struct car *car, struct slice *section, struct error *err)
{
    uint64_t at = car->size - car->rest.len;
    uint64_t len;

    if (!varint_take(&car->rest, &len))
        return error_set(err, &FAULT_CORRUPT, "the length at byte %" PRIu64 " is malformed", at);
    if (len > IPLD_BLOCK_MAX + CID_MAX)
        return error_set(err, &FAULT_LIMIT,
                         "the block at byte %" PRIu64 " is over the limit of %d bytes", at,
                         IPLD_BLOCK_MAX);
    if (slice_take(&car->rest, len, section))
        return true;
    error_set(err, &FAULT_TRUNCATED, "the file ends within the block at byte %" PRIu64, at);
    return error_numbers(err, len, car->rest.len);
}

bool car_open(struct car *car, struct slice bytes, struct error *err)
{
    struct slice section;
    struct cbor header;

    *car = (struct car){ .rest = bytes, .size = bytes.len };
    if (text_is_html(bytes))
        return error_set(err, &FAULT_HTML_PAGE, "this is a web page, not a CAR file");
    if (!car_sniff(bytes))
        return error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a CAR file");
    if (!take_section(car, &section, err) || !cbor_parse(section, &header, err))
        return error_wrap(err, "header");

    struct cbor version = cbor_get(header, "version");
    if (version.type == CBOR_UNSIGNED && version.number != 1)
        return error_set(err, &FAULT_UNSUPPORTED, "CAR version %" PRIu64 " is not supported",
                         version.number);
    car->roots = cbor_get(header, "roots");
    return (version.type == CBOR_UNSIGNED && cbor_is_list_of(car->roots, CBOR_LINK)) ||
           error_set(err, &FAULT_CORRUPT, "the header lacks its roots or its version");
}

bool car_next(struct car *car, struct block *block, struct error *err)
{
    uint64_t at = car->size - car->rest.len;
    struct cid_parts parts;

    if (!take_section(car, &block->data, err))
        return false;
    if (!cid_take(&block->data, &parts))
        return error_set(err, &FAULT_CORRUPT, "the block at byte %" PRIu64 " has a malformed CID",
                         at);
    block->cid = parts.whole;
    return true;
}

void car_put_header(struct buf *out, struct slice roots)
{
    const struct slice end = SLICE("\x67version\x01");

    varint_put(out, strlen(HEADER_START) + roots.len + end.len);
    buf_add_str(out, HEADER_START);
    buf_add(out, roots);
    buf_add(out, end);
}

void car_put_block(struct buf *out, struct block block)
{
    varint_put(out, block.cid.len + block.data.len);
    buf_add(out, block.cid);
    buf_add(out, block.data);
}
