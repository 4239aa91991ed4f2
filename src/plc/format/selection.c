#include "archivist/plc/format/selection.h"

#include <inttypes.h>
#include <stdlib.h>

bool plc_selection_has(const struct plc_selection *selection, uint64_t number)
{
    for (size_t i = 0; i < selection->ranges.len; i++) {
        struct plc_range range = selection->ranges.items[i];

        if (number >= range.first && (range.last == 0 || number <= range.last))
            return true;
    }
    return selection->ranges.len == 0;
}

bool plc_selection_is_endless(const struct plc_selection *selection)
{
    return plc_selection_has(selection, UINT64_MAX);
}

bool plc_selection_span(const struct plc_selection *selection, const struct plc_index *index,
                        struct plc_range *span, struct error *err)
{
    for (size_t i = 0; i < selection->ranges.len; i++) {
        struct plc_range range = selection->ranges.items[i];
        uint64_t highest = MAX(range.first, range.last);

        if (highest > index->entries.len) {
            error_set(err, &FAULT_USAGE, "there is no bundle %" PRIu64 ": the index has %zu",
                      highest, index->entries.len);
            return error_at(err, index->path.text);
        }
    }

    *span = (struct plc_range){ 1, index->entries.len };
    while (span->first < span->last && !plc_selection_has(selection, span->first))
        span->first++;
    while (span->first < span->last && !plc_selection_has(selection, span->last))
        span->last--;
    return true;
}

void plc_selection_free(struct plc_selection *selection)
{
    free(selection->ranges.items);
    *selection = (struct plc_selection){ 0 };
}
