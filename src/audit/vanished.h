/* vanished.h: reports the archives that the state knows, and that are no longer there. */
#ifndef ARCHIVIST_AUDIT_VANISHED_H
#define ARCHIVIST_AUDIT_VANISHED_H

#include "turn.h"

/* One finding covers all those that one cause explains, such as a share that is not mounted. Each
 * gets its turn. Their records stay as they are. */
bool audit_report_vanished(struct audit *audit, struct error *err);

#endif
