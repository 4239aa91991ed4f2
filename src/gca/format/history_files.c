#include "history_files.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "archivist/core/stream/patch.h"

/* A spare starts with a frame that zstd skips, in which it names its base. */
#define SKIPPABLE_MAGIC "\x50\x2a\x4d\x18"

enum {
    HASH_DIGITS = 16, /* in a name */
    LENGTH_SIZE = 4,
};

static const char *const ENDINGS[] = { [GCA_EARLIER] = "jsonl.zst", [GCA_SPARE] = "spare.zst" };

static struct gca_history_name name_file(enum gca_history_file kind, uint64_t number,
                                         const struct sha256 *hash)
{
    struct digest digest = sha256_unpack(hash);
    struct gca_history_name name;

    snprintf(name.text, sizeof name.text, GCA_SNAPSHOTS_NAME "/%06" PRIu64 "-%.*s.%s", number,
             HASH_DIGITS, digest_hex(&digest).text, ENDINGS[kind]);
    return name;
}

struct gca_history_name gca_name_earlier(const struct gca_snapshot *snapshot)
{
    return name_file(GCA_EARLIER, snapshot->number, &snapshot->sha256);
}

struct gca_history_name gca_name_spare(uint64_t number, const struct sha256 *seal)
{
    return name_file(GCA_SPARE, number, seal);
}

bool gca_read_history_name(const char *name, enum gca_history_file kind, uint64_t *number)
{
    struct slice rest = slice_str(name);
    struct slice digits;
    struct slice hash;

    if (rest.len >= sizeof(struct gca_history_name) ||
        !slice_skip(&rest, SLICE(GCA_SNAPSHOTS_NAME "/")))
        return false;
    slice_cut(&rest, '-', &digits);
    slice_cut(&rest, '.', &hash);
    return hash.len == HASH_DIGITS && !memchr(hash.data, '/', hash.len) &&
           slice_equal(rest, slice_str(ENDINGS[kind])) && slice_to_u64(digits, number);
}

struct search {
    enum gca_history_file kind;
    uint64_t wanted, found;
    struct gca_history_name *name;
};

static bool consider(void *context, const char *base, struct error *err)
{
    struct search *s = context;
    struct path name = path_join(GCA_SNAPSHOTS_NAME, base);
    uint64_t number;

    (void)err;
    if (gca_read_history_name(name.text, s->kind, &number) &&
        (s->wanted > 0 ? number == s->wanted : number > s->found)) {
        s->found = number;
        memcpy(s->name->text, name.text, strlen(name.text) + 1);
    }
    return true;
}

bool gca_find_history_file(const struct dir *pack, enum gca_history_file kind, uint64_t *number,
                           struct gca_history_name *name, struct error *err)
{
    struct search s = { .kind = kind, .wanted = *number, .name = name };
    struct dir folder = { 0 };
    bool ok = dir_open(&folder, dir_path(pack, GCA_SNAPSHOTS_NAME).text, err)
                  ? dir_each(&folder, consider, &s, err)
                  : err->os_error == ENOENT || err->os_error == ENOTDIR;

    dir_close(&folder);
    *number = s.found;
    return ok;
}

static bool hash_bytes(struct slice bytes, struct digest *digest, struct error *err)
{
    struct hasher hasher = { 0 };
    bool ok = hasher_sha256(&hasher, bytes, digest, err);

    hasher_free(&hasher);
    return ok;
}

/* What could not be read back must not be written. */
static bool check_size(struct slice text, struct error *err)
{
    return text.len <= GCA_MANIFEST_MAX ||
           error_set(err, &FAULT_USAGE, "a snapshot's manifest would be over the limit of %d bytes",
                     GCA_MANIFEST_MAX);
}

bool gca_encode_earlier(struct slice text, struct gca_snapshot *snapshot, struct buf *out,
                        struct error *err)
{
    size_t start = out->len;
    struct digest digest;

    if (!check_size(text, err) || !patch_make(SLICE(""), text, out, err) ||
        !hash_bytes(slice_from(buf_slice(out), start), &digest, err))
        return false;
    snapshot->sha256 = sha256_pack(&digest);
    return true;
}

bool gca_encode_spare(struct slice text, const struct gca_history *history, struct slice base,
                      struct buf *out, struct error *err)
{
    struct gca_history_name name = { "" };
    char length[LENGTH_SIZE];

