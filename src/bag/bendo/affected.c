#include "affected.h"

#include <inttypes.h>

/* Past this length a message names no further file, so that there is room to count them. */
enum {
    NAMES_UP_TO = ERROR_MESSAGE_SIZE / 2
};

static int compare_uses(const void *a, const void *b)
{
    const struct bag_slot_use *x = a;
    const struct bag_slot_use *y = b;
    int by_name = slice_compare(x->name, y->name);

    if (x->blob != y->blob)
        return ORDER(x->blob, y->blob);
    return by_name != 0 ? by_name : ORDER(x->version, y->version);
}

static bool build_index(struct bag_slot_index *index, const struct bag_item *item)
{
    struct error ignored;

    index->uses.len = 0;
    for (size_t i = 0; i < item->versions.len; i++) {
        const struct bag_version *version = &item->versions.items[i];
        struct json name;
        struct json blob;

        for (struct json_iter iter = json_iterate(version->slots);
             json_next(&iter, &name, &blob);) {
            struct bag_slot_use *use = array_push(&index->uses, &ignored);

            if (!use)
                return false;
            *use = (struct bag_slot_use){ .version = version->id, .name = name.text };
            json_u64(blob, &use->blob);
        }
    }
    array_sort(&index->uses, compare_uses);
    index->is_built = true;
    return true;
}

static size_t first_use(const struct bag_slot_index *index, uint64_t blob)
{
    size_t low = 0;

    for (size_t high = index->uses.len; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (index->uses.items[middle].blob < blob)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* "a.txt (versions 1-3, 5)" */
static void add_file(const struct bag_slot_use *uses, size_t count, struct error *what)
{
    struct buf name = { 0 };

    json_decode((struct json){ uses->name, JSON_STRING, true }, &name);
    error_suffix(what, "%s (version%s", buf_str(&name), count > 1 ? "s" : "");
    buf_free(&name);
    for (size_t i = 0; i < count; i++) {
        bool follows = i > 0 && uses[i - 1].version + 1 == uses[i].version;
        bool followed = i + 1 < count && uses[i].version + 1 == uses[i + 1].version;

        if (!follows || !followed)
            error_suffix(what, "%s%" PRIu64, i == 0 ? " " : follows ? "-" : ", ", uses[i].version);
    }
    error_suffix(what, ")");
}

struct naming {
    size_t named, unnamed;
};

static void add_blob(const struct bag_slot_index *index, uint64_t blob, struct naming *naming,
                     struct error *what)
{
    const struct bag_slot_use *uses = index->uses.items;

    for (size_t i = first_use(index, blob), end; i < index->uses.len && uses[i].blob == blob;
         i = end) {
        for (end = i + 1; end < index->uses.len && uses[end].blob == blob &&
                          slice_equal(uses[end].name, uses[i].name);)
            end++;
        if (naming->named > 0 && strlen(what->message) > NAMES_UP_TO) {
            naming->unnamed++;
            continue;
        }
        error_suffix(what, "%s", naming->named++ > 0 ? ", " : ": ");
        add_file(&uses[i], end - i, what);
    }
}

void bag_name_affected_files(struct bag_slot_index *index, const struct bag_item *item,
                             const struct bag_blob *blob, uint64_t bundle, struct error *what)
{
    struct naming naming = { 0, 0 };

    if (!index->is_built && !build_index(index, item))
        return;
    if (blob)
        add_blob(index, blob->id, &naming, what);
    for (size_t i = 0; !blob && i < item->blobs.len; i++) {
        if (item->blobs.items[i].bundle == bundle)
            add_blob(index, item->blobs.items[i].id, &naming, what);
    }
    if (naming.named == 0)
        error_suffix(what, ", but no file of any version");
    if (naming.unnamed > 0)
        error_suffix(what, ", and %zu more, which 'archivist bag ls' shows", naming.unnamed);
}
