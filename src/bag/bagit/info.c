#include "info.h"

#include "tags.h"

bool bag_info_next(struct slice *rest, struct bag_field *field)
{
    const char *start = rest->data;
    struct slice line;

    if (rest->len == 0)
        return false;
    do
        slice_cut(rest, '\n', &line);
    while (slice_starts(*rest, SLICE(" ")) || slice_starts(*rest, SLICE("\t")));
    field->whole = field->value = slice_of(start, (size_t)(rest->data - start));
    slice_cut(&field->value, ':', &field->label);
    field->label = slice_trim(field->label);
    field->value = slice_trim(field->value);
    return true;
}

bool bag_info_next_of(struct slice *rest, struct slice label, struct bag_field *field)
{
    while (bag_info_next(rest, field)) {
        if (slice_equal_nocase(field->label, label))
            return true;
    }
    return false;
}

static struct slice take_word(struct slice *rest)
{
    struct slice word = { 0 };
    size_t len = 0;

    *rest = slice_trim(*rest);
    while (len < rest->len && slice_trim(slice_of(rest->data + len, 1)).len > 0)
        len++;
    slice_take(rest, len, &word);
    return word;
}

bool bag_field_says(const struct bag_field *field, struct slice value)
{
    struct slice said = field->value;

    while (said.len > 0 || value.len > 0) {
        if (!slice_equal(take_word(&said), take_word(&value)))
            return false;
    }
    return true;
}

bool bag_info_says(struct slice info, struct slice label, struct slice value)
{
    struct bag_field field;

    while (bag_info_next_of(&info, label, &field)) {
        if (bag_field_says(&field, value))
            return true;
    }
    return false;
}

void bag_info_add(struct buf *info, struct slice label, struct slice value)
{
    buf_add(info, label);
    buf_add_str(info, ": ");
    for (value = slice_trim(value); value.len > 0;) {
        if (value.data[0] == '\n' || value.data[0] == '\r') {
            buf_add_str(info, "\n  ");
            value = slice_trim(value);
        } else {
            buf_add_char(info, value.data[0]);
            value = slice_from(value, 1);
        }
    }
    buf_add_char(info, '\n');
}

bool bag_info_has(struct slice info, struct slice label)
{
    struct bag_field field;

    return bag_info_next_of(&info, label, &field);
}

static void add_if_valued(struct buf *info, const struct bag_field *field)
{
    if (field->value.len > 0)
        buf_add(info, field->whole);
}

void bag_info_change(struct buf *info, struct slice changes)
{
    struct buf old = *info;
    struct slice rest = buf_slice(&old);
    struct bag_field field;
    struct bag_field change;

    *info = (struct buf){ .failed = old.failed };
    while (bag_info_next(&rest, &field)) {
        struct slice unseen = changes;

        if (!bag_info_has(changes, field.label))
            buf_add(info, field.whole);
        else if (!bag_info_has(buf_slice(info), field.label))
            while (bag_info_next_of(&unseen, field.label, &change))
                add_if_valued(info, &change);
    }
    while (bag_info_next(&changes, &change)) {
        if (!bag_info_has(buf_slice(&old), change.label))
            add_if_valued(info, &change);
    }
    buf_free(&old);
}

static bool was_read(const struct bag_member *member)
{
    return member && member->hashed && !member->fault;
}

/* False if the file could not be read to its end. */
static bool read_info(struct bag_validation *v, struct bag_member *member, struct buf *info)
{
    struct bag_tag_file file;
    struct slice line;

    bag_tag_file_open(&file, v, member);
    while (bag_tag_file_next(&file, &line)) {
        buf_add(info, line);
        buf_add_char(info, '\n');
    }

    bool is_whole = !file.failed;
    bag_tag_file_close(&file);
    return is_whole;
}

bool bag_describe(struct bag_container *container, struct bag_description *description,
                  struct error *err)
{
    struct reporter told_already = reporter_silent();
    struct bag_validation v = { .container = container, .reporter = &told_already };

    bag_validate_declaration(&v);

    struct slice name = slice_str(bag_info_name(v.version));
    struct bag_member *member = bag_container_find(container, name);
    *description = (struct bag_description){ .version = v.version, .encoding = v.encoding };
    if (!was_read(bag_container_find(container, SLICE(BAG_DECLARATION))))
        description->is_whole = false;
    else if (member)
        description->is_whole = was_read(member) && read_info(&v, member, &description->info);
    else
        description->is_whole = !bag_is_out_of_sight(&v, name);
    return buf_check(&description->encoding, err) && buf_check(&description->info, err);
}

void bag_description_free(struct bag_description *description)
{
    buf_free(&description->encoding);
    buf_free(&description->info);
}
