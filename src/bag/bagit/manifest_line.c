#include "manifest_line.h"

#include "tags.h"

static bool parse_plain(enum hash_kind kind, struct slice text, struct manifest_line *line)
{
    if (!digest_parse(kind, bag_take_word(&text), &line->digest))
        return false;
    line->path = text;
    return text.len > 0;
}

/* OpenSSL leaves out the spaces before the bracket and the equals sign. */
static bool parse_tagged(enum hash_kind kind, struct slice text, struct manifest_line *line)
{
    const size_t digits = 2 * hash_size(kind);
    struct slice name;

    text = slice_trim(text);
    if (!slice_cut(&text, '(', &name) || hash_by_name(slice_trim(name)) != kind ||
        text.len < digits ||
        !digest_parse(kind, slice_from(text, text.len - digits), &line->digest))
        return false;
    text.len -= digits;

    size_t closing = slice_ends(text, SLICE(") = ")) ? 4 : slice_ends(text, SLICE(")= ")) ? 3 : 0;
    line->dialect = DIALECT_TAGGED;
    line->path = slice_of(text.data, text.len - closing);
    return closing > 0 && line->path.len > 0;
}

static bool unescape(struct slice path, struct buf *out)
{
    struct slice plain;

    buf_clear(out);
    while (slice_cut(&path, '\\', &plain)) {
        buf_add(out, plain);
        if (slice_skip(&path, SLICE("\\")))
            buf_add_char(out, '\\');
        else if (slice_skip(&path, SLICE("n")))
            buf_add_char(out, '\n');
        else if (slice_skip(&path, SLICE("r")))
            buf_add_char(out, '\r');
        else
            return false;
    }
    buf_add(out, plain);
    return true;
}

static bool parse_escaped(struct manifest_parser *parser, struct slice text,
                          struct manifest_line *line)
{
    if (!slice_skip(&text, SLICE("\\")) ||
        !(parse_plain(parser->kind, text, line) || parse_tagged(parser->kind, text, line)) ||
        !unescape(line->path, &parser->path))
        return false;
    line->dialect = DIALECT_ESCAPED;
    line->path = buf_slice(&parser->path);
    return true;
}

/* Older versions of certutil say "hash of file". */
static bool parse_heading(struct manifest_parser *parser, struct slice text)
{
    text = slice_trim(text);
    if (hash_by_name(bag_take_word(&text)) != parser->kind ||
        !slice_skip(&text, SLICE("hash of ")) || !slice_ends(text, SLICE(":")))
        return false;
    text.len--;
    slice_skip(&text, SLICE("file "));
    buf_clear(&parser->path);
    buf_add(&parser->path, text);
    parser->awaits_digest = text.len > 0;
    return parser->awaits_digest;
}

/* They also put a space after each byte. */
static bool parse_spaced_digest(enum hash_kind kind, struct slice text, struct digest *digest)
{
    char hex[2 * DIGEST_MAX + 1];
    size_t len = 0;

    for (size_t i = 0; i < text.len && len < sizeof hex; i++) {
        if (text.data[i] != ' ')
            hex[len++] = text.data[i];
    }
    return digest_parse(kind, slice_of(hex, len), digest);
}

static bool parse_certutil(struct manifest_parser *parser, struct slice text,
                           struct manifest_line *line)
{
    *line = (struct manifest_line){ DIALECT_CERTUTIL, .path = buf_slice(&parser->path) };
    if (parser->awaits_digest) {
        parser->awaits_digest = false;
        return parse_spaced_digest(parser->kind, text, &line->digest);
    }
    return parse_heading(parser, text) ||
           slice_starts(text, SLICE("CertUtil: -hashfile command completed"));
}

static bool parse(struct manifest_parser *parser, struct slice text, struct manifest_line *line)
{
    *line = (struct manifest_line){ .dialect = DIALECT_BAGIT };
    if (parser->awaits_digest)
        return parse_certutil(parser, text, line);
    return parse_plain(parser->kind, text, line) || parse_tagged(parser->kind, text, line) ||
           parse_escaped(parser, text, line) || parse_certutil(parser, text, line);
}

bool manifest_parse_line(struct manifest_parser *parser, struct slice text,
                         struct manifest_line *line, struct error *err)
{
    if (!parse(parser, text, line))
        return error_set(err, &FAULT_BAG_MANIFEST, "not a %s digest and a path",
                         hash_name(parser->kind));
    return buf_check(&parser->path, err);
}

void manifest_parser_free(struct manifest_parser *parser)
{
    buf_free(&parser->path);
}
