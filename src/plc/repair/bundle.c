#include "bundle.h"

#include <stdlib.h>

#include "archivist/audit/repair/piece.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/human.h"
#include "archivist/core/work/interrupt.h"
#include "frames.h"

enum {
    OWN = 0 /* among the versions; those of the copies follow */
};

struct mender {
    struct plc_copies *copies;
    const struct plc_wanted *wanted;
    struct plc_version *versions;
    size_t count, read; /* versions; and of those, how many have been asked for */
    struct buf remade;  /* our frames under new metadata */
    bool must_be_exact;

    struct hasher hasher;
    struct plc_scanner scanner;
    struct plc_scan scan; /* of what was last accepted */
    bool done;
};

static bool has_hash(struct mender *m, struct slice bytes, const struct digest *hash)
{
    struct digest found;
    struct error ignored;

    return hasher_sha256(&m->hasher, bytes, &found, &ignored) && digest_equal(&found, hash);
}

static bool is_wanted(void *context, struct slice bytes)
{
    struct mender *m = context;
    const struct plc_entry *entry = &m->wanted->entry;
    const struct plc_claims *claims = &m->scan.claims;
    struct error ignored;

    if (bytes.len == 0 || (m->must_be_exact && !has_hash(m, bytes, &entry->facts.file_hash)))
        return false;
    plc_scan_bytes(&m->scan, &m->scanner, bytes);
    return m->scan.sound && digest_equal(&m->scan.facts.content_hash, &entry->facts.content_hash) &&
           plc_scan_check_link(&m->scan, entry->number > 0 ? entry->number : claims->number,
                               m->wanted->has_parent ? &entry->parent : &claims->parent, &ignored);
}

/* Its operations may be right although its metadata has decayed. */
static bool is_known_damaged(struct mender *m, size_t version)
{
    const struct plc_entry *listed =
        plc_index_valid_entry(&m->copies->items[version - 1].record.index, m->wanted->entry.number);

    return listed && !has_hash(m, buf_slice(&m->versions[version].bytes), &listed->facts.file_hash);
}

/* A mirror is asked only once those before it have been of no help. */
static bool read_up_to(struct mender *m, size_t version, struct error *err)
{
    for (; m->read <= version; m->read++) {
        if (!plc_copy_read_bundle(m->copies, &m->copies->items[m->read - 1],
                                  m->wanted->entry.number, &m->versions[m->read], err))
            return false;
    }
    return true;
}

static bool take_whole(struct mender *m, struct error *err)
{
    m->done = is_wanted(m, buf_slice(&m->versions[OWN].bytes));
    for (size_t i = OWN + 1; !m->done && i < m->count; i++) {
        const struct plc_version *version = &m->versions[i];

        if (!read_up_to(m, i, err))
            return false;
        if (!m->must_be_exact && is_known_damaged(m, i))
            continue;
        m->done = is_wanted(m, buf_slice(&version->bytes));
        if (m->done)
            return repair_replace_bytes(m->copies->repair, m->wanted->name,
                                        buf_slice(&version->bytes), version->from.text, err);
    }
    return true;
}

static bool replace_spliced(const struct mender *m, const struct plc_splice *splice,
                            struct error *err)
{
    struct repair_plan plan = { 0 };

    for (size_t i = OWN + 1; i < m->count; i++) {
        uint64_t given = 0;

        for (size_t k = 0; k < COUNT_OF(splice->sources); k++)
            given += splice->sources[k] == i;
        if (given > 0)
            repair_plan_step(&plan, human_count(given, "frame").text, m->versions[i].from.text);
    }
    if (plan.changes == 0)
        repair_plan_step(&plan, "its end", NULL);

    bool ok = repair_plan_bytes(&plan, buf_slice(&splice->bytes), err) &&
              repair_replace(m->copies->repair, m->wanted->name, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

static bool take_frames(struct mender *m, struct error *err)
{
    struct plc_splice splice = {
        .versions = m->versions, .count = m->count, .accept = is_wanted, .context = m
    };
    bool ok = plc_splice(&splice, err) && (!splice.found || replace_spliced(m, &splice, err));

    m->done = splice.found;
    buf_free(&splice.bytes);
    return ok;
}

static bool take_remade(struct mender *m, struct error *err)
{
    const struct plc_wanted *wanted = m->wanted;

    if (m->remade.len == 0 && wanted->before &&
        !plc_remake_metadata(buf_slice(&m->versions[OWN].bytes), wanted->before, &wanted->entry,
                             &m->remade, err))
        return false;
    m->done = is_wanted(m, buf_slice(&m->remade));
    return !m->done ||
           repair_replace_bytes(m->copies->repair, wanted->name, buf_slice(&m->remade), NULL, err);
}

/* Finds it under any name, of any size, or in two versions that are damaged in one frame. */
static bool take_by_file_hash(struct mender *m, struct error *err)
{
    const struct plc_facts *facts = &m->wanted->entry.facts;
    const struct repair_piece piece = { "", facts->file_size, HASH_SHA256, facts->file_hash, true };
    struct repair *repair = m->copies->repair;
    struct repair_plan plan = { 0 };
    bool ok = repair_take_file(repair, &piece, m->wanted->name, &plan, &m->done, err);

    if (ok && m->done && plan.changes == 0 && m->versions[OWN].bytes.len > facts->file_size)
        repair_plan_step(&plan, "its end", NULL);
    m->done = m->done && plan.changes > 0;
    if (ok && m->done) {
        m->scan.facts = *facts;
        ok = repair_replace(repair, m->wanted->name, &plan, err);
    }
    repair_plan_free(&plan);
    return ok;
}

static bool search(struct mender *m, bool must_be_exact, struct error *err)
{
    m->must_be_exact = must_be_exact;
    if (!take_whole(m, err))
        return false;
    if (!m->done && !take_frames(m, err))
        return false;
    if (!m->done && !take_remade(m, err))
        return false;
    if (!m->done && must_be_exact && !take_by_file_hash(m, err))
        return false;
    return interrupt_check(err);
}

static bool mend(struct mender *m, struct error *err)
{
    const struct repair *repair = m->copies->repair;
    const struct plc_wanted *wanted = m->wanted;

    if (!plc_version_read(&m->versions[OWN], repair, dir_path(&repair->dir, wanted->name).text,
                          err))
        return false;
    m->read = OWN + 1;
    if (wanted->entry.facts.file_hash.len > 0 && !search(m, true, err))
        return false;
    return m->done || !wanted->may_repack || search(m, false, err);
}

bool plc_mend_bundle(struct plc_copies *copies, const struct plc_wanted *wanted,
                     struct plc_facts *facts, bool *mended, struct error *err)
{
    if (!plc_copies_open(copies, err))
        return false;

    struct mender m = { .copies = copies, .wanted = wanted, .count = 1 + copies->count };
    m.versions = mem_alloc(m.count, sizeof *m.versions, err);
    if (!m.versions)
        return false;

    bool ok = mend(&m, err);
    *mended = m.done;
    if (m.done)
        *facts = m.scan.facts;
    for (size_t i = 0; i < m.count; i++)
        buf_free(&m.versions[i].bytes);
    free(m.versions);
    buf_free(&m.remade);
    hasher_free(&m.hasher);
    plc_scanner_free(&m.scanner);
    plc_scan_free(&m.scan);
    return ok;
}
