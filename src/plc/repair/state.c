/* An older copy's state is never taken: seqs that were given out since would be given again. A
 * sequenced archive's cursor is not at stake, since that is the seq in its last line. */
#include "state.h"

#include "archivist/core/work/interrupt.h"

enum {
    CORRECTED_SIZE_MAX = 8 * 1024, /* the search is quadratic */
    SEQS_PER_MILLISECOND = 1000,
};

static bool adopt(struct plc_state_mender *m, const struct plc_copies *copies, struct slice text,
                  const char *from, struct error *err)
{
    m->condition = PLC_STATE_KNOWN;
    return plc_state_parse(&m->state, text, err) &&
           plc_replace_file(copies->repair, PLC_STATE_NAME, text, from, err);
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

/* An index has the time of its writing, so the same text shows a copy of this very archive. */
static bool is_of_our_files(const struct repair *repair, const struct plc_copy *copy,
                            struct slice text, const struct plc_mended_index *mended)
{
    uint64_t next = mended->index.entries.len + 1;
    struct plc_state state = { 0 };
    struct error ignored;
    struct stat info;

    if (fstatat(repair->dir.fd, plc_mempool_name(next).text, &info, 0) != 0)
        info.st_size = 0;

    bool fits = slice_equal(buf_slice(&copy->record.index.text), buf_slice(&mended->text)) &&
                plc_state_parse(&state, text, &ignored) && state.rolling_back == 0 &&
                state.commit.mempool == next && state.commit.size == (uint64_t)info.st_size;
    plc_state_free(&state);
    return fits;
}

/* The clock is ahead of every seq so far, those of an earlier repair too. The state commits
 * nothing, so the next sync reads the mempool's time again. */
static bool start_anew(struct plc_state_mender *m, const struct plc_copies *copies,
                       uint64_t mempool, struct error *err)
{
    struct repair *repair = copies->repair;
    struct plc_state state = { .generation = 1, .commit.mempool = mempool };

    state.commit.sequence.last = (uint64_t)instant_to_millis(instant_now()) * SEQS_PER_MILLISECOND;
    buf_clear(&m->other.bytes);
    plc_state_text(&state, &m->other.bytes);
    report_warning(repair->reporter, &FAULT_PLC_UNVOUCHED, m->own.from.text,
                   "what it held is lost: the mempool is taken on trust, and those who follow "
                   "'plc serve' by seq get every operation again, under higher seqs");
    return buf_check(&m->other.bytes, err) &&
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
    return start_anew(m, copies, mended->index.entries.len + 1, err);
}

void plc_state_mender_free(struct plc_state_mender *m)
{
    plc_state_free(&m->state);
    buf_free(&m->own.bytes);
    buf_free(&m->other.bytes);
}
