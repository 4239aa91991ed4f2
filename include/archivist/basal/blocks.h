/* blocks.h: the three kinds of block in a log. A decoded one borrows from its bytes. */
#ifndef ARCHIVIST_BASAL_BLOCKS_H
#define ARCHIVIST_BASAL_BLOCKS_H

#include "archivist/basal/basal.h"
#include "archivist/ipld/block.h"
#include "archivist/ipld/cbor.h"
#include "archivist/ipld/signer.h"

enum basal_role {
    BASAL_UNREADABLE,
    BASAL_FOREIGN,
    BASAL_IDENTITY,
    BASAL_MANIFEST,
    BASAL_ENTRY,
};

/* What a block is meant to be, going by its keys. */
enum basal_role basal_role_of(struct cbor block);

/* Visits the blocks that this one needs. Sets *is_ours unless it is foreign or unreadable. */
bool basal_block_links(struct slice data, bool *is_ours, link_visitor *visit, void *context,
                       struct error *err);

struct basal_entry {
    enum basal_dialect dialect;
    struct slice auth, sig, data, tag;
    struct cbor next;
    struct cbor content; /* the list of operations, or welo's payload */
};

bool basal_entry_decode(struct slice block, struct basal_entry *entry, struct error *err);

/* What the entry's signature is over. It may lie in `room`. */
bool basal_entry_message(const struct basal_entry *entry, struct hasher *hasher, struct cid *room,
                         struct slice *message, struct error *err);

/* A zeroed identity can be freed. */
struct basal_identity {
    struct slice id;       /* decides access */
    struct public_key key; /* verifies entries */
};

/* Also checks that the id signed the key. Free the identity even after a failure. */
bool basal_identity_decode(struct slice block, struct hasher *hasher,
                           struct basal_identity *identity, struct error *err);
void basal_identity_free(struct basal_identity *identity);
bool basal_identity_encode(struct signer *signer, struct buf *out, struct error *err);

/* An id as people pass it around: base32 of a public protobuf. */
struct cid_text basal_id_text(struct slice id);

/* A zeroed manifest is absent, and can be freed. */
struct basal_manifest {
    struct cid cid;
    struct slice name;
    struct slice welo_tag; /* absent if that is the CID too */
    struct map writers;
    bool anyone_writes, is_key_value;
};

bool basal_manifest_decode(struct block block, struct basal_manifest *manifest, struct error *err);
void basal_manifest_free(struct basal_manifest *manifest);
bool basal_manifest_has_writer(const struct basal_manifest *manifest, struct slice id);

static inline struct slice basal_manifest_tag(const struct basal_manifest *manifest,
                                              enum basal_dialect dialect)
{
    return dialect == BASAL_WELO && manifest->welo_tag.data ? manifest->welo_tag
                                                            : cid_bytes(&manifest->cid);
}

/* Each of `others` is an id, a PeerId or "*". The same writers in any order give the same block. */
bool basal_manifest_encode(const char *name, struct slice own_id, const char *const *others,
                           size_t count, struct buf *out, struct error *err);

#endif
