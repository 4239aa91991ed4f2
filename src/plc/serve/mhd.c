#include "mhd.h"

#include "archivist/core/slice.h"

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, add_response_header),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_for_upgrade),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_buffer),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_callback),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_fd_at_offset64),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, destroy_response),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, lookup_connection_value),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, queue_response),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, start_daemon),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, stop_daemon),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, upgrade_action),
};

bool microhttpd_load(struct libmicrohttpd *lib, struct error *err)
{
    return library_load(LIBMICROHTTPD_PATH, SYMBOLS, COUNT_OF(SYMBOLS), lib, err);
}
