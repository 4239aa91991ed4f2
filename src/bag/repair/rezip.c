#include "rezip.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"
#include "frame.h"
#include "pieces.h"
#include "record.h"

enum {
    DOS_EPOCH = 1 << 21 | 1 << 16 /* 1 January 1980 */
};

/* An entry of the new zip. */
struct part {
    size_t name; /* in `names` */
    uint64_t order;
    const struct zip_entry *own;
    struct bag_piece *piece; /* NULL unless one was found for it */

    /* Where its data is taken from as it stands. With none, the piece is stored. */
    struct bag_copy *copy;
    const struct zip_entry *entry;
    bool is_lost;
};

struct rezip {
    struct bag_mending *m;
    struct path root;
    ARRAY(struct part) parts;
    struct buf names;
    struct frame_source *sources;
    struct frame frame;
    struct frame_traits usual;

    struct buf directory;
    const struct bag_copy *frames_from;
};

static struct slice name_of(const struct rezip *z, const struct part *part)
{
    return slice_str(z->names.data + part->name);
}

static struct part *add_part(struct rezip *z, const char *root, const char *name, struct error *err)
{
    struct part *part = array_push(&z->parts, err);

    if (!part)
        return NULL;
    part->name = z->names.len;
    part->order = UINT64_MAX;
    buf_printf(&z->names, "%s%s%c", root, name, 0);
    return buf_check(&z->names, err) ? part : NULL;
}

static void take_as_it_stands(struct part *part, struct bag_copy *copy,
                              const struct zip_entry *entry)
{
    part->copy = copy;
    part->entry = entry;
    part->order = MIN(part->order, part->own ? part->own->offset : entry->offset);
}

/* Compressed bytes are taken only where they would be the ones that were there. */
static void take_piece(struct part *part, struct bag_piece *piece)
{
    const struct zip_entry *found = piece->copy ? piece->member->entry : NULL;

    part->piece = piece;
    part->copy = NULL;
    if (found && found->method != ZIP_STORED && (!part->own || part->own->method != ZIP_STORED))
        take_as_it_stands(part, piece->copy, found);
}

/* For an entry that the record knows nothing of, such as one outside the bag. */
static void find_twin_entry(struct rezip *z, struct part *part)
{
    for (size_t i = 0; part->is_lost && i < z->m->copies.len; i++) {
        struct bag_copy *copy = z->m->copies.items[i];
        const struct zip_entry *entry = bag_copy_entry(copy, name_of(z, part));

        if (!copy->is_kin || !entry || entry->crc != part->entry->crc ||
            !zip_entry_is_intact(&copy->container.zip, entry, NULL))
            continue;
        take_as_it_stands(part, copy, entry);
        part->is_lost = false;
        repair_plan_step(&z->m->zip, name_of(z, part).data, copy->container.path.text);
    }
}

static void tell_of_stray(struct rezip *z, const struct bag_member *member)
{
    struct buf piece = { 0 };

    buf_printf(&piece, "without the stray %s", member->path);
    repair_plan_step(&z->m->zip, buf_str(&piece), NULL);
    buf_free(&piece);
}

static bool add_own_members(struct rezip *z, struct error *err)
{
    struct bag_copy *own = &z->m->own;

    for (size_t i = 0; i < own->container.members.len; i++) {
        const struct bag_member *member = &own->container.members.items[i];
        struct bag_piece *piece =
            member->role < MEMBER_OUTSIDE ? bag_mending_piece(z->m, slice_str(member->path)) : NULL;

        if (bag_is_sure_stray(z->m, member)) {
            tell_of_stray(z, member);
            continue;
        }

        struct part *part = add_part(z, "", zip_name(&own->container.zip, member->entry), err);
        if (!part)
            return false;
        part->own = member->entry;
        take_as_it_stands(part, own, member->entry);
        if (piece && piece->state == PIECE_FOUND)
            take_piece(part, piece);
        else
            part->is_lost = member->fault != NULL;
        if (!piece || piece->digest.len == 0)
            find_twin_entry(z, part);
    }
    return true;
}

