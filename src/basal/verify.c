/* Checks each block by itself, and then each entry against its identity and the manifest. */
#include "archivist/basal/verify.h"

#include "archivist/basal/load.h"
#include "archivist/core/work/pool.h"
#include "verify_steps.h"

enum {
    BATCH = 128
};

/* Changes no node but the one at `position`, and in that only what other checks do not read. */
typedef bool block_check(const struct basal_log *log, size_t position, struct basal_loader *loader,
                         struct error *err);

struct pass {
    const struct basal_log *log;
    block_check *check;
    struct reporter *reporter;
    size_t next;
};

struct batch {
    size_t start, end;
    struct finding_queue findings;
};

static bool check_block(const struct basal_log *log, size_t position, struct basal_loader *loader,
                        struct error *err)
{
    struct basal_node *node = &log->nodes.items[position];
    struct hasher *hasher = &loader->hasher;
    struct cbor value = { 0 };
    struct basal_entry entry;

    if (node->well_formed) /* an entry, which was checked as it came */
        return true;

    struct block block = basal_log_held(log, position);
    if (!cid_check(block.cid, block.data, hasher, err) ||
        (cid_is_dag_cbor(block.cid) && !cbor_parse(block.data, &value, err)))
        return false;
    node->role = (uint8_t)basal_role_of(value);
    if (node->role == BASAL_IDENTITY) {
        node->identity = mem_alloc(1, sizeof *node->identity, err);
        node->well_formed =
            node->identity && basal_identity_decode(block.data, hasher, node->identity, err);
    } else {
        node->well_formed =
            node->role != BASAL_ENTRY || basal_entry_decode(block.data, &entry, err);
    }
    return node->well_formed;
}

/* Passes over what cannot be checked, since another finding tells why. */
static bool check_signature_and_access(const struct basal_log *log, size_t position,
                                       struct basal_loader *loader, struct error *err)
{
    struct basal_node *node = &log->nodes.items[position];
    struct hasher *hasher = &loader->hasher;
    const struct basal_manifest *manifest = &log->manifest;
    struct basal_entry entry;
    struct cid room;
    struct slice message;

    if (node->role != BASAL_ENTRY || !node->well_formed || node->verified)
        return true;
    if (!basal_load_entry(loader, log, position, &entry, err))
        return false;

    const struct basal_node *author = basal_log_find(log, entry.auth);
    if (!author || author->role != BASAL_IDENTITY || !author->well_formed)
        return true;
    if (!basal_entry_message(&entry, hasher, &room, &message, err))
        return false;
    if (!public_key_verify(&author->identity->key, message, entry.sig, hasher))
        return error_set(err, &FAULT_IPLD_SIGNATURE, "its identity did not sign it");
    if (manifest->cid.len == 0)
        return true;
    if (!slice_equal(entry.tag, basal_manifest_tag(manifest, entry.dialect)))
        return error_set(err, &FAULT_BASAL_TAG, "its tag is that of another log");
    node->verified = basal_manifest_has_writer(manifest, author->identity->id);
    return node->verified ||
           error_set(err, &FAULT_BASAL_ACCESS, "its writer, %s, is not in the manifest",
                     basal_id_text(author->identity->id).text);
}

static enum pool_step produce(void *context, void *task, struct error *err)
{
    struct pass *pass = context;
    struct batch *batch = task;

    (void)err;
    batch->start = pass->next;
    batch->end = pass->next = MIN(pass->next + BATCH, pass->log->nodes.len);
    return batch->start < batch->end ? POOL_TASK : POOL_END;
}

static void work(const void *context, void *task, void *loader)
{
    const struct pass *pass = context;
    struct batch *batch = task;
    struct reporter *reporter = finding_queue_open(&batch->findings);
    struct error why;

    for (size_t i = batch->start; i < batch->end; i++) {
        if (!pass->check(pass->log, i, loader, &why))
            basal_log_report(pass->log, i, reporter, &why);
    }
}

static bool consume(void *context, void *task, struct error *err)
{
    const struct pass *pass = context;
    struct batch *batch = task;

    if (pass->check == check_signature_and_access)
        report_progress(pass->reporter, batch->end, pass->log->nodes.len, "blocks");
    return finding_queue_drain(&batch->findings, pass->reporter, err);
}

static void free_batch(void *task)
{
    finding_queue_free(&((struct batch *)task)->findings);
}

static void free_loader(void *loader)
{
    basal_loader_free(loader);
}

static bool run(struct pass pass, unsigned jobs, struct error *err)
{
    const struct pool_job job = {
        &pass,      sizeof(struct batch), sizeof(struct basal_loader), produce, work, consume,
        free_batch, free_loader
    };

    return pool_run(&job, pass.log->nodes.len - pass.next > BATCH ? jobs : 1, err);
}

