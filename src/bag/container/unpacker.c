#include "unpacker.h"

#include <archive.h>
#include <archive_entry.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>

#include "archivist/bag/bag.h"
#include "archivist/core/library.h"

struct libarchive {
    LIBRARY_MEMBER(archive_, entry_filetype);
    LIBRARY_MEMBER(archive_, entry_hardlink);
    LIBRARY_MEMBER(archive_, entry_mtime);
    LIBRARY_MEMBER(archive_, entry_mtime_nsec);
    LIBRARY_MEMBER(archive_, entry_pathname);
    LIBRARY_MEMBER(archive_, entry_perm);
    LIBRARY_MEMBER(archive_, entry_size);
    LIBRARY_MEMBER(archive_, entry_symlink);
    LIBRARY_MEMBER(archive_, error_string);
    LIBRARY_MEMBER(archive_, filter_bytes);
    LIBRARY_MEMBER(archive_, format);
    LIBRARY_MEMBER(archive_, read_data_block);
    LIBRARY_MEMBER(archive_, read_free);
    LIBRARY_MEMBER(archive_, read_header_position);
    LIBRARY_MEMBER(archive_, read_new);
    LIBRARY_MEMBER(archive_, read_next_header);
    LIBRARY_MEMBER(archive_, read_open2);
    LIBRARY_MEMBER(archive_, read_set_seek_callback);
    LIBRARY_MEMBER(archive_, read_support_filter_bzip2);
    LIBRARY_MEMBER(archive_, read_support_filter_xz);
    LIBRARY_MEMBER(archive_, read_support_format_7zip);
    LIBRARY_MEMBER(archive_, read_support_format_raw);
    LIBRARY_MEMBER(archive_, read_support_format_tar);
    LIBRARY_MEMBER(archive_, read_support_format_zip_streamable);
};

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_filetype),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_hardlink),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_mtime),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_mtime_nsec),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_pathname),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_perm),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_size),
    LIBRARY_SYMBOL(struct libarchive, archive_, entry_symlink),
    LIBRARY_SYMBOL(struct libarchive, archive_, error_string),
    LIBRARY_SYMBOL(struct libarchive, archive_, filter_bytes),
    LIBRARY_SYMBOL(struct libarchive, archive_, format),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_data_block),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_free),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_header_position),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_new),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_next_header),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_open2),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_set_seek_callback),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_filter_bzip2),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_filter_xz),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_format_7zip),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_format_raw),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_format_tar),
    LIBRARY_SYMBOL(struct libarchive, archive_, read_support_format_zip_streamable),
};

enum {
    TAR_END_MARK = 1024,
    SMALL_READ = 16 * 1024, /* after a skip, where only a header may be wanted */
};

static const char *const FORMAT_NAMES[] = {
    [UNPACK_BZIP2] = "bzip2 data", [UNPACK_XZ] = "xz data",
    [UNPACK_TAR] = "tar",          [UNPACK_7Z] = "7z",
    [UNPACK_ZIP] = "zip entry",
};

struct unpacker {
    struct reader contents;
    struct libarchive lib;
    struct archive *archive;
    enum unpacker_format format;
    locale_t utf8;

    /* What the library is fed. */
    struct reader *in;
    struct bag_input *file;
    struct buf chunk;
    uint64_t fed;
    bool skipped, ran_dry, failed;
    struct error failure;

    /* The entry under way. `block` belongs at `block_at`, and a hole may come before it. */
    uint64_t size, given, block_at;
    struct slice block;
    bool entry_ended;
};

static la_ssize_t feed(struct archive *archive, void *context, const void **data)
{
    struct unpacker *u = context;
    size_t got;

    (void)archive;
    u->failed =
        u->failed || !u->in->read(u->in, u->chunk.data, u->skipped ? SMALL_READ : STREAM_CHUNK,
                                  &got, &u->failure);
    if (u->failed)
        return -1;
    u->skipped = false;
    u->ran_dry = got == 0;
    u->fed += got;
    if (got > 0)
        buf_resize(&u->chunk, got);
    *data = u->chunk.data;
    return (la_ssize_t)got;
}

/* Stops at the file's end, so that the library notices a cut. */
static la_int64_t skip(struct archive *archive, void *context, la_int64_t wanted)
{
    struct unpacker *u = context;
    uint64_t left = u->file->size - MIN(u->file->offset, u->file->size);
    uint64_t distance = MIN((uint64_t)wanted, left);

    (void)archive;
    u->file->offset += distance;
    u->fed += distance;
    u->skipped = true;
    return (la_int64_t)distance;
}

static la_int64_t seek(struct archive *archive, void *context, la_int64_t distance, int whence)
{
    struct unpacker *u = context;
    uint64_t from = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? u->file->offset : u->file->size;
    uint64_t to = from + (uint64_t)distance;

    (void)archive;
    if (to > INT64_MAX)
        return ARCHIVE_FATAL;
    u->file->offset = to;
    u->ran_dry = to > u->file->size;
    return (la_int64_t)to;
}

