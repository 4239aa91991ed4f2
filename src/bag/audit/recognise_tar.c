#include "recognise_tar.h"

#include "../container/layout.h"
#include "../container/tar.h"
#include "../container/tar_listing.h"
#include "archivist/core/work/interrupt.h"

/* A tar with more than this that is neither payload nor one of BagIt's own files is no bag. */
enum {
    OTHER_FILES_MAX = 1000,
    OTHER_BYTES_MAX = 256 << 20,
};

struct tar_start {
    struct tar tar;
    struct tar_listing listing;
    uint64_t other_files, other_bytes;
    bool has_declaration, has_payload; /* of a bag at the top, or in a folder there */
};

static void note_entry(struct tar_start *s, const char *name, uint64_t size)
{
    const char *slash = strchr(name, '/');
    const char *in_folder = slash ? slash + 1 : name;
    bool is_payload = slice_starts(slice_str(name), SLICE("data/")) ||
                      slice_starts(slice_str(in_folder), SLICE("data/"));

    s->has_declaration |= strcmp(in_folder, BAG_DECLARATION) == 0;
    s->has_payload |= is_payload;
    if (is_payload || strstr(name, "/data/") || bag_is_parsed(path_base(name)))
        return;
    s->other_files++;
    s->other_bytes += MIN(size, OTHER_BYTES_MAX);
}

static bool has_too_much_else(const struct tar_start *s)
{
    return s->other_files > OTHER_FILES_MAX || s->other_bytes >= OTHER_BYTES_MAX;
}

static bool read_headers(struct tar_start *s, struct error *err)
{
    struct packed_entry entry;

    while (!s->has_declaration && !has_too_much_else(s)) {
        if (!interrupt_check(err) || !unpacker_next(s->tar.entries, &entry, err))
            return false;
        if (entry.type == PACKED_END)
            return !entry.is_unmarked || error_set(err, &FAULT_TRUNCATED, "it has no end mark");
        if (entry.type == PACKED_BAD_HEADER)
            return error_set(err, &FAULT_BAG_TAR, "a header is broken");

        const struct tar_item *item = tar_listing_add(&s->listing, &entry, err);
        if (!item)
            return false;
        if (entry.type != PACKED_DIR)
            note_entry(s, s->listing.names.data + item->name, entry.size);
    }
    return true;
}

/* Memory that runs out is left for the check to report. */
static bool lists_a_bag(struct tar_start *s)
{
    struct bag_container c = { .form = BAG_TAR };
    struct finding_queue ignored_findings = { 0 };
    struct error ignored;
    bool is_bag =
        !tar_listing_move(&s->listing, &c, finding_queue_open(&ignored_findings), &ignored) ||
        bag_container_is_mainly_bag(&c);

    finding_queue_free(&ignored_findings);
    bag_container_close(&c);
    return is_bag;
}

/* What is broken is taken, unless the part that could be read shows that it held no bag. */
static bool may_have_been_bag(struct tar_start *s, const char *path, const struct error *why)
{
    if (why->fault == &FAULT_NOT_AN_ARCHIVE || why->fault == &FAULT_UNSUPPORTED ||
        why->fault == &FAULT_LIMIT)
        return false;
    if (tar_is_named(path) && (!error_is_damage(why) || s->has_payload || s->other_files == 0))
        return true;
    return lists_a_bag(s);
}

bool bag_recognise_tar(const struct audit_place *file)
{
    bool is_named = tar_is_named(file->path);
    struct tar_start s = { 0 };
    struct error why;

    if (bag_is_macos_metadata(file->path) || (!is_named && !tar_may_start(file->start)))
        return false;
    if (is_named && file->named)
        return true;

    bool ok = bag_input_open(&s.tar.input, file->path, file->medium, 0, &why) &&
              tar_start(&s.tar, &why) && (file->named || read_headers(&s, &why));
    bool is_bag = ok ? file->named || s.has_declaration || lists_a_bag(&s)
                     : may_have_been_bag(&s, file->path, &why);
    tar_listing_free(&s.listing);
    tar_close(&s.tar);
    return is_bag;
}