static bool add_absent_pieces(struct rezip *z, struct error *err)
{
    struct bag_copy *donor = z->m->donor;

    for (size_t i = 0; i < z->m->pieces.len; i++) {
        struct bag_piece *piece = &z->m->pieces.items[i];
        const struct bag_member *model =
            donor ? bag_copy_file(donor, slice_str(piece->path)) : NULL;
        const struct zip_entry *entry = model ? model->entry : NULL;

        if (piece->own || (piece->state != PIECE_FOUND && !entry))
            continue;

        struct part *part = add_part(z, z->root.text, piece->path, err);
        if (!part)
            return false;
        if (!entry && piece->copy)
            entry = piece->member->entry;
        if (entry)
            part->order = entry->offset;
        if (piece->state == PIECE_FOUND) {
            take_piece(part, piece);
        } else {
            take_as_it_stands(part, donor, entry);
            part->is_lost = true;
        }
    }
    return true;
}

/* Its folders and, of a donor, what lies beside the bag. */
static bool add_other_entries(struct rezip *z, struct bag_copy *copy, struct error *err)
{
    const struct zip *zip = &copy->container.zip;
    bool is_own = copy == &z->m->own;

    if (!slice_equal(bag_copy_root(copy), slice_str(z->root.text)) && !is_own)
        return true;
    for (size_t i = 0; i < zip->entries.len; i++) {
        const struct zip_entry *entry = &zip->entries.items[i];
        struct slice name = slice_str(zip_name(zip, entry));
        bool is_folder = slice_ends(name, SLICE("/")) && entry->size == 0;

        if (is_own ? !is_folder
                   : bag_copy_entry(&z->m->own, name) ||
                         (!is_folder && slice_starts(name, slice_str(z->root.text))))
            continue;

        struct part *part = add_part(z, "", name.data, err);
        if (!part)
            return false;
        part->own = is_own ? entry : NULL;
        take_as_it_stands(part, copy, entry);
    }
    return true;
}

static int compare_parts(const void *a, const void *b)
{
    const struct part *x = a;
    const struct part *y = b;

    return x->order != y->order ? ORDER(x->order, y->order) : ORDER(x->name, y->name);
}

static struct path root_of(const struct bag_mending *m)
{
    struct path root;

    if (map_count(&m->own.container.by_path) > 0 || !m->donor)
        root = path_of(bag_copy_root(&m->own));
    else if (!bag_copy_is_folder(m->donor))
        root = path_of(bag_copy_root(m->donor));
    else if (m->item)
        root = path_of(buf_slice(&m->item->id));
    else
        root = path_of(slice_str(path_base(path_absolute(m->donor->container.path.text).text)));
    return root.text[0] ? path_join(root.text, "") : root;
}

static bool list_parts(struct rezip *z, struct error *err)
{
    struct bag_mending *m = z->m;

    z->root = root_of(m);
    if (!add_own_members(z, err) || !add_other_entries(z, &m->own, err) ||
        !add_absent_pieces(z, err) || (m->donor && !add_other_entries(z, m->donor, err)))
        return false;
    array_sort(&z->parts, compare_parts);
    return true;
}

static size_t gather_sources(struct rezip *z, const struct part *part)
{
    size_t count = 0;

    for (size_t i = 0; i <= z->m->copies.len; i++) {
        struct bag_copy *copy = i == 0 ? &z->m->own : z->m->copies.items[i - 1];
        const struct zip_entry *entry = i == 0 ? part->own : bag_copy_entry(copy, name_of(z, part));

        if (entry && (i == 0 || copy->is_kin)) {
            z->sources[count].copy = copy;
            z->sources[count++].entry = entry;
        }
    }
    return count;
}

static struct zip_header header_for(const struct rezip *z, const struct part *part)
{
    struct zip_header header = { .name = name_of(z, part),
                                 .offset = z->m->zip.size,
                                 .dos_time = DOS_EPOCH,
                                 .flags = ZIP_FLAG_UTF8 };

