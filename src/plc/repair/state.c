/* An older copy's state is never taken: seqs that were given out since would be given again. A
 * sequenced archive's cursor is not at stake, since that is the seq in its last line. */
#include "state.h"

#include "../format/origin.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/work/interrupt.h"
#include "likeness.h"

enum {
    CORRECTED_SIZE_MAX = 8 * 1024, /* the search is quadratic */
    SEQS_PER_MILLISECOND = 1000,
};

static bool adopt(struct plc_state_mender *m, const struct plc_copies *copies, struct slice text,
                  const char *from, struct error *err)
{
    m->condition = PLC_STATE_KNOWN;
    return plc_state_parse(&m->state, text, err) &&
           repair_replace_bytes(copies->repair, PLC_STATE_NAME, text, from, err);
}

static bool is_state(struct slice text)
{
    struct plc_state state = { 0 };
    struct error ignored;
    bool parsed = plc_state_parse(&state, text, &ignored);

    plc_state_free(&state);
    return parsed;
}

/* Whether the checksum is still as in `whole`, or all before the runs: the count of saves, the
 * times, the mempool's CRC and the last seq. */
static bool was_once(struct slice own, struct slice whole)
{
    const char *colon = memrchr(whole.data, ':', whole.len);
    const char *runs = memchr(whole.data, '[', whole.len);

    return slice_ends(own, slice_from(whole, (size_t)(colon - whole.data))) ||
           (runs && slice_starts(own, slice_of(whole.data, (size_t)(runs - whole.data))));
}

static bool correct_one_bit(struct buf *text)
{
    unsigned char *bytes = (unsigned char *)text->data;

    for (size_t bit = 0; text->len <= CORRECTED_SIZE_MAX && bit < text->len * CHAR_BIT; bit++) {
        unsigned char mask = (unsigned char)(1U << bit % CHAR_BIT);

        bytes[bit / CHAR_BIT] ^= mask;
        if (is_state(buf_slice(text)) && slice_ends(buf_slice(text), SLICE("}\n")))
            return true;
        bytes[bit / CHAR_BIT] ^= mask;
    }
    return false;
}

static bool mend_damaged(struct plc_state_mender *m, struct plc_copies *copies, struct error *err)
{
    const struct repair *repair = copies->repair;

    if (!plc_version_read(&m->own, repair, dir_path(&repair->dir, PLC_STATE_NAME).text, err) ||
        !plc_copies_open(copies, err))
        return false;
    for (size_t i = 0; i < copies->count; i++) {
        if (!plc_copy_read_file(copies, &copies->items[i], PLC_STATE_NAME, &m->other, err))
            return false;

        struct slice text = buf_slice(&m->other.bytes);
        if (is_state(text) && was_once(buf_slice(&m->own.bytes), text))
            return adopt(m, copies, text, m->other.from.text, err);
    }
    if (correct_one_bit(&m->own.bytes))
        return adopt(m, copies, buf_slice(&m->own.bytes), NULL, err);
    return interrupt_check(err);
}

bool plc_state_recover(struct plc_state_mender *m, struct plc_copies *copies, struct error *err)
{
    if (plc_state_load(&m->state, &copies->repair->dir, err)) {
        m->condition = m->state.generation > 0 ? PLC_STATE_KNOWN : PLC_STATE_ABSENT;
        return true;
    }
    plc_state_free(&m->state);
    m->condition = plc_is_mendable(err) ? PLC_STATE_DAMAGED : PLC_STATE_FOREIGN;
    return m->condition == PLC_STATE_DAMAGED ? mend_damaged(m, copies, err) : !plc_is_fatal(err);
}

static uint64_t mempool_size(const struct dir *dir, uint64_t number)
{
    struct stat info;

    return fstatat(dir->fd, plc_mempool_name(number).text, &info, 0) == 0 ? (uint64_t)info.st_size
                                                                          : 0;
}

/* An index has the time of its writing, so the same text shows a copy of this very archive. */
static bool is_of_our_files(const struct repair *repair, const struct plc_copy *copy,
                            struct slice text, const struct plc_mended_index *mended)
{
    uint64_t next = mended->index.entries.len + 1;
    struct plc_state state = { 0 };
    struct error ignored;
    bool fits = slice_equal(buf_slice(&copy->record.index.text), buf_slice(&mended->text)) &&
                plc_state_parse(&state, text, &ignored) && state.rolling_back == 0 &&
                state.commit.mempool == next &&
                state.commit.size == mempool_size(&repair->dir, next);
    plc_state_free(&state);
    return fits;
}

/* The number after the first `key`, if a comma shows that it is whole. Moves *rest past it. */
static bool take_number(struct slice *rest, struct slice key, uint64_t *number)
{
    struct slice digits;

    return plc_skip_past(rest, key) && memchr(rest->data, ',', rest->len) &&
           slice_cut(rest, ',', &digits) && slice_to_u64(digits, number);
}

/* Sets the commit's size and CRC, if a damaged state still tells them. The size alone is enough to
 * miss an end. A wrong digit can only raise an alarm. */
static void salvage_commit(struct slice rest, const struct dir *dir, struct plc_commit *commit,
                           bool *has_crc)
{
    uint64_t mempool;
    uint64_t size;
    uint64_t crc = 0;

    *has_crc = false;
    if (!take_number(&rest, SLICE("\"mempool\":"), &mempool) || mempool != commit->mempool ||
        !take_number(&rest, SLICE("\"size\":"), &size))
        return;
    *has_crc = take_number(&rest, SLICE("\"crc32\":"), &crc);
    if (*has_crc || mempool_size(dir, mempool) < size) {
        commit->size = size;
        commit->crc = (uint32_t)crc;
    }
}

