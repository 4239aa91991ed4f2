#include "mempool.h"

#include "archivist/audit/repair/replace.h"
#include "archivist/plc/format/mempool.h"
#include "likeness.h"

struct mender {
    struct plc_copies *copies;
    struct plc_state *state;
    const struct plc_index *index;

    uint64_t number;
    struct plc_name name;
    uint64_t own_size;
    bool has_checksum; /* the state's commit is of this file */
    uint64_t size;     /* of what is to be taken */

    struct repair_plan plan;
    struct plc_version version;
    struct plc_scanner scanner;
    struct plc_scan scan;
};

enum condition {
    INTACT,
    SHORT,   /* of what was committed, or of a line's end, but good as far as it goes */
    BAD_END, /* what was committed is good, but not what another tool has appended */
    DAMAGED,
};

static bool check_lines(const struct mender *m, struct plc_mempool *mempool, struct error *err)
{
    const struct plc_entry *last = plc_index_last(m->index);
    struct plc_tail tail = { 0 };
    uint64_t count;
    bool matched;

    if (!plc_mempool_skip_sealed(mempool, m->index, &matched, err))
        return false;
    if (!matched)
        return true; /* no reader takes it for ours, and the next writer retires it */
    if (last && m->number == last->number + 1 && !m->index->sequenced)
        tail = (struct plc_tail){ .started = true, .time = last->facts.end.at };
    if (m->has_checksum && m->state->appending)
        plc_mempool_shorten(mempool, m->state->commit.size);

    bool ok = plc_mempool_walk(mempool, &tail, NULL, NULL, &count, err);
    plc_tail_free(&tail);
    return ok;
}

static bool has_prefix(struct plc_mempool *mempool, const struct plc_commit *commit,
                       struct error *err)
{
    return mempool->end >= commit->size &&
           plc_mempool_check(mempool, commit->size, commit->crc, err);
}

static bool examine(struct mender *m, enum condition *condition, struct error *err)
{
    const struct plc_state *state = m->state;
    struct plc_mempool mempool = { 0 };
    bool is_sound = plc_mempool_open(&mempool, &m->copies->repair->dir, m->number, err);
    bool is_absent = !is_sound && err->fault == &FAULT_MISSING;

    m->own_size = mempool.size;
    m->has_checksum = state->commit.mempool == m->number && state->commit.size > 0;
    if (is_sound && state->next.mempool == m->number && has_prefix(&mempool, &state->next, err))
        m->has_checksum = false; /* latecomers were just being put in */
    mempool.damaged = false;

    bool is_short = m->has_checksum && mempool.end < state->commit.size;
    bool is_checked = is_sound && m->has_checksum && !is_short;
    if (is_checked)
        is_sound = has_prefix(&mempool, &state->commit, err);

    bool has_good_start = is_checked && is_sound && m->own_size > state->commit.size;
    is_sound = is_sound && check_lines(m, &mempool, err);
    is_short |= !m->has_checksum && !state->appending && mempool.end < mempool.size;
    plc_mempool_close(&mempool);
    m->size = m->has_checksum ? state->commit.size : m->own_size;
    if (is_sound || is_absent)
        *condition = is_short ? SHORT : INTACT;
    else if (plc_is_mendable(err))
        *condition = has_good_start ? BAD_END : DAMAGED;
    else
        *condition = INTACT; /* for all we know */
    return is_sound || !plc_is_fatal(err);
}

static bool plan_bytes(struct mender *m, struct slice bytes, struct error *err)
{
    bytes.len = (size_t)MIN(bytes.len, m->size - m->plan.size);
    return repair_plan_bytes(&m->plan, bytes, err);
}

static bool plan_line(void *context, const struct plc_op *op, struct error *err)
{
    struct mender *m = context;

    buf_add(&m->scan.gathered, op->line);
    buf_add_char(&m->scan.gathered, '\n');
    return buf_check(&m->scan.gathered, err);
}

