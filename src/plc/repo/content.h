/* content.h: one bundle's lines, held in memory once they have matched their hash. */
#ifndef ARCHIVIST_PLC_REPO_CONTENT_H
#define ARCHIVIST_PLC_REPO_CONTENT_H

#include "../format/bundle.h"

/* A zeroed one holds nothing, and is valid. */
struct plc_content {
    struct digest hash; /* absent unless the lines are there */
    ARRAY(size_t) ends; /* of each line, in scan.gathered */
    struct plc_scan scan;
    struct plc_scanner scanner;
};

/* Does nothing if this content is held already. */
bool plc_content_load(struct plc_content *content, const struct dir *dir,
                      const struct plc_entry *entry, struct error *err);

/* The same from a file's bytes. */
bool plc_content_unpack(struct plc_content *content, struct slice file,
                        const struct plc_entry *entry, struct error *err);

/* Without its newline. */
struct slice plc_content_line(const struct plc_content *content, size_t position);
void plc_content_free(struct plc_content *content);

#endif
