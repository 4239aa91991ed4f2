#include "exchange.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/json/writer.h"
#include "archivist/core/stream/compress.h"
#include "websocket.h"

#define METHODS "GET, HEAD, OPTIONS"

static const char *const CACHE_CONTROL[] = {
    [CACHE_NEVER] = "no-store",
    [CACHE_BRIEFLY] = "public, max-age=5",
    [CACHE_SEALED] = "public, max-age=300",
};

static const char *value_of(const struct exchange *x, enum MHD_ValueKind kind, const char *name)
{
    const char *value = x->lib->lookup_connection_value(x->connection, kind, name);

    return value ? value : "";
}

const char *exchange_header(const struct exchange *x, const char *name)
{
    return value_of(x, MHD_HEADER_KIND, name);
}

const char *exchange_parameter(const struct exchange *x, const char *name)
{
    return value_of(x, MHD_GET_ARGUMENT_KIND, name);
}

/* The directory says "message" and other mirrors "error", so say both. */
void exchange_refuse(struct exchange *x, unsigned status, const char *words)
{
    struct json_writer w = { .out = &x->answer.text };

    file_close(&x->answer.file);
    buf_clear(w.out);
    x->status = status;
    x->etag[0] = '\0';
    x->answer.caching = CACHE_NEVER;
    x->answer.type = "application/json";
    json_open(&w, NULL, '{');
    json_put_str(&w, "message", words);
    json_put_str(&w, "error", words);
    json_close(&w, '}');
}

