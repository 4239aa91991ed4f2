#include "facts.h"

void bag_add_facts(struct audit_facts *facts, const struct bag_container *container, bool is_bundle)
{
    facts->bundles++;
    for (size_t i = 0; i < container->members.len; i++) {
        const struct bag_member *member = &container->members.items[i];

        if (member->role == MEMBER_MANIFEST && member->kind < HASH_KINDS)
            facts->algorithms |= HASH_BIT(member->kind);
        if (member->role != MEMBER_PAYLOAD ||
            (is_bundle && strcmp(member->path, BAG_ITEM_INFO) == 0))
            continue;
        facts->files++;
        facts->bytes += member->size;
    }
}
