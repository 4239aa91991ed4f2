/* mhd.h: the functions of libmicrohttpd, which is loaded on demand. */
#ifndef ARCHIVIST_PLC_SERVE_MHD_H
#define ARCHIVIST_PLC_SERVE_MHD_H

#include <microhttpd.h>

#include "archivist/core/library.h"

struct libmicrohttpd {
    LIBRARY_MEMBER(MHD_, add_response_header);
    LIBRARY_MEMBER(MHD_, create_response_for_upgrade);
    LIBRARY_MEMBER(MHD_, create_response_from_buffer);
    LIBRARY_MEMBER(MHD_, create_response_from_callback);
    LIBRARY_MEMBER(MHD_, create_response_from_fd_at_offset64);
    LIBRARY_MEMBER(MHD_, destroy_response);
    LIBRARY_MEMBER(MHD_, lookup_connection_value);
    LIBRARY_MEMBER(MHD_, queue_response);
    LIBRARY_MEMBER(MHD_, start_daemon);
    LIBRARY_MEMBER(MHD_, stop_daemon);
    LIBRARY_MEMBER(MHD_, upgrade_action);
};

bool microhttpd_load(struct libmicrohttpd *lib, struct error *err);

#endif