static bool is_same_history(const struct plc_index *ours, const struct plc_index *theirs)
{
    struct digest our_head = plc_index_head(ours);
    struct digest their_head = plc_index_head(theirs);

    if (ours->entries.len > 0)
        return digest_equal(&our_head, &their_head);
    return ours->origin.len > 0 &&
           plc_origin_equal(buf_str(&ours->origin), buf_str(&theirs->origin));
}

/* Whether our mempool could be the copy's, cut or damaged. */
static bool is_like_theirs(const struct plc_copies *copies, struct plc_copy *copy,
                           const struct plc_index *index, bool *is_like, struct error *err)
{
    const struct repair *repair = copies->repair;
    struct plc_name name = plc_mempool_name(index->entries.len + 1);
    struct plc_version own = { 0 };
    struct plc_version theirs = { 0 };
    bool ok = plc_version_read(&own, repair, dir_path(&repair->dir, name.text).text, err) &&
              plc_copy_read_file(copies, copy, name.text, &theirs, err);
    struct slice ours = buf_slice(&own.bytes);

    while (ours.len > 0 && ours.data[ours.len - 1] == '\0')
        ours.len--;
    if (ours.len == 0)
        *is_like = is_same_history(index, &copy->record.index);
    else
        *is_like =
            slice_starts(buf_slice(&theirs.bytes), ours) ||
            plc_weigh_likeness(buf_slice(&own.bytes), buf_slice(&theirs.bytes)) == PLC_CONFIRMS;
    buf_free(&own.bytes);
    buf_free(&theirs.bytes);
    return ok;
}

/* Whether the count of saves and the times are still as in `whole`. */
static bool has_same_times(struct slice own, struct slice whole)
{
    struct slice rest = whole;

    return plc_skip_past(&rest, SLICE("\"appending\"")) &&
           slice_starts(own, slice_of(whole.data, whole.len - rest.len));
}

/* A copy's seqs may be out of date, but its state can still vouch for the mempool. */
static bool borrow_commit(struct plc_state_mender *m, struct plc_copies *copies,
                          const struct plc_index *index, struct plc_commit *commit,
                          struct error *err)
{
    struct plc_state theirs = { 0 };
    struct error ignored;
    bool ok = true;

    for (size_t i = 0; ok && i < copies->count; i++) {
        ok = plc_copy_read_file(copies, &copies->items[i], PLC_STATE_NAME, &m->other, err);

        struct slice text = buf_slice(&m->other.bytes);
        if (!ok || !plc_state_parse(&theirs, text, &ignored) ||
            theirs.commit.mempool != commit->mempool || theirs.commit.size < commit->size)
            continue;

        bool is_like = has_same_times(buf_slice(&m->own.bytes), text);
        ok = is_like || is_like_theirs(copies, &copies->items[i], index, &is_like, err);
        if (is_like) {
            commit->size = theirs.commit.size;
            commit->crc = theirs.commit.crc;
        }
    }
    plc_state_free(&theirs);
    return ok;
}

/* The clock is ahead of every seq so far, those of an earlier repair too. Nothing counts as
 * settled, so the next sync reads the mempool's time again. */
static bool start_anew(struct plc_state_mender *m, struct plc_copies *copies,
                       const struct plc_index *index, struct error *err)
{
    uint64_t mempool = index->entries.len + 1;
    struct plc_state state = { .generation = 1, .commit.mempool = mempool };
    struct plc_commit *commit = &state.commit;
    bool has_crc;

    salvage_commit(buf_slice(&m->own.bytes), &copies->repair->dir, commit, &has_crc);
    if (!has_crc && !borrow_commit(m, copies, index, commit, err))
        return false;
    commit->sequence.last = (uint64_t)instant_to_millis(instant_now()) * SEQS_PER_MILLISECOND;

    /* With a seq for its first operation, the mempool is missed if it is not as committed. */
    bool ok =
        commit->size == 0 || plc_sequence_extend(&commit->sequence, plc_ordinal(mempool, 1), err);
    buf_clear(&m->other.bytes);
    plc_state_text(&state, &m->other.bytes);
    report_warning(copies->repair->reporter, &FAULT_PLC_UNVOUCHED, m->own.from.text,
                   "what it held is lost: %sthose who follow "
                   "'plc serve' by seq get every operation again, under higher seqs",
                   commit->size == 0 ? "the mempool is taken on trust, and " : "");
    plc_state_free(&state);
    return ok && buf_check(&m->other.bytes, err) &&
           adopt(m, copies, buf_slice(&m->other.bytes), NULL, err);
}

bool plc_state_renew(struct plc_state_mender *m, struct plc_copies *copies,
                     const struct plc_mended_index *mended, struct error *err)
{
    if (m->condition == PLC_STATE_KNOWN || m->condition == PLC_STATE_FOREIGN ||
        mended->text.len == 0)
        return true;
    if (!plc_copies_open(copies, err))
        return false;
    for (size_t i = 0; i < copies->count; i++) {
        if (!plc_copy_read_file(copies, &copies->items[i], PLC_STATE_NAME, &m->other, err))
            return false;

        struct slice text = buf_slice(&m->other.bytes);
        if (is_of_our_files(copies->repair, &copies->items[i], text, mended))
            return adopt(m, copies, text, m->other.from.text, err);
    }
    if (m->condition == PLC_STATE_ABSENT || !plc_copies_all_answered(copies))
        return true;
    return start_anew(m, copies, &mended->index, err);
}

void plc_state_mender_free(struct plc_state_mender *m)
{
    plc_state_free(&m->state);
    buf_free(&m->own.bytes);
    buf_free(&m->other.bytes);
}
