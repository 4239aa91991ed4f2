#include "routes.h"

#include <fcntl.h>
#include <inttypes.h>

#include "../format/metadata.h"

#define TYPE_JSON "application/json"
#define TYPE_LINES "application/x-ndjson"

struct call {
    const struct snapshot *snapshot;
    const struct plc_view *view;
    const struct plc_index *index;
    struct plc_finder *finder;
    const struct query *query;
    struct slice rest; /* of the path */
    struct answer *answer;
    struct json_writer w;
    struct reporter *reporter;
};

static const struct plc_entry *entry_named(const struct call *c, struct slice text,
                                           struct error *err)
{
    uint64_t number;

    if (!slice_to_u64(text, &number))
        error_set(err, &FAULT_USAGE, "invalid bundle number");
    else if (number == 0 || number > c->index->entries.len)
        error_set(err, &FAULT_NOT_FOUND, "there is no bundle %" PRIu64, number);
    else
        return &c->index->entries.items[number - 1];
    return NULL;
}

static bool load(const struct call *c, const struct plc_entry *entry, struct error *err)
{
    return entry && plc_content_load(&c->finder->content, &c->view->repo.dir, entry, err);
}

static bool open_bundle(const struct call *c, const struct plc_entry *entry, struct error *err)
{
    struct stat info;

    if (!entry || !file_open_regular(&c->answer->file, &c->view->repo.dir,
                                     plc_bundle_name(entry->number).text, &info, err))
        return false;
    c->answer->size = (uint64_t)info.st_size;
    return true;
}

/* The file is not hashed here: whoever fetches it has the index to check it against. */
static bool serve_data(struct call *c, struct error *err)
{
    const struct plc_entry *entry = entry_named(c, c->rest, err);

    if (!open_bundle(c, entry, err))
        return false;
    c->answer->etag = entry->facts.file_hash;
    if (c->answer->size != entry->facts.file_size)
        error_set(err, &FAULT_PLC_FILE_HASH, "the file has another size than the index says");
    else if (plc_metadata_check_public(&c->answer->file, err))
        return true;
    return error_at(err, c->answer->file.path.text);
}

static bool serve_lines(struct call *c, struct error *err)
{
    const struct plc_entry *entry = entry_named(c, c->rest, err);

    if (!load(c, entry, err) || !open_bundle(c, entry, err))
        return false;
    c->answer->unpacked = entry->facts.content_hash;
    c->answer->size = c->finder->content.scan.facts.content_size;
    return true;
}

static bool serve_entry(struct call *c, struct error *err)
{
    const struct plc_entry *entry = entry_named(c, c->rest, err);

    if (!entry)
        return false;
    json_open(&c->w, NULL, '{');
    plc_index_write_entry(c->index, entry->number - 1, &c->w);
    json_end_line(&c->w);
    return true;
}

static bool serve_op(struct call *c, struct error *err)
{
    struct slice number;
    uint64_t position;

    if (!slice_cut(&c->rest, ':', &number) || !slice_to_u64(c->rest, &position) ||
        position >= PLC_BUNDLE_OPS)
        return error_set(err, &FAULT_USAGE,
                         "ask for /op/BUNDLE:POSITION, with a position from 0 to 9999");
    if (!load(c, entry_named(c, number, err), err))
        return false;
    buf_add(&c->answer->text, plc_content_line(&c->finder->content, (size_t)position));
    return true;
}

static bool send_part(struct call *c, const struct file *file, uint64_t start, uint64_t end,
                      struct error *err)
{
    file_adopt(&c->answer->file, fcntl(file->fd, F_DUPFD_CLOEXEC, 0), &DIR_CURRENT,
               file->path.text);
    c->answer->offset = start;
    c->answer->size = end - start;
    return c->answer->file.is_open || error_os(err, file->path.text, "open");
}

static bool serve_index(struct call *c, struct error *err)
{
    return send_part(c, &c->snapshot->index_text, 0, c->snapshot->index_size, err);
}

static bool serve_mempool(struct call *c, struct error *err)
{
    const struct plc_mempool *mempool = &c->view->repo.mempool;

    return c->view->pending.len == 0 ||
           send_part(c, &mempool->file, c->view->pending.items[0].offset, mempool->offset, err);
}

