/* activity.h: whether the writer that holds an archive's lock is getting anywhere. */
#ifndef ARCHIVIST_PLC_REPO_ACTIVITY_H
#define ARCHIVIST_PLC_REPO_ACTIVITY_H

#include "archivist/plc/plc.h"

/* How long ago the archive last grew, or a sync last found it caught up. Goes by the times of its
 * files, and reads none. */
bool plc_idle_seconds(const char *path, int64_t *seconds, struct error *err);

#endif