/* The library has no code that tells what it cannot decode from damage. */
static bool means_unsupported(const char *message)
{
    static const char *const signs[] = { "support", "encrypt", "codec" };

    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (strcasestr(message, signs[i]))
            return true;
    }
    return false;
}

static bool cut_short(const struct unpacker *u, struct error *err)
{
    return error_set(err, &FAULT_TRUNCATED, "truncated: the %s ends early",
                     FORMAT_NAMES[u->format]);
}

static bool explain(const struct unpacker *u, struct error *err)
{
    const char *name = FORMAT_NAMES[u->format];
    const char *words = u->lib.error_string(u->archive);
    struct slice message = slice_trim(slice_str(words ? words : "it cannot be decoded"));

    if (u->failed) {
        *err = u->failure;
        return false;
    }
    if (words && strcasestr(words, "allocate"))
        return error_no_memory(err);
    if (words && means_unsupported(words))
        return error_set(err, &FAULT_UNSUPPORTED, "cannot read this %s: %.*s", name,
                         SLICE_ARGS(message));
    if (u->ran_dry)
        return cut_short(u, err);
    return error_set(err, &FAULT_CORRUPT, "damaged %s: %.*s", name, SLICE_ARGS(message));
}

static bool next_block(struct unpacker *u, struct error *err)
{
    const void *data = NULL;
    size_t len = 0;
    la_int64_t at = 0;
    int result = u->lib.read_data_block(u->archive, &data, &len, &at);

    if (result == ARCHIVE_EOF) {
        u->entry_ended = true;
        u->block_at = u->format == UNPACK_TAR ? u->size : u->given; /* it may end in a hole */
        return true;
    }
    if (result == ARCHIVE_WARN && (u->format == UNPACK_7Z || u->format == UNPACK_ZIP) && !u->failed)
        return error_set(err, &FAULT_BAG_CRC, "the content does not match its CRC-32");
    if (result != ARCHIVE_OK)
        return explain(u, err);
    if (u->format != UNPACK_TAR)
        at = (la_int64_t)u->given;
    else if (at < 0 || (uint64_t)at < u->given || (uint64_t)at + len > u->size)
        return error_set(err, &FAULT_CORRUPT, "damaged tar: a sparse file's map is broken");
    u->block = slice_of(data, len);
    u->block_at = (uint64_t)at;
    return true;
}

static bool read_contents(struct reader *self, void *into, size_t cap, size_t *got,
                          struct error *err)
{
    struct unpacker *u = (struct unpacker *)self;

    while (u->block.len == 0 && u->block_at <= u->given && !u->entry_ended) {
        if (!next_block(u, err))
            return false;
    }
    *got = 0;
    if (u->block_at > u->given) {
        *got = (size_t)MIN(cap, u->block_at - u->given);
        memset(into, 0, *got);
    } else if (u->block.len > 0) {
        *got = MIN(cap, u->block.len);
        memcpy(into, u->block.data, *got);
        u->block = slice_from(u->block, *got);
    }
    u->given += *got;
    return true;
}

struct unpacker *unpacker_new(struct error *err)
{
    struct unpacker *u = mem_alloc(1, sizeof *u, err);

    if (!u)
        return NULL;
    u->contents.read = read_contents;
    buf_reserve(&u->chunk, STREAM_CHUNK);
    if (buf_check(&u->chunk, err) &&
        library_load(LIBARCHIVE_PATH, SYMBOLS, COUNT_OF(SYMBOLS), &u->lib, err))
        return u;
    unpacker_free(u);
    return NULL;
}

void unpacker_free(struct unpacker *u)
{
    if (!u)
        return;
    if (u->archive)
        u->lib.read_free(u->archive);
    if (u->utf8)
        freelocale(u->utf8);
    buf_free(&u->chunk);
    free(u);
}

/* A filter that would need another program answers ARCHIVE_WARN, and is then never opened. */
static bool enable_format(struct unpacker *u)
{
    const struct libarchive *lib = &u->lib;

    switch (u->format) {
    case UNPACK_BZIP2:
        return lib->read_support_filter_bzip2(u->archive) == ARCHIVE_OK &&
               lib->read_support_format_raw(u->archive) == ARCHIVE_OK;
    case UNPACK_XZ:
        return lib->read_support_filter_xz(u->archive) == ARCHIVE_OK &&
               lib->read_support_format_raw(u->archive) == ARCHIVE_OK;
    case UNPACK_TAR:
        return lib->read_support_format_tar(u->archive) == ARCHIVE_OK;
    case UNPACK_7Z:
        if (!u->utf8)
            u->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
        return u->utf8 && lib->read_support_format_7zip(u->archive) == ARCHIVE_OK &&
               lib->read_set_seek_callback(u->archive, seek) == ARCHIVE_OK;
    case UNPACK_ZIP:
        return lib->read_support_format_zip_streamable(u->archive) == ARCHIVE_OK;
    }
    return false;
}

