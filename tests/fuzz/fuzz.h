/* fuzz.h: what the fuzz targets share. */
#ifndef ARCHIVIST_TESTS_FUZZ_H
#define ARCHIVIST_TESTS_FUZZ_H

#include <assert.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/bag/audit/audit.h"
#include "archivist/core/fs/file.h"
#include "archivist/core/report.h"

static void fuzz(struct slice input, struct error *err);

/* NOLINTNEXTLINE(misc-definitions-in-headers): each target is one file */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;

    fuzz(slice_of(data, size), &err);
    return 0;
}

static inline void hear(struct reporter *self, enum severity severity, const struct error *what)
{
    (void)self, (void)severity;
    assert(what->fault && what->message[0]);
}

#define REPORTER (&(struct reporter){ .finding = hear })

static char scratch_path[] = "/dev/shm/archivist-fuzz-XXXXXX";

static inline int remove_one(const char *path, const struct stat *info, int kind, struct FTW *place)
{
    (void)info, (void)kind, (void)place;
    return remove(path);
}

static inline void remove_scratch(void)
{
    nftw(scratch_path, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

/* A directory for the parsers that read files. */
static inline const struct dir *scratch(void)
{
    static struct dir dir;
    struct error err;

    if (!dir.is_open && !(mkdtemp(scratch_path) && dir_open(&dir, scratch_path, &err) &&
                          atexit(remove_scratch) == 0))
        abort();
    return &dir;
}

static inline struct path put_file(const char *name, struct slice contents)
{
    struct file file;
    struct error err;

    if (!file_open(&file, scratch(), name, O_WRONLY | O_CREAT | O_TRUNC, &err) ||
        !file_write(&file, contents, &err))
        abort();
    file_close(&file);
    return file.path;
}

/* Audits the bag at a path, which with `state` is also looked up there. */
static inline void audit_bag(const char *path, const char *state, struct error *err)
{
    const struct audit_options options = { .jobs = 1,
                                           .state = state,
                                           .medium = medium_new(
                                               &(struct medium_options){ .cached = true }, err) };
    struct reporter *reporter = REPORTER;
    struct audit *audit = audit_new(&options, reporter, err);

    if (audit && audit_add(audit, &BAG_FORMAT, path, path, SLICE(""), err))
        audit_run(audit, &(struct audit_totals){ 0 }, err);
    audit_free(audit);
    medium_free(options.medium);
}

#endif
