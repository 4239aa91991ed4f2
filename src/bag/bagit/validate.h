/* validate.h: holds a package that has been read against the rules of BagIt. */
#ifndef ARCHIVIST_BAG_BAGIT_VALIDATE_H
#define ARCHIVIST_BAG_BAGIT_VALIDATE_H

#include "../container/container.h"
#include "validation.h"

/* Reports every fault once. Fails only if memory runs out. */
bool bag_judge(struct bag_judge *j, struct error *err);

#endif
