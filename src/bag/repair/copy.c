#include "copy.h"

#include <errno.h>
#include <stdlib.h>

#include "../bagit/manifest.h"
#include "../bagit/names.h"
#include "../bagit/tags.h"
#include "../bagit/validate.h"
#include "../bendo/item_info.h"
#include "../container/member_read.h"
#include "archivist/core/work/interrupt.h"

bool bag_member_is_faulty(const struct bag_member *file)
{
    const struct error *fault = file->fault;

    return fault && (fault->os_error == EIO ||
                     (error_is_damage(fault) && fault->fault->status != STATUS_UNSUPPORTED));
}

static bool add_line(void *context, struct slice path, const struct digest *digest,
                     struct error *err)
{
    struct bag_manifest *manifest = context;
    size_t place = manifest->digests.len;
    bool added;
    uint64_t *by_path = map_insert(&manifest->by_path, path, &added, err);

    if (!by_path || !added)
        return by_path != NULL;
    *by_path = place;

    uint64_t *by_digest =
        map_insert(&manifest->by_digest, slice_of(digest->bytes, digest->len), NULL, err);
    struct digest *slot = by_digest ? array_push(&manifest->digests, err) : NULL;
    if (!slot)
        return false;
    *by_digest = place;
    *slot = *digest;
    return true;
}

static bool read_manifest(struct bag_copy *copy, struct bag_validation *v, struct bag_member *file,
                          struct error *err)
{
    struct bag_manifest *manifest = array_push(&copy->manifests, err);

    if (!manifest)
        return false;
    manifest->file = file;
    v->context = manifest;
    file->has_error = false;
    if (file->hashed && !bag_validate_manifest(v, file, err))
        return false;
    manifest->is_broken = file->has_error || file->fault;
    return true;
}

static bool read_manifests(struct bag_copy *copy, struct error *err)
{
    struct bag_container *c = &copy->container;
    struct reporter silent = reporter_silent();
    struct bag_validation v = { .container = c, .reporter = &silent, .on_listed = add_line };
    bool ok = (v.listings = mem_alloc(c->members.len, sizeof *v.listings, err)) != NULL;

    bag_validate_declaration(&v);
    for (size_t i = 0; ok && i < c->members.len; i++) {
        if (c->members.items[i].kind < HASH_KINDS)
            ok = read_manifest(copy, &v, &c->members.items[i], err);
    }
    bag_validation_free(&v);
    return ok;
}

/* Leaves `matched` and `has_error` in each member that has been read. */
static bool validate(struct bag_container *c, struct error *err)
{
    struct reporter silent = reporter_silent();

    for (size_t i = 0; i < c->members.len; i++)
        c->members.items[i].has_error = c->members.items[i].matched = false;
    return bag_validate(
        &(struct bag_validation){ .container = c, .reporter = &silent, .tags_only = true }, err);
}

static bool note_place(struct map *map, struct slice key, size_t place, struct error *err)
{
    bool added;
    uint64_t *slot = map_insert(map, key, &added, err);

    if (slot && added)
        *slot = place;
    return slot != NULL;
}

static bool index_names(struct bag_copy *copy, struct error *err)
{
    const struct bag_container *c = &copy->container;
    struct buf name = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < map_count(&c->by_path); i++) {
        buf_clear(&name);
        bag_normalise(map_key(&c->by_path, i), false, &name);
        ok = buf_check(&name, err) &&
             note_place(&copy->by_normal_path, buf_slice(&name), map_value(&c->by_path, i), err);
    }
    for (size_t i = 0; ok && i < c->zip.entries.len; i++)
        ok = note_place(&copy->by_entry_name,
                        slice_str(zip_name(&c->zip, &c->zip.entries.items[i])), i, err);
    buf_free(&name);
    return ok;
}

static bool study(struct bag_copy *copy, struct error *err)
{
    return interrupt_check(err) && index_names(copy, err) && read_manifests(copy, err) &&
           validate(&copy->container, err);
}

static bool list(struct bag_copy *copy, const char *path, struct medium *medium, unsigned kinds,
                 struct error *err)
{
    struct bag_container *c = &copy->container;
    const struct dir here = dir_current(medium);
    struct reporter silent = reporter_silent();
    struct stat info;

    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return bag_container_open_dir(c, path, medium, &silent, err);
    c->path = path_of(slice_str(path));
    return zip_listing_open(&copy->listing, &c->zip, &here, path, err) &&
           bag_container_list_zip(c, kinds, err);
}

static bool read_members(struct bag_container *c, bool tags_only, struct error *err)
{
    struct bag_member_reader *reader = mem_alloc(1, sizeof *reader, err);

    if (!reader)
        return false;
    for (size_t i = 0; i < c->members.len; i++) {
        struct bag_member *member = &c->members.items[i];

        if (member->keep || !tags_only)
            bag_read_alone(reader, c, member, true);
    }
    bag_member_reader_free(reader);
    free(reader);
    return true;
}

bool bag_copy_open(struct bag_copy *copy, const char *path, struct medium *medium, unsigned kinds,
                   struct error *err)
{
    return list(copy, path, medium, kinds, err) && read_members(&copy->container, true, err) &&
           study(copy, err);
}

bool bag_copy_open_own(struct bag_copy *copy, const char *path, struct bag_container *already_read,
                       struct medium *medium, unsigned kinds, struct error *err)
{
    if (already_read && already_read->form == BAG_ZIP &&
        !zip_listing_adopt(&copy->listing, &already_read->zip, err))
        return false;
    if (already_read && (already_read->form == BAG_DIRECTORY || copy->listing.is_sound)) {
        copy->container = *already_read;
        copy->container.meter = copy->container.zip.file.meter = NULL;
        *already_read = (struct bag_container){ 0 };
        return study(copy, err);
    }
    zip_listing_free(&copy->listing);
    if (!list(copy, path, medium, kinds, err))
        return false;
    file_read_forward(&copy->container.zip.file);
    return read_members(&copy->container, false, err) && study(copy, err);
}

