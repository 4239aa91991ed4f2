/* A record as it is, and the same bytes as the data of a record that is properly signed. */
#include "archivist/ipld/protobuf.h"
#include "archivist/zzzync/record.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    static struct signer signer;
    struct buf message = { 0 };
    struct buf bytes = { 0 };
    struct signature signature;
    struct ipns_record record;
    struct peer_id name;
    struct cid target;

    if (signer.public_len == 0 &&
        !signer_load(&signer,
                     put_file("key", SLICE("\x08\x02\x12\x20"
                                           "thirty-two bytes for a test key."))
                         .text,
                     err))
        abort();
    buf_add_str(&message, "ipns-signature:");
    buf_add(&message, input);
    if (!peer_id_of(signer_public(&signer), &name, err) ||
        !signer_sign(&signer, buf_slice(&message), &signature, err))
        abort();
    protobuf_put_bytes(&bytes, 8, slice_of(signature.bytes, signature.len));
    protobuf_put_bytes(&bytes, 9, input);
    ipns_authenticate(input, &name, &record, err);
    if (ipns_authenticate(buf_slice(&bytes), &name, &record, err) && ipns_check_date(&record, err))
        ipns_target(&record, &target, err);
    buf_free(&message);
    buf_free(&bytes);
}
