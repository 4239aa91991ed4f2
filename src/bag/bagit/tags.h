/* tags.h: checks bagit.txt and bag-info.txt, and reads the lines of any tag file. */
#ifndef ARCHIVIST_BAG_BAGIT_TAGS_H
#define ARCHIVIST_BAG_BAGIT_TAGS_H

#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "validation.h"

/* The lines of a tag file, in UTF-8. Faults are reported, and end the file early. */
struct bag_text {
    struct bag_judge *judge;
    struct bag_member *member;
    struct memory_reader bytes;
    struct text_reader text;
    struct lines lines;
    bool failed;
};
void bag_text_open(struct bag_text *t, struct bag_judge *j, struct bag_member *member);
bool bag_text_next(struct bag_text *t, struct slice *line); /* passes over blank lines */
void bag_text_close(struct bag_text *t);

/* Takes the first word off *rest, and the spaces and tabs after it. */
struct slice bag_take_word(struct slice *rest);

/* Of bagit.txt, which sets the version and the encoding, and of bag-info.txt. */
void bag_judge_declaration(struct bag_judge *j);
void bag_judge_metadata(struct bag_judge *j);

#endif
