#include "archivist/ipld/protobuf.h"

enum wire_type {
    WIRE_VARINT = 0,
    WIRE_FIXED_8 = 1,
    WIRE_BYTES = 2,
    WIRE_FIXED_4 = 5,
};

static bool take_value(struct slice *in, uint64_t type, struct protobuf_field *field)
{
    if (type == WIRE_FIXED_4 || type == WIRE_FIXED_8)
        return slice_take(in, type == WIRE_FIXED_4 ? 4 : 8, &field->bytes);
    if (type == WIRE_VARINT)
        return varint_take(in, &field->number);
    return type == WIRE_BYTES && varint_take_bytes(in, &field->bytes);
}

bool protobuf_read(struct slice message, uint32_t numeric, struct protobuf_field *fields,
                   size_t count)
{
    memset(fields, 0, count * sizeof *fields);
    while (message.len > 0) {
        struct protobuf_field field = { .present = true };
        uint64_t key;

        if (!varint_take(&message, &key) || !take_value(&message, key & 7, &field))
            return false;

        uint64_t n = key >> 3;
        if (n >= count)
            continue;
        if (n == 0 || fields[n].present ||
            (key & 7) != (numeric >> n & 1 ? WIRE_VARINT : WIRE_BYTES))
            return false;
        fields[n] = field;
    }
    return true;
}

void protobuf_put_number(struct buf *out, unsigned field, uint64_t number)
{
    varint_put(out, field << 3 | WIRE_VARINT);
    varint_put(out, number);
}

void protobuf_put_bytes(struct buf *out, unsigned field, struct slice bytes)
{
    varint_put(out, field << 3 | WIRE_BYTES);
    varint_put(out, bytes.len);
    buf_add(out, bytes);
}
