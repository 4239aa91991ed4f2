#include "tags.h"

#include <inttypes.h>

enum {
    BAGIT_OLDEST = 93,
    BAGIT_USUAL = 97,
};

struct tag {
    struct slice label, value;
};

static void fail_file(struct bag_tag_file *t, struct error *why)
{
    t->failed = true;
    bag_report_member(t->validation, t->member, why);
}

void bag_tag_file_open(struct bag_tag_file *t, struct bag_validation *v, struct bag_member *member)
{
    struct error why;

    *t = (struct bag_tag_file){ v, member, .bytes = memory_reader(buf_slice(&member->text), NULL) };
    lines_start(&t->lines, &t->text.reader, LINES_ANY, BAG_LINE_MAX);
    if (!text_reader_open_as(&t->text, &t->bytes.reader,
                             v->encoding.len > 0 ? v->encoding.data : NULL, &why))
        fail_file(t, &why);
    else if (v->encoding.len == 0 && (t->text.marked || t->text.encoding))
        bag_report_message(v, SEVERITY_WARNING, member->path, &FAULT_BAG_TAG,
                           "should be plain UTF-8, but is %s",
                           t->text.encoding ? t->text.encoding : "led by a byte-order mark");
}

/* Other encodings are checked as they are converted. */
static void check_utf8(struct bag_tag_file *t, struct slice line)
{
    if (t->is_not_utf8 || utf8_is_valid(line))
        return;
    t->is_not_utf8 = true;
    bag_report_message(t->validation, SEVERITY_WARNING, t->member->path, &FAULT_BAG_TAG,
                       "line %" PRIu64 " is not UTF-8, which bagit.txt declares; it may be Latin-1 "
                       "or Windows-1252",
                       t->lines.number);
}

bool bag_tag_file_next(struct bag_tag_file *t, struct slice *line)
{
    struct error why;

    while (!t->failed) {
        if (!lines_next(&t->lines, line, &why)) {
            fail_file(t, &why);
        } else if (!line->data) {
            return false;
        } else if (slice_trim(*line).len > 0) {
            check_utf8(t, *line);
            return true;
        }
    }
    return false;
}

void bag_tag_file_close(struct bag_tag_file *t)
{
    lines_free(&t->lines);
    text_reader_close(&t->text);
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

struct slice bag_take_word(struct slice *rest)
{
    struct slice word = slice_of(rest->data, 0);

    while (word.len < rest->len && !is_blank(rest->data[word.len]))
        word.len++;
    *rest = slice_from(*rest, word.len);
    while (rest->len > 0 && is_blank(rest->data[0]))
        *rest = slice_from(*rest, 1);
    return word;
}

/* Sets *tidy if the colon has no space before it and one after, as version 1.0 demands. */
static bool split_tag(struct slice line, struct tag *tag, bool *tidy)
{
    if (!slice_cut(&line, ':', &tag->label) || slice_trim(tag->label).len == 0)
        return false;
    *tidy =
        !is_blank(tag->label.data[tag->label.len - 1]) && (line.len == 0 || is_blank(line.data[0]));
    tag->label = slice_trim(tag->label);
    tag->value = slice_trim(line);
    return true;
}

static bool read_version(struct slice text, unsigned *version, struct error *err)
{
    struct slice minor_text = text;
    struct slice major_text;
    uint64_t major;
    uint64_t minor;

    if (!slice_cut(&minor_text, '.', &major_text) || !slice_to_u64(major_text, &major) ||
        !slice_to_u64(minor_text, &minor))
        return error_set(err, &FAULT_BAG_DECLARATION, "\"%.*s\" is not a version",
                         SLICE_ARGS(text));
    if (major == 1 ? minor != 0 : major != 0 || minor < BAGIT_OLDEST || minor > BAGIT_USUAL)
        return error_set(err, &FAULT_UNSUPPORTED, "BagIt %.*s is not among versions 0.93 to 1.0",
                         SLICE_ARGS(text));
    *version = (unsigned)(major * BAGIT_1_0 + minor);
    return true;
}

static bool read_declaration(struct bag_validation *v, struct bag_tag_file *t, struct error *err)
{
    static const char *const labels[] = { "BagIt-Version", "Tag-File-Character-Encoding" };
    struct slice line;

    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        struct tag tag;
        bool tidy;

        if (!bag_tag_file_next(t, &line) || !split_tag(line, &tag, &tidy) ||
            !slice_equal_nocase(tag.label, slice_str(labels[i])) || tag.value.len == 0)
            return error_set(err, &FAULT_BAG_DECLARATION, "line %zu must give %s", i + 1,
                             labels[i]);
        if (i == 0 && !read_version(tag.value, &v->version, err))
            return false;
        if (i == 1 && !slice_equal_nocase(tag.value, SLICE("UTF-8")))
            buf_add(&v->encoding, tag.value);
        if (v->version >= BAGIT_1_0 && (!tidy || line.len != tag.label.len + 2 + tag.value.len))
            return error_set(err, &FAULT_BAG_DECLARATION,
                             "line %zu must have one space after its colon, and no other", i + 1);
    }
    return v->version < BAGIT_1_0 || !bag_tag_file_next(t, &line) ||
           error_set(err, &FAULT_BAG_DECLARATION, "there must be exactly two lines");
}

