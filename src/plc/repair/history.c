/* Goes along the chain and makes the index anew, as `plc rebuild` does. Each bundle is held against
 * our entry, or else an agreeing copy's, or else its own metadata. */
#include "history.h"

#include "../format/origin.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/human.h"
#include "bundle.h"

struct mender {
    const struct plc_remains *remains;
    const struct plc_index *old;
    struct plc_copies *copies;
    struct plc_index *index;

    uint64_t least, end; /* bundles: that an index must list, and that there were */
    uint64_t unvouched;  /* bundles that are indexed as they were found */
    bool has_compared;
    bool has_changed; /* an entry differs from the old one */
};

static bool facts_equal(const struct plc_facts *a, const struct plc_facts *b)
{
    return digest_equal(&a->content_hash, &b->content_hash) &&
           digest_equal(&a->file_hash, &b->file_hash) && a->content_size == b->content_size &&
           a->file_size == b->file_size && a->op_count == b->op_count &&
           a->did_count == b->did_count && instant_compare(a->start.at, b->start.at) == 0 &&
           instant_compare(a->end.at, b->end.at) == 0;
}

static bool compare_copies(struct mender *m, struct error *err)
{
    if (m->has_compared)
        return true;
    m->has_compared = true;
    return plc_remains_compare(m->remains, m->copies, err);
}

/* A killed sync leaves such files, and the next one adopts them, or repeats a torn last write. */
static bool unlisted_are_harmless(const struct mender *m)
{
    for (uint64_t number = m->least + 1; number <= m->end; number++) {
        const struct plc_finding *file = plc_remains_file(m->remains, number);
        bool is_torn = file->is_cut && number == m->end && number >= m->remains->mempool;

        if (!file->is_sound && !is_torn)
            return false;
    }
    return true;
}

/* A copy's later bundles are news, or were rolled back, unless something here shows that we had
 * them, or nothing at all is left to show where we ended. */
static bool find_end(struct mender *m, const struct plc_state *state, struct error *err)
{
    const struct plc_remains *remains = m->remains;
    const struct plc_record *record = &remains->record;
    uint64_t committed = MAX(state->commit.mempool, 1) - 1;
    uint64_t before_mempool = MAX(remains->mempool, 1) - 1;

    m->least = record->has_end ? record->end : MAX(record->end, committed);
    m->end = MAX(m->least, MAX(remains->inventory.last_bundle, before_mempool));
    if (state->rolling_back > 0 || (record->has_end && unlisted_are_harmless(m)))
        m->end = m->least;
    if (record->has_end)
        return true;
    m->least = m->end;
    if (!compare_copies(m, err))
        return false;
    if (state->commit.mempool > 0 || remains->mempool > m->end)
        return true;
    for (size_t i = 0; i < m->copies->count; i++) {
        if (m->copies->items[i].agrees)
            m->end = MAX(m->end, m->copies->items[i].record.index.entries.len);
    }
    return true;
}

static bool set_origin(struct mender *m, struct error *err)
{
    struct buf *origin = &m->index->origin;

    if (origin->len > 0 || m->remains->record.is_whole)
        return true;
    buf_add(origin, buf_slice(&m->remains->origin));
    if (!compare_copies(m, err))
        return false;
    for (size_t i = 0; origin->len == 0 && i < m->copies->count; i++) {
        if (m->copies->items[i].agrees)
            buf_add(origin, buf_slice(&m->copies->items[i].record.index.origin));
    }
    return buf_check(origin, err);
}

static const struct plc_entry *entry_in_copies(const struct mender *m, uint64_t number)
{
    for (size_t i = 0; i < m->copies->count; i++) {
        const struct plc_copy *copy = &m->copies->items[i];
        const struct plc_entry *entry = plc_index_valid_entry(&copy->record.index, number);

        if (entry && copy->agrees)
            return entry;
    }
    return NULL;
}

/* If what is left of our index, or a copy, has other content in the place of an unvouched bundle,
 * nothing tells which is right, and neither may be made to look intact. */
static bool is_disputed(const struct mender *m, uint64_t number, const struct plc_finding *file)
{
    if (!plc_remains_is_unvouched(m->remains, file))
        return false;
    if (plc_record_reaches(&m->remains->record, number))
        return true;
    for (size_t i = 0; i < m->copies->count; i++) {
        const struct plc_entry *theirs =
            plc_index_valid_entry(&m->copies->items[i].record.index, number);

        if (theirs && instant_compare(theirs->facts.start.at, file->facts.start.at) == 0 &&
            !digest_equal(&theirs->facts.content_hash, &file->facts.content_hash))
            return true;
    }
    return false;
}

/* Leaves the content hash absent if nothing tells it. `entry` may be NULL. */
static void describe(const struct mender *m, uint64_t number, const struct plc_entry *entry,
                     struct plc_wanted *wanted)
{
    const struct plc_finding *file = plc_remains_file(m->remains, number);
    bool is_next = m->index->entries.len + 1 == number;

    wanted->may_repack = true;
    wanted->has_parent = entry || is_next;
    if (entry) {
        wanted->entry = *entry;
        wanted->before = is_next ? m->index : NULL;
        return;
    }
    wanted->entry.number = number;
    wanted->entry.parent = plc_index_head(m->index);
    wanted->entry.created = file->created;
    wanted->entry.facts.content_hash = file->claimed_content;
    if (file->is_sound && !is_disputed(m, number, file))
        wanted->entry.facts = file->facts;
}

