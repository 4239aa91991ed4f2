/* item-info.json. */
#include "bag/bendo/item_info.h"
#include "bag/bendo/item_check.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct bag_item_check check = { .id = SLICE("item"), .reporter = REPORTER };

    buf_add(&check.item.text, input);
    check.known = bag_item_parse(&check.item, err) &&
                  (check.accounted_for = mem_alloc(check.item.blobs.len, sizeof(bool), err));
    if (check.known)
        bag_check_item_info(&check, "fuzz");
    bag_item_check_free(&check);
}
