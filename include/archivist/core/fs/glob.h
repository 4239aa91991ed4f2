/* glob.h: holds a relative path against a pattern, a part at a time. Each part is as in the shell,
 * and a part "**" stands for any directories. */
#ifndef ARCHIVIST_CORE_FS_GLOB_H
#define ARCHIVIST_CORE_FS_GLOB_H

#include "archivist/core/slice.h"

bool glob_matches(struct slice pattern, struct slice path);

/* Whether it could match something below the directory at `path`. */
bool glob_leads_below(struct slice pattern, struct slice path);

/* The parts before the first that has a wildcard. */
struct slice glob_fixed_start(struct slice pattern);

#endif