void bag_copy_close(struct bag_copy *copy)
{
    for (size_t i = 0; i < copy->manifests.len; i++) {
        struct bag_manifest *manifest = &copy->manifests.items[i];

        free(manifest->digests.items);
        map_free(&manifest->by_path);
        map_free(&manifest->by_digest);
    }
    free(copy->manifests.items);
    map_free(&copy->by_normal_path);
    map_free(&copy->by_entry_name);
    checksummer_free(&copy->checksummer);
    zip_listing_free(&copy->listing);
    bag_container_close(&copy->container);
    *copy = (struct bag_copy){ 0 };
}

struct slice bag_copy_root(const struct bag_copy *copy)
{
    const struct bag_container *c = &copy->container;

    if (bag_copy_is_folder(copy) || map_count(&c->by_path) == 0)
        return SLICE("");

    const struct bag_member *member = &c->members.items[map_value(&c->by_path, 0)];
    const char *name = zip_name(&c->zip, member->entry);
    return slice_of(name, strlen(name) - strlen(member->path));
}

struct bag_member *bag_copy_file(const struct bag_copy *copy, struct slice path)
{
    struct bag_member *member = bag_container_find(&copy->container, path);
    struct buf name = { 0 };

    if (member)
        return member;
    bag_normalise(path, false, &name);

    const uint64_t *place = map_find(&copy->by_normal_path, buf_slice(&name));
    buf_free(&name);
    return place ? &copy->container.members.items[*place] : NULL;
}

struct bag_manifest *bag_copy_manifest(const struct bag_copy *copy, const char *name)
{
    for (size_t i = 0; i < copy->manifests.len; i++) {
        if (strcmp(copy->manifests.items[i].file->path, name) == 0)
            return &copy->manifests.items[i];
    }
    return NULL;
}

const struct zip_entry *bag_copy_entry(const struct bag_copy *copy, struct slice name)
{
    const uint64_t *place = map_find(&copy->by_entry_name, name);

    return place ? &copy->container.zip.entries.items[*place] : NULL;
}

const struct digest *bag_manifest_digest(const struct bag_manifest *manifest, struct slice path)
{
    const uint64_t *place = manifest ? map_find(&manifest->by_path, path) : NULL;

    return place ? &manifest->digests.items[*place] : NULL;
}

bool bag_copy_lists(const struct bag_copy *copy, enum member_role role, struct slice path)
{
    for (size_t i = 0; i < copy->manifests.len; i++) {
        const struct bag_manifest *manifest = &copy->manifests.items[i];

        if (manifest->file->role == role && bag_manifest_digest(manifest, path))
            return true;
    }
    return false;
}

bool bag_copy_read(struct bag_copy *copy, const struct bag_member *file, enum hash_kind kind,
                   struct writer *out, struct checksums *sums, struct error *err)
{
    const struct bag_container *c = &copy->container;
    struct zip_reader entry = { 0 };
    struct file plain = { 0 };
    struct stat info;
    const struct checksum_stream stream = { .in = file->entry ? &entry.reader : &plain.reader,
                                            .copy = out,
                                            .kinds = HASH_BIT(kind) };
    bool ok = file->entry ? zip_reader_open(&entry, &c->zip, file->entry, err)
                          : file_open_regular(&plain, &c->dir, file->path, &info, err);

    ok = ok && checksum_one(&copy->checksummer, &stream, false, sums, err);
    zip_reader_free(&entry);
    file_close(&plain);
    return ok || error_at(err, c->path.text);
}

struct digest bag_copy_digest(struct bag_copy *copy, const struct bag_member *file,
                              enum hash_kind kind)
{
    struct digest digest = { 0 };
    struct checksums sums;
    struct error ignored;

    if (!file || (file->fault && !file->hashed))
        return digest;
    digest = bag_member_digest(&copy->container, file, kind);
    if (digest.len == 0 && bag_copy_read(copy, file, kind, NULL, &sums, &ignored))
        digest = sums.digests[kind];
    return digest;
}

bool bag_copy_matches(struct bag_copy *copy, const struct bag_member *file, enum hash_kind kind,
                      const struct digest *digest)
{
    struct digest found = bag_copy_digest(copy, file, kind);

    return found.len > 0 && digest_equal(&found, digest);
}

bool bag_copy_is_intact(struct bag_copy *copy)
{
    const struct zip *zip = &copy->container.zip;

    if (copy->state == COPY_UNREAD) {
        bool intact = copy->listing.is_sound;

        for (size_t i = 0; intact && i < zip->entries.len; i++)
            intact = zip_entry_is_intact(zip, &zip->entries.items[i], NULL);
        copy->state = intact ? COPY_INTACT : COPY_DAMAGED;
    }
    return copy->state == COPY_INTACT;
}

bool bag_copy_describe(struct bag_copy *copy, const struct bag_member *file, struct bag_item *item,
                       struct error *err)
{
    struct buf_writer out = buf_writer(&item->text);
    struct checksums sums;

    if (file->size > BAG_TAGS_MAX)
        return error_set(err, &FAULT_LIMIT, "over the limit of %d bytes", BAG_TAGS_MAX);
    return bag_copy_read(copy, file, HASH_SHA256, &out.writer, &sums, err) &&
           bag_item_parse(item, err);
}
