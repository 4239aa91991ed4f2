#include "tag_files.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

#include "../bagit/validation.h"

bool bag_tag_files_add(struct bag_tag_files *set, const char *name, struct slice text,
                       struct error *err)
{
    struct bag_new_file *file = array_push(&set->files, err);

    if (!file)
        return false;
    snprintf(file->name, sizeof file->name, "%s", name);
    buf_add(&file->text, text);
    file->lists_tags = bag_role_of(slice_str(name), &file->kind) == MEMBER_TAG_MANIFEST;
    if (file->kind < HASH_KINDS)
        *(file->lists_tags ? &set->tag_kinds : &set->kinds) |= HASH_BIT(file->kind);
    return true;
}

static bool add_manifests(struct bag_tag_files *set, const char *prefix, unsigned kinds,
                          struct error *err)
{
    char name[NAME_MAX + 1];

    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        snprintf(name, sizeof name, "%s-%s.txt", prefix, hash_name(kind));
        if (kinds & HASH_BIT(kind) && !bag_tag_files_add(set, name, SLICE(""), err))
            return false;
    }
    return true;
}

bool bag_tag_files_add_manifests(struct bag_tag_files *set, unsigned kinds, unsigned tag_kinds,
                                 struct error *err)
{
    return add_manifests(set, "manifest", kinds & ~set->kinds, err) &&
           add_manifests(set, "tagmanifest", tag_kinds & ~set->tag_kinds, err);
}

/* Whether the % that starts `text` would be taken for the start of an escape. */
static bool looks_escaped(const char *text)
{
    struct slice start = slice_of(text, strnlen(text, strlen("%25")));

    return slice_equal_nocase(start, SLICE("%0a")) || slice_equal_nocase(start, SLICE("%0d")) ||
           slice_equal(start, SLICE("%25"));
}

/* RFC 8493 would have every % written as %25, but bagit-python does not decode that. A % that can
 * be mistaken for nothing is read rightly by both kinds of reader if it is left alone. */
static void add_path(struct buf *out, const char *path, unsigned version)
{
    for (;; path++) {
        size_t plain = strcspn(path, "\n\r%");

        buf_add(out, slice_of(path, plain));
        path += plain;
        if (*path == '\0')
            return;
        if (*path != '%')
            buf_add_str(out, *path == '\n' ? "%0A" : "%0D");
        else
            buf_add_str(out, version >= BAGIT_1_0 && looks_escaped(path) ? "%25" : "%");
    }
}

static void list(struct bag_tag_files *set, bool is_tag, const char *path,
                 const struct checksums *sums)
{
    for (size_t i = 0; i < set->files.len; i++) {
        struct bag_new_file *file = &set->files.items[i];

        if (file->kind == HASH_KINDS || file->lists_tags != is_tag)
            continue;
        buf_add_str(&file->text, digest_hex(&sums->digests[file->kind]).text);
        buf_add_str(&file->text, is_tag ? "  " : "  data/");
        add_path(&file->text, path, set->version);
        buf_add_char(&file->text, '\n');
    }
}

void bag_tag_files_list_payload(struct bag_tag_files *set, const char *path,
                                const struct checksums *sums)
{
    list(set, false, path, sums);
}

bool bag_tag_files_list_tag(struct bag_tag_files *set, const char *path,
                            const struct checksums *sums, struct error *err)
{
    uint64_t *position = map_insert(&set->tag_paths, slice_of(path, strlen(path) + 1), NULL, err);
    struct checksums *kept = position ? array_push(&set->tag_sums, err) : NULL;

    if (!kept)
        return false;
    *position = set->tag_sums.len - 1;
    *kept = *sums;
    return true;
}

/* In the order of the paths, so that the same files give the same text, whichever are new. */
static bool fill_tag_manifests(struct bag_tag_files *set, struct error *err)
{
    size_t *order = map_sorted(&set->tag_paths, err);

    if (!order)
        return false;
    for (size_t i = 0; i < map_count(&set->tag_paths); i++)
        list(set, true, map_key(&set->tag_paths, order[i]).data,
             &set->tag_sums.items[map_value(&set->tag_paths, order[i])]);
    free(order);
    return true;
}

static bool cannot_encode(const struct buf *text, const char *at, const char *encoding,
                          struct error *err)
{
    const char *before = memrchr(text->data, '\n', (size_t)(at - text->data));
    const char *line = before ? before + 1 : text->data;

    return error_set(err, &FAULT_USAGE,
                     "the bag's tag files are in %s, which cannot spell \"%.*s\"", encoding,
                     (int)strcspn(line, "\n"), line);
}

