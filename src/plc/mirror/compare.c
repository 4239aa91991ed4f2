/* Two bundles are compared by meaning: an operation is known by its DID, its CID and its time. */
#include <inttypes.h>
#include <stdlib.h>

#include "../repo/content.h"
#include "archivist/ipld/dag_json.h"
#include "archivist/plc/mirror/mirror.h"
#include "archivist/plc/repo/repo.h"
#include "remote.h"

enum {
    ABSENT = -1,
    OURS = 0,
    THEIRS = 1,
};

struct side {
    const struct plc_index *index;
    struct plc_content content;
    int partner[PLC_BUNDLE_OPS]; /* each operation's position on the other side */
    struct buf encoded;
};

struct comparison {
    const struct plc_compare_options *options;
    struct plc_repo repos[2];
    struct plc_remote remote;
    struct side sides[2];
    struct cbor_encoder encoder;
    uint64_t counts[PLC_DIFFERENCE_KINDS], total;
};

const char *plc_difference_name(enum plc_difference_kind kind)
{
    static const char *const names[] = { "missing", "extra", "reordered", "respelled", "altered" };

    return names[kind];
}

/* Cannot fail, since the bundle has been scanned. */
static void op_at(const struct side *side, int position, struct plc_op *op)
{
    struct error ignored;

    plc_op_parse(plc_content_line(&side->content, (size_t)position), op, &ignored);
}

static void report_difference(struct comparison *c, enum plc_difference_kind kind,
                              const char *detail, int ours, int theirs)
{
    struct plc_op op;

    op_at(&c->sides[ours == ABSENT ? THEIRS : OURS], ours == ABSENT ? theirs : ours, &op);
    c->counts[kind]++;
    c->total++;
    c->options->on_difference(
        c->options->context,
        &(struct plc_difference){ kind, detail, op.did, op.cid, op.created_at, ours, theirs });
}

static struct slice identify(const struct side *side, int position, struct buf *key)
{
    struct plc_op op;

    op_at(side, position, &op);
    buf_clear(key);
    buf_printf(key, "%.*s %.*s %s", SLICE_ARGS(op.did), SLICE_ARGS(op.cid),
               instant_format(op.time, 9).text);
    return buf_slice(key);
}

static bool pair_up(struct side *ours, struct side *theirs, struct error *err)
{
    struct map positions = { 0 };
    struct buf key = { 0 };
    bool ok = true;

    for (int i = 0; ok && i < PLC_BUNDLE_OPS; i++) {
        uint64_t *position = map_insert(&positions, identify(ours, i, &key), NULL, err);

        ours->partner[i] = ABSENT;
        if (position)
            *position = (uint64_t)i;
        ok = position && buf_check(&key, err);
    }
    for (int i = 0; ok && i < PLC_BUNDLE_OPS; i++) {
        const uint64_t *position = map_find(&positions, identify(theirs, i, &key));

        theirs->partner[i] = position ? (int)*position : ABSENT;
        if (position)
            ours->partner[*position] = i;
        ok = buf_check(&key, err);
    }
    map_free(&positions);
    buf_free(&key);
    return ok;
}

/* An operation that one side lacks pulls another in at that side's end. So from where the other
 * side ends, lacking one is no difference: the next bundle may well have it. */
static void report_unpaired(struct comparison *c, int which, bool past_the_end)
{
    const struct side *side = &c->sides[which];
    struct instant end = c->sides[!which].content.scan.facts.end.at;
    struct plc_op op;

    for (int i = 0; i < PLC_BUNDLE_OPS; i++) {
        op_at(side, i, &op);
        if (side->partner[i] == ABSENT && (instant_compare(op.time, end) >= 0) == past_the_end)
            report_difference(c, which == OURS ? PLC_EXTRA : PLC_MISSING,
                              past_the_end ? "from this bundle, at least" : NULL,
                              which == OURS ? i : ABSENT, which == OURS ? ABSENT : i);
    }
}

static void compare_spelling(struct comparison *c, int ours, int theirs)
{
    struct plc_op ops[2];
    struct slice flags[2];
    struct error ignored;
    bool same = true;

    for (int which = OURS; which <= THEIRS; which++) {
        struct side *side = &c->sides[which];

        op_at(side, which == OURS ? ours : theirs, &ops[which]);
        flags[which] =
            json_get((struct json){ ops[which].line, JSON_OBJECT, false }, "nullified").text;
        buf_clear(&side->encoded);
        same &= cbor_encode(&c->encoder, ops[which].operation, &side->encoded, &ignored);
    }
    if (slice_equal(ops[OURS].line, ops[THEIRS].line))
        return;
    if (!slice_equal(ops[OURS].operation.text, ops[THEIRS].operation.text) &&
        !(same &&
          slice_equal(buf_slice(&c->sides[OURS].encoded), buf_slice(&c->sides[THEIRS].encoded))))
        report_difference(c, PLC_ALTERED, "another operation under the same CID", ours, theirs);
    else
        report_difference(c, PLC_RESPELLED,
                          slice_equal(flags[OURS], flags[THEIRS]) ? "key order or spacing"
                                                                  : "nullified",
                          ours, theirs);
}

