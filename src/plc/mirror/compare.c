/* Finds where two chains part, and explains that bundle: how its order and spelling differ. What
 * either archive lacks, there or later, is found by match_all.c. */
#include <inttypes.h>
#include <stdlib.h>

#include "match_all.h"

enum {
    UNPAIRED = -1
};

/* The bundle at which the chains part, as both sides have loaded it. */
struct fork {
    struct plc_comparison *c;
    uint64_t number;
    int partners[2][PLC_BUNDLE_OPS]; /* each operation's position on the other side */
};

const char *plc_difference_name(enum plc_difference_kind kind)
{
    static const char *const names[] = { "missing", "extra", "reordered", "respelled", "altered" };

    return names[kind];
}

static void op_at(const struct fork *f, int which, int position, struct plc_op *op)
{
    plc_side_op(&f->c->sides[which], (size_t)position, op);
}

static uint64_t ordinal_at(const struct fork *f, int position)
{
    return position == UNPAIRED ? PLC_ABSENT : plc_ordinal(f->number, (uint64_t)position);
}

static void report_difference(struct fork *f, enum plc_difference_kind kind, const char *detail,
                              int which, int position)
{
    struct plc_op op;

    op_at(f, which, position, &op);

    struct plc_difference difference = {
        .kind = kind, .detail = detail, .did = op.did, .cid = op.cid, .created_at = op.created_at
    };
    difference.ordinals[which] = ordinal_at(f, position);
    difference.ordinals[!which] = ordinal_at(f, f->partners[which][position]);
    plc_comparison_report(f->c, &difference);
}

static bool pair_up(struct fork *f, struct error *err)
{
    struct map positions = { 0 };
    struct buf key = { 0 };
    struct plc_op op;
    bool ok = true;

    for (int i = 0; ok && i < PLC_BUNDLE_OPS; i++) {
        uint64_t *position = NULL;

        op_at(f, OURS, i, &op);
        f->partners[OURS][i] = UNPAIRED;
        if (plc_comparison_key(&op, &key, err))
            position = map_insert(&positions, buf_slice(&key), NULL, err);
        ok = position != NULL;
        if (ok)
            *position = (uint64_t)i;
    }
    for (int i = 0; ok && i < PLC_BUNDLE_OPS; i++) {
        op_at(f, THEIRS, i, &op);
        ok = plc_comparison_key(&op, &key, err);

        const uint64_t *position = map_find(&positions, buf_slice(&key));
        bool is_free = position && f->partners[OURS][*position] == UNPAIRED;
        f->partners[THEIRS][i] = is_free ? (int)*position : UNPAIRED;
        if (is_free)
            f->partners[OURS][*position] = i;
    }
    map_free(&positions);
    buf_free(&key);
    return ok;
}

static struct slice nullified_flag(const struct plc_op *op)
{
    return json_get((struct json){ op->line, JSON_OBJECT, false }, "nullified").text;
}

static bool compare_spelling(struct fork *f, int position, struct error *err)
{
    struct plc_op ours;
    struct plc_op theirs;
    struct sha256 hashes[2];

    op_at(f, OURS, position, &ours);
    op_at(f, THEIRS, f->partners[OURS][position], &theirs);
    if (slice_equal(ours.line, theirs.line))
        return true;
    if (!plc_comparison_hash(f->c, &ours, &hashes[OURS], err) ||
        !plc_comparison_hash(f->c, &theirs, &hashes[THEIRS], err))
        return false;
    if (memcmp(hashes[OURS].bytes, hashes[THEIRS].bytes, sizeof hashes[OURS].bytes) != 0)
        return true; /* it is altered, which plc_match_all() reports */

    bool same_flag = slice_equal(nullified_flag(&ours), nullified_flag(&theirs));
    report_difference(f, PLC_RESPELLED, same_flag ? "key order or spacing" : "nullified", OURS,
                      position);
    return true;
}

