#include "validation.h"

void bag_report(struct bag_judge *j, enum severity severity, const char *path, struct error *what)
{
    const struct bag_package *p = j->package;
    bool has_own_path = path && p->dir.is_open;

    if (path && !has_own_path)
        error_wrap(what, "%s", path);
    if (j->annotate)
        j->annotate(j->context, path, severity, what);
    report_finding(j->reporter, severity,
                   has_own_path ? dir_path(&p->dir, path).text : p->path.text, what);
}

void bag_blame(struct bag_judge *j, struct bag_member *member, struct error *what)
{
    if (!member->blamed)
        bag_report(j, SEVERITY_ERROR, member->path, what);
    member->blamed = true;
    j->payload_differs |= member->role == MEMBER_PAYLOAD;
}