    header.crc = part->piece ? part->piece->crc : part->entry->crc;
    header.size = part->piece ? part->piece->size : part->entry->size;
    header.stored_size = part->copy ? part->entry->stored_size : header.size;
    header.method = part->copy ? part->entry->method : ZIP_STORED;
    return header;
}

static bool plan_data(struct repair_plan *plan, const struct part *part, struct error *err)
{
    if (!part->copy)
        return bag_plan_piece(part->piece, plan, err);

    const char *path = part->copy->container.path.text;
    if (part->is_lost)
        return repair_plan_leave(plan, path, part->entry->data_at, part->entry->stored_size, err);
    return repair_plan_copy(plan, path, part->entry->data_at, part->entry->stored_size, err);
}

static bool plan_part(struct rezip *z, const struct part *part, struct error *err)
{
    struct repair_plan *plan = &z->m->zip;
    struct frame *frame = &z->frame;

    if (!interrupt_check(err) || !frame_build(frame, header_for(z, part), z->sources,
                                              gather_sources(z, part), &z->usual, err))
        return false;
    if (part->piece && z->m->own.container.zip.file.is_open)
        bag_tell_of_piece(z->m, part->piece, part->piece->path, plan);
    if (frame->from || (!part->own && !frame->is_made))
        z->frames_from = frame->from ? frame->from : z->sources[0].copy;
    buf_add(&z->directory, buf_slice(&frame->record));
    return repair_plan_bytes(plan, buf_slice(&frame->header), err) && plan_data(plan, part, err) &&
           repair_plan_bytes(plan, buf_slice(&frame->descriptor), err);
}

/* The end records of a version whose directory is like the new one. They may have a comment. */
static struct slice end_of(const struct rezip *z, const struct bag_copy *copy)
{
    const struct zip_listing *l = &copy->listing;

    if (!l->has_directory || l->tail_at != z->m->zip.size ||
        l->directory_size != z->directory.len || copy->container.zip.entries.len != z->parts.len)
        return SLICE("");
    return slice_from(buf_slice(&l->tail), l->directory_size);
}

static bool plan_directory(struct rezip *z, struct error *err)
{
    struct slice end = end_of(z, &z->m->own);

    for (size_t i = 0; end.len == 0 && i < z->m->copies.len; i++) {
        if (z->m->copies.items[i]->is_kin)
            end = end_of(z, z->m->copies.items[i]);
    }
    if (end.len > 0)
        buf_add(&z->directory, end);
    else
        zip_put_end(&z->directory, z->parts.len, z->m->zip.size);
    return buf_check(&z->directory, err) &&
           repair_plan_bytes(&z->m->zip, buf_slice(&z->directory), err);
}

static void tell_of_frames(const struct rezip *z)
{
    struct bag_mending *m = z->m;
    const char *from = z->frames_from ? z->frames_from->container.path.text : NULL;

    if (!m->own.container.zip.file.is_open)
        repair_plan_step(&m->zip, "", m->donor->container.path.text);
    else if (!m->own.listing.is_sound)
        repair_plan_step(&m->zip, "the zip's directory and headers", from);
}

static bool plan(struct rezip *z, struct error *err)
{
    struct bag_mending *m = z->m;

    z->usual = frame_usual_traits(&m->own);
    if (!list_parts(z, err))
        return false;
    for (size_t i = 0; i < z->parts.len; i++) {
        if (!plan_part(z, &z->parts.items[i], err))
            return false;
    }
    tell_of_frames(z);
    return plan_directory(z, err);
}

bool bag_rezip(struct bag_mending *m, struct error *err)
{
    /* A directory of only some of the entries could pass for that of a whole zip. */
    if (!m->own.listing.is_whole && !(m->donor && m->is_record_sure))
        return true;

    size_t count = m->copies.len + 1;
    struct rezip z = { .m = m, .sources = mem_alloc(count, sizeof *z.sources, err) };
    bool ok = z.sources && plan(&z, err);

    for (size_t i = 0; z.sources && i < count; i++)
        buf_free(&z.sources[i].header);
    free(z.sources);
    free(z.parts.items);
    buf_free(&z.names);
    buf_free(&z.directory);
    frame_free(&z.frame);
    return ok;
}
