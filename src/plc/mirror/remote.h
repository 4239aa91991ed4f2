/* remote.h: another archive, on a plcbundle server or on static hosting. */
#ifndef ARCHIVIST_PLC_MIRROR_REMOTE_H
#define ARCHIVIST_PLC_MIRROR_REMOTE_H

#include "../format/bundle.h"

/* A zeroed remote can be closed. */
struct plc_remote {
    struct plc_index index;
    struct slice base;
    bool is_static;
    struct http_options http;
};

/* Fetches the index and checks its chain. Borrows the URL, which may also be that of the index
 * itself. */
bool plc_remote_open(struct plc_remote *remote, const char *url, const struct http_options *http,
                     struct reporter *reporter, struct error *err);
void plc_remote_close(struct plc_remote *remote);

/* What one thread needs to download bundles. A zeroed one is valid. */
struct plc_downloader {
    struct http *http;
    struct reporter silent;
    struct buf url;
    struct http_reply reply;
    struct plc_scanner scanner;
};

/* Each leaves the file in d->reply, unchecked. `name` is a path from the mirror's base. */
bool plc_download_file(struct plc_downloader *d, const struct plc_remote *remote, const char *name,
                       struct error *err);
bool plc_download(struct plc_downloader *d, const struct plc_remote *remote, uint64_t number,
                  struct error *err);

/* The same, but succeeds only if the file is all that the remote's index says. */
bool plc_download_checked(struct plc_downloader *d, const struct plc_remote *remote,
                          uint64_t number, struct plc_scan *scan, struct error *err);

/* Takes void * to serve as a pool's free_worker. */
void plc_downloader_free(void *downloader);

/* How many bundles two chains have in common. */
uint64_t plc_common_bundles(const struct plc_index *a, const struct plc_index *b);

#endif
