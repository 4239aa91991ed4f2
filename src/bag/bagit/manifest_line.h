/* manifest_line.h: takes a manifest's lines apart, as BagIt and as checksum programs write them. */
#ifndef ARCHIVIST_BAG_BAGIT_MANIFEST_LINE_H
#define ARCHIVIST_BAG_BAGIT_MANIFEST_LINE_H

#include "archivist/core/buf.h"
#include "archivist/core/hash/hash.h"

enum manifest_dialect {
    DIALECT_BAGIT,    /* DIGEST PATH */
    DIALECT_ESCAPED,  /* \DIGEST PATH, with \\, \n and \r in the path */
    DIALECT_TAGGED,   /* SHA256 (PATH) = DIGEST */
    DIALECT_CERTUTIL, /* SHA256 hash of PATH: and on the next line DIGEST */
};

/* Zero it, and set `kind`. */
struct manifest_parser {
    enum hash_kind kind;
    bool awaits_digest; /* of the path that certutil has given */
    struct buf path;
};

struct manifest_line {
    enum manifest_dialect dialect;
    struct digest digest; /* absent if this line completes no entry */
    struct slice path;    /* good until the next line */
};

/* Fails with FAULT_BAG_MANIFEST. */
bool manifest_parse_line(struct manifest_parser *parser, struct slice text,
                         struct manifest_line *line, struct error *err);
void manifest_parser_free(struct manifest_parser *parser);

#endif
