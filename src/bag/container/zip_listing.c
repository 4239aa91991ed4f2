#include "zip_listing.h"

#include <stdlib.h>

#include "archivist/bag/bag.h"
#include "archivist/core/work/interrupt.h"
#include "layout.h"
#include "zip_salvage.h"

enum {
    END_SIZE = 22,
    DESCRIPTOR_SIZE = 16,
    NAME_SEEN = 1024, /* of a header that is read without its entry */

    /* Without a directory, the rest of the file may be most of a large entry. */
    TAIL_LEAST = 1 << 20,
    TAIL_PER_ENTRY = 1024,
};

struct merger {
    struct zip_listing *listing;
    struct zip *zip; /* has the salvaged entries, and is given those that are chosen */
    struct zip by_directory, chosen;
    struct path top; /* the first entry's folder */
    struct buf manifests;
};

struct slice zip_record_entry(struct slice record, struct zip_entry *entry)
{
    struct slice name = slice_of(record.data + ZIP_CENTRAL_SIZE, load_le(record.data + 28, 2));

    *entry = zip_central_entry(record.data);
    return name;
}

/* 0 unless `bytes` start with all of a record. */
static size_t record_size(struct slice bytes)
{
    if (bytes.len < ZIP_CENTRAL_SIZE || !slice_starts(bytes, SLICE(ZIP_CENTRAL_MAGIC)))
        return 0;

    size_t size = ZIP_CENTRAL_SIZE + load_le(bytes.data + 28, 2) + load_le(bytes.data + 30, 2) +
                  load_le(bytes.data + 32, 2);
    if (size > bytes.len)
        return 0;

    /* Something must follow that can, or else one of those lengths is wrong. */
    struct slice next = slice_of(bytes.data + size, MIN(bytes.len - size, 4));
    return next.len < 2 || next.data[0] == 'P' || next.data[1] == 'K' ? size : 0;
}

struct slice zip_listing_record(const struct zip_listing *listing, uint64_t offset)
{
    const uint64_t *at = map_find(&listing->records, slice_of(&offset, sizeof offset));
    struct slice rest = at ? slice_from(buf_slice(&listing->tail), (size_t)*at) : SLICE("");

    return slice_of(rest.data, record_size(rest));
}

static bool load_tail(struct zip_listing *l, const struct zip *zip, uint64_t at, uint64_t most,
                      struct error *err)
{
    l->tail_at = at;
    if (!file_append_range(&zip->file, at, (size_t)MIN(l->size - at, most), &l->tail, err)) {
        buf_clear(&l->tail); /* a bad sector there is one more way to lose a directory */
        return interrupt_check(err);
    }
    for (size_t i = 0; i < l->tail.len; i++) {
        size_t size = record_size(slice_from(buf_slice(&l->tail), i));
        bool added;

        if (size == 0)
            continue;

        uint64_t offset = zip_central_entry(l->tail.data + i).offset;
        uint64_t *place = map_insert(&l->records, slice_of(&offset, sizeof offset), &added, err);
        if (!place)
            return false;
        if (added)
            *place = i;
        l->directory_size = i + size;
    }
    return true;
}

static bool take_size(struct zip_listing *listing, const struct zip *zip, struct error *err)
{
    struct stat info;

    if (fstat(zip->file.fd, &info) != 0)
        return error_os(err, zip->file.path.text, "examine");
    listing->size = (uint64_t)info.st_size;
    return true;
}

bool zip_listing_adopt(struct zip_listing *listing, struct zip *zip, struct error *err)
{
    struct buf header = { 0 };
    uint64_t end = 0;

    listing->has_directory = listing->is_whole = listing->is_sound = true;
    for (size_t i = 0; i < zip->entries.len; i++) {
        struct zip_entry *entry = &zip->entries.items[i];

        listing->is_sound &=
            zip_find_data(zip, entry, &header, &entry->data_at, err) &&
            zip_check_descriptor(zip, entry, entry->data_at + entry->stored_size, err);
        end = MAX(end, entry->end);
    }
    buf_free(&header);
    return take_size(listing, zip, err) &&
           load_tail(listing, zip, MIN(end, listing->size), 2ULL * BAG_DIRECTORY_MAX, err);
}

