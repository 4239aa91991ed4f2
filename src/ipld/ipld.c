#include "archivist/ipld/ipld.h"

const struct fault FAULT_IPLD_HASH = { "hash", STATUS_MISMATCH };
const struct fault FAULT_IPLD_LARGE = { "large-block", STATUS_FAILED };
const struct fault FAULT_IPLD_ENCODING = { "encoding", STATUS_CORRUPT };
const struct fault FAULT_IPLD_SCHEMA = { "schema", STATUS_CORRUPT };
const struct fault FAULT_IPLD_SIGNATURE = { "signature", STATUS_MISMATCH };

bool varint_take(struct slice *in, uint64_t *out)
{
    *out = 0;
    for (size_t i = 0; i < in->len; i++) {
        uint8_t byte = (uint8_t)in->data[i];

        if ((i == 9 && byte > 1) || (i > 0 && byte == 0))
            return false;
        *out |= (uint64_t)(byte & 0x7f) << 7 * i;
        if (byte < 0x80) {
            *in = slice_from(*in, i + 1);
            return true;
        }
    }
    return false;
}

bool varint_take_bytes(struct slice *in, struct slice *out)
{
    uint64_t len;

    return varint_take(in, &len) && slice_take(in, len, out);
}

void varint_put(struct buf *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        buf_add_char(out, (char)(value | 0x80));
    buf_add_char(out, (char)value);
}
