/* validate.h: the second half of an audit: validates each partition's DIDs on all cores, in the
 * order in which they first appear. */
#ifndef ARCHIVIST_PLC_AUDIT_VALIDATE_H
#define ARCHIVIST_PLC_AUDIT_VALIDATE_H

#include "auditor.h"

/* Uses up the partitions, reports, and adds to the result. */
bool plc_audit_validate(struct auditor *a, struct error *err);

#endif