bool zip_entry_is_intact(const struct zip *zip, const struct zip_entry *entry, struct writer *out)
{
    struct zip_reader in = { 0 };
    struct tap_writer tap = tap_writer(out, NULL);
    struct error ignored;
    bool read = zip_reader_open(&in, zip, entry, &ignored) &&
                reader_copy(&in.reader, &tap.writer, &ignored);

    zip_reader_free(&in);
    return read && tap.crc == entry->crc;
}

static bool choose(struct merger *m, struct zip_entry entry, struct slice name, struct error *err)
{
    struct zip_entry *slot = array_push(&m->chosen.entries, err);

    if (!slot)
        return false;
    *slot = entry;

    struct slice record = zip_listing_record(m->listing, entry.offset);
    if (record.len > 0 && slice_equal(name, zip_record_entry(record, &entry)))
        return zip_set_central_name(&m->chosen, slot, record.data, err);
    return zip_set_name(&m->chosen, slot, name, SLICE(""), false, err);
}

static struct slice top_of(struct slice name)
{
    struct slice top;

    slice_cut(&name, '/', &top);
    return top;
}

static void read_manifests(struct merger *m)
{
    struct buf_writer out = buf_writer(&m->manifests);

    buf_add_char(&m->manifests, '\n');
    for (size_t i = 0; i < m->zip->entries.len; i++) {
        const struct zip_entry *entry = &m->zip->entries.items[i];

        if (strstr(path_base(zip_name(m->zip, entry)), "manifest-") &&
            entry->size < BAG_TAGS_MAX - m->manifests.len)
            zip_entry_is_intact(m->zip, entry, &out.writer);
    }
}

static bool is_in_manifests(struct merger *m, struct slice path)
{
    if (m->manifests.len == 0)
        read_manifests(m);

    const char *end = buf_str(&m->manifests) + m->manifests.len;
    for (const char *at = buf_str(&m->manifests);
         path.len > 0 && (at = memmem(at, (size_t)(end - at), path.data, path.len)); at++) {
        if (at[-1] == ' ' && (slice_ends(path, SLICE("/")) || strchr("\r\n", at[path.len])))
            return true;
    }
    return false;
}

/* Of two names for one entry, the right one should get more. */
static unsigned plausibility(struct merger *m, const struct zip_entry *entry, struct slice name)
{
    size_t place = (size_t)(entry - m->zip->entries.items);
    const struct zip_entry *neighbour = &m->zip->entries.items[(place + 1) % m->zip->entries.len];
    struct slice path = name;
    struct slice top;

    if (memchr(name.data, '\0', name.len))
        return 0;
    if (!slice_cut(&path, '/', &top))
        path = name;

    bool is_known =
        bag_is_parsed(path_of(path).text) || is_in_manifests(m, path) || is_in_manifests(m, name);
    bool is_folder = entry->size == 0 && slice_ends(name, SLICE("/"));
    bool has_usual_top = slice_equal(top, top_of(zip_raw_name(m->zip, neighbour)));
    return 1U + is_known + is_folder + has_usual_top;
}

/* For an entry whose header is no help: its data ends where its room does. */
static void guess_data(struct zip_entry *entry, size_t name_len)
{
    uint64_t least = entry->offset + ZIP_LOCAL_SIZE + name_len;
    uint64_t after = entry->flags & ZIP_FLAG_DESCRIPTOR ? DESCRIPTOR_SIZE : 0;

    entry->data_at = least;
    if (entry->end > least + after && entry->end - least - after > entry->stored_size)
        entry->data_at = entry->end - after - entry->stored_size;
}

static bool describe_same_data(const struct zip_entry *a, const struct zip_entry *b)
{
    return a->method == b->method && a->flags == b->flags && a->crc == b->crc &&
           a->size == b->size && a->stored_size == b->stored_size;
}

