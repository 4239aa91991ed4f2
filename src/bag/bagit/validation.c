#include "validation.h"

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
