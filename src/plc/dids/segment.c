#include "segment.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

enum {
    POSTING_SIZE = 16,
    PAGE_BYTES = 1024,
    CRC_AT = SEGMENT_PAGE_POSTINGS * POSTING_SIZE, /* the CRC, and then zeros */
    GUESSES = 4,                                   /* before a search falls back on halving */
    DRIFT_PAGES = 16,                              /* that share one drift */
};

struct page {
    uint64_t number;
    size_t count;
    char bytes[PAGE_BYTES];
};

int posting_compare(const void *a, const void *b)
{
    const struct posting *x = a;
    const struct posting *y = b;

    return x->key != y->key ? ORDER(x->key, y->key) : ORDER(x->place, y->place);
}

static uint64_t posting_count(const struct segment *segment)
{
    return (segment->bundles.last - segment->bundles.first + 1) * PLC_BUNDLE_OPS;
}

static uint64_t page_count(const struct segment *segment)
{
    return (posting_count(segment) + SEGMENT_PAGE_POSTINGS - 1) / SEGMENT_PAGE_POSTINGS;
}

static struct posting posting_at(const struct page *page, size_t i)
{
    const char *at = page->bytes + i * POSTING_SIZE;

    return (struct posting){ load_le(at, 8), load_le(at + 8, 8) };
}

/* A page is good only at its own place, in a segment of these very bundles. */
static uint32_t page_crc(const struct segment *segment, const struct page *page)
{
    char place[16];

    store_le(place, segment->bundles.first, 8);
    store_le(place + 8, page->number, 8);

    uint32_t crc = crc32_extend(0, slice_of(segment->head.bytes, segment->head.len));
    return crc32_extend(crc32_extend(crc, slice_of(place, sizeof place)),
                        slice_of(page->bytes, CRC_AT));
}

static bool damaged(const struct segment *segment, struct error *err)
{
    error_set(err, &FAULT_PLC_DID_INDEX,
              "this part of the DID index is damaged, or is of other bundles");
    return error_at(err, segment->file.path.text);
}

static bool read_page(const struct segment *segment, uint64_t number, struct page *page,
                      struct error *err)
{
    page->number = number;
    page->count =
        (size_t)MIN(posting_count(segment) - number * SEGMENT_PAGE_POSTINGS, SEGMENT_PAGE_POSTINGS);
    if (!file_read_at(&segment->file, number * PAGE_BYTES, page->bytes, PAGE_BYTES, err))
        return damaged(segment, err);
    return load_le(page->bytes + CRC_AT, 4) == page_crc(segment, page) || damaged(segment, err);
}

bool segment_check(const struct segment *segment, bool thorough, struct error *err)
{
    struct page page;

    for (uint64_t number = 0; thorough && number < page_count(segment); number++) {
        if (!read_page(segment, number, &page, err))
            return false;
    }
    return read_page(segment, page_count(segment) - 1, &page, err);
}

bool segment_prepare(struct segment *segment, struct error *err)
{
    segment->drifts =
        mem_alloc(page_count(segment) / DRIFT_PAGES + 1, sizeof *segment->drifts, err);
    return segment->drifts != NULL;
}

void segment_close(struct segment *segment)
{
    file_close(&segment->file);
    free(segment->drifts);
    segment->drifts = NULL;
}

/* Where a key would stand among the postings, if the keys were spread exactly evenly. */
static int64_t even_position(const struct segment *segment, uint64_t key)
{
    return (int64_t)((double)key / 0x1p64 * (double)(posting_count(segment) - 1));
}

/* In a large segment a key stands dozens of pages from there, but its neighbours have drifted about
 * as far. A drift only steers a guess, so threads need not agree on it. */
static _Atomic int32_t *drift_near(const struct segment *segment, int64_t position)
{
    return &segment->drifts[position / SEGMENT_PAGE_POSTINGS / DRIFT_PAGES];
}

static int64_t measure_drift(const struct segment *segment, const struct page *page)
{
    size_t middle = page->count / 2;
    int64_t even = even_position(segment, posting_at(page, middle).key);
    int64_t drift = (int64_t)(page->number * SEGMENT_PAGE_POSTINGS + middle) - even;

    atomic_store_explicit(drift_near(segment, even), (int32_t)drift, memory_order_relaxed);
    return drift;
}

