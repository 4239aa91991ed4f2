/* A CID or a PeerId must come back from its text. */
#include "archivist/ipld/key.h"
#include "archivist/ipld/peer_id.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    struct cid cid;
    struct cid again;
    struct peer_id peer;
    struct peer_id same;
    struct public_key key;

    if (cid_parse_address(input, &cid, err) &&
        !(cid_parse(slice_str(cid_text(cid_bytes(&cid)).text), &again) &&
          slice_equal(cid_bytes(&cid), cid_bytes(&again))))
        abort();
    if (peer_id_parse(input, &peer) &&
        !(peer_id_parse(slice_str(peer_id_name(&peer).text), &same) && peer_id_equal(&peer, &same)))
        abort();
    public_key_from_did(&key, input);
    public_key_free(&key);
}
