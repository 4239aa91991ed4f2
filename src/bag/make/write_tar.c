/* GNU tar's format takes names as the bytes that they are. For pax, libarchive would convert them
 * from the locale's encoding. */
#include "write_tar.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>

#include "archivist/core/library.h"

enum {
    COMPRESSING_THREADS_MAX = 4 /* each of xz's takes over 100 MB */
};

struct libarchive_writing {
    LIBRARY_MEMBER(archive_, entry_clear);
    LIBRARY_MEMBER(archive_, entry_copy_pathname);
    LIBRARY_MEMBER(archive_, entry_free);
    LIBRARY_MEMBER(archive_, entry_new);
    LIBRARY_MEMBER(archive_, entry_set_mode);
    LIBRARY_MEMBER(archive_, entry_set_mtime);
    LIBRARY_MEMBER(archive_, entry_set_size);
    LIBRARY_MEMBER(archive_, error_string);
    LIBRARY_MEMBER(archive_, write_add_filter_bzip2);
    LIBRARY_MEMBER(archive_, write_add_filter_gzip);
    LIBRARY_MEMBER(archive_, write_add_filter_none);
    LIBRARY_MEMBER(archive_, write_add_filter_xz);
    LIBRARY_MEMBER(archive_, write_add_filter_zstd);
    LIBRARY_MEMBER(archive_, write_close);
    LIBRARY_MEMBER(archive_, write_data);
    LIBRARY_MEMBER(archive_, write_free);
    LIBRARY_MEMBER(archive_, write_header);
    LIBRARY_MEMBER(archive_, write_new);
    LIBRARY_MEMBER(archive_, write_open);
    LIBRARY_MEMBER(archive_, write_set_bytes_in_last_block);
    LIBRARY_MEMBER(archive_, write_set_filter_option);
    LIBRARY_MEMBER(archive_, write_set_format_gnutar);
};

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_clear),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_copy_pathname),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_free),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_new),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_set_mode),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_set_mtime),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, entry_set_size),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, error_string),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_add_filter_bzip2),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_add_filter_gzip),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_add_filter_none),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_add_filter_xz),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_add_filter_zstd),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_close),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_data),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_free),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_header),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_new),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_open),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_set_bytes_in_last_block),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_set_filter_option),
    LIBRARY_SYMBOL(struct libarchive_writing, archive_, write_set_format_gnutar),
};

struct tar {
    struct writer contents; /* of the entry under way */
    struct libarchive_writing lib;
    struct archive *archive;
    struct archive_entry *header;

    struct writer *out;
    bool stopped; /* nothing more is to be written */
    struct error failure;
};

static la_ssize_t write_record(struct archive *archive, void *context, const void *data, size_t len)
{
    struct tar *tar = context;

    (void)archive;
    if (!tar->stopped)
        tar->stopped = !tar->out->write(tar->out, slice_of(data, len), &tar->failure);
    return tar->stopped ? -1 : (la_ssize_t)len;
}

/* A warning fails too: it means that a name was changed, or that a program would be run. */
static bool succeeded(const struct tar *tar, int status, struct error *err)
{
    if (tar->stopped) {
        *err = tar->failure;
        return false;
    }
    if (status == ARCHIVE_OK)
        return true;

    const char *why = tar->lib.error_string(tar->archive);
    return error_set(err, &FAULT_IO, "cannot write the tar: %s", why ? why : "libarchive failed");
}

static bool write_contents(struct writer *self, struct slice data, struct error *err)
{
    struct tar *tar = (struct tar *)self;
    la_ssize_t taken = tar->lib.write_data(tar->archive, data.data, data.len);

    return succeeded(tar, taken == (la_ssize_t)data.len ? ARCHIVE_OK : ARCHIVE_FATAL, err);
}

static bool start(struct tar *tar, enum tar_filter filter, unsigned jobs, struct error *err)
{
    const struct libarchive_writing *lib = &tar->lib;
    int (*const add_filter[])(struct archive *) = {
        [TAR_PLAIN] = lib->write_add_filter_none,  [TAR_GZIP] = lib->write_add_filter_gzip,
        [TAR_BZIP2] = lib->write_add_filter_bzip2, [TAR_XZ] = lib->write_add_filter_xz,
        [TAR_ZSTD] = lib->write_add_filter_zstd,
    };
    char threads[16];

    if (!tar->archive || !tar->header)
        return error_no_memory(err);
    if (!succeeded(tar, lib->write_set_format_gnutar(tar->archive), err) ||
        !succeeded(tar, add_filter[filter](tar->archive), err))
        return false;

    /* Only a wish, which gzip and bzip2 turn down. */
    snprintf(threads, sizeof threads, "%u", MIN(jobs, COMPRESSING_THREADS_MAX));
    lib->write_set_filter_option(tar->archive, NULL, "threads", threads);
    lib->write_set_bytes_in_last_block(tar->archive, filter == TAR_PLAIN ? 0 : 1);
    return succeeded(tar, lib->write_open(tar->archive, tar, NULL, write_record, NULL), err);
}

static bool add_entry(struct tar *tar, struct bag_entries *entries, const struct bag_entry *entry,
                      struct error *err)
{
    const struct libarchive_writing *lib = &tar->lib;
    uint64_t size = 0;

    if (!entry->is_dir && !bag_entries_open(entries, entry, &size, err))
        return false;
    lib->entry_clear(tar->header);
    lib->entry_copy_pathname(tar->header, entry->name);
    lib->entry_set_mode(tar->header,
                        (entry->is_dir ? AE_IFDIR : AE_IFREG) | entry->attributes.mode);
    lib->entry_set_mtime(tar->header, entry->attributes.modified.seconds, 0);
    lib->entry_set_size(tar->header, (la_int64_t)size);
    if (!succeeded(tar, lib->write_header(tar->archive, tar->header), err))
        return false;
    return entry->is_dir || reader_copy(&entries->contents, &tar->contents, err);
}

static bool add_entries(struct tar *tar, struct bag_entries *entries, struct error *err)
{
    struct bag_entry entry;

    for (size_t i = 0; i < bag_entries_end(entries); i++) {
        if (!bag_entries_describe(entries, i, &entry, err))
            return false;
        if (entry.name && !add_entry(tar, entries, &entry, err))
            return false;
    }
    return true;
}

bool bag_write_tar(struct bag_entries *entries, enum tar_filter filter, struct writer *out,
                   struct error *err)
{
    struct tar tar = { .contents = { write_contents }, .out = out };

    if (!library_load(LIBARCHIVE_PATH, SYMBOLS, COUNT_OF(SYMBOLS), &tar.lib, err))
        return false;
    tar.archive = tar.lib.write_new();
    tar.header = tar.lib.entry_new();

    bool ok = start(&tar, filter, entries->draft->options->jobs, err);
    ok = ok && add_entries(&tar, entries, err);
    ok = ok && succeeded(&tar, tar.lib.write_close(tar.archive), err);
    tar.stopped =
        true; /* or freeing it would pad the last entry, and end the tar as if it were whole */
    tar.lib.write_free(tar.archive);
    tar.lib.entry_free(tar.header);
    return ok;
}