static bool serve_status(struct call *c, struct error *err)
{
    const struct plc_entry *last = plc_index_last(c->index);
    struct plc_sizes sizes = plc_index_sizes(c->index);
    struct json_writer *w = &c->w;

    (void)err;
    json_open(w, NULL, '{');
    json_open(w, "server", '{');
    json_put_str(w, "version", "archivist/" ARCHIVIST_VERSION);
    json_put_str(w, "origin", buf_str(&c->index->origin));
    json_close(w, '}');
    json_open(w, "bundles", '{');
    json_put_u64(w, "count", c->index->entries.len);
    json_put_u64(w, "last_bundle", c->index->entries.len);
    json_put_u64(w, "total_size", sizes.file);
    json_put_u64(w, "uncompressed_size", sizes.content);
    if (last) {
        json_put_digest(w, "root_hash", &c->index->entries.items[0].hash);
        json_put_digest(w, "head_hash", &last->hash);
        json_put_str(w, "end_time", last->facts.end.spelling.text);
    }
    json_close(w, '}');
    json_open(w, "mempool", '{');
    json_put_u64(w, "count", c->view->pending.len);
    if (c->view->pending.len > 0)
        json_put_str(w, "last_time",
                     instant_format(c->view->pending.items[c->view->pending.len - 1].time, 3).text);
    json_close(w, '}');
    json_end_line(w);
    return true;
}

static bool serve_health(struct call *c, struct error *err)
{
    (void)err;
    buf_add_str(&c->answer->text, "{\"version\":\"" ARCHIVIST_VERSION "\"}");
    return true;
}

static bool serve_home(struct call *c, struct error *err)
{
    (void)err;
    buf_printf(&c->answer->text,
               "A mirror of %s, with %zu bundles.\n\n"
               "/index.json /bundle/N /data/N /jsonl/N /op/N:P /mempool /status\n"
               "/DID /DID/data /DID/log /DID/log/audit /DID/log/last /export?count=N&after=TIME\n",
               buf_str(&c->index->origin), c->index->entries.len);
    return true;
}

/* The time of one of a run of things that ascend. */
typedef struct instant time_getter(const struct call *c, size_t i);

static size_t first_after(const struct call *c, time_getter *time_at, size_t count,
                          struct instant after)
{
    size_t low = 0;

