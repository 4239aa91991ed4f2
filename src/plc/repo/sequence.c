#include "archivist/plc/repo/sequence.h"

#include <stdlib.h>

bool plc_sequence_next(const struct plc_sequence *sequence, uint64_t after, uint64_t *seq,
                       uint64_t *ordinal)
{
    const struct plc_run *runs = sequence->runs.items;
    size_t low = 0;
    size_t high = sequence->runs.len;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (runs[middle].seq + runs[middle].count - 1 <= after)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == sequence->runs.len)
        return false;
    *seq = MAX(runs[low].seq, after + 1);
    *ordinal = runs[low].ordinal + (*seq - runs[low].seq);
    return true;
}

static bool push_run(struct plc_sequence *sequence, struct plc_run run, struct error *err)
{
    struct plc_run *slot = array_push(&sequence->runs, err);

    if (slot)
        *slot = run;
    return slot != NULL;
}

/* Gives the next seqs to `count` operations from `ordinal` on. */
static bool number(struct plc_sequence *sequence, uint64_t ordinal, uint64_t count,
                   struct error *err)
{
    struct plc_run run = { sequence->last + 1, ordinal, count };

    sequence->last += count;
    sequence->count += count;
    if (sequence->runs.len > 0) {
        struct plc_run *newest = &sequence->runs.items[sequence->runs.len - 1];

        if (newest->seq + newest->count == run.seq && newest->ordinal + newest->count == ordinal) {
            newest->count += count;
            return true;
        }
    }
    return push_run(sequence, run, err);
}

bool plc_sequence_extend(struct plc_sequence *sequence, uint64_t count, struct error *err)
{
    if (count <= sequence->count)
        return true;
    return number(sequence, sequence->count, count - sequence->count, err);
}

static int compare_runs(const void *a, const void *b)
{
    return ORDER(((const struct plc_run *)a)->seq, ((const struct plc_run *)b)->seq);
}

bool plc_sequence_insert(struct plc_sequence *sequence, uint64_t ordinal, struct error *err)
{
    struct plc_run split = { 0 };

    for (size_t i = 0; i < sequence->runs.len; i++) {
        struct plc_run *run = &sequence->runs.items[i];

        if (run->ordinal >= ordinal) {
            run->ordinal++;
        } else if (run->ordinal + run->count > ordinal) {
            uint64_t kept = ordinal - run->ordinal;

            split = (struct plc_run){ run->seq + kept, ordinal + 1, run->count - kept };
            run->count = kept;
        }
    }
    if (split.count > 0) {
        if (!push_run(sequence, split, err))
            return false;
        array_sort(&sequence->runs, compare_runs);
    }
    return number(sequence, ordinal, 1, err);
}

bool plc_sequence_copy(struct plc_sequence *to, const struct plc_sequence *from, struct error *err)
{
    to->count = from->count;
    to->last = from->last;
    for (size_t i = 0; i < from->runs.len; i++) {
        if (!push_run(to, from->runs.items[i], err))
            return false;
    }
    return true;
}

void plc_sequence_cut(struct plc_sequence *sequence, uint64_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < sequence->runs.len; i++) {
        struct plc_run run = sequence->runs.items[i];

        if (run.ordinal < count) {
            run.count = MIN(run.count, count - run.ordinal);
            sequence->runs.items[kept++] = run;
        }
    }
    sequence->runs.len = kept;
    sequence->count = MIN(sequence->count, count);
}

void plc_sequence_free(struct plc_sequence *sequence)
{
    free(sequence->runs.items);
    *sequence = (struct plc_sequence){ 0 };
}