/* Where the two orders disagree, the operation that has further to go is taken to have moved. */
static void compare_pairs(struct comparison *c)
{
    int *ours = c->sides[OURS].partner;
    int *theirs = c->sides[THEIRS].partner;

    for (int i = 0, k = 0;;) {
        while (i < PLC_BUNDLE_OPS && ours[i] == ABSENT)
            i++;
        while (k < PLC_BUNDLE_OPS && theirs[k] == ABSENT)
            k++;
        if (i == PLC_BUNDLE_OPS || k == PLC_BUNDLE_OPS)
            return;

        int at = ours[i] - k >= theirs[k] - i ? i : theirs[k];
        if (ours[i] != k)
            report_difference(c, PLC_REORDERED, NULL, at, ours[at]);
        compare_spelling(c, at, ours[at]);
        theirs[ours[at]] = ABSENT;
        ours[at] = ABSENT;
    }
}

static bool load_theirs(struct comparison *c, uint64_t number, struct error *err)
{
    struct side *side = &c->sides[THEIRS];
    const struct plc_entry *entry = &side->index->entries.items[number - 1];
    struct plc_downloader d = { 0 };

    if (side->index != &c->remote.index)
        return plc_content_load(&side->content, &c->repos[THEIRS].dir, entry, err);

    bool ok = plc_download(&d, &c->remote, number, err);
    if (ok && !plc_content_unpack(&side->content, buf_slice(&d.reply.body), entry, err))
        ok = error_at(err, d.url.data);
    plc_downloader_free(&d);
    return ok;
}

static bool explain(struct comparison *c, uint64_t number, struct error *err)
{
    struct side *ours = &c->sides[OURS];

    if (!plc_content_load(&ours->content, &c->repos[OURS].dir,
                          &ours->index->entries.items[number - 1], err) ||
        !load_theirs(c, number, err) || !pair_up(ours, &c->sides[THEIRS], err))
        return false;
    report_unpaired(c, THEIRS, false);
    report_unpaired(c, OURS, false);
    if (c->total == 0) {
        report_unpaired(c, THEIRS, true);
        report_unpaired(c, OURS, true);
    }
    compare_pairs(c);
    return true;
}

static bool open_side(struct comparison *c, int which, const char *place, struct reporter *reporter,
                      struct error *err)
{
    bool is_remote = which == THEIRS && http_is_url(place);
    const struct plc_index *index = c->sides[which].index =
        is_remote ? &c->remote.index : &c->repos[which].index;

    if (is_remote && !plc_remote_open(&c->remote, place, &c->options->http, reporter, err))
        return false;
    if (!is_remote && !plc_repo_open_checked(&c->repos[which], place, reporter, err))
        return false;
    if (index->entries.len > 0)
        return true;
    error_set(err, &FAULT_NOTHING_CHECKED, "there is no bundle to compare");
    return error_at(err, place);
}

static bool compare(struct comparison *c, struct reporter *reporter,
                    struct plc_compare_result *result, struct error *err)
{
    struct error fork;

    if (!open_side(c, OURS, c->options->dir, reporter, err) ||
        !open_side(c, THEIRS, c->options->other, reporter, err))
        return false;
    result->bundles = c->sides[OURS].index->entries.len;
    result->other_bundles = c->sides[THEIRS].index->entries.len;
    result->common = plc_common_bundles(c->sides[OURS].index, c->sides[THEIRS].index);
    if (result->common == MIN(result->bundles, result->other_bundles))
        return true;

    bool ok = explain(c, result->common + 1, err);
    const char *separator = ": ";
    error_set(&fork, &FAULT_PLC_FORK, "the archives part at bundle %" PRIu64, result->common + 1);
    for (enum plc_difference_kind kind = 0; kind < PLC_DIFFERENCE_KINDS; kind++) {
        if (c->counts[kind] == 0)
            continue;
        error_suffix(&fork, "%s%" PRIu64 " %s", separator, c->counts[kind],
                     plc_difference_name(kind));
        separator = ", ";
    }
    report_error(reporter, c->options->other, &fork);
    return ok;
}

bool plc_compare(const struct plc_compare_options *options, struct reporter *reporter,
                 struct plc_compare_result *result, struct error *err)
{
    struct comparison *c = mem_alloc(1, sizeof *c, err);

    *result = (struct plc_compare_result){ 0 };
    if (!c)
        return false;
    c->options = options;
    c->encoder.plain = true;

    bool ok = compare(c, reporter, result, err);
    for (int which = OURS; which <= THEIRS; which++) {
        plc_content_free(&c->sides[which].content);
        buf_free(&c->sides[which].encoded);
        plc_repo_close(&c->repos[which]);
    }
    plc_remote_close(&c->remote);
    cbor_encoder_free(&c->encoder);
    free(c);
    return ok;
}
