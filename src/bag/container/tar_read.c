/* A manifest may come after the files that it lists, so each file is hashed before it is known by
 * what. A stream that cannot be read again gets every digest. A file gets the usual ones and those
 * of the manifests so far, and is read once more in the rare case that this was not enough. */
#include "tar_read.h"

#include <inttypes.h>

#include "archivist/core/work/interrupt.h"
#include "layout.h"
#include "stream_hash.h"
#include "tar.h"
#include "tar_listing.h"

enum {
    ALL_KINDS = HASH_BIT(HASH_KINDS) - 1,
    USUAL_KINDS =
        HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA1) | HASH_BIT(HASH_SHA256) | HASH_BIT(HASH_SHA512),
    SMALL_TAG_FILE = 64 * 1024, /* gets every digest */
};

struct pass {
    struct tar tar;
    struct tar_listing listing;
    struct meter meter;
    bool tags_only;
    unsigned kinds;
    size_t digests_size;

    size_t bag_depth; /* of the least deep bagit.txt so far */
    uint64_t kept;    /* bytes */

    struct bag_member *member; /* being read, or NULL */
    bool is_unmarked;
    bool is_broken;
    struct error breakage; /* the first */
};

/* Notes why the stream cannot be read whole. Fails if that must end the run. */
static bool note_breakage(struct pass *p, struct error *why)
{
    if (why->fault == &FAULT_INTERRUPTED || why->fault == &FAULT_NO_MEMORY)
        return false;
    if (!p->is_broken)
        p->breakage = *why;
    p->is_broken = true;
    return true;
}

/* What is deeper than a bagit.txt belongs to a bag within the payload, which is not parsed. */
static void drop_deeper_texts(struct pass *p)
{
    for (size_t i = 0; i < p->listing.items.len; i++) {
        struct tar_item *item = &p->listing.items.items[i];

        if (item->member.text.len < SMALL_TAG_FILE ||
            bag_depth_of(slice_str(p->listing.names.data + item->name)) <= p->bag_depth)
            continue;
        p->kept -= item->member.text.len;
        buf_free(&item->member.text);
    }
}

/* Decides from the name alone, since the bag's own directory may not be known yet. */
static bool may_be_parsed(struct pass *p, const char *name, uint64_t size)
{
    size_t depth = bag_depth_of(slice_str(name));
    const char *base = path_base(name);

    if (strcmp(base, BAG_DECLARATION) == 0 && depth < p->bag_depth) {
        p->bag_depth = depth;
        drop_deeper_texts(p);
    }
    return bag_is_parsed(base) && (depth <= p->bag_depth || size < SMALL_TAG_FILE) &&
           size <= BAG_TAGS_MAX - p->kept;
}

static void begin_member(struct pass *p, struct tar_item *item)
{
    const char *name = p->listing.names.data + item->name;
    struct bag_member *member = &item->member;
    enum hash_kind kind;

    member->keep = may_be_parsed(p, name, member->size);
    if (!member->keep && p->tags_only)
        return;

    bag_role_of(slice_str(path_base(name)), &kind);
    if (member->keep && kind < HASH_KINDS)
        p->kinds |= HASH_BIT(kind);
    p->kept += member->keep ? member->size : 0;
    member->kinds = member->keep && member->size < SMALL_TAG_FILE ? ALL_KINDS : p->kinds;
    member->digests = p->digests_size;
    p->digests_size += hash_sizes(member->kinds);
    p->member = member;
}

/* Goes on to the next entry that is to be read. Leaves p->member NULL at the end. */
static bool next_member(struct pass *p, struct error *err)
{
    struct packed_entry entry;

    while (!p->member) {
        if (!interrupt_check(err) || !unpacker_next(p->tar.entries, &entry, err))
            return note_breakage(p, err);
        p->is_unmarked = entry.is_unmarked;
        if (entry.type == PACKED_END)
            return tar_finish(&p->tar, err) || note_breakage(p, err);
        if (entry.type == PACKED_BAD_HEADER) {
            error_set(err, &FAULT_CORRUPT, "damaged tar: the header at byte %" PRIu64 " is broken",
                      entry.offset);
            note_breakage(p, err);
            continue;
        }

        struct tar_item *item = tar_listing_add(&p->listing, &entry, err);
        if (!item)
            return false;
        if (entry.type == PACKED_FILE)
            begin_member(p, item);
    }
    return true;
}

/* After a wrong CRC the stream goes on. */
static bool fail_member(struct pass *p, bool *ended, struct error *err)
{
    const struct tar_item *item = &p->listing.items.items[p->listing.items.len - 1];

    *ended = err->fault != &FAULT_BAG_CRC;
    if (*ended)
        error_suffix(err, ", in %s", p->listing.names.data + item->name);
    else
        bag_member_set_fault(p->member, err);
    p->member = NULL;
    return !*ended || note_breakage(p, err);
}

static bool read_piece(void *context, void *into, size_t cap, struct file_piece *piece, bool *ended,
                       struct error *err)
{
    struct pass *p = context;

    *piece = (struct file_piece){ .is_first = !p->member };
    if (!next_member(p, err))
        return false;