bool unpacker_start(struct unpacker *u, enum unpacker_format format, struct reader *in,
                    struct bag_input *file, struct error *err)
{
    if (u->archive)
        u->lib.read_free(u->archive);
    u->format = format;
    u->in = in;
    u->file = file;
    u->fed = 0;
    u->skipped = u->ran_dry = u->failed = false;
    u->archive = u->lib.read_new();
    if (!u->archive)
        return error_no_memory(err);
    if (!enable_format(u))
        return error_set(err, &FAULT_UNSUPPORTED, "this system's libarchive cannot read %s",
                         FORMAT_NAMES[format]);
    return u->lib.read_open2(u->archive, u, NULL, feed, file ? skip : NULL, NULL) == ARCHIVE_OK ||
           explain(u, err);
}

static enum packed_type type_of(const struct unpacker *u, struct archive_entry *header)
{
    /* In pax, a hard link may bring the contents along. */
    if (u->lib.entry_hardlink(header))
        return u->lib.entry_size(header) > 0 ? PACKED_FILE : PACKED_HARD_LINK;

    switch (u->lib.entry_filetype(header)) {
    case AE_IFDIR:
        return PACKED_DIR;
    case AE_IFLNK:
        return PACKED_SYMLINK;
    case AE_IFREG:
    case 0:
        return PACKED_FILE;
    default:
        return PACKED_SPECIAL;
    }
}

static uint64_t position(const struct unpacker *u)
{
    return (uint64_t)u->lib.filter_bytes(u->archive, 0);
}

static uint64_t header_position(const struct unpacker *u)
{
    return (uint64_t)u->lib.read_header_position(u->archive);
}

/* The library ends a tar at one block of zeros, or at none. */
static bool check_end(const struct unpacker *u, struct packed_entry *end, struct error *err)
{
    if (u->failed)
        return explain(u, err);
    if (u->format != UNPACK_TAR || position(u) - header_position(u) >= TAR_END_MARK)
        return true;
    end->is_unmarked = position(u) == header_position(u);
    if (end->is_unmarked)
        return true;
    if (u->ran_dry)
        return cut_short(u, err);
    return error_set(err, &FAULT_CORRUPT,
                     "damaged tar: the header at byte %" PRIu64 " is all zeros",
                     header_position(u));
}

static bool read_header(struct unpacker *u, struct packed_entry *entry, struct error *err)
{
    struct archive_entry *header;
    int result = u->lib.read_next_header(u->archive, &header);

    *entry = (struct packed_entry){ .type = PACKED_END, .name = "", .target = "" };
    if (result == ARCHIVE_EOF)
        return check_end(u, entry, err);
    if (result == ARCHIVE_RETRY) {
        entry->type = PACKED_BAD_HEADER;
        entry->offset = header_position(u);
        return true;
    }
    /* A warning is usual: it comes with each name of a pax header that is not ASCII. */
    if (result < ARCHIVE_WARN)
        return explain(u, err);

    const char *name = u->lib.entry_pathname(header);
    entry->type = type_of(u, header);
    entry->size = (uint64_t)MAX(u->lib.entry_size(header), 0);
    entry->modified.seconds = u->lib.entry_mtime(header);
    entry->modified.nanos = (int32_t)u->lib.entry_mtime_nsec(header);
    entry->mode = (uint16_t)u->lib.entry_perm(header);
    entry->offset = position(u);
    entry->is_gnu = u->lib.format(u->archive) == ARCHIVE_FORMAT_TAR_GNUTAR;
    if (!name)
        return error_set(err, &FAULT_UNSUPPORTED, "cannot decode the name of a member");
    entry->name = name;

    const char *target = entry->type == PACKED_SYMLINK ? u->lib.entry_symlink(header)
                                                       : u->lib.entry_hardlink(header);
    entry->target = target ? target : "";
    return true;
}

/* The library gives names in the thread's locale. In "C" those of a tar stay the bytes that they
 * are, as when it is unpacked. Those of a 7z are UTF-16, and need one that has every character. */
bool unpacker_next(struct unpacker *u, struct packed_entry *entry, struct error *err)
{
    locale_t outer = uselocale(u->format == UNPACK_7Z ? u->utf8 : NULL);
    bool ok = read_header(u, entry, err);

    uselocale(outer);
    u->size = entry->size;
    u->given = u->block_at = 0;
    u->block.len = 0;
    u->entry_ended = false;
    return ok;
}

struct reader *unpacker_contents(struct unpacker *u)
{
    return &u->contents;
}

struct slice unpacker_surplus(const struct unpacker *u)
{
    size_t len = (size_t)MIN(u->fed - position(u), u->chunk.len);

    return slice_from(buf_slice(&u->chunk), u->chunk.len - len);
}
