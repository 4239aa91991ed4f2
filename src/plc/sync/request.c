#include "request.h"

#include <inttypes.h>
#include <stdio.h>

#include "archivist/core/json/json.h"
#include "archivist/core/net/url.h"
#include "archivist/plc/plc.h"

/* The export has no final newline, so only the JSON shows whether its last line is whole. */
static bool ends_mid_line(struct slice body)
{
    const char *newline = memrchr(body.data, '\n', body.len);
    struct slice last =
        slice_trim(newline ? slice_from(body, (size_t)(newline - body.data)) : body);
    struct json value;
    struct error why;

    return last.len > 0 && !json_parse(last, &value, &why) && why.fault == &FAULT_TRUNCATED;
}

static bool lacks_lines(struct slice body)
{
    return slice_trim(body).len == 0 || ends_mid_line(body);
}

bool plc_request_page(struct plc_request *request, struct slice origin, const char *after,
                      bool expects_lines, struct error *err)
{
    struct buf *url = &request->url;

    buf_clear(url);
    buf_add(url, origin);
    buf_printf(url, "/export?count=%d%s%s", PLC_PAGE_OPS, *after ? "&after=" : "", after);
    if (!buf_check(url, err))
        return false;

    const struct http_request get = { .url = buf_str(url),
                                      .limit = PLC_PAGE_MAX,
                                      .is_cut = expects_lines ? lacks_lines : ends_mid_line };
    bool ok = http_fetch(request->http, &get, &request->reply, err);

    buf_resize(url, url_drop_credentials(url->data));
    return ok;
}

struct instant_text plc_spell_seq(uint64_t seq)
{
    struct instant_text after;

    snprintf(after.text, sizeof after.text, "%" PRIu64, seq);
    return after;
}

void plc_request_free(struct plc_request *request)
{
    http_free(request->http);
    buf_free(&request->url);
    http_reply_free(&request->reply);
}
