/* Decompression is a step of its own, because libarchive would neither check gzip's CRC nor read
 * on past the tar's end, to where the other formats have their checksums. */
#include "tar.h"

#include "archivist/bag/bag.h"
#include "archivist/core/stream/text.h"
#include "archivist/core/work/interrupt.h"

#define MAGIC_7Z "7z\xbc\xaf\x27\x1c"
#define MAGIC_BZIP2 "BZh"
#define MAGIC_XZ "\xfd\x37zXZ\0"
#define MAGIC_USTAR "ustar"

enum {
    TAR_BLOCK = 512,
    TAR_RECORD = 20 * TAR_BLOCK,
    TAR_CHECKSUM_AT = 148,
    TAR_CHECKSUM_SIZE = 8,
    TAR_MAGIC_AT = 257,
    START_SIZE_7Z = 32,
    PROBE_SIZE = 4 << 20, /* more than a block of bzip2 */
};

bool tar_is_named(const char *path)
{
    static const char *const endings[] = { ".tar", ".tar.gz",  ".tgz",    ".tar.bz2",
                                           ".tbz", ".tbz2",    ".tar.xz", ".txz",
                                           ".7z",  ".tar.zst", ".tzst" };

    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        if (slice_ends_nocase(slice_str(path), slice_str(endings[i])))
            return true;
    }
    return false;
}

/* The oldest tars have no magic number. But a header's checksum is octal, and it has NULs. */
static bool is_like_header(struct slice start)
{
    size_t digits = 0;

    if (start.len < TAR_CHECKSUM_AT + TAR_CHECKSUM_SIZE || !memchr(start.data, '\0', start.len))
        return false;
    for (size_t i = TAR_CHECKSUM_AT; i < TAR_CHECKSUM_AT + TAR_CHECKSUM_SIZE; i++) {
        char c = start.data[i];

        if (c >= '0' && c <= '7')
            digits++;
        else if (c != ' ' && c != '\0')
            return false;
    }
    return digits >= 4;
}

bool tar_may_start(struct slice start)
{
    return is_like_header(start) || codec_detect(start) != CODEC_NONE ||
           slice_starts(start, SLICE(MAGIC_BZIP2)) || slice_starts(start, SLICE(MAGIC_XZ)) ||
           slice_starts(start, SLICE(MAGIC_7Z));
}

/* The name of a format that we know of and do not read, or NULL. */
static const char *foreign_format(struct slice start)
{
    static const struct {
        struct slice magic;
        const char *name;
    } formats[] = {
        { SLICE_INIT("\x1f\x9d"), "compress" }, { SLICE_INIT("\x04\x22\x4d\x18"), "LZ4" },
        { SLICE_INIT("LZIP"), "lzip" },         { SLICE_INIT("\x89LZO"), "lzop" },
        { SLICE_INIT("\x5d\0\0"), "LZMA" },     { SLICE_INIT("Rar!\x1a\x07"), "RAR" },
    };

    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (slice_starts(start, formats[i].magic))
            return formats[i].name;
    }
    return NULL;
}

static bool needs_file(const char *format, struct error *err)
{
    error_set(err, &FAULT_UNSUPPORTED, "a %s has its directory at the end, and cannot be streamed",
              format);
    return error_hint(err, "save it as a file, and check that.");
}

/* A larger file that starts with zeros has been overwritten. */
static bool is_empty_tar(const struct tar *tar, struct slice start)
{
    return slice_starts(start, SLICE("\0\0\0\0")) && tar->input.size <= TAR_RECORD;
}

static bool explain_no_tar(const struct tar *tar, struct slice start, struct error *err)
{
    const char *foreign = foreign_format(start);

    if (foreign) {
        error_set(err, &FAULT_UNSUPPORTED, "cannot read the %s format", foreign);
        return error_hint(err, "unpack it; a tar can be piped to 'archivist bag verify -'.");
    }
    if (slice_starts(start, SLICE("PK\3\4")))
        return needs_file("zip", err);
    if (text_is_html(start) && !tar->is_compressed)
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not a bag");
    if (start.len == 0 && !tar->input.is_file)
        return error_set(err, &FAULT_NOT_AN_ARCHIVE, "there was nothing to read");
    if (is_empty_tar(tar, start))
        return error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a bag: there is nothing in the tar");
    if (tar_is_named(tar->input.file.path.text) && !tar->is_compressed)
        return error_set(err, start.len > 0 ? &FAULT_CORRUPT : &FAULT_TRUNCATED,
                         "it is named like a tar or a 7z, but %s",
                         start.len > 0 ? "does not start like one" : "is empty");
    return error_set(err, &FAULT_NOT_AN_ARCHIVE, "neither a zip, a tar nor a 7z");
}

/* Damaged compression gives nonsense at first, and fails only at its next checksum. Without this, a
 * bag with one bad bit would pass for some other file. One not named like a tar gets less patience,
 * since a search meets many. */
