/* tags.h: checks bagit.txt and bag-info.txt, and reads the lines of any tag file. */
#ifndef ARCHIVIST_BAG_BAGIT_TAGS_H
#define ARCHIVIST_BAG_BAGIT_TAGS_H

#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "validation.h"

/* The lines of a tag file, in UTF-8. Faults are reported, and end the file early. */
struct bag_tag_file {
    struct bag_validation *validation;
    struct bag_member *member;
    struct memory_reader bytes;
    struct text_reader text;
    struct lines lines;
    bool failed, is_not_utf8;
};
void bag_tag_file_open(struct bag_tag_file *t, struct bag_validation *v, struct bag_member *member);
bool bag_tag_file_next(struct bag_tag_file *t, struct slice *line); /* passes over blank lines */
void bag_tag_file_close(struct bag_tag_file *t);

/* Takes the first word off *rest, and the spaces and tabs after it. */
struct slice bag_take_word(struct slice *rest);

/* Of bagit.txt, which sets the version and the encoding, and of bag-info.txt. */
void bag_validate_declaration(struct bag_validation *v);
void bag_validate_bag_info(struct bag_validation *v);

#endif