    struct bag_member *member = p->member;
    *ended = !member;
    if (*ended)
        return true;
    if (!reader_fill(unpacker_contents(p->tar.entries), into, cap, &piece->len, err)) {
        piece->len = 0;
        return fail_member(p, ended, err);
    }
    piece->is_last = piece->len < cap;
    piece->kinds = member->kinds;
    piece->digests = member->digests;
    if (member->keep)
        buf_add(&member->text, slice_of(into, piece->len));
    member->hashed = piece->is_last;
    if (piece->is_last)
        p->member = NULL;
    return buf_check(&member->text, err);
}

/* The decompressor's limit is not the data's fault. */
static bool restate(struct error *why, const char *path)
{
    if (why->fault == &FAULT_LIMIT)
        why->fault = &FAULT_UNSUPPORTED;
    else if (why->fault == &FAULT_CORRUPT)
        why->fault = &FAULT_BAG_TAR;
    return error_at(why, path);
}

static void report_end(struct pass *p, struct bag_container *c, struct reporter *reporter)
{
    struct error why;

    error_set(&why, &FAULT_TRUNCATED, "truncated: the tar ends without its end mark");
    if (p->is_unmarked && !tar_listing_seems_whole(&p->listing))
        note_breakage(p, &why);
    else if (p->is_unmarked && !p->is_broken)
        report_warning(reporter, &FAULT_TRUNCATED, c->path.text,
                       "the tar has no end mark: it was written so, or cut between two members");
    if (!p->is_broken)
        return;
    c->is_partial = p->breakage.fault != &FAULT_BAG_STRAY;
    restate(&p->breakage, c->path.text);
    report_error(reporter, NULL, &p->breakage);
}

static unsigned guess_kinds(const struct bag_source *source, const struct bag_input *input)
{
    if (source->algorithms != 0)
        return source->algorithms;
    return input->is_file && !source->sequential ? USUAL_KINDS : ALL_KINDS;
}

static bool read_once(struct bag_container *c, const struct bag_source *source, unsigned kinds,
                      bool tags_only, struct reporter *reporter, struct error *err)
{
    struct pass p = { .meter.reporter = reporter, .tags_only = tags_only, .bag_depth = SIZE_MAX };
    struct bag_input *input = &p.tar.input;
    struct buf digests = { 0 };
    bool ok = bag_input_open(input, source->path, source->medium, source->block_size, err);

    if (ok) {
        p.kinds = kinds | guess_kinds(source, input);
        p.meter.total = input->size;
        input->file.meter = input->is_file ? &p.meter : NULL;
        if (!tags_only)
            file_read_forward(&input->file);
        ok = tar_start(&p.tar, err) &&
             bag_hash_stream(&(struct file_stream){ read_piece, &p, source->jobs, &digests }, err);
    }
    c->path = path_of(slice_str(source->path));
    c->form = p.tar.is_7z ? BAG_7Z : BAG_TAR;
    c->compressed_as = p.tar.compressed_as;
    c->kinds = kinds;
    c->digests = (uint8_t *)digests.data;
    c->is_stream = !input->is_file;
    if (ok)
        report_end(&p, c, reporter);
    ok = ok && tar_listing_move(&p.listing, c, reporter, err);
    tar_listing_free(&p.listing);
    tar_close(&p.tar);
    return ok || restate(err, source->path);
}

static bool lacks_digests(const struct bag_container *c)
{
    for (size_t i = 0; i < c->members.len; i++) {
        const struct bag_member *member = &c->members.items[i];

        if (member->hashed && member->role != MEMBER_OUTSIDE && c->kinds & ~member->kinds)
            return true;
    }
    return false;
}

static bool explain_lack(const struct bag_container *c, struct error *err)
{
    error_set(err, &FAULT_USAGE,
              "the bag has a manifest in a digest that --algorithm left out, and the stream "
              "cannot be read again");
    return error_at(err, c->path.text);
}

/* Holds back the findings of a pass that may have to be made again, but not its progress. */
struct held_findings {
    struct finding_queue queue;
    struct reporter *to;
};

static void pass_progress_on(struct reporter *self, struct progress progress)
{
    report_progress(((struct held_findings *)self)->to, progress.done, progress.total,
                    progress.unit);
}

bool bag_container_read_tar(struct bag_container *c, const struct bag_source *source,
                            unsigned kinds, bool tags_only, struct reporter *reporter,
                            struct error *err)
{
    struct held_findings held = { .to = reporter };
    struct reporter *holder = finding_queue_open(&held.queue);

    holder->progress = reporter->progress ? pass_progress_on : NULL;

    bool ok = read_once(c, source, kinds, tags_only, holder, err);
    if (ok && (tags_only || !lacks_digests(c))) {
        ok = finding_queue_drain(&held.queue, reporter, err);
    } else if (ok && c->is_stream) {
        ok = explain_lack(c, err);
    } else if (ok) {
        struct bag_source again = *source;

        again.algorithms = c->kinds;
        report_note(reporter, "%s: reading it again, for a manifest that came late", source->path);
        bag_container_close(c);
        ok = read_once(c, &again, kinds, false, reporter, err) &&
             (!lacks_digests(c) || error_set(err, &FAULT_CHANGED, "it changed while it was read"));
    }
    finding_queue_free(&held.queue);
    return ok;
}