static bool check_compression(struct tar *tar, struct error *err)
{
    char block[TAR_RECORD];
    size_t got = sizeof block;

    if (!tar->input.is_file || tar_is_named(tar->input.file.path.text))
        return reader_copy(tar->stream, NULL, err);
    for (size_t done = 0; done < PROBE_SIZE && got == sizeof block; done += got) {
        if (!reader_fill(tar->stream, block, sizeof block, &got, err))
            return false;
    }
    return true;
}

static bool start_filter(struct tar *tar, enum unpacker_format format, struct error *err)
{
    struct packed_entry only;

    tar->compressed_as = format == UNPACK_XZ ? "tar.xz" : "tar.bz2";
    tar->filter = unpacker_new(err);
    if (!tar->filter || !unpacker_start(tar->filter, format, tar->stream, NULL, err) ||
        !unpacker_next(tar->filter, &only, err))
        return false;
    tar->stream = unpacker_contents(tar->filter);
    return true;
}

/* Puts a decompressor on top of tar->stream, if the file starts like something compressed. */
static bool decompress(struct tar *tar, struct slice start, struct error *err)
{
    struct reader *packed = tar->stream;

    if (is_like_header(start))
        return true; /* whatever its first name starts with */
    if (slice_starts(start, SLICE(MAGIC_BZIP2)))
        return start_filter(tar, UNPACK_BZIP2, err);
    if (slice_starts(start, SLICE(MAGIC_XZ)))
        return start_filter(tar, UNPACK_XZ, err);
    if (codec_detect(start) == CODEC_NONE)
        return true;
    tar->compressed_as = codec_detect(start) == CODEC_ZSTD ? "tar.zst" : "tar.gz";
    tar->stream = &tar->decompressor.reader;
    tar->decompressor.may_be_padded = true;
    return decompressor_start(&tar->decompressor, codec_detect(start), packed, err);
}

/* The unpacker moves about in a file that is not compressed, so nothing may be held back. */
static bool start_unpacker(struct tar *tar, struct error *err)
{
    bool is_direct = tar->input.is_file && !tar->is_compressed;

    if (is_direct) {
        tar->input.offset = 0;
        tar->stream = &tar->input.reader;
    }
    tar->entries = unpacker_new(err);
    return tar->entries && unpacker_start(tar->entries, tar->is_7z ? UNPACK_7Z : UNPACK_TAR,
                                          tar->stream, is_direct ? &tar->input : NULL, err);
}

/* Its first bytes say where its directory lies, which is at the end. */
static bool start_7z(struct tar *tar, struct slice start, struct error *err)
{
    if (!tar->input.is_file)
        return needs_file("7z", err);
    if (start.len >= START_SIZE_7Z && load_le(start.data + 12, 8) + load_le(start.data + 20, 8) <=
                                          tar->input.size - START_SIZE_7Z)
        return start_unpacker(tar, err);
    if (!slice_ends(slice_str(tar->input.file.path.text), SLICE(".001")))
        return error_set(err, &FAULT_TRUNCATED, "truncated: the 7z ends before its directory");
    error_set(err, &FAULT_UNSUPPORTED, "this is the first of several volumes of a 7z");
    return error_hint(err, "join them with cat, and check that.");
}

bool tar_start(struct tar *tar, struct error *err)
{
    struct slice start;

    if (!peek_reader_open(&tar->packed, &tar->input.reader, &start, err))
        return false;
    tar->is_7z = slice_starts(start, SLICE(MAGIC_7Z));
    if (tar->is_7z)
        return start_7z(tar, start, err);

    tar->stream = &tar->packed.rest.reader;
    if (!decompress(tar, start, err))
        return false;
    tar->is_compressed = tar->stream != &tar->packed.rest.reader;
    if (tar->is_compressed) {
        if (!peek_reader_open(&tar->unpacked, tar->stream, &start, err))
            return false;
        tar->stream = &tar->unpacked.rest.reader;
    }
    if (is_like_header(start))
        return start_unpacker(tar, err);
    if (tar->is_compressed && !check_compression(tar, err))
        return false;
    return explain_no_tar(tar, start, err);
}

bool tar_finish(struct tar *tar, struct error *err)
{
    char block[TAR_BLOCK];
    size_t got = sizeof block;
    bool has_more = false;

    if (tar->is_7z)
        return true;

    struct memory_reader rest = memory_reader(unpacker_surplus(tar->entries), tar->stream);
    while (got == sizeof block) {
        if (!interrupt_check(err) || !reader_fill(&rest.reader, block, sizeof block, &got, err))
            return false;
        has_more |= got == sizeof block &&
                    memcmp(block + TAR_MAGIC_AT, MAGIC_USTAR, strlen(MAGIC_USTAR)) == 0;
    }
    if (!has_more)
        return true;
    error_set(err, &FAULT_BAG_STRAY, "there are members after the tar's end mark, not checked");
    return error_hint(err, "'tar --ignore-zeros' unpacks tars that were joined.");
}

void tar_close(struct tar *tar)
{
    unpacker_free(tar->entries);
    unpacker_free(tar->filter);
    decompressor_free(&tar->decompressor);
    bag_input_close(&tar->input);
    *tar = (struct tar){ 0 };
}
