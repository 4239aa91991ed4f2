/* dag_json.h: DAG-JSON, in which people read and write what is stored as DAG-CBOR. A link is
 * {"/":"CID"}, and bytes are {"/":{"bytes":"BASE64"}}. */
#ifndef ARCHIVIST_IPLD_DAG_JSON_H
#define ARCHIVIST_IPLD_DAG_JSON_H

#include "archivist/core/json/writer.h"
#include "archivist/ipld/cbor.h"

/* Turns JSON into DAG-CBOR. A zeroed encoder is valid, and reusing one reuses its memory. */
struct cbor_encoder {
    bool plain; /* the JSON has no links or bytes: "/" is a key like any other */

    ARRAY(struct cbor_member) members;
    struct buf scratch;
};

/* Appends to `out`. What DAG-CBOR cannot hold is FAULT_IPLD_ENCODING or FAULT_LIMIT. */
bool cbor_encode(struct cbor_encoder *encoder, struct json value, struct buf *out,
                 struct error *err);
void cbor_encoder_free(struct cbor_encoder *encoder);

/* Writes a value, with its keys sorted bytewise. */
void dag_json_put(struct json_writer *w, const char *key, struct cbor value);

#endif
