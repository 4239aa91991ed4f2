/* archivist verify: recognises what each path holds, and hands that to its format. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "../handler/verifiers.h"
#include "archivist/bag/audit/recognise.h"
#include "archivist/core/map.h"
#include "archivist/core/stream/text.h"
#include "archivist/gca/read/read.h"
#include "archivist/ipld/car.h"
#include "archivist/plc/verify/verify.h"

struct subject {
    const char *path;
    bool is_dir;
    char room[256];
    struct slice start; /* of a file */
};

static bool is_bag(const struct subject *s)
{
    return s->is_dir ? bag_is_bag_dir(s->path) || bag_is_store(s->path)
                     : slice_starts(s->start, SLICE("PK\3\4"));
}

static bool is_basal(const struct subject *s)
{
    return car_sniff(s->start);
}

static bool is_gca(const struct subject *s)
{
    return s->is_dir ? gca_is_pack(s->path) : gca_is_bucket(s->path);
}

static bool is_plc(const struct subject *s)
{
    return s->is_dir ? plc_is_repo(s->path) : plc_is_bundle(s->path);
}

static const struct format {
    const char *name;
    const char *ending;
    bool (*matches)(const struct subject *s);
    bool (*verify)(struct cli *cli, const char *path, struct error *err);
} FORMATS[] = {
    { "bag", ".zip", is_bag, cli_verify_bag },
    { "basal", ".car", is_basal, cli_verify_basal },
    { "gca", ".gca", is_gca, cli_verify_gca },
    { "plc", ".jsonl.zst", is_plc, cli_verify_plc },
};

static bool examine(struct subject *s, struct error *err)
{
    struct file file;
    struct stat info;
    bool ok = file_open(&file, &DIR_CURRENT, s->path, O_RDONLY | O_NONBLOCK, err);

    if (ok && fstat(file.fd, &info) != 0)
        ok = error_os(err, s->path, "examine");
    s->is_dir = ok && S_ISDIR(info.st_mode);
    s->start.data = s->room;
    if (ok && !s->is_dir)
        ok = S_ISREG(info.st_mode)
                 ? reader_fill(&file.reader, s->room, sizeof s->room, &s->start.len, err)
                 : error_set(err, &FAULT_NOT_AN_ARCHIVE, "neither a file nor a directory");
    if (!ok && (err->os_error == ENOENT || err->os_error == ENOTDIR))
        err->fault = &FAULT_NOT_AN_ARCHIVE;
    file_close(&file);
    return ok;
}

static void explain_unknown(const struct subject *s, struct error *err)
{
    for (size_t i = 0; !s->is_dir && i < COUNT_OF(FORMATS); i++) {
        if (!slice_ends(slice_str(s->path), slice_str(FORMATS[i].ending)))
            continue;
        if (text_is_html(s->start))
            error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not an archive");
        else
            error_set(err, &FAULT_CORRUPT, "it is named %s, but %s", FORMATS[i].ending,
                      s->start.len > 0 ? "does not start like such an archive" : "is empty");
        return;
    }
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a known archive; looked for %s",
              s->is_dir ? "bagit.txt or a BagIt manifest, a GCA manifest or buckets, "
                          "plc_bundles.json or PLC bundles, and Bendo bundles in a pair tree"
                        : "a zip with a bag or Bendo bundle, a CAR file with a Basal log, a GCA "
                          "bucket, and a PLC bundle");
}

/* Without a format, *err says why. Fails only if there is no point in going on. */
static bool verify_as(struct cli *cli, const char *path, const struct format *format,
                      struct error *err)
{
    cli->subject = path;
    cli->reporter.errors = 0;
    json_open(&cli->figures, NULL, '{');
    json_put_str(&cli->figures, "path", path);
    json_put_str(&cli->figures, "format", format ? format->name : NULL);

    bool finished = format && format->verify(cli, path, err);
    bool stopped = !finished && err->fault == &FAULT_INTERRUPTED;
    if (!finished && !stopped)
        report_error(&cli->reporter, path, err);
    json_put_bool(&cli->figures, "intact", finished && cli->reporter.errors == 0);
    json_close(&cli->figures, '}');
    cli_flush(cli);
    return !stopped;
}

static bool verify_path(struct cli *cli, const char *path, bool named, struct error *err);

struct listing {
    struct dir dir;
    struct map paths;
};

/* An archive's own files are left to it. */
static bool list_nested(void *context, const char *name, struct error *err)
{
    struct listing *l = context;
    struct path path = dir_path(&l->dir, name);
    struct stat info;
    bool may_be_archive = fstatat(l->dir.fd, name, &info, AT_SYMLINK_NOFOLLOW) == 0 &&
                          (S_ISDIR(info.st_mode) ? !bag_is_store_part(name) && name[0] != '.'
                                                 : slice_ends(slice_str(name), SLICE(".car")));

    return !may_be_archive ||
           map_insert(&l->paths, slice_of(path.text, strlen(path.text) + 1), NULL, err);
}

/* An intact archive says nothing of another that happens to lie in its directory. */
static bool verify_nested(struct cli *cli, const char *path, struct error *err)
{
    struct listing l = { 0 };
    size_t *order = NULL;
    bool ok = dir_open(&l.dir, path, err) && dir_each(&l.dir, list_nested, &l, err) &&
              (order = map_sorted(&l.paths, err));

    dir_close(&l.dir);
    for (size_t i = 0; ok && i < map_count(&l.paths); i++)
        ok = verify_path(cli, map_key(&l.paths, order[i]).data, false, err);
    free(order);
    map_free(&l.paths);
    return ok;
}

static bool verify_path(struct cli *cli, const char *path, bool named, struct error *err)
{
    struct subject s = { .path = path };
    bool known = false;

    if (!examine(&s, err))
        return !named || verify_as(cli, path, NULL, err);
    for (size_t i = 0; i < COUNT_OF(FORMATS) && (s.is_dir || !known); i++) {
        if (!FORMATS[i].matches(&s))
            continue;
        known = true;
        if (!verify_as(cli, path, &FORMATS[i], err))
            return false;
    }
    if (known) /* a bag answers for all that is in it */
        return !s.is_dir || bag_is_bag_dir(path) || verify_nested(cli, path, err);
    explain_unknown(&s, err);
    return (!named && s.is_dir) || verify_as(cli, path, NULL, err);
}

bool run_verify(struct cli *cli, struct error *err)
{
    bool ok = true;

    json_open(&cli->figures, "paths", '[');
    for (size_t i = 0; ok && i < cli->args.operands.len; i++)
        ok = verify_path(cli, cli_operand(cli, i), true, err);
    json_close(&cli->figures, ']');
    return ok;
}