static bool plan_mempool(struct mender *m, struct plc_copy *copy, uint64_t number,
                         struct error *err)
{
    struct plc_name name = plc_mempool_name(number);
    struct path path = path_join(copy->name, name.text);

    if (!copy->is_url)
        return repair_plan_copy(&m->plan, path.text, 0, m->size - m->plan.size, err);
    return plc_copy_read_file(m->copies, copy, name.text, &m->version, err) &&
           plan_bytes(m, buf_slice(&m->version.bytes), err);
}

/* Plans the copy's lines from our mempool's start on, sealed or not. They are yet to be checked. */
static bool plan_lines(struct mender *m, struct plc_copy *copy, struct error *err)
{
    repair_plan_free(&m->plan);
    repair_plan_step(&m->plan, "", copy->name);
    m->scan.visit = plan_line;
    m->scan.context = m;
    for (uint64_t number = m->number; m->plan.size < m->size; number++) {
        if (number > copy->record.end)
            return plan_mempool(m, copy, number, err);
        if (!plc_copy_read_bundle(m->copies, copy, number, &m->version, err))
            return false;
        plc_scan_bytes(&m->scan, &m->scanner, buf_slice(&m->version.bytes));
        if (m->scan.gathered.len == 0)
            break;
        if (!plan_bytes(m, buf_slice(&m->scan.gathered), err))
            return false;
    }
    return true;
}

/* Other tools and release 0.1 record no checksum. */
static bool check_by_lines(struct mender *m, bool *fits, struct error *err)
{
    const struct repair *repair = m->copies->repair;
    struct buf theirs = { 0 };
    struct buf_writer out = buf_writer(&theirs);
    struct error ignored;

    if (!plc_version_read(&m->version, repair, dir_path(&repair->dir, m->name.text).text, err))
        return false;
    *fits = m->version.bytes.len == m->size &&
            repair_plan_write(&m->plan, repair->options->medium, &out.writer, &ignored) &&
            plc_has_our_lines(buf_slice(&m->version.bytes), buf_slice(&theirs));
    buf_free(&theirs);
    return true;
}

static bool check_plan(struct mender *m, bool *fits, struct error *err)
{
    struct tap_writer tap = tap_writer(NULL, NULL);

    if (m->plan.size != m->size)
        return true;
    if (!m->has_checksum)
        return check_by_lines(m, fits, err);
    if (!repair_plan_write(&m->plan, m->copies->repair->options->medium, &tap.writer, err))
        return !plc_is_fatal(err);
    *fits = tap.crc == m->state->commit.crc;
    return true;
}

/* What another tool has appended stays. */
static bool replace(struct mender *m, struct error *err)
{
    struct repair *repair = m->copies->repair;

    if (m->own_size > m->size &&
        !repair_plan_leave(&m->plan, dir_path(&repair->dir, m->name.text).text, m->size,
                           m->own_size - m->size, err))
        return false;
    return repair_replace(repair, m->name.text, &m->plan, err);
}

static bool take_from_copies(struct mender *m, bool *taken, struct error *err)
{
    if (!plc_copies_open(m->copies, err))
        return false;
    for (size_t i = 0; !*taken && i < m->copies->count; i++) {
        if (!plan_lines(m, &m->copies->items[i], err) || !check_plan(m, taken, err))
            return false;
    }
    return !*taken || replace(m, err);
}

/* Before lines that no commit covers are given up. Otherwise nothing would show that they are gone.
 */
static bool record_loss(struct mender *m, struct error *err)
{
    struct repair *repair = m->copies->repair;
    struct plc_state *state = m->state;
    struct buf text = { 0 };
    struct slice line;
    uint64_t held = plc_ordinal(m->number, 0);

    if (!plc_version_read(&m->version, repair, dir_path(&repair->dir, m->name.text).text, err))
        return false;
    for (struct slice rest = buf_slice(&m->version.bytes); rest.len > 0; held++)
        slice_cut(&rest, '\n', &line);
    if (held <= MAX(state->once_held, plc_ordinal(m->index->entries.len + 1, 0)))
        return true;
    state->once_held = held;
    state->generation++;
    plc_state_text(state, &text);

    bool ok = buf_check(&text, err) &&
              repair_replace_bytes(repair, PLC_STATE_NAME, buf_slice(&text), NULL, err);
    buf_free(&text);
    return ok;
}