/* The last of the first `count` entries that starts at or before `offset`, or NULL. */
static const struct zip_entry *entry_before(const struct zip *zip, size_t count, uint64_t offset)
{
    size_t low = 0;

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (zip->entries.items[middle].offset <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? &zip->entries.items[low - 1] : NULL;
}

static const struct zip_entry *entry_at(const struct zip *zip, uint64_t offset)
{
    const struct zip_entry *entry = entry_before(zip, zip->entries.len, offset);

    return entry && entry->offset == offset ? entry : NULL;
}

static bool settle(struct merger *m, const struct zip_entry *local, struct slice record,
                   struct error *err)
{
    const struct zip_entry *listed = entry_at(&m->by_directory, local->offset);
    struct slice local_name = zip_raw_name(m->zip, local);
    struct zip_entry central;
    struct slice name = zip_record_entry(record, &central);

    if (slice_equal(name, local_name) ||
        plausibility(m, local, local_name) > plausibility(m, local, name))
        name = local_name;
    central.end = listed ? listed->end : local->end;
    if (describe_same_data(local, &central) && central.end == local->end)
        return choose(m, *local, name, err);

    bool is_local_right = zip_entry_is_intact(m->zip, local, NULL);
    guess_data(&central, name.len);
    if (is_local_right && (central.flags ^ local->flags) == 0)
        return choose(m, *local, name, err);
    if (zip_entry_is_intact(m->zip, &central, NULL))
        return choose(m, central, name, err);
    return choose(m, is_local_right || !listed ? *local : central, name, err);
}

/* Reads the header at `offset` without regard to its data. False if there is none. */
static bool read_header(const struct merger *m, uint64_t offset, struct zip_entry *entry,
                        struct path *name)
{
    char bytes[ZIP_LOCAL_SIZE + NAME_SEEN];
    size_t len = (size_t)MIN(sizeof bytes, m->listing->size - offset);
    struct error ignored;

    if (len < ZIP_LOCAL_SIZE || !file_read_at(&m->zip->file, offset, bytes, len, &ignored) ||
        memcmp(bytes, ZIP_LOCAL_MAGIC, strlen(ZIP_LOCAL_MAGIC)) != 0)
        return false;

    size_t name_len = load_le(bytes + 26, 2);
    if (name_len > len - ZIP_LOCAL_SIZE)
        return false;
    *name = path_of(slice_of(bytes + ZIP_LOCAL_SIZE, name_len));
    *entry = zip_local_entry(bytes, offset);
    return true;
}

/* Past a gap, an entry may be one of a zip that was stored there. */
static bool choose_salvaged(struct merger *m, uint64_t *unbroken, struct error *err)
{
    struct zip_entry first;

    if (read_header(m, 0, &first, &m->top))
        m->top = path_of(top_of(slice_str(m->top.text)));
    for (size_t i = 0; i < m->zip->entries.len; i++) {
        const struct zip_entry *entry = &m->zip->entries.items[i];
        struct slice name = zip_raw_name(m->zip, entry);
        struct slice record = zip_listing_record(m->listing, entry->offset);
        bool follows = entry->offset == *unbroken;
        bool may_belong = !m->listing->has_directory &&
                          (!m->top.text[0] || slice_equal(top_of(name), slice_str(m->top.text)));
        bool ok = true;

        if (record.len > 0)
            ok = settle(m, entry, record, err);
        else if (follows || may_belong)
            ok = choose(m, *entry, name, err);
        if (!ok)
            return false;
        if (follows)
            *unbroken = entry->end;
    }
    return true;
}

/* Those whose headers are lost. A record that points into another entry is itself what is damaged.
 */
static bool choose_from_directory(struct merger *m, struct error *err)
{
    size_t salvaged = m->chosen.entries.len;

    for (size_t i = 0; i < m->by_directory.entries.len; i++) {
        struct zip_entry entry = m->by_directory.entries.items[i];
        struct slice name = zip_raw_name(&m->by_directory, &entry);
        const struct zip_entry *before = entry_before(&m->chosen, salvaged, entry.offset);

        if (entry.offset >= m->listing->tail_at || (before && entry.offset < before->end))
            continue;
        if (entry.data_at == 0)
            guess_data(&entry, name.len);
        if (!choose(m, entry, name, err))
            return false;
    }
    m->listing->is_whole = m->chosen.entries.len >= m->by_directory.entries.len;
    return true;
}

/* Its header still has the CRC-32 by which to know the right content. */
static bool choose_cut_entry(struct merger *m, uint64_t offset, struct error *err)
{
    struct zip_entry entry;
    struct path name;

    if (!read_header(m, offset, &entry, &name) || entry.flags & ZIP_FLAG_DESCRIPTOR ||
        entry.size == 0 || entry.size == UINT32_MAX ||
        entry.data_at + entry.stored_size <= m->listing->size || offset != m->listing->tail_at)
        return true;
    entry.end = entry.data_at + entry.stored_size;
    return choose(m, entry, slice_str(name.text), err);
}

/* Whether the directory, and not a further entry, came after the last one that was found. */
static bool ends_the_entries(const struct merger *m)
{
    struct slice tail = buf_slice(&m->listing->tail);
    const char *end = tail.len >= END_SIZE ? tail.data + tail.len - END_SIZE : NULL;
    enum hash_kind kind;

    if (m->chosen.entries.len == 0 || slice_starts(tail, SLICE("PK\3\4")))
        return false;
    if (slice_starts(tail, SLICE("PK\1")))
        return true;
    if (end && memcmp(end, ZIP_END_MAGIC, strlen(ZIP_END_MAGIC)) == 0)
        return load_le(end + 16, 4) == m->listing->tail_at;

    const char *last = zip_name(&m->chosen, &m->chosen.entries.items[m->chosen.entries.len - 1]);
    return !slice_starts(tail, SLICE("PK\3")) && !strstr(last, "/data/") &&
           bag_role_of(slice_str(path_base(last)), &kind) == MEMBER_TAG_MANIFEST;
}

static int compare_offsets(const void *a, const void *b)
{
    return ORDER(((const struct zip_entry *)a)->offset, ((const struct zip_entry *)b)->offset);
}

static bool merge(struct merger *m, struct error *err)
{
    struct zip_listing *l = m->listing;
    size_t count = m->zip->entries.len;
    uint64_t end = count > 0 ? m->zip->entries.items[count - 1].end : 0;
    uint64_t unbroken = 0;

    if (!m->listing->has_directory &&
        (!take_size(l, m->zip, err) ||
         !load_tail(l, m->zip, end, TAIL_LEAST + (uint64_t)count * TAIL_PER_ENTRY, err)))
        return false;
    if (!choose_salvaged(m, &unbroken, err))
        return false;
    l->is_whole = unbroken == end && ends_the_entries(m);
    if (!(m->listing->has_directory ? choose_from_directory(m, err)
                                    : choose_cut_entry(m, unbroken, err)))
        return false;
    array_sort(&m->chosen.entries, compare_offsets);
    return interrupt_check(err);
}

bool zip_listing_open(struct zip_listing *listing, struct zip *zip, const struct dir *dir,
                      const char *name, struct error *err)
{
    struct merger m = { .listing = listing, .zip = zip };

    bool ok = !zip_open(&m.by_directory, dir, name, err) ||
              zip_listing_adopt(listing, &m.by_directory, err);
    if (!listing->has_directory)
        zip_close(&m.by_directory);
    if (ok && listing->is_sound) {
        *zip = m.by_directory;
        return true;
    }
    ok = ok && zip_salvage(zip, dir, name, err) && merge(&m, err);
    if (ok) {
        m.chosen.file = zip->file;
        zip->file = (struct file){ 0 };
        zip_close(zip);
        *zip = m.chosen;
    } else {
        zip_close(&m.chosen);
    }
    zip_close(&m.by_directory);
    buf_free(&m.manifests);
    return ok;
}

void zip_listing_free(struct zip_listing *listing)
{
    buf_free(&listing->tail);
    map_free(&listing->records);
    *listing = (struct zip_listing){ 0 };
}
