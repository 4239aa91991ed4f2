/* item-info.json. */
#include "bag/bendo/item_info.h"
#include "bag/bendo/item_check.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct bag_ledger ledger = { .id = SLICE("item"), .reporter = REPORTER };

    buf_add(&ledger.item.text, input);
    ledger.known = bag_item_parse(&ledger.item, err) &&
                   (ledger.settled = mem_alloc(ledger.item.blobs.len, sizeof(bool), err));
    if (ledger.known)
        bag_item_check(&ledger, "fuzz");
    bag_ledger_free(&ledger);
}
