/* archivist verify: recognises each path, and hands it to its format. */
#include <errno.h>
#include <fcntl.h>

#include "archivist/bag/audit.h"
#include "archivist/gca/read.h"
#include "archivist/ipld/car.h"
#include "archivist/plc/verify.h"
#include "verifiers.h"

struct subject {
    const char *path;
    bool is_dir;
    struct slice start; /* of a file */
};

static bool is_bag_dir(const struct subject *s)
{
    return s->is_dir && bag_is_bag_dir(s->path);
}

static bool is_plc(const struct subject *s)
{
    return s->is_dir ? plc_is_repo(s->path) : plc_is_bundle(s->path);
}

static bool is_gca(const struct subject *s)
{
    return s->is_dir ? gca_is_pack(s->path) : gca_is_bucket(s->path);
}

static bool is_zip(const struct subject *s)
{
    return slice_starts(s->start, SLICE("PK\3\4"));
}

static bool is_car(const struct subject *s)
{
    return car_sniff(s->start);
}

static bool is_store(const struct subject *s)
{
    return s->is_dir && bag_is_store(s->path);
}

/* In order: a bag may have anything in it, and a search for bundles takes longest. */
static const struct format {
    const char *name;
    bool (*matches)(const struct subject *s);
    const char *ending; /* settles it for a file too damaged to be recognised */
    bool (*verify)(struct cli *cli, const char *path, struct error *err);
} FORMATS[] = {
    { "bag", is_bag_dir, NULL, cli_verify_bag },     { "bag", is_zip, ".zip", cli_verify_bag },
    { "basal", is_car, ".car", cli_verify_basal },   { "gca", is_gca, ".gca", cli_verify_gca },
    { "plc", is_plc, ".jsonl.zst", cli_verify_plc }, { "bag", is_store, NULL, cli_verify_bag },
};

static const struct format *choose(const struct subject *s, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(FORMATS); i++) {
        if (FORMATS[i].matches(s))
            return &FORMATS[i];
    }
    for (size_t i = 0; !s->is_dir && i < COUNT_OF(FORMATS); i++) {
        if (FORMATS[i].ending && slice_ends(slice_str(s->path), slice_str(FORMATS[i].ending)))
            return &FORMATS[i];
    }
    error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a known archive; looked for %s",
              s->is_dir ? "bagit.txt or a BagIt manifest, a GCA manifest or buckets, "
                          "plc_bundles.json or PLC bundles, and Bendo bundles in a pair tree"
                        : "a zip with a bag or Bendo bundle, a CAR file with a Basal log, a GCA "
                          "bucket, and a PLC bundle");
    return NULL;
}

static const struct format *recognise(const char *path, struct error *err)
{
    char start[32];
    struct subject s = { .path = path, .start.data = start };
    struct file file;
    struct stat info;
    bool ok = file_open(&file, &DIR_CURRENT, path, O_RDONLY | O_NONBLOCK, err) &&
              (fstat(file.fd, &info) == 0 || error_os(err, path, "examine"));

    s.is_dir = ok && S_ISDIR(info.st_mode);
    ok = ok &&
         (s.is_dir || ((S_ISREG(info.st_mode) ||
                        error_set(err, &FAULT_NOT_AN_ARCHIVE, "neither a file nor a directory")) &&
                       reader_fill(&file.reader, start, sizeof start, &s.start.len, err)));
    if (!ok && (err->os_error == ENOENT || err->os_error == ENOTDIR))
        err->fault = &FAULT_NOT_AN_ARCHIVE;
    file_close(&file);
    return ok ? choose(&s, err) : NULL;
}

/* Fails only if there is no point in going on to the next path. */
static bool verify_one(struct cli *cli, const char *path, struct error *err)
{
    const struct format *format = recognise(path, err);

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

bool run_verify(struct cli *cli, struct error *err)
{
    bool ok = true;

    json_open(&cli->figures, "paths", '[');
    for (size_t i = 0; ok && i < cli->args.operands.len; i++)
        ok = verify_one(cli, cli_operand(cli, i), err);
    json_close(&cli->figures, ']');
    return ok;
}
