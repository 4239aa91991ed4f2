/* Whatever JSON can be encoded must be strict DAG-CBOR, and any refusal can be quoted. */
#include "archivist/core/net/http.h"
#include "archivist/ipld/dag_json.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct cbor_encoder encoder = { 0 };
    struct buf bytes = { 0 };
    struct json value;
    struct cbor parsed;

    if (json_parse(input, &value, err) && cbor_encode(&encoder, value, &bytes, err) &&
        !cbor_parse(buf_slice(&bytes), &parsed, err))
        abort();
    if (strchr(http_words(input).text, '\n'))
        abort();
    cbor_encoder_free(&encoder);
    buf_free(&bytes);
}