void bag_validate_declaration(struct bag_validation *v)
{
    struct bag_member *member = bag_container_find(v->container, SLICE(BAG_DECLARATION));
    struct bag_tag_file t = { v, member, .bytes = memory_reader(SLICE(""), NULL) };
    struct error why;

    v->version = BAGIT_USUAL;
    if (!member || !member->hashed || member->fault)
        return;
    t.bytes.bytes = buf_slice(&member->text);
    lines_start(&t.lines, &t.text.reader, LINES_ANY, BAG_LINE_MAX);

    bool ok = text_reader_open(&t.text, &t.bytes.reader, &why) && read_declaration(v, &t, &why);
    if (ok && (t.text.marked || t.text.encoding))
        ok = error_set(&why, &FAULT_BAG_DECLARATION, "must be UTF-8 without a byte-order mark");
    if (!ok)
        bag_report_member(v, member, &why);
    bag_tag_file_close(&t);
}

static bool payload_was_listed_whole(const struct tree *tree)
{
    for (size_t i = 0; i < map_count(&tree->unreadable); i++) {
        if (path_is_within(map_key(&tree->unreadable, i), SLICE("data")))
            return false;
    }
    return true;
}

static bool check_oxum(const struct bag_validation *v, struct slice value, struct error *err)
{
    const struct bag_container *c = v->container;
    uint64_t stated[2];
    uint64_t bytes = 0;
    uint64_t files = 0;
    struct slice first;

    if (!slice_cut(&value, '.', &first) || !slice_to_u64(first, &stated[0]) ||
        !slice_to_u64(value, &stated[1]))
        return error_set(err, &FAULT_BAG_TAG, "Payload-Oxum is not two numbers with a dot between");
    if (v->payload_differs || c->is_partial || !payload_was_listed_whole(&c->tree))
        return true;
    for (size_t i = 0; i < c->members.len; i++) {
        bytes += c->members.items[i].role == MEMBER_PAYLOAD ? c->members.items[i].size : 0;
        files += c->members.items[i].role == MEMBER_PAYLOAD;
    }
    return (stated[0] == bytes && stated[1] == files) ||
           error_set(err, &FAULT_BAG_OXUM,
                     "Payload-Oxum is %" PRIu64 ".%" PRIu64 ", but the payload has %" PRIu64
                     " bytes in %" PRIu64 " files",
                     stated[0], stated[1], bytes, files);
}

static bool check_tag(const struct bag_validation *v, struct slice line, bool first,
                      struct error *err)
{
    struct tag tag;
    uint64_t number;
    bool tidy;

    if (is_blank(line.data[0]) && !first)
        return true; /* it continues a value */
    if (!split_tag(line, &tag, &tidy))
        return error_set(err, &FAULT_BAG_TAG, "not a label, a colon and a value");
    if (v->version >= BAGIT_1_0 && (!tidy || is_blank(line.data[0])))
        return error_set(err, &FAULT_BAG_TAG,
                         "a colon must have no space before it, and one after");
    if (slice_equal_nocase(tag.label, SLICE("Payload-Oxum")))
        return check_oxum(v, tag.value, err);
    if (v->item && slice_equal(tag.label, SLICE("Bendo-Bundle-Sequence")) &&
        (!slice_to_u64(tag.value, &number) || number != v->bundle))
        return error_set(err, &FAULT_BAG_MISPLACED, "this was written as bundle %.*s",
                         SLICE_ARGS(tag.value));
    return !v->item || !slice_equal(tag.label, SLICE("Bendo-Identifier")) ||
           slice_equal(tag.value, slice_str(v->item)) ||
           error_set(err, &FAULT_BAG_MISPLACED, "this was written for item %.*s",
                     SLICE_ARGS(tag.value));
}

void bag_validate_bag_info(struct bag_validation *v)
{
    const char *name = bag_info_name(v->version);
    struct bag_member *member = bag_container_find(v->container, slice_str(name));
    struct bag_tag_file t;
    struct slice line;
    struct error why;

    if (!member || !member->hashed || member->has_error)
        return;
    bag_tag_file_open(&t, v, member);
    for (bool first = true; bag_tag_file_next(&t, &line); first = false) {
        if (check_tag(v, line, first, &why))
            continue;
        error_wrap(&why, "line %" PRIu64, t.lines.number);
        bag_report_member(v, member, &why);
    }
    bag_tag_file_close(&t);
}