/* Anything but one well-formed range is ignored, as HTTP allows. */
static void apply_range(struct exchange *x, struct slice range)
{
    uint64_t size = x->answer.size;
    uint64_t first = 0;
    uint64_t last = UINT64_MAX;
    struct slice from;

    if (!slice_skip(&range, SLICE("bytes=")) || !slice_cut(&range, '-', &from) ||
        from.len + range.len == 0 || (from.len > 0 && !slice_to_u64(from, &first)) ||
        (range.len > 0 && !slice_to_u64(range, &last)) || last < first)
        return;
    if (from.len == 0) {
        first = size - MIN(last, size);
        last = UINT64_MAX;
    }
    if (first >= size) {
        snprintf(x->range, sizeof x->range, "bytes */%" PRIu64, size);
        exchange_refuse(x, MHD_HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
        return;
    }
    last = MIN(last, size - 1);
    snprintf(x->range, sizeof x->range, "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, first, last,
             size);
    x->status = MHD_HTTP_PARTIAL_CONTENT;
    x->answer.offset = first;
    x->answer.size = last - first + 1;
}

void exchange_apply_conditions(struct exchange *x)
{
    const char *unless = exchange_header(x, "If-None-Match");
    const char *only_if = exchange_header(x, "If-Range");
    const char *range = exchange_header(x, "Range");

    snprintf(x->etag, sizeof x->etag, "\"%s\"", digest_hex(&x->answer.etag).text);
    if (strstr(unless, x->etag) || strcmp(unless, "*") == 0)
        x->status = MHD_HTTP_NOT_MODIFIED;
    else if (x->answer.offers_ranges && (!*only_if || strcmp(only_if, x->etag) == 0))
        apply_range(x, slice_str(range));
}

/* Decompresses as the client reads, so that a slow one holds little memory. The file may change
 * meanwhile, so the last piece goes out only if the whole has matched its hash. */
struct unpacking {
    struct file file;
    struct decompressor decompressor;
    struct hasher hasher;
    struct digest expected;
    uint64_t size;
};

static ssize_t unpack_more(void *context, uint64_t position, char *into, size_t cap)
{
    struct unpacking *u = context;
    struct tap_reader in = tap_reader(&u->decompressor.reader, &u->hasher);
    struct digest found;
    struct error ignored;
    size_t got;
    bool ok = in.reader.read(&in.reader, into, cap, &got, &ignored) && got > 0;

    if (ok && position + got >= u->size)
        ok = hasher_finish(&u->hasher, HASH_SHA256, &found, &ignored) &&
             digest_equal(&u->expected, &found);
    return ok ? (ssize_t)got : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void end_unpacking(void *context)
{
    struct unpacking *u = context;

    hasher_free(&u->hasher);
    decompressor_free(&u->decompressor);
    file_close(&u->file);
    free(u);
}

static struct MHD_Response *unpacked_body(const struct libmicrohttpd *lib, struct answer *answer)
{
    struct error ignored;
    struct unpacking *u = mem_alloc(1, sizeof *u, &ignored);
    struct MHD_Response *response = NULL;

    if (!u)
        return NULL;
    u->expected = answer->unpacked;
    u->size = answer->size;
    hasher_start(&u->hasher, HASH_BIT(HASH_SHA256));
    u->file = answer->file;
    answer->file.is_open = false;
    if (decompressor_start(&u->decompressor, CODEC_ZSTD, &u->file.reader, &ignored))
        response = lib->create_response_from_callback(answer->size, STREAM_CHUNK, unpack_more, u,
                                                      end_unpacking);
    if (!response)
        end_unpacking(u);
    return response;
}

/* What the response has taken over is gone from the answer. */
static struct MHD_Response *body_of(const struct libmicrohttpd *lib, struct answer *answer)
{
    struct MHD_Response *response;

    if (!answer->file.is_open) {
        response = lib->create_response_from_buffer(answer->text.len, answer->text.data,
                                                    MHD_RESPMEM_MUST_FREE);
        if (response)
            answer->text = (struct buf){ 0 };
    } else if (answer->unpacked.len > 0) {
        response = unpacked_body(lib, answer);
    } else {
        response =
            lib->create_response_from_fd_at_offset64(answer->size, answer->file.fd, answer->offset);
        answer->file.is_open = !response;
    }
    return response;
}

enum MHD_Result exchange_queue(struct exchange *x, struct MHD_Response *response,
                               const char *const headers[][2], size_t count)
{
    bool ok = true;

    if (!response)
        return MHD_NO;
    for (size_t i = 0; ok && i < count; i++) {
        if (headers[i][1][0])
            ok = x->lib->add_response_header(response, headers[i][0], headers[i][1]) == MHD_YES;
    }
    if (ok)
        ok = x->lib->queue_response(x->connection, x->status, response) == MHD_YES;
    x->lib->destroy_response(response);
    return ok ? MHD_YES : MHD_NO;
}

enum MHD_Result exchange_send(struct exchange *x)
{
    bool is_preflight = x->status == MHD_HTTP_NO_CONTENT;
    bool needs_upgrade = x->status == MHD_HTTP_UPGRADE_REQUIRED;
    const char *const headers[][2] = {
        { "Content-Type", x->answer.type ? x->answer.type : "" },
        { "Cache-Control", CACHE_CONTROL[x->answer.caching] },
        { "ETag", x->etag },
        { "Accept-Ranges", x->answer.offers_ranges ? "bytes" : "" },
        { "Content-Range", x->range },
        { "Allow", is_preflight || x->status == MHD_HTTP_METHOD_NOT_ALLOWED ? METHODS : "" },
        { "Access-Control-Allow-Origin", "*" },
        { "Access-Control-Allow-Methods", is_preflight ? METHODS : "" },
        { "Access-Control-Allow-Headers",
          is_preflight ? exchange_header(x, "Access-Control-Request-Headers") : "" },
        { "Upgrade", needs_upgrade ? "websocket" : "" },
        { "Sec-WebSocket-Version", needs_upgrade ? WEBSOCKET_VERSION : "" },
    };
    enum MHD_Result result =
        exchange_queue(x, body_of(x->lib, &x->answer), headers, COUNT_OF(headers));

    buf_free(&x->answer.text);
    file_close(&x->answer.file);
    return result;
}