static bool is_intact(const struct plc_finding *file, const struct plc_wanted *wanted)
{
    const struct plc_entry *entry = &wanted->entry;

    return file->is_sound && digest_equal(&file->facts.file_hash, &entry->facts.file_hash) &&
           digest_equal(&file->facts.content_hash, &entry->facts.content_hash) &&
           (!wanted->has_parent || file->claimed_parent.len == 0 ||
            digest_equal(&file->claimed_parent, &entry->parent));
}

/* Does nothing once the chain is broken. */
static bool append(struct mender *m, const struct plc_entry *entry, const struct plc_facts *facts,
                   struct error *err)
{
    const struct plc_entry *old = plc_index_valid_entry(m->old, entry->number);
    struct digest head = plc_index_head(m->index);

    if (m->index->entries.len + 1 != entry->number || !digest_equal(&head, &entry->parent))
        return true;
    if (old && facts_equal(&old->facts, facts))
        facts = &old->facts; /* as they were spelled */
    else
        m->has_changed = true;
    return plc_index_append_again(m->index, m->old, facts, entry->created, err);
}

static bool mend_bundle(struct mender *m, uint64_t number, struct error *err)
{
    const struct plc_finding *file = plc_remains_file(m->remains, number);
    const struct plc_entry *entry = plc_index_valid_entry(m->old, number);
    struct plc_name name = plc_bundle_name(number);
    struct plc_wanted wanted = { .name = name.text };
    struct plc_facts facts = file->facts;

    if (!entry && !compare_copies(m, err))
        return false;
    if (!entry)
        entry = entry_in_copies(m, number);
    describe(m, number, entry, &wanted);

    bool is_there = is_intact(file, &wanted);
    if (!is_there && !file->is_barred && wanted.entry.facts.content_hash.len > 0) {
        if (!compare_copies(m, err) || !plc_mend_bundle(m->copies, &wanted, &facts, &is_there, err))
            return false;
    }
    if (is_there && !entry && plc_remains_is_unvouched(m->remains, file))
        m->unvouched++;
    else if (is_there && file->is_sound && file->claimed_parent.len > 0)
        m->unvouched = 0; /* its parent is a hash of all before it */
    if (is_there)
        return append(m, &wanted.entry, &facts, err);
    if (entry && number <= m->least)
        return append(m, entry, &entry->facts, err); /* it goes on naming what is lost */
    if (!entry && number <= m->least)
        report_warning(
            m->copies->repair->reporter, &FAULT_PLC_UNVOUCHED,
            dir_path(&m->copies->repair->dir, name.text).text,
            "this bundle is lost, damaged or in doubt, so the index cannot be made anew");
    return true;
}

static bool has_same_index(const struct plc_copy *copy, const struct plc_index *ours)
{
    const struct plc_index *theirs = &copy->record.index;

    if (!copy->agrees || !copy->record.is_whole || theirs->entries.len != ours->entries.len ||
        !slice_equal(buf_slice(&theirs->private_origin), buf_slice(&ours->private_origin)) ||
        !plc_origin_equal(buf_str(&theirs->origin), buf_str(&ours->origin)))
        return false;
    for (size_t i = 0; i < ours->entries.len; i++) {
        if (!facts_equal(&theirs->entries.items[i].facts, &ours->entries.items[i].facts))
            return false;
    }
    return true;
}

static bool replace_index(struct mender *m, struct buf *text, struct error *err)
{
    const struct plc_index *same = NULL;

    if (!compare_copies(m, err))
        return false;
    for (size_t i = 0; !same && i < m->copies->count; i++) {
        if (has_same_index(&m->copies->items[i], m->index))
            same = &m->copies->items[i].record.index;
    }
    if (same)
        buf_add(text, buf_slice(&same->text));
    else
        plc_index_text(m->index, text);
    return buf_check(text, err) &&
           repair_replace_bytes(m->copies->repair, PLC_INDEX_NAME, buf_slice(text),
                                same ? same->path.text : NULL, err);
}

bool plc_mend_history(const struct plc_remains *remains, const struct plc_state *state,
                      struct plc_copies *copies, struct plc_mended_index *mended, struct error *err)
{
    struct mender m = { remains, &remains->record.index, copies, .index = &mended->index };

    if (!plc_index_inherit(m.index, m.old, err) || !find_end(&m, state, err) ||
        !set_origin(&m, err))
        return false;
    m.index->sequenced |= remains->sequenced;
    for (uint64_t number = 1; number <= m.end; number++) {
        if (!mend_bundle(&m, number, err))
            return false;
    }
    if (m.index->entries.len < m.least)
        return true;
    if (m.index->entries.len == 0 && !remains->record.has_end && remains->mempool == 0 &&
        state->commit.mempool == 0)
        return true; /* an archive that has lost everything must not pass for a new one */
    if (m.unvouched > 0)
        report_warning(copies->repair->reporter, &FAULT_PLC_UNVOUCHED, m.old->path.text,
                       "no hash is left to vouch for %s: compare the head with another mirror's",
                       human_count(m.unvouched, "bundle").text);
    if (m.has_changed || !remains->record.is_whole)
        return replace_index(&m, &mended->text, err);
    buf_add(&mended->text, buf_slice(&m.old->text));
    return buf_check(&mended->text, err);
}
