/* info.h: the fields of bag-info.txt, as UTF-8 text whose lines end in LF. */
#ifndef ARCHIVIST_BAG_BAGIT_INFO_H
#define ARCHIVIST_BAG_BAGIT_INFO_H

#include "archivist/core/buf.h"

struct bag_field {
    struct slice whole; /* its lines, with their ends */
    struct slice label, value;
};

/* Takes the first field off *rest. False if there is none. */
bool bag_info_next(struct slice *rest, struct bag_field *field);

/* Passes over the fields that have another label, in whatever case. */
bool bag_info_next_of(struct slice *rest, struct slice label, struct bag_field *field);

bool bag_info_has(struct slice info, struct slice label);

/* Whether the field has this value, however either is broken into lines. */
bool bag_field_says(const struct bag_field *field, struct slice value);

/* Whether any field with this label has this value. */
bool bag_info_says(struct slice info, struct slice label, struct slice value);

/* Appends a field. A value of several lines is indented. */
void bag_info_add(struct buf *info, struct slice label, struct slice value);

/* The fields of `changes` take the place of those with the same labels, or else go at the end. One
 * without a value only removes. All else stays as it is. */
void bag_info_change(struct buf *info, struct slice changes);

/* What a bag that has been read says of itself. A zeroed one can be freed. */
struct bag_description {
    unsigned version;    /* in hundredths */
    struct buf encoding; /* empty for UTF-8 */
    struct buf info;
    bool is_whole; /* if not, validation has told why */
};

struct bag_container;
bool bag_describe(struct bag_container *container, struct bag_description *description,
                  struct error *err);
void bag_description_free(struct bag_description *description);

#endif
