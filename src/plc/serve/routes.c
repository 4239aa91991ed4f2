#include "routes.h"

#include <fcntl.h>
#include <inttypes.h>

#include "../format/metadata.h"
#include "export.h"
#include "health.h"

#define TYPE_JSON "application/json"
#define TYPE_LINES "application/x-ndjson"

struct call {
    struct workspace *workspace;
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

static bool hash_file(const struct file *file, uint64_t size, struct digest *hash,
                      struct error *err)
{
    struct hasher hasher = { 0 };
    struct range_reader in = range_reader(file, 0, size);
    struct digest_writer out = digest_writer(&hasher);

    hasher_start(&hasher, HASH_BIT(HASH_SHA256));

    bool ok = reader_copy_through(&in.reader, &out.writer, err) &&
              hasher_finish(&hasher, HASH_SHA256, hash, err);
    hasher_free(&hasher);
    return ok;
}

/* A damaged file that went out under the true ETag would stay in a proxy after its repair. */
static bool check_file(const struct answer *answer, const struct plc_entry *entry,
                       struct error *err)
{
    struct digest found;

    if (answer->size != entry->facts.file_size)
        return error_set(err, &FAULT_PLC_FILE_HASH,
                         "the file has another size than the index says");
    return hash_file(&answer->file, answer->size, &found, err) &&
           digest_expect(&entry->facts.file_hash, &found, &FAULT_PLC_FILE_HASH,
                         "the file does not match its hash", err);
}

static bool serve_data(struct call *c, struct error *err)
{
    const struct plc_entry *entry = entry_named(c, c->rest, err);

    if (!open_bundle(c, entry, err))
        return false;
    if (!check_file(c->answer, entry, err) || !plc_metadata_check_public(&c->answer->file, err))
        return error_at(err, c->answer->file.path.text);
    c->answer->etag = entry->facts.file_hash;
    c->answer->offers_ranges = true;
    return true;
}

static bool serve_lines(struct call *c, struct error *err)
{
    const struct plc_entry *entry = entry_named(c, c->rest, err);

    if (!load(c, entry, err) || !open_bundle(c, entry, err))
        return false;
    c->answer->unpacked = entry->facts.content_hash;
    c->answer->etag = entry->facts.content_hash;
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
    c->answer->etag = c->snapshot->index_hash;
    return send_part(c, &c->snapshot->index_text, 0, c->snapshot->index_size, err);
}

static bool serve_mempool(struct call *c, struct error *err)
{
    const struct plc_mempool *mempool = &c->view->repo.mempool;

    if (!plc_repo_check_end(&c->view->repo, err))
        return false;
    c->answer->etag = c->snapshot->mempool_hash;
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
    c->answer->is_unhealthy = !plc_write_health(c->view, &c->query->server, &c->answer->text);
    return true;
}

static bool serve_metrics(struct call *c, struct error *err)
{
    (void)err;
    plc_write_metrics(c->view, &c->query->server, &c->answer->text);
    return true;
}

static bool serve_home(struct call *c, struct error *err)
{
    (void)err;
    buf_printf(&c->answer->text,
               "A mirror of %s, with %zu bundles.\n\n"
               "/index.json /bundle/N /data/N /jsonl/N /op/N:P /mempool /status /_health /metrics\n"
               "/DID /DID/data /DID/log /DID/log/audit /DID/log/last\n"
               "/export?count=N&after=TIME /export?count=N&after=SEQ /export/stream?cursor=SEQ\n",
               buf_str(&c->index->origin), c->index->entries.len);
    return true;
}

static bool serve_export(struct call *c, struct error *err)
{
    return plc_export_page(c->workspace, c->query, &c->answer->text, err);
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
        c->answer->caching = CACHE_SEALED;
        return serve_data(c, err);
    }
    slice_cut(&c->rest, '/', &did);
    for (enum plc_question question = 0; question < COUNT_OF(endings); question++) {
        if (!slice_equal(c->rest, slice_str(endings[question])))
            continue;
        if (question == PLC_DOCUMENT)
            c->answer->type = "application/did+ld+json";
        return plc_view_find(c->view, c->finder, did, err) &&
               (c->query->unchecked || plc_view_check(c->view, c->finder, did, c->reporter, err)) &&
               plc_history_answer(&c->finder->history, did, question, &c->w, err);
    }
    return error_set(err, &FAULT_NOT_FOUND, "there is no such route");
}

/* A path that ends in a star goes on. */
static const struct route {
    const char *path, *type;
    enum caching caching;
    bool (*serve)(struct call *c, struct error *err);
} ROUTES[] = {
    { "/", "text/plain; charset=utf-8", CACHE_BRIEFLY, serve_home },
    { "/index.json", TYPE_JSON, CACHE_BRIEFLY, serve_index },
    { "/" PLC_INDEX_NAME, TYPE_JSON, CACHE_BRIEFLY, serve_index },
    { "/bundle/*", TYPE_JSON, CACHE_SEALED, serve_entry },
    { "/data/*", "application/zstd", CACHE_SEALED, serve_data },
    { "/jsonl/*", TYPE_LINES, CACHE_SEALED, serve_lines },
    { "/op/*", TYPE_JSON, CACHE_SEALED, serve_op },
    { "/mempool", TYPE_LINES, CACHE_BRIEFLY, serve_mempool },
    { "/status", TYPE_JSON, CACHE_BRIEFLY, serve_status },
    { "/_health", TYPE_JSON, CACHE_NEVER, serve_health },
    { "/metrics", "text/plain; version=0.0.4; charset=utf-8", CACHE_NEVER, serve_metrics },
    { "/export", "application/jsonlines", CACHE_BRIEFLY, serve_export },
    { "/*", TYPE_JSON, CACHE_BRIEFLY, serve_other },
};

static bool finish_answer(struct answer *answer, struct error *err)
{
    struct hasher hasher = { 0 };

    if (!buf_check(&answer->text, err))
        return false;
    if (answer->caching == CACHE_NEVER || answer->etag.len > 0)
        return true;

    bool ok = hasher_sha256(&hasher, buf_slice(&answer->text), &answer->etag, err);
    hasher_free(&hasher);
    return ok;
}

bool plc_route(struct workspace *workspace, const struct query *query, struct answer *answer,
               struct error *err)
{
    const struct plc_view *view = &workspace->snapshot->view;
    struct call c = { .workspace = workspace,
                      .snapshot = workspace->snapshot,
                      .view = view,
                      .index = &view->repo.index,
                      .finder = &workspace->finder,
                      .query = query,
                      .answer = answer,
                      .w.out = &answer->text,
                      .reporter = &workspace->reporter };

    for (const struct route *route = ROUTES; route < ROUTES + COUNT_OF(ROUTES); route++) {
        struct slice path = slice_str(route->path);
        bool goes_on = slice_ends(path, SLICE("*"));

        path.len -= goes_on;
        c.rest = query->path;
        if (!slice_skip(&c.rest, path) || (c.rest.len > 0 && !goes_on))
            continue;
        answer->type = route->type;
        answer->caching = route->caching;
        return route->serve(&c, err) && finish_answer(answer, err);
    }
    return error_set(err, &FAULT_NOT_FOUND, "there is no such route");
}