    if (history->earlier.len > 0)
        name = gca_name_earlier(&history->earlier.items[history->earlier.len - 1]);
    store_le(length, strlen(name.text), sizeof length);
    buf_add(out, SLICE(SKIPPABLE_MAGIC));
    buf_add(out, slice_of(length, sizeof length));
    buf_add_str(out, name.text);
    return check_size(text, err) && buf_check(out, err) && patch_make(base, text, out, err);
}

bool gca_read_whole(const struct gca_manifest *pack, const char *name, struct buf *out,
                    struct error *err)
{
    struct file file = { 0 };
    uint64_t size;

    buf_clear(out);

    bool ok = gca_open_stored(&file, pack, name, &size, err);
    if (ok && size > GCA_MANIFEST_MAX)
        ok = error_set(err, &FAULT_LIMIT, "over the limit of %d bytes", GCA_MANIFEST_MAX);
    ok = ok && file_append_range(&file, 0, (size_t)size, out, err);
    file_close(&file);
    return ok || error_at(err, dir_path(&pack->dir, name).text);
}

static bool check_hash(struct slice bytes, const struct sha256 *sha256, struct error *err)
{
    struct digest expected = sha256_unpack(sha256);
    struct digest found;

    if (!sha256->known)
        return true;
    return hash_bytes(bytes, &found, err) &&
           digest_expect(&expected, &found, &FAULT_GCA_SEAL,
                         "it does not match its SHA-256 in the manifest", err);
}

bool gca_read_earlier(const struct gca_manifest *pack, const char *name,
                      const struct sha256 *sha256, struct buf *text, struct error *err)
{
    struct buf bytes = { 0 };

    buf_clear(text);

    bool ok = gca_read_whole(pack, name, &bytes, err) &&
              check_hash(buf_slice(&bytes), sha256, err) &&
              patch_apply(SLICE(""), buf_slice(&bytes), GCA_MANIFEST_MAX, text, err);
    buf_free(&bytes);
    return ok || error_at(err, dir_path(&pack->dir, name).text);
}

/* Takes the first frame off a spare. */
static bool read_base(const struct gca_manifest *pack, struct slice *spare, struct buf *base,
                      struct error *err)
{
    struct slice length;
    struct slice name;
    uint64_t number;

    if (!slice_skip(spare, SLICE(SKIPPABLE_MAGIC)) || !slice_take(spare, LENGTH_SIZE, &length) ||
        !slice_take(spare, load_le(length.data, LENGTH_SIZE), &name))
        return error_set(err, &FAULT_CORRUPT, "it does not start as a spare manifest does");
    if (name.len == 0)
        return true;
    if (!gca_read_history_name(path_of(name).text, GCA_EARLIER, &number))
        return error_set(err, &FAULT_CORRUPT, "its base is no snapshot");
    return gca_read_earlier(pack, path_of(name).text, &(struct sha256){ 0 }, base, err);
}

bool gca_read_spare(const struct gca_manifest *pack, const char *name, struct buf *text,
                    struct error *err)
{
    struct buf bytes = { 0 };
    struct buf base = { 0 };
    bool ok = gca_read_whole(pack, name, &bytes, err);
    struct slice rest = buf_slice(&bytes);

    buf_clear(text);
    ok = ok && read_base(pack, &rest, &base, err) &&
         patch_apply(buf_slice(&base), rest, GCA_MANIFEST_MAX, text, err);
    buf_free(&bytes);
    buf_free(&base);
    return ok || error_at(err, dir_path(&pack->dir, name).text);
}

struct path gca_seal_word(const struct sha256 *seal)
{
    struct digest digest = sha256_unpack(seal);

    return path_join("/seal", digest_hex(&digest).text);
}

bool gca_is_being_changed(const struct gca_manifest *pack)
{
    struct buf journal = { 0 };
    struct error why;
    bool is_ours = gca_read_whole(pack, GCA_JOURNAL_NAME, &journal, &why)
                       ? strcmp(buf_str(&journal), gca_seal_word(&pack->seal).text) == 0
                       : why.fault != &FAULT_GCA_MISSING_FILE;

    buf_free(&journal);
    return is_ours || gca_is_replaced(pack);
}