/* Fails on a second one: entries cannot be checked then, and none is at fault. */
static bool find_manifest(struct basal_log *log, size_t start, struct reporter *reporter,
                          struct error *err)
{
    for (size_t i = start; i < log->nodes.len; i++) {
        const struct basal_node *node = &log->nodes.items[i];
        struct slice cid = basal_log_cid(log, i);

        if (node->role == BASAL_FOREIGN)
            report_warning(reporter, &FAULT_BASAL_IGNORED, node->source,
                           "block %s is no part of a log; it is kept as it is", cid_text(cid).text);
        if (node->role != BASAL_MANIFEST)
            continue;
        if (log->manifest.cid.len > 0) {
            error_set(err, &FAULT_BASAL_OTHER_LOG, "this has the manifest of another log");
            error_values(err, cid_text(cid_bytes(&log->manifest.cid)).text, cid_text(cid).text);
            return error_at(err, node->source);
        }
        if (!basal_manifest_decode(basal_log_held(log, i), &log->manifest, err)) {
            basal_manifest_free(&log->manifest);
            basal_log_report(log, i, reporter, err);
        }
    }
    return true;
}

/* Where there is no sign of a log, and no damage to have hidden one. */
static bool is_not_a_log(const struct basal_log *log)
{
    for (size_t i = 0; i < log->nodes.len; i++) {
        if (log->nodes.items[i].role != BASAL_FOREIGN)
            return false;
    }
    return log->nodes.len > 0 && !log->truncated;
}

static void check_roots(const struct basal_log *log, struct reporter *reporter)
{
    for (size_t i = 0; log->roots.len > 0 && i < log->heads.len; i++) {
        const struct basal_node *head = &log->nodes.items[log->heads.items[i]];

        if (!head->is_root)
            report_warning(reporter, &FAULT_BASAL_ROOTS, head->source,
                           "entry %s is a head, but not among the file's roots",
                           cid_text(basal_log_cid(log, log->heads.items[i])).text);
    }
}

static void check_heads(const struct basal_log *log, struct reporter *reporter)
{
    struct basal_loader loader = { 0 };
    struct error why;

    for (size_t i = 0; i < log->heads.len; i++) {
        if (!check_signature_and_access(log, log->heads.items[i], &loader, &why))
            basal_log_report(log, log->heads.items[i], reporter, &why);
    }
    basal_loader_free(&loader);
}

static bool check_blocks(struct basal_log *log, unsigned jobs, struct reporter *reporter,
                         struct error *err)
{
    size_t start = log->checked;

    log->checked = log->nodes.len;
    if (!run((struct pass){ log, check_block, reporter, start }, jobs, err))
        return false;
    if (is_not_a_log(log)) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a Basal log: it has no manifest and no entry");
        return error_at(err, log->nodes.items[0].source);
    }
    return find_manifest(log, start, reporter, err);
}

bool basal_log_verify(struct basal_log *log, unsigned jobs, struct reporter *reporter, bool *intact,
                      struct error *err)
{
    uint64_t errors = reporter->errors;
    bool is_first = log->checked == 0;

    *intact = false;
    if (!check_blocks(log, jobs, reporter, err))
        return false;
    if (!log->trusts_heads &&
        !run((struct pass){ log, check_signature_and_access, reporter, 0 }, jobs, err))
        return false;
    if (!basal_check_links(log, reporter, err))
        return false;
    if (reporter->errors > errors || log->truncated)
        return true;
    if (!basal_order_entries(log, err))
        return false;
    if (log->trusts_heads)
        check_heads(log, reporter);
    *intact = reporter->errors == errors;
    if (*intact && is_first)
        check_roots(log, reporter);
    return true;
}

struct first_fault {
    struct reporter reporter;
    struct error *err;
};

static void keep_first(struct reporter *self, enum severity severity, const struct error *what)
{
    struct first_fault *first = (struct first_fault *)self;

    if (severity == SEVERITY_ERROR && first->err) {
        *first->err = *what;
        first->err = NULL;
    }
}

bool basal_log_merge_replica(struct basal_log *log, const struct block_set *blocks,
                             struct slice manifest, unsigned jobs, struct error *err)
{
    struct first_fault first = { { .finding = keep_first }, err };
    struct basal_log theirs = { 0 };
    bool intact = false;
    bool ok = true;

    for (size_t i = 0; ok && i < blocks->blocks.len; i++) {
        struct block block = blocks->blocks.items[i];
        const struct basal_node *known = basal_log_find(log, block.cid);

        ok = basal_log_add(&theirs, block, NULL, err);
        if (ok && known)
            basal_log_find(&theirs, block.cid)->verified = known->verified;
    }
    ok = ok && basal_log_verify(&theirs, jobs, &first.reporter, &intact, err) && intact;
    if (ok && !slice_equal(cid_bytes(&theirs.manifest.cid), manifest))
        ok = error_set(err, &FAULT_BASAL_OTHER_LOG, "this is a replica of another log");

    for (size_t i = 0; ok && i < theirs.nodes.len; i++) {
        const struct basal_node *node = &theirs.nodes.items[i];
        struct block block = basal_log_held(&theirs, i);

        if (node->role == BASAL_FOREIGN ||
            (node->identity && !basal_manifest_has_writer(&theirs.manifest, node->identity->id)))
            continue;
        ok = basal_log_copy(log, block, NULL, err);
        if (ok)
            basal_log_find(log, block.cid)->verified = node->verified;
    }
    basal_log_free(&theirs);
    return ok;
}
