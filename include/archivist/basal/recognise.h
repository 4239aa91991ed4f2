/* recognise.h: tells a Basal log from other files, and from other CAR files. */
#ifndef ARCHIVIST_BASAL_RECOGNISE_H
#define ARCHIVIST_BASAL_RECOGNISE_H

#include "archivist/audit/archive.h"

/* For the format's row in an audit. */
bool basal_recognise(const struct audit_place *place);

#endif
