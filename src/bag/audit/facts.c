#include "facts.h"

void bag_add_facts(struct audit_facts *facts, const struct bag_container *container, bool is_bundle)
{
    facts->bundles++;
    facts->algorithms |= container->kinds;
    for (size_t i = 0; i < container->members.len; i++) {
        const struct bag_member *member = &container->members.items[i];

        if (member->role != MEMBER_PAYLOAD ||
            (is_bundle && strcmp(member->path, BAG_ITEM_INFO) == 0))
            continue;
        facts->files++;
        facts->bytes += member->size;
    }
}
