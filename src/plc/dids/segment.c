#include "segment.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

enum {
    POSTING_SIZE = 16,
    PAGE_BYTES = 1024,
    CRC_AT = SEGMENT_PAGE_POSTINGS * POSTING_SIZE, /* the CRC, and then zeros */
    GUESSES = 4,                                   /* before a search falls back on halving */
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

/* Reads the first page whose last key is not below `key`, or else the last page. Keys are evenly
 * spread, so their values tell where to look. */
static bool seek(const struct segment *segment, uint64_t key, struct page *page, struct error *err)
{
    uint64_t low = 0;
    uint64_t high = page_count(segment) - 1;
    double guess = (double)key / 0x1p64 * (double)page_count(segment);

    page->number = UINT64_MAX;
    for (int step = 0; low < high; step++) {
        uint64_t at = step < GUESSES ? (uint64_t)MIN(MAX(guess, (double)low), (double)(high - 1))
                                     : low + (high - low) / 2;

        if (!read_page(segment, at, page, err))
            return false;

        uint64_t first = posting_at(page, 0).key;
        if (posting_at(page, page->count - 1).key < key)
            low = at + 1;
        else if (first < key)
            return true;
        else
            high = at;
        guess = (double)at + ((double)key - (double)first) / 0x1p64 * (double)page_count(segment);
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
