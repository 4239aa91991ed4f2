/* folder.h: static files, here or behind a URL, which play all three roles:
 *
 *     DCID/manifest        the log's manifest, which names its writers
 *     DCID/names           who has published, one to a line
 *     DCID/NAME/ROOT.car   a replica
 *     DCID/NAME/record     the IPNS record, which sorts last so that rsync sends it last
 *
 * This is the reading of them. */
#ifndef ARCHIVIST_ZZZYNC_FOLDER_H
#define ARCHIVIST_ZZZYNC_FOLDER_H

#include "service.h"

#define FOLDER_MANIFEST "manifest"
#define FOLDER_NAMES "names"
#define FOLDER_RECORD "record"
#define FOLDER_CAR ".car"

/* Reads a file of the log's directory, or of a name's if `name` is not NULL, into s->reply.
 * One that is absent is FAULT_MISSING. */
bool folder_read(struct service *s, const struct peer_id *name, const char *file, size_t limit,
                 struct error *err);

struct folder_car_name {
    char text[sizeof(struct cid_text) + sizeof FOLDER_CAR];
};
struct folder_car_name folder_car_name(const struct zzzync_provider *provider);

/* For the roles in service.h. */
bool folder_find(struct service *s, struct slice dcid, struct map *peers, struct error *err);
bool folder_get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err);
bool folder_get_car(struct service *s, const struct zzzync_provider *provider, size_t limit,
                    struct error *err);

#endif
