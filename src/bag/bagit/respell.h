/* respell.h: finds a file whose name a manifest has in another encoding than the bag does. A wrong
 * guess cannot pass, since the file's digest must still match. */
#ifndef ARCHIVIST_BAG_BAGIT_RESPELL_H
#define ARCHIVIST_BAG_BAGIT_RESPELL_H

#include "validation.h"

/* NULL if there is none. Otherwise *cause says what went wrong, to follow "a path". */
struct bag_member *bag_find_respelled(const struct bag_validation *v, struct slice path,
                                      const char **cause);

#endif
