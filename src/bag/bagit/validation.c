#include "validation.h"

#include <stdlib.h>

#include "names.h"

bool bag_is_out_of_sight(const struct bag_validation *v, struct slice path)
{
    const struct tree *tree = &v->container->tree;
    struct buf wanted = { 0 };
    struct buf place = { 0 };
    bool found = v->container->is_partial || tree_is_unreadable(tree, path);

    bag_normalise(path, false, &wanted);
    for (size_t i = 0; !found && i < map_count(&tree->unreadable); i++) {
        buf_clear(&place);
        bag_normalise(map_key(&tree->unreadable, i), false, &place);
        found = path_is_within(buf_slice(&wanted), buf_slice(&place));
    }
    buf_free(&wanted);
    buf_free(&place);
    return found;
}

void bag_report(struct bag_validation *v, enum severity severity, const char *path,
                struct error *what)
{
    const struct bag_container *c = v->container;
    bool has_own_path = path && c->dir.is_open;

    if (path && !has_own_path)
        error_wrap(what, "%s", path);
    if (v->annotate)
        v->annotate(v->context, path, severity, what);
    report_finding(v->reporter, severity,
                   has_own_path ? dir_path(&c->dir, path).text : c->path.text, what);
}

void bag_report_member(struct bag_validation *v, struct bag_member *member, struct error *what)
{
    if (!member->has_error)
        bag_report(v, SEVERITY_ERROR, member->path, what);
    member->has_error = true;
    v->payload_differs |= member->role == MEMBER_PAYLOAD;
}

void bag_validation_free(struct bag_validation *v)
{
    free(v->listings);
    buf_free(&v->encoding);
    map_free(&v->absent);
    map_free(&v->normalised);
}
