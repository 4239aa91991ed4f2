#include "likeness.h"

#include "archivist/plc/format/op.h"

enum {
    FLIPPED_BYTES_MAX = 16,
    LIKE_BYTES_MIN = 256, /* a bundle's metadata gives its content hash within these */
    CHANCE_RATIO = 16,    /* unrelated files differ in far more bytes than so many to one */
    OVERWRITTEN_RATIO = 8,
};

enum plc_evidence plc_weigh_likeness(struct slice own, struct slice theirs)
{
    size_t like = 0;
    size_t unlike = 0;

    for (size_t i = 0; i < MIN(own.len, theirs.len); i++) {
        if (own.data[i] == 0 || theirs.data[i] == 0)
            continue; /* a hole tells nothing */
        like += own.data[i] == theirs.data[i];
        unlike += own.data[i] != theirs.data[i];
    }
    if (like < LIKE_BYTES_MIN || like < unlike / CHANCE_RATIO)
        return PLC_SILENT;

    /* Other content is hardly ever packed to the same size. */
    bool is_overwritten = own.len == theirs.len && unlike < like / OVERWRITTEN_RATIO;
    return unlike <= FLIPPED_BYTES_MAX || is_overwritten ? PLC_CONFIRMS : PLC_CONTRADICTS;
}

bool plc_has_our_lines(struct slice own, struct slice whole)
{
    struct slice line;
    struct plc_op op;
    struct error ignored;
    bool shares = plc_weigh_likeness(own, whole) == PLC_CONFIRMS; /* no line may be left whole */

    if (whole.len < own.len)
        return false;
    for (struct slice rest = own; slice_cut(&rest, '\n', &line);) {
        if (!plc_op_parse(line, &op, &ignored))
            continue;
        if (!slice_starts(slice_from(whole, (size_t)(line.data - own.data)), line))
            return false;
        shares = true;
    }
    for (struct slice rest = whole; slice_cut(&rest, '\n', &line);) {
        if (!plc_op_parse(line, &op, &ignored))
            return false;
    }
    return shares && !slice_equal(own, whole);
}
