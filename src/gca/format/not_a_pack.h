/* not_a_pack.h: tells a damaged pack from what never was one. */
#ifndef ARCHIVIST_GCA_FORMAT_NOT_A_PACK_H
#define ARCHIVIST_GCA_FORMAT_NOT_A_PACK_H

#include "archivist/core/error.h"

/* The option of gcc-ocf that makes directories with a file of this name, or NULL. */
const char *gca_mode_of_name(const char *name);

/* For a path that could not be loaded as a pack or a bucket. If it is absent, or is something
 * else, this puts that in place of *err. Always false. */
bool gca_explain_not_a_pack(const char *path, struct error *err);

#endif
