/* attributes.h: the keys of a manifest's line that hold what a file has besides its contents. */
#ifndef ARCHIVIST_GCA_FORMAT_ATTRIBUTES_H
#define ARCHIVIST_GCA_FORMAT_ATTRIBUTES_H

#include "archivist/core/fs/attributes.h"
#include "archivist/core/json/writer.h"

/* The order in which a line's parser picks them. */
enum gca_attribute_key {
    GCA_KEY_MODE,
    GCA_KEY_MTIME,
    GCA_KEY_MTIME_NSEC,
    GCA_KEY_UID,
    GCA_KEY_GID,
    GCA_KEY_LINK_GROUP,
    GCA_KEY_SPARSE,
    GCA_KEY_XATTRS,
    GCA_ATTRIBUTE_KEYS,
};

/* In both, `top` is the header's attributes: a line that names no owner has that one. */
void gca_attributes_put(struct json_writer *w, const struct attributes *attributes,
                        const struct attributes *top);

/* The format leaves these keys free, so values that are not ours are no fault. The result borrows
 * from `xattrs`, and holds only if that passes buf_check(). */
struct attributes gca_attributes_read(const struct json values[static GCA_ATTRIBUTE_KEYS],
                                      const struct attributes *top, struct buf *xattrs);

/* Whether the mode or the time of a damaged manifest's line rules out that of a copy's. A line
 * whose key has decayed has lost that attribute, and contradicts nothing. */
bool gca_attributes_contradict(const struct attributes *own, const struct attributes *copy);

#endif
