/* validate.h: checks a bag whose files have been read against the rules of BagIt. */
#ifndef ARCHIVIST_BAG_BAGIT_VALIDATE_H
#define ARCHIVIST_BAG_BAGIT_VALIDATE_H

#include "../container/container.h"
#include "validation.h"

/* Reports every fault once. Fails only if memory runs out. */
bool bag_validate(struct bag_validation *v, struct error *err);

#endif
