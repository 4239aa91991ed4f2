/* lone.h: a bucket that is named by itself. */
#ifndef ARCHIVIST_GCA_READ_LONE_H
#define ARCHIVIST_GCA_READ_LONE_H

#include "index_check.h"

/* In place of a manifest, makes records from the bucket's index. If that is damaged, takes them
 * from an intact manifest that lies beside it, if there is one; all others are then unwanted. */
bool gca_load_lone_bucket(struct gca_pack *pack, const char *path, struct error *err);

/* Makes them from the index of the bucket at `source`. */
bool gca_load_lone_bucket_from(struct gca_pack *pack, const char *path, const char *source,
                               struct error *err);

#endif
