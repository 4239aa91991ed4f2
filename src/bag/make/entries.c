#include "entries.h"

#include "payload.h"

enum {
    SMALL_MAX = 1 << 20,
    WINDOW = 8 << 20,
    DIR_MODE = 0755,
    FILE_MODE = 0644,

    /* The positions. A draft's first two tag files need no digest, so they can lead the way. */
    AT_TOP = 0,
    AT_LEADING_TAGS = 1,
    LEADING_TAGS = 2,
    AT_DATA = AT_LEADING_TAGS + LEADING_TAGS,
    AT_NODES,
};

size_t bag_entries_end(const struct bag_entries *entries)
{
    return AT_NODES + entries->draft->tree.nodes.len + entries->draft->tags.files.len -
           LEADING_TAGS;
}

static struct attributes made_now(uint16_t mode)
{
    return (struct attributes){
        .modified = instant_now(), .mode = mode, .has_modified = true, .has_mode = true
    };
}

static void describe_tag_file(struct bag_entries *entries, size_t i, struct bag_entry *entry)
{
    entry->tag_file = &entries->draft->tags.files.items[i];
    entry->attributes = made_now(FILE_MODE);
    buf_add_str(&entries->name, entry->tag_file->name);
}

static void describe_node(struct bag_entries *entries, const struct tree_node *node,
                          struct bag_entry *entry)
{
    entry->node = node;
    entry->is_dir = S_ISDIR(node->mode);
    entry->attributes = bag_attributes_of(node);
    buf_add_str(&entries->name, "data/");
    if (node != &entries->draft->top)
        buf_printf(&entries->name, "%s%s", tree_path(&entries->draft->tree, node),
                   entry->is_dir ? "/" : "");
}

bool bag_entries_describe(struct bag_entries *entries, size_t position, struct bag_entry *entry,
                          struct error *err)
{
    const struct tree *tree = &entries->draft->tree;

    *entry = (struct bag_entry){ 0 };
    buf_clear(&entries->name);
    buf_printf(&entries->name, "%s/", entries->top);
    if (position == AT_TOP)
        *entry = (struct bag_entry){ .is_dir = true,
                                     .attributes = made_now(
                                         DIR_MODE & bag_attributes_of(&entries->draft->top).mode) };
    else if (position < AT_DATA)
        describe_tag_file(entries, position - AT_LEADING_TAGS, entry);
    else if (position == AT_DATA)
        describe_node(entries, &entries->draft->top, entry);
    else if (position < AT_NODES + tree->nodes.len)
        describe_node(entries, &tree->nodes.items[position - AT_NODES], entry);
    else
        describe_tag_file(entries, position - AT_NODES - tree->nodes.len + LEADING_TAGS, entry);
    if (!entry->node || !S_ISLNK(entry->node->mode))
        entry->name = buf_str(&entries->name);
    return buf_check(&entries->name, err);
}

static bool close_large(struct bag_entries *entries, bool ok, struct error *err)
{
    entries->large = NULL;
    file_close(&entries->source.file);
    return threaded_writer_finish(&entries->threaded, ok, err);
}

static bool list_large(struct bag_entries *entries, struct error *err)
{
    struct bag_draft *draft = entries->draft;
    const struct tree_node *large = entries->large;
    struct checksums sums = { 0 };

    if (!close_large(entries, true, err))
        return false;
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (draft->tags.kinds & HASH_BIT(kind) &&
            !hasher_finish(&entries->hasher, kind, &sums.digests[kind], err))
            return false;
    }
    bag_payload_list_file(draft, large, &sums);
    return true;
}

static bool read_contents(struct reader *self, void *into, size_t cap, size_t *got,
                          struct error *err)
{
    struct bag_entries *entries =
        (struct bag_entries *)((char *)self - offsetof(struct bag_entries, contents));
    struct reader *in = entries->large ? &entries->large_reader.reader : &entries->small.reader;

    if (!in->read(in, into, cap, got, err))
        return false;
    if (!entries->large)
        return true;
    if (*got == 0)
        return list_large(entries, err);
    return entries->to_hash->write(entries->to_hash, slice_of(into, *got), err);
}

static bool open_large(struct bag_entries *entries, const struct tree_node *node, struct error *err)
{
    struct bag_draft *draft = entries->draft;

    if (!bag_payload_open(draft, &entries->cursor, node, &entries->source, err))
        return false;
    entries->source.file.meter = &draft->meter;
    entries->large = node;
    entries->large_reader = source_reader(&entries->source);
    hasher_start(&entries->hasher, draft->tags.kinds);
    entries->digester = digest_writer(&entries->hasher);
    entries->to_hash = threaded_writer_start(&entries->threaded, &entries->digester.writer,
                                             draft->options->jobs > 1);
    return true;
}

/* A window ends before a large file, so the manifests keep the order of the entries. */
static bool load_window(struct bag_entries *entries, size_t first, struct error *err)
{
    const struct tree *tree = &entries->draft->tree;
    size_t end = first;
    size_t bytes = 0;

    while (end < tree->nodes.len && tree->nodes.items[end].size <= SMALL_MAX && bytes < WINDOW)
        bytes += (size_t)tree->nodes.items[end++].size;

    char *room = buf_reserve(&entries->window, bytes + 1);
    if (!room)
        return error_no_memory(err);
    entries->window_end = end;
    entries->ahead = slice_of(room, bytes);
    return bag_payload_load(entries->draft, first, end, room, err);
}

static bool open_small(struct bag_entries *entries, const struct tree_node *node, struct error *err)
{
    size_t i = (size_t)(node - entries->draft->tree.nodes.items);

    if (i >= entries->window_end && !load_window(entries, i, err))
        return false;
    slice_take(&entries->ahead, node->size, &entries->small.bytes);
    return true;
}

bool bag_entries_open(struct bag_entries *entries, const struct bag_entry *entry, uint64_t *size,
                      struct error *err)
{
    struct bag_tag_files *tags = &entries->draft->tags;

    entries->contents.read = read_contents;
    entries->small = memory_reader(SLICE(""), NULL);
    if (entry->node) {
        *size = entry->node->size;
        return (*size > SMALL_MAX ? open_large : open_small)(entries, entry->node, err);
    }
    if (entry->tag_file->kind < HASH_KINDS && !tags->is_sealed && !bag_tag_files_seal(tags, err))
        return false;
    entries->small.bytes = buf_slice(&entry->tag_file->text);
    *size = entries->small.bytes.len;
    return buf_check(&entry->tag_file->text, err);
}

void bag_entries_free(struct bag_entries *entries)
{
    struct error ignored;

    if (entries->large)
        close_large(entries, false, &ignored);
    file_close(&entries->source.file);
    threaded_writer_free(&entries->threaded);
    hasher_free(&entries->hasher);
    subdir_close(&entries->cursor);
    buf_free(&entries->window);
    buf_free(&entries->name);
}
