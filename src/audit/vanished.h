/* vanished.h: reports the archives that the state knows, and that are no longer there. */
#ifndef ARCHIVIST_AUDIT_VANISHED_H
#define ARCHIVIST_AUDIT_VANISHED_H

#include "turn.h"

/* One finding covers all those that one cause explains, such as a share that is not mounted. Each
 * gets its turn. Their records stay as they are. */
bool audit_report_vanished(struct audit *audit, struct error *err);

/* Whether a search passed over this absolute path on purpose. One that was named is looked for even
 * within one that was left out. */
bool audit_left_out(const struct audit *audit, struct slice path);

#endif
