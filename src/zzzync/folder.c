#include "folder.h"

#include <stdio.h>

#include "archivist/core/fs/file.h"
#include "archivist/core/stream/text.h"

static struct path path_below(const struct service *s, const struct peer_id *name, const char *file)
{
    struct path path = path_of(slice_str(cid_text(cid_bytes(&s->network->dcid.cid)).text));

    if (name)
        path = path_join(path.text, peer_id_name(name).text);
    return path_join(path.text, file);
}

static bool read_here(struct service *s, const char *path, size_t limit, struct error *err)
{
    struct dir top = { 0 };
    struct file file = { 0 };
    struct stat info;

    buf_clear(&s->reply.body);
    buf_clear(&s->url);
    buf_printf(&s->url, "%.*s/%s", SLICE_ARGS(s->base), path);

    bool ok = buf_check(&s->url, err) && dir_open(&top, path_of(s->base).text, err) &&
              file_open_regular(&file, &top, path, &info, err) &&
              reader_slurp(&file.reader, limit, &s->reply.body, err);
    s->reply.over_limit = !ok && err->fault == &FAULT_LIMIT;
    file_close(&file);
    dir_close(&top);
    return ok || error_at(err, buf_str(&s->url));
}

static bool read_url(struct service *s, const char *path, size_t limit, struct error *err)
{
    if (!service_call(s, (struct http_request){ .limit = limit }, err, "/%s", path))
        return false;
    if (!service_expect_success(s, err)) {
        if (s->reply.status == 404 || s->reply.status == 410)
            err->fault = &FAULT_MISSING;
        return false;
    }
    if (!text_is_html(buf_slice(&s->reply.body)))
        return true;
    error_set(err, &FAULT_HTML_PAGE, "the server sent a web page instead of the file");
    return error_at(err, s->url.data);
}

bool folder_read(struct service *s, const struct peer_id *name, const char *file, size_t limit,
                 struct error *err)
{
    return (s->http ? read_url : read_here)(s, path_below(s, name, file).text, limit, err);
}

bool folder_get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err)
{
    *record = SLICE("");
    if (!folder_read(s, name, FOLDER_RECORD, ZZZYNC_REPLY_MAX, err))
        return err->fault == &FAULT_MISSING;

    /* An empty file is a damaged record, and not the lack of one. */
    *record = s->reply.body.len > 0 ? buf_slice(&s->reply.body) : SLICE("\0");
    return true;
}

bool folder_get_car(struct service *s, const struct zzzync_provider *provider, size_t limit,
                    struct error *err)
{
    return folder_read(s, &provider->peer, folder_car_name(provider).text, limit, err);
}

struct folder_car_name folder_car_name(const struct zzzync_provider *provider)
{
    struct folder_car_name name;

    snprintf(name.text, sizeof name.text, "%s" FOLDER_CAR,
             cid_text(cid_bytes(&provider->replica)).text);
    return name;
}

static bool parse_names(struct slice text, struct map *peers, struct error *err)
{
    for (struct slice line; text.len > 0;) {
        slice_cut(&text, '\n', &line);
        if (!service_add_peer(slice_trim(line), peers, err))
            return false;
    }
    return true;
}

static bool add_listed(struct service *s, struct map *peers, struct error *err)
{
    return folder_read(s, NULL, FOLDER_NAMES, ZZZYNC_REPLY_MAX, err) &&
           parse_names(buf_slice(&s->reply.body), peers, err);
}

static bool read_writers(struct service *s, struct map *writers, struct error *err)
{
    struct hasher hasher = { 0 };

    if (!folder_read(s, NULL, FOLDER_MANIFEST, IPLD_BLOCK_MAX, err))
        return false;

    struct block manifest = { cid_bytes(&s->network->manifest), buf_slice(&s->reply.body) };
    bool ok = cid_check(manifest.cid, manifest.data, &hasher, err) &&
              s->network->format->writers(manifest, writers, err);
    hasher_free(&hasher);
    return ok || error_at(err, s->url.data);
}

/* When several folders are copied into one, the last list of names wins. The manifest is the same
 * in all, so each writer that it names is looked for. */
static bool add_writers(struct service *s, struct map *peers, struct error *err)
{
    struct map writers = { 0 };
    bool ok = read_writers(s, &writers, err);

    for (size_t i = 0; ok && i < map_count(&writers); i++) {
        struct peer_id writer = peer_id_copy(map_key(&writers, i));

        if (map_find(peers, peer_id_bytes(&writer)))
            continue;
        if (!folder_read(s, &writer, FOLDER_RECORD, ZZZYNC_REPLY_MAX, err)) {
            ok = !service_error_is_fatal(err) && err->fault != &FAULT_NETWORK;
            if (!ok || err->fault == &FAULT_MISSING)
                continue;
        }
        ok = map_insert(peers, peer_id_bytes(&writer), NULL, err) != NULL;
    }
    map_free(&writers);
    return ok;
}

static bool add_entry(void *peers, const char *name, struct error *err)
{
    return service_add_peer(slice_str(name), peers, err);
}

static bool add_directories(struct service *s, struct map *peers, struct error *err)
{
    struct path path =
        path_join(path_of(s->base).text, cid_text(cid_bytes(&s->network->dcid.cid)).text);
    struct dir dir = { 0 };
    bool ok = dir_open(&dir, path.text, err) && dir_each(&dir, add_entry, peers, err);

    dir_close(&dir);
    return ok;
}

bool folder_find(struct service *s, struct slice dcid, struct map *peers, struct error *err)
{
    (void)dcid;
    if (!s->http)
        return add_directories(s, peers, err);
    if (!add_listed(s, peers, err)) {
        if (service_error_is_fatal(err) || err->fault == &FAULT_NETWORK)
            return false;
        if (err->fault != &FAULT_MISSING)
            report_finding(s->network->reporter, SEVERITY_WARNING, NULL, err);
    }
    return add_writers(s, peers, err);
}

const struct service_kind FOLDER_URL = {
    &(const struct advertiser){ .find = folder_find },
    &(const struct namer){ .get = folder_get_record },
    &(const struct host){ .get_car = folder_get_car },
};