static bool encode(struct buf *text, const char *encoding, struct error *err)
{
    const size_t widest = 4; /* UTF-32, which also has a mark */
    iconv_t converter = iconv_open(encoding, "UTF-8");
    struct buf encoded = { 0 };
    size_t left = text->len;
    size_t room = widest * (left + 1);
    char *from = text->data;

    if ((intptr_t)converter == -1)
        return error_set(err, &FAULT_UNSUPPORTED, "cannot write text in %s", encoding);

    char *to = buf_reserve(&encoded, room);
    bool ok = to || error_no_memory(err);
    if (ok && iconv(converter, &from, &left, &to, &room) != 0)
        ok = cannot_encode(text, from, encoding, err);
    if (ok)
        buf_resize(&encoded, (size_t)(to - encoded.data));
    iconv_close(converter);
    buf_free(text);
    *text = encoded;
    return ok;
}

static bool seal_file(struct bag_tag_files *set, struct bag_new_file *file,
                      struct checksummer *checksummer, struct error *err)
{
    if (!buf_check(&file->text, err))
        return false;
    if (set->encoding && file->text.len > 0 && !encode(&file->text, set->encoding, err))
        return error_wrap(err, "%s", file->name);
    if (file->lists_tags)
        return true;

    struct memory_reader in = memory_reader(buf_slice(&file->text), NULL);
    struct checksums sums;
    if (!checksum_one(checksummer,
                      &(struct checksum_stream){ .in = &in.reader, .kinds = set->tag_kinds }, false,
                      &sums, err))
        return false;
    return bag_tag_files_list_tag(set, file->name, &sums, err);
}

static bool seal_files(struct bag_tag_files *set, bool tag_manifests,
                       struct checksummer *checksummer, struct error *err)
{
    for (size_t i = 0; i < set->files.len; i++) {
        struct bag_new_file *file = &set->files.items[i];

        if (file->lists_tags == tag_manifests && !seal_file(set, file, checksummer, err))
            return false;
    }
    return true;
}

bool bag_tag_files_seal(struct bag_tag_files *set, struct error *err)
{
    struct checksummer checksummer = { 0 };

    set->is_sealed = seal_files(set, false, &checksummer, err) && fill_tag_manifests(set, err) &&
                     seal_files(set, true, &checksummer, err);
    checksummer_free(&checksummer);
    return set->is_sealed;
}

void bag_tag_files_free(struct bag_tag_files *set)
{
    for (size_t i = 0; i < set->files.len; i++)
        buf_free(&set->files.items[i].text);
    free(set->files.items);
    free(set->tag_sums.items);
    map_free(&set->tag_paths);
}

bool bag_new_file_write(const struct bag_new_file *file, const struct dir *dir,
                        const struct dir *bag, struct error *err)
{
    struct file out;
    struct stat old;
    bool ok = file_open(&out, dir, file->name, O_WRONLY | O_CREAT | O_EXCL, err);

    /* EPERM: a file system without permissions. */
    if (ok && bag && fstatat(bag->fd, file->name, &old, 0) == 0 &&
        fchmod(out.fd, old.st_mode & 0666) != 0 && errno != EPERM)
        ok = error_os(err, out.path.text, "set permissions");
    ok = ok && file_write(&out, buf_slice(&file->text), err);
    ok = ok && file_sync(&out, err);
    file_close(&out);
    return ok;
}

enum turn {
    TURN_OUTDATED, /* the tag manifests that are to be replaced go */
    TURN_LISTED,
    TURN_TAG_MANIFESTS,
    TURN_DECLARATION,
    TURNS,
};

struct publication {
    const struct dir *from, *bag;
    enum staged_mode mode;
    enum turn turn;
};

static enum turn turn_of(const char *name)
{
    enum hash_kind kind;

    if (bag_role_of(slice_str(name), &kind) == MEMBER_TAG_MANIFEST)
        return TURN_TAG_MANIFESTS;
    return strcmp(name, BAG_DECLARATION) == 0 ? TURN_DECLARATION : TURN_LISTED;
}

static bool publish_in_turn(void *context, const char *name, struct error *err)
{
    const struct publication *p = context;
    enum turn turn = turn_of(name);

    if (turn == p->turn)
        return staged_rename(p->from, name, p->bag, name, p->mode, err) && dir_sync(p->bag, err);
    if (p->turn != TURN_OUTDATED || turn != TURN_TAG_MANIFESTS || p->mode != STAGED_REPLACE)
        return true;
    return (dir_remove(p->bag, name, err) || err->os_error == ENOENT) && dir_sync(p->bag, err);
}

bool bag_tag_files_publish(const struct dir *from, const struct dir *bag, enum staged_mode mode,
                           struct error *err)
{
    struct publication publication = { from, bag, mode, 0 };

    for (; publication.turn < TURNS; publication.turn++) {
        if (!dir_each(from, publish_in_turn, &publication, err))
            return false;
    }
    return true;
}
