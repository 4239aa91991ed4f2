/* replace.h: the only ways in which a repair changes an archive. Nothing is deleted: what a name
 * held goes to the directory for keeping, durably, before it loses the name. `name` must be a safe
 * path. */
#ifndef ARCHIVIST_AUDIT_REPAIR_REPLACE_H
#define ARCHIVIST_AUDIT_REPAIR_REPLACE_H

#include "archivist/audit/repair/plan.h"

/* Gives `name` the planned bytes, whole or not at all, and tells of the plan's steps. It keeps its
 * mode and owner; missing directories are made. */
bool repair_replace(struct repair *repair, const char *name, const struct repair_plan *plan,
                    struct error *err);

/* The same with these bytes, as one step. `from` is NULL if they are rebuilt. */
bool repair_replace_bytes(struct repair *repair, const char *name, struct slice bytes,
                          const char *from, struct error *err);

/* Takes a file out of the archive. */
bool repair_set_aside(struct repair *repair, const char *name, struct error *err);

/* For a file that a job of the format's own is about to replace. Does nothing if it is absent, or
 * in a dry run. */
bool repair_keep(struct repair *repair, const char *name, struct error *err);

/* Tells of such a change, and counts the file. */
void repair_tell(struct repair *repair, const char *name, const char *piece, const char *from);

#endif
