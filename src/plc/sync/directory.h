/* directory.h: pages through a directory's /export without losing or repeating an operation.
 * specs/plcbundle.md gives the reasons for the overlap and the safety lag. */
#ifndef ARCHIVIST_PLC_SYNC_DIRECTORY_H
#define ARCHIVIST_PLC_SYNC_DIRECTORY_H

#include "writer.h"

/* A zeroed client is valid. */
struct plc_directory {
    struct http *http;
    struct buf url;
    struct http_reply reply;
    bool warned_of_silence;
};

/* Asks for the page after the writer's tail and commits what is new in it, also when the page
 * turns out to be bad further on. *caught_up is set when there is no more to be had for now. */
bool plc_directory_fetch(struct plc_directory *directory, struct plc_writer *w, bool *caught_up,
                         struct error *err);

void plc_directory_free(struct plc_directory *directory);

#endif
