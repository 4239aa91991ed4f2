/* manifest_line.h: one line of a manifest. */
#ifndef ARCHIVIST_GCA_FORMAT_MANIFEST_LINE_H
#define ARCHIVIST_GCA_FORMAT_MANIFEST_LINE_H

#include "archivist/core/json/fields.h"
#include "manifest.h"

enum gca_line_kind {
    GCA_LINE_UNKNOWN,
    GCA_LINE_RECORD,
    GCA_LINE_SUMMARY,
    GCA_LINE_NOT_PACKED,
    GCA_LINE_HEADER,
    GCA_LINE_SEAL,
};

/* A zeroed line is valid, and may be reused. Which members are set depends on the kind. */
struct gca_line {
    enum gca_line_kind kind;
    uint64_t bucket;
    struct gca_record record; /* less what the manifest fills in */
    struct gca_header header; /* stays, since later lines refer to its owner */
    struct buf xattrs;        /* which the attributes borrow */
    struct buf path;
    struct buf text;           /* the bucket's or loose blob's name, the target, or the error */
    struct digest sha256;      /* of a seal */
    struct json names, hashes; /* of a summary's resources; they borrow from the text */
};

bool gca_line_parse(struct gca_line *line, struct slice text, struct error *err);
void gca_line_free(struct gca_line *line);

/* Reads a field that is absent, null, empty or a SHA-256. */
bool gca_field_sha256(const struct json_fields *fields, size_t field, struct sha256 *out,
                      struct error *err);

#endif
