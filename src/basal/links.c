/* Checks that each parent, identity and root that a log names is in it. */
#include "archivist/basal/load.h"
#include "verify_steps.h"

struct checker {
    struct basal_log *log;
    struct reporter *reporter;
    struct map explained; /* absent CIDs that some finding covers */
    bool has_manifest;
    struct basal_loader loader;
};

/* A block whose CID was damaged is not also missing under its true one. */
static bool explain_unreadable(struct checker *c, struct error *err)
{
    bool ok = true;

    for (size_t i = 0; ok && i < c->log->nodes.len; i++) {
        enum basal_role role = c->log->nodes.items[i].role;
        struct cid cid;

        c->has_manifest |= role == BASAL_MANIFEST || role == BASAL_UNREADABLE;
        if (role == BASAL_UNREADABLE)
            ok = cid_of(CID_DAG_CBOR, basal_log_held(c->log, i).data, &c->loader.hasher, &cid,
                        err) &&
                 map_insert(&c->explained, cid_bytes(&cid), NULL, err);
    }
    return ok;
}

/* Sets *is_unexplained unless the absence of this block has been explained. */
static bool note_absent(struct checker *c, struct slice cid, bool *is_unexplained,
                        struct error *err)
{
    bool ok = map_insert(&c->explained, cid, is_unexplained, err) != NULL;

    *is_unexplained = ok && *is_unexplained && !c->log->truncated;
    return ok;
}

static bool check_link(struct checker *c, size_t from, struct slice cid, enum basal_role wanted,
                       struct error *err)
{
    const struct basal_node *target = basal_log_find(c->log, cid);
    const char *name = wanted == BASAL_ENTRY ? "parent" : "identity";
    bool is_unexplained = true;

    if (target && (target->role == wanted || target->role == BASAL_UNREADABLE))
        return true;
    if (!target && !note_absent(c, cid, &is_unexplained, err))
        return false;
    if (target)
        error_set(err, &FAULT_IPLD_SCHEMA, "its %s, %s, is another kind of block", name,
                  cid_text(cid).text);
    else
        error_set(err,
                  wanted == BASAL_ENTRY ? &FAULT_BASAL_PARENT_MISSING
                                        : &FAULT_BASAL_IDENTITY_MISSING,
                  "its %s, %s, is missing", name, cid_text(cid).text);
    if (is_unexplained)
        basal_log_report(c->log, from, c->reporter, err);
    return true;
}

static bool has_right_links(const struct basal_log *log, const struct basal_node *entry)
{
    for (uint32_t i = 0; i < entry->link_count; i++) {
        const struct basal_node *target =
            &log->nodes.items[log->links.items[entry->first_link + i]];

        if (target->role != (i == 0 ? BASAL_IDENTITY : BASAL_ENTRY))
            return false;
    }
    return entry->link_count > 0;
}

/* An entry that came after all it names need not be loaded. */
static bool check_entry(struct checker *c, size_t position, struct error *err)
{
    struct basal_entry entry;

    if (has_right_links(c->log, &c->log->nodes.items[position]))
        return true;
    if (!basal_load_entry(&c->loader, c->log, position, &entry, err) ||
        !basal_log_link(c->log, position, entry, err) ||
        !check_link(c, position, entry.auth, BASAL_IDENTITY, err))
        return false;
    for (struct cbor link; !c->log->is_lone_entry && cbor_next(&entry.next, &link);) {
        if (!check_link(c, position, link.content, BASAL_ENTRY, err))
            return false;
    }
    return true;
}

static bool check_root(struct checker *c, const struct basal_root *root, struct error *err)
{
    struct basal_node *node = basal_log_find(c->log, cid_bytes(&root->cid));
    bool is_unexplained = false;

    if (node)
        node->is_root = true;
    else if (!note_absent(c, cid_bytes(&root->cid), &is_unexplained, err))
        return false;
    if (is_unexplained) {
        error_set(err, &FAULT_MISSING, "the root %s is missing",
                  cid_text(cid_bytes(&root->cid)).text);
        error_hint(err, "the file may have been cut short.");
        report_error(c->reporter, root->source, err);
    }
    return true;
}

bool basal_check_links(struct basal_log *log, struct reporter *reporter, struct error *err)
{
    struct checker c = { .log = log, .reporter = reporter };
    bool ok = explain_unreadable(&c, err);

    if (ok && !c.has_manifest && !log->truncated) {
        error_set(err, &FAULT_MISSING, "the manifest is missing");
        report_error(reporter, log->nodes.len > 0 ? log->nodes.items[0].source : NULL, err);
    }
    for (size_t i = 0; ok && i < log->nodes.len; i++) {
        if (log->nodes.items[i].role == BASAL_ENTRY && log->nodes.items[i].well_formed)
            ok = check_entry(&c, i, err);
    }
    for (size_t i = 0; ok && i < log->roots.len; i++)
        ok = check_root(&c, &log->roots.items[i], err);
    map_free(&c.explained);
    basal_loader_free(&c.loader);
    return ok;
}