    while (low < count) {
        size_t middle = low + (count - low) / 2;

        if (instant_compare(time_at(c, middle), after) > 0)
            count = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct instant bundle_end(const struct call *c, size_t i)
{
    return c->index->entries.items[i].facts.end.at;
}

static struct instant line_time(const struct call *c, size_t i)
{
    struct plc_op op;
    struct error ignored;

    return plc_op_parse(plc_content_line(&c->finder->content, i), &op, &ignored)
               ? op.time
               : (struct instant){ 0 };
}

static struct instant pending_time(const struct call *c, size_t i)
{
    return c->view->pending.items[i].time;
}

/* Finds an entry before which nothing is later than `after`. The index's times give only a guess,
 * since no hash covers them: it takes an operation that is not later to prove it. */
static bool find_first_entry(const struct call *c, struct instant after, size_t *first,
                             struct error *err)
{
    size_t count = c->index->entries.len;

    *first = count;
    if (c->view->pending.len > 0 && instant_compare(pending_time(c, 0), after) <= 0)
        return true;
    *first = first_after(c, bundle_end, count > 0 ? count - 1 : 0, after);
    for (; *first > 0; --*first) {
        if (!load(c, &c->index->entries.items[*first], err))
            return false;
        if (instant_compare(line_time(c, 0), after) <= 0)
            break;
    }
    return true;
}

static bool serve_export(struct call *c, struct error *err)
{
    struct buf *out = &c->answer->text;
    struct instant after = { INT64_MIN, 0 };
    uint64_t left = PLC_PAGE_OPS;
    size_t first;

    if (c->query->count && (!slice_to_u64(slice_str(c->query->count), &left) || left == 0))
        return error_set(err, &FAULT_USAGE, "Invalid count parameter");
    if (c->query->after && !instant_parse(slice_str(c->query->after), &after))
        return error_set(err, &FAULT_USAGE,
                         "Invalid after parameter: only a time is understood here");
    left = MIN(left, PLC_PAGE_OPS);
    if (!find_first_entry(c, after, &first, err))
        return false;
    for (size_t n = first; left > 0 && n < c->index->entries.len; n++) {
        if (!load(c, &c->index->entries.items[n], err))
            return false;
        for (size_t i = first_after(c, line_time, PLC_BUNDLE_OPS, after);
             left > 0 && i < PLC_BUNDLE_OPS; i++, left--) {
            buf_add_str(out, out->len > 0 ? "\n" : "");
            buf_add(out, plc_content_line(&c->finder->content, i));
        }
    }
    for (size_t i = first_after(c, pending_time, c->view->pending.len, after);
         left > 0 && i < c->view->pending.len; i++, left--) {
        buf_add_str(out, out->len > 0 ? "\n" : "");
        if (!plc_view_pending(c->view, i, out, err))
            return false;
    }
    return true;
}

static bool serve_other(struct call *c, struct error *err)
{
    static const char *const endings[] = {
        [PLC_DOCUMENT] = "",           [PLC_DATA] = "data",     [PLC_LOG] = "log",
        [PLC_AUDIT_LOG] = "log/audit", [PLC_LAST] = "log/last",
    };
    struct slice did;

    if (slice_ends(c->rest, SLICE(".jsonl.zst"))) { /* as on a static host */
        c->rest.len -= strlen(".jsonl.zst");
        c->answer->type = "application/zstd";
        return serve_data(c, err);
    }
    slice_cut(&c->rest, '/', &did);
    for (enum plc_question question = 0; question < COUNT_OF(endings); question++) {
        if (!slice_equal(c->rest, slice_str(endings[question])))
            continue;
        if (question == PLC_DOCUMENT)
            c->answer->type = "application/did+ld+json";
        return plc_view_find(c->view, c->finder, did, err) &&
               (c->query->unchecked || plc_view_check(c->view, c->finder, c->reporter, err)) &&
               plc_history_answer(&c->finder->history, did, question, &c->w, err);
    }
    return error_set(err, &FAULT_NOT_FOUND, "there is no such route");
}

/* A path that ends in a star goes on. */
static const struct route {
    const char *path, *type;
    bool (*serve)(struct call *c, struct error *err);
} ROUTES[] = {
    { "/", "text/plain; charset=utf-8", serve_home },
    { "/index.json", TYPE_JSON, serve_index },
    { "/" PLC_INDEX_NAME, TYPE_JSON, serve_index },
    { "/bundle/*", TYPE_JSON, serve_entry },
    { "/data/*", "application/zstd", serve_data },
    { "/jsonl/*", TYPE_LINES, serve_lines },
    { "/op/*", TYPE_JSON, serve_op },
    { "/mempool", TYPE_LINES, serve_mempool },
    { "/status", TYPE_JSON, serve_status },
    { "/_health", TYPE_JSON, serve_health },
    { "/export", "application/jsonlines", serve_export },
    { "/*", TYPE_JSON, serve_other },
};

bool plc_route(struct workspace *workspace, const struct query *query, struct answer *answer,
               struct error *err)
{
    const struct plc_view *view = &workspace->snapshot->view;
    struct call c = { workspace->snapshot,
                      view,
                      &view->repo.index,
                      &workspace->finder,
                      query,
                      .answer = answer,
                      .w.out = &answer->text,
                      .reporter = &workspace->reporter };

    for (const struct route *route = ROUTES; route < ROUTES + COUNT_OF(ROUTES); route++) {
        struct slice path = slice_str(route->path);
        bool goes_on = slice_ends(path, SLICE("*"));

        path.len -= goes_on;
        c.rest = slice_str(query->path);
        if (!slice_skip(&c.rest, path) || (c.rest.len > 0 && !goes_on))
            continue;
        answer->type = route->type;
        return route->serve(&c, err) && buf_check(&answer->text, err);
    }
    return error_set(err, &FAULT_NOT_FOUND, "there is no such route");
}
