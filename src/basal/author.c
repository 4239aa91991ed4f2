#include "archivist/basal/author.h"

#include "archivist/basal/verify.h"

static bool put_identity(struct basal_log *log, struct signer *signer, struct cid *cid,
                         struct error *err)
{
    struct buf block = { 0 };
    bool ok = basal_identity_encode(signer, &block, err) &&
              basal_log_put(log, buf_slice(&block), NULL, &signer->hasher, cid, err);

    if (ok)
        basal_log_find(log, cid_bytes(cid))->role = BASAL_IDENTITY;
    buf_free(&block);
    return ok;
}

bool basal_log_create(struct basal_log *log, struct signer *signer, const char *name,
                      const char *const *writers, size_t count, struct reporter *reporter,
                      struct error *err)
{
    struct buf block = { 0 };
    struct cid cid;
    bool intact = false;
    bool ok = basal_manifest_encode(name, signer_public(signer), writers, count, &block, err) &&
              basal_log_put(log, buf_slice(&block), NULL, &signer->hasher, &cid, err) &&
              put_identity(log, signer, &cid, err) &&
              basal_log_verify(log, 1, reporter, &intact, err);

    if (ok && !intact)
        ok = error_set(err, &FAULT_IO, "the new log does not verify");
    buf_free(&block);
    return ok;
}

static bool choose_dialect(struct basal_author *author, const enum basal_dialect *wanted,
                           struct error *err)
{
    const struct basal_log *log = author->log;
    struct basal_entry entry;

    author->dialect = wanted ? *wanted : BASAL_SPEC;
    for (size_t i = log->order.len; i > 0; i--) {
        if (!basal_load_entry(&author->loader, log, log->order.items[i - 1], &entry, err))
            return false;
        author->dialect = entry.dialect;
        if (!wanted || *wanted == entry.dialect)
            return true;
    }
    return log->order.len == 0 || error_set(err, &FAULT_USAGE, "the log is in the %s dialect",
                                            basal_dialect_name(author->dialect));
}

bool basal_author_start(struct basal_author *author, struct basal_log *log, struct signer *signer,
                        const enum basal_dialect *wanted, struct error *err)
{
    *author = (struct basal_author){ .log = log, .signer = signer };
    if (!basal_manifest_has_writer(&log->manifest, signer_public(signer)))
        return error_set(err, &FAULT_BASAL_NOT_A_WRITER,
                         "the key's id, %s, is not among this log's writers",
                         basal_id_text(signer_public(signer)).text);
    return choose_dialect(author, wanted, err) && put_identity(log, signer, &author->identity, err);
}

static void encode_data(struct basal_author *author, struct cbor ops)
{
    const struct basal_log *log = author->log;
    bool spec = author->dialect == BASAL_SPEC;
    struct buf *out = &author->data;

    buf_clear(out);
    cbor_put(out, CBOR_MAP, spec ? 5 : 4);
    if (spec) {
        cbor_put_text(out, SLICE("v"));
        cbor_put(out, CBOR_UNSIGNED, 1);
        cbor_put_text(out, SLICE("ops"));
        cbor_put(out, CBOR_LIST, ops.number);
        buf_add(out, ops.content);
    }
    cbor_put_text(out, SLICE("tag"));
    (spec ? cbor_put_link : cbor_put_bytes)(out,
                                            basal_manifest_tag(&log->manifest, author->dialect));
    cbor_put_text(out, SLICE("next"));
    cbor_put(out, CBOR_LIST, log->heads.len);
    for (size_t i = 0; i < log->heads.len; i++)
        cbor_put_link(out, basal_log_cid(log, log->heads.items[i]));
    cbor_put_text(out, SLICE("refs"));
    cbor_put(out, CBOR_LIST, 0);
    if (!spec) {
        cbor_put_text(out, SLICE("payload"));
        buf_add(out, ops.content);
    }
}

static bool encode_entry(struct basal_author *author, struct error *err)
{
    struct basal_entry entry = { .dialect = author->dialect, .data = buf_slice(&author->data) };
    struct buf *out = &author->block;
    struct signature signature;
    struct cid room;
    struct slice message;

    if (!buf_check(&author->data, err) ||
        !basal_entry_message(&entry, &author->signer->hasher, &room, &message, err) ||
        !signer_sign(author->signer, message, &signature, err))
        return false;
    buf_clear(out);
    cbor_put(out, CBOR_MAP, 3);
    cbor_put_text(out, SLICE("sig"));
    cbor_put_bytes(out, slice_of(signature.bytes, signature.len));
    cbor_put_text(out, SLICE("auth"));
    cbor_put_link(out, cid_bytes(&author->identity));
    cbor_put_text(out, SLICE("data"));
    cbor_put_bytes(out, entry.data);

    /* Never write what a reader would refuse. */
    return buf_check(out, err) && basal_entry_decode(buf_slice(out), &entry, err);
}

bool basal_author_sign(struct basal_author *author, struct cbor ops, struct cid *cid,
                       struct error *err)
{
    struct basal_log *log = author->log;

    if (author->dialect == BASAL_WELO && ops.number != 1) {
        error_set(err, &FAULT_USAGE, "an entry in the welo dialect holds exactly one operation");
        return error_hint(err, "give each operation a line of its own.");
    }
    encode_data(author, ops);
    if (!encode_entry(author, err) ||
        !basal_log_put(log, buf_slice(&author->block), NULL, &author->signer->hasher, cid, err) ||
        !array_push(&log->order, err) || !array_push(&log->heads, err))
        return false;
    log->heads.len = 1;
    log->heads.items[0] = log->order.items[log->order.len - 1] = (uint32_t)log->nodes.len - 1;
    return true;
}

void basal_author_free(struct basal_author *author)
{
    basal_loader_free(&author->loader);
    buf_free(&author->data);
    buf_free(&author->block);
}
