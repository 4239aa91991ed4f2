/* DAG-CBOR must come back from DAG-JSON byte for byte, unless it has the key that DAG-JSON
 * reserves. */
#include "archivist/ipld/dag_json.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct cbor_encoder encoder = { 0 };
    struct buf text = { 0 };
    struct buf bytes = { 0 };
    struct cbor value;
    struct json parsed;

    if (!cbor_parse(input, &value, err))
        return;
    dag_json_put(&(struct json_writer){ .out = &text }, NULL, value);
    if (!json_parse(buf_slice(&text), &parsed, err))
        abort();
    if (!memmem(input.data, input.len, "\x61/", 2) &&
        !(cbor_encode(&encoder, parsed, &bytes, err) && slice_equal(buf_slice(&bytes), input)))
        abort();
    cbor_encoder_free(&encoder);
    buf_free(&text);
    buf_free(&bytes);
}