static bool drop_end(struct mender *m, struct error *err)
{
    struct repair *repair = m->copies->repair;

    repair_plan_free(&m->plan);
    repair_plan_step(&m->plan, "without its end, which the next sync fetches again", NULL);
    return repair_plan_copy(&m->plan, dir_path(&repair->dir, m->name.text).text, 0,
                            m->state->commit.size, err) &&
           repair_replace(repair, m->name.text, &m->plan, err);
}

/* With no checksum, nothing tells a flipped letter from a forged one, or a cut from a copy's news.
 */
static bool compare_unvouched(struct mender *m, struct error *err)
{
    struct repair *repair = m->copies->repair;
    struct plc_version own = { 0 };

    if (m->state->commit.mempool == m->number)
        return true; /* it is known to be empty, or the user has been warned */

    bool ok = plc_copies_open(m->copies, err) &&
              plc_version_read(&own, repair, dir_path(&repair->dir, m->name.text).text, err);
    for (size_t i = 0; ok && i < m->copies->count; i++) {
        ok = plc_copy_read_file(m->copies, &m->copies->items[i], m->name.text, &m->version, err);
        if (ok && !slice_starts(buf_slice(&own.bytes), buf_slice(&m->version.bytes)))
            report_warning(repair->reporter, &FAULT_PLC_UNVOUCHED, own.from.text,
                           "no checksum covers it, and %s has more or other operations. If in "
                           "doubt, move it away and run 'archivist plc sync'",
                           m->version.from.text);
    }
    buf_free(&own.bytes);
    return ok;
}

static bool mend(struct mender *m, uint64_t number, struct error *err)
{
    struct repair *repair = m->copies->repair;
    enum condition condition;
    bool taken = false;

    m->number = number;
    m->name = plc_mempool_name(number);
    if (!examine(m, &condition, err))
        return false;
    if (condition == INTACT)
        return m->has_checksum || m->number != m->index->entries.len + 1 ||
               compare_unvouched(m, err);
    if (condition == BAD_END) {
        m->has_checksum = false;
        m->size = m->own_size;
    }
    if (!take_from_copies(m, &taken, err))
        return false;
    if (!taken && condition == SHORT && !m->has_checksum)
        return compare_unvouched(m, err);
    if (taken || condition == SHORT || !plc_copies_all_answered(m->copies))
        return true;
    if (!m->has_checksum && !record_loss(m, err))
        return false;
    if (condition == BAD_END)
        return drop_end(m, err);
    return repair_set_aside(repair, m->name.text, err);
}

bool plc_mend_mempools(const struct plc_remains *remains, struct plc_state *state,
                       struct plc_copies *copies, const struct plc_mended_index *mended,
                       struct error *err)
{
    const struct plc_inventory *inventory = &remains->inventory;
    struct mender m = { .copies = copies, .state = state, .index = &mended->index };
    uint64_t next = mended->index.entries.len + 1;
    uint64_t last = MAX(next, inventory->last_bundle + 1);
    bool ok = true;

    if (state->rolling_back > 0)
        return true;

    /* One that is further on is the only sign that bundles are lost, so it must stay. */
    for (size_t i = 0; ok && i < inventory->mempools.len; i++) {
        if (inventory->mempools.items[i] < last)
            ok = mend(&m, inventory->mempools.items[i], err);
    }
    ok = ok && mend(&m, last, err);
    repair_plan_free(&m.plan);
    buf_free(&m.version.bytes);
    plc_scanner_free(&m.scanner);
    plc_scan_free(&m.scan);
    return ok;
}