/* Where the two orders disagree, the operation that has further to go is taken to have moved. */
static bool compare_pairs(struct fork *f, struct error *err)
{
    int *ours = f->partners[OURS];
    int *theirs = f->partners[THEIRS];

    for (int i = 0, k = 0;;) {
        while (i < PLC_BUNDLE_OPS && ours[i] == UNPAIRED)
            i++;
        while (k < PLC_BUNDLE_OPS && theirs[k] == UNPAIRED)
            k++;
        if (i == PLC_BUNDLE_OPS || k == PLC_BUNDLE_OPS)
            return true;

        int at = ours[i] - k >= theirs[k] - i ? i : theirs[k];
        if (ours[i] != k)
            report_difference(f, PLC_REORDERED, NULL, OURS, at);
        if (!compare_spelling(f, at, err))
            return false;
        theirs[ours[at]] = UNPAIRED;
        ours[at] = UNPAIRED;
    }
}

static bool load_fork(struct fork *f, struct error *err)
{
    return plc_side_load(&f->c->sides[OURS], f->number, err) &&
           plc_side_load(&f->c->sides[THEIRS], f->number, err) && pair_up(f, err);
}

/* The last explanation left: the two were cut at different operations of one millisecond. */
static void report_unpaired(struct fork *f)
{
    for (int which = THEIRS; which >= OURS; which--) {
        for (int i = 0; i < PLC_BUNDLE_OPS; i++) {
            if (f->partners[which][i] == UNPAIRED)
                report_difference(f, which == OURS ? PLC_EXTRA : PLC_MISSING,
                                  "from this bundle, at least", which, i);
        }
    }
}

static bool explain(struct plc_comparison *c, uint64_t number, struct error *err)
{
    struct fork *f = mem_alloc(1, sizeof *f, err);

    if (!f)
        return false;
    f->c = c;
    f->number = number;

    bool ok = load_fork(f, err) && compare_pairs(f, err) && plc_match_all(c, number, err);
    if (ok && c->total == 0) {
        ok = load_fork(f, err);
        if (ok)
            report_unpaired(f);
    }
    free(f);
    return ok;
}

static void report_fork(struct plc_comparison *c, uint64_t number, bool is_complete)
{
    const char *separator = ": ";
    struct error fork;

    error_set(&fork, &FAULT_PLC_FORK, "the archives part at bundle %" PRIu64, number);
    for (enum plc_difference_kind kind = 0; kind < PLC_DIFFERENCE_KINDS; kind++) {
        if (c->counts[kind] == 0)
            continue;
        error_suffix(&fork, "%s%" PRIu64 " %s", separator, c->counts[kind],
                     plc_difference_name(kind));
        separator = ", ";
    }
    if (is_complete && c->total == c->counts[PLC_REORDERED] + c->counts[PLC_RESPELLED])
        error_suffix(&fork, "; as far as both go, they hold the same operations");
    report_error(c->reporter, c->options->other, &fork);
}

static bool compare(struct plc_comparison *c, struct plc_compare_result *result, struct error *err)
{
    if (!plc_side_open(c, OURS, err) || !plc_side_open(c, THEIRS, err))
        return false;
    result->bundles = c->sides[OURS].index->entries.len;
    result->other_bundles = c->sides[THEIRS].index->entries.len;
    result->common = plc_common_bundles(c->sides[OURS].index, c->sides[THEIRS].index);

    uint64_t next = result->common + 1;
    bool chains_part = next <= MIN(result->bundles, result->other_bundles);
    bool ok = chains_part ? explain(c, next, err) : plc_match_all(c, next, err);
    if (chains_part || c->total > 0)
        report_fork(c, next, ok);
    return ok;
}

bool plc_compare(const struct plc_compare_options *options, struct reporter *reporter,
                 struct plc_compare_result *result, struct error *err)
{
    struct plc_comparison *c = mem_alloc(1, sizeof *c, err);

    *result = (struct plc_compare_result){ 0 };
    if (!c)
        return false;
    c->options = options;
    c->reporter = reporter;
    c->encoder.plain = true;

    bool ok = compare(c, result, err);
    plc_side_close(&c->sides[OURS]);
    plc_side_close(&c->sides[THEIRS]);
    cbor_encoder_free(&c->encoder);
    hasher_free(&c->hasher);
    buf_free(&c->encoded);
    free(c);
    return ok;
}