/* Reads the first page whose last key is not below `key`, or else the last page. */
static bool seek(const struct segment *segment, uint64_t key, struct page *page, struct error *err)
{
    uint64_t low = 0;
    uint64_t high = page_count(segment) - 1;
    int64_t even = even_position(segment, key);
    int64_t drift = atomic_load_explicit(drift_near(segment, even), memory_order_relaxed);

    page->number = UINT64_MAX;
    for (int step = 0; low < high; step++) {
        uint64_t guess = (uint64_t)MAX(even + drift, 0) / SEGMENT_PAGE_POSTINGS;
        uint64_t at = step < GUESSES ? MIN(MAX(guess, low), high - 1) : low + (high - low) / 2;

        if (!read_page(segment, at, page, err))
            return false;
        drift = measure_drift(segment, page);
        if (posting_at(page, page->count - 1).key < key)
            low = at + 1;
        else if (posting_at(page, 0).key < key)
            return true;
        else
            high = at;
    }
    return page->number == low || read_page(segment, low, page, err);
}

bool segment_find(const struct segment *segment, uint64_t key, place_list *places,
                  struct error *err)
{
    struct page page;

    for (bool ok = seek(segment, key, &page, err); ok;
         ok = read_page(segment, page.number + 1, &page, err)) {
        for (size_t i = 0; i < page.count; i++) {
            struct posting posting = posting_at(&page, i);
            uint64_t bundle = plc_bundle_of(posting_ordinal(posting.place));

            if (posting.key > key)
                return true;
            if (posting.key < key)
                continue;
            if (bundle < segment->bundles.first || bundle > segment->bundles.last)
                return damaged(segment, err);
            if (!array_push(places, err))
                return false;
            places->items[places->len - 1] = posting.place;
        }
        if (page.number + 1 == page_count(segment))
            return true;
    }
    return false;
}

struct page_writer {
    const struct segment *segment;
    struct batch_writer batch;
    struct page page;
    uint64_t written;
};

static bool put(struct page_writer *w, struct posting posting, struct error *err)
{
    char *at = w->page.bytes + w->page.count++ * POSTING_SIZE;

    store_le(at, posting.key, 8);
    store_le(at + 8, posting.place, 8);
    if (++w->written < posting_count(w->segment) && w->page.count < SEGMENT_PAGE_POSTINGS)
        return true;
    store_le(w->page.bytes + CRC_AT, page_crc(w->segment, &w->page), 4);

    bool ok = interrupt_check(err) &&
              w->batch.writer.write(&w->batch.writer, slice_of(w->page.bytes, PAGE_BYTES), err);
    w->page = (struct page){ .number = w->page.number + 1 };
    return ok;
}

static bool finish(struct page_writer *w, bool ok, struct error *err)
{
    ok = ok && batch_writer_flush(&w->batch, err);
    batch_writer_free(&w->batch);
    return ok;
}

bool segment_write(const struct segment *segment, const struct posting *postings,
                   struct writer *out, struct error *err)
{
    struct page_writer w = { .segment = segment };
    bool ok = true;

    batch_writer_start(&w.batch, out);
    while (ok && w.written < posting_count(segment))
        ok = put(&w, postings[w.written], err);
    return finish(&w, ok, err);
}

struct cursor {
    struct page page;
    uint64_t taken;
    struct posting next;
};

/* Past the end, `next` sorts after everything. */
static bool advance(struct cursor *c, const struct segment *segment, struct error *err)
{
    size_t i = c->taken % SEGMENT_PAGE_POSTINGS;

    c->next = (struct posting){ UINT64_MAX, UINT64_MAX };
    if (c->taken == posting_count(segment))
        return true;
    if (i == 0 && !read_page(segment, c->taken / SEGMENT_PAGE_POSTINGS, &c->page, err))
        return false;
    c->next = posting_at(&c->page, i);
    c->taken++;
    return true;
}

bool segment_merge(const struct segment *segment, const struct segment *parts, size_t count,
                   struct writer *out, struct error *err)
{
    struct page_writer w = { .segment = segment };
    struct cursor *cursors = mem_alloc(count, sizeof *cursors, err);
    bool ok = cursors != NULL;

    batch_writer_start(&w.batch, out);
    for (size_t i = 0; ok && i < count; i++)
        ok = advance(&cursors[i], &parts[i], err);
    while (ok && w.written < posting_count(segment)) {
        size_t least = 0;

        for (size_t i = 1; i < count; i++)
            least = posting_compare(&cursors[i].next, &cursors[least].next) < 0 ? i : least;
        ok = put(&w, cursors[least].next, err) && advance(&cursors[least], &parts[least], err);
    }
    free(cursors);
    return finish(&w, ok, err);
}
