#include "archivist/audit/fingerprint.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void hash_word(struct hasher *hasher, const char *word)
{
    hasher_update(hasher, slice_of(word, strlen(word) + 1));
}

void fingerprint_begin(struct fingerprint *f, const char *kind)
{
    f->kind = kind;
    f->extent_members = (struct json_writer){ .out = &f->extent };
    json_open(&f->extent_members, NULL, '{');
    hasher_start(&f->whole, HASH_BIT(HASH_SHA256));
    hasher_start(&f->earlier, HASH_BIT(HASH_SHA256));
    hash_word(&f->whole, kind);
    hash_word(&f->earlier, kind);
}

void fingerprint_begin_series(struct fingerprint *f, const char *unit,
                              enum fingerprint_growth growth)
{
    f->unit = unit;
    f->growth = growth;
    f->count = f->earlier_count = 0;
    json_u64(json_get(f->earlier_extent, unit), &f->earlier_count);
    hash_word(&f->whole, unit);
    hash_word(&f->earlier, unit);
}

void fingerprint_add(struct fingerprint *f, const char *value, struct slice name)
{
    struct error ignored;
    size_t *start = array_push(&f->starts, &ignored);

    if (!start) {
        f->out_of_memory = true;
        return;
    }
    *start = f->records.len;
    f->has_nul |= name.len > 0 && memchr(name.data, '\0', name.len);
    buf_add_str(&f->records, value);
    buf_add_str(&f->records, "  ");
    buf_add(&f->records, name);
    buf_add_char(&f->records, '\0');
}

static int compare_records(const void *a, const void *b, void *records)
{
    const char *x = (const char *)records + *(const size_t *)a;
    const char *y = (const char *)records + *(const size_t *)b;
    int by_name = strcmp(strchr(x, ' '), strchr(y, ' '));

    return by_name != 0 ? by_name : strcmp(x, y);
}

static void hash_part(const struct fingerprint *f, struct hasher *hasher)
{
    for (size_t i = 0; i < f->starts.len; i++)
        hash_word(hasher, f->records.data + f->starts.items[i]);
    hash_word(hasher, "");
}

void fingerprint_end_part(struct fingerprint *f)
{
    bool grows = f->growth == FINGERPRINT_GROWS;

    f->out_of_memory |= f->records.failed;
    if (f->out_of_memory)
        f->starts.len = 0;
    if (f->starts.len > 1)
        qsort_r(f->starts.items, f->starts.len, sizeof(size_t), compare_records, f->records.data);
    hash_part(f, &f->whole);
    if (!grows || f->count < f->earlier_count)
        hash_part(f, &f->earlier);
    f->count += grows ? 1 : f->starts.len;
    f->starts.len = 0;
    buf_clear(&f->records);
}

void fingerprint_add_numbered(struct fingerprint *f, const char *value, uint64_t number)
{
    char name[sizeof "18446744073709551615"];

    snprintf(name, sizeof name, "%" PRIu64, number);
    fingerprint_add(f, value, slice_str(name));
    fingerprint_end_part(f);
}

void fingerprint_end_series(struct fingerprint *f)
{
    if (f->growth == FINGERPRINT_GROWS)
        f->is_shorter |= f->count < f->earlier_count;
    else
        fingerprint_end_part(f);
    if (f->growth != FINGERPRINT_UNCOUNTED)
        json_put_u64(&f->extent_members, f->unit, f->count);
}

bool fingerprint_end(struct fingerprint *f, struct error *err)
{
    json_close(&f->extent_members, '}');
    if (f->out_of_memory || f->extent.failed)
        return error_no_memory(err);
    if (f->has_nul) /* it could pass for two names */
        return error_set(err, &FAULT_UNSUPPORTED, "it has no fingerprint: a name has a NUL in it");
    return hasher_finish(&f->earlier, HASH_SHA256, &f->earlier_value, err) &&
           hasher_finish(&f->whole, HASH_SHA256, &f->value, err);
}

void fingerprint_clear(struct fingerprint *f)
{
    f->earlier_extent = (struct json){ 0 };
    f->kind = f->omission = NULL;
    f->value.len = f->earlier_value.len = 0;
    f->is_shorter = f->has_nul = f->out_of_memory = false;
    f->starts.len = 0;
    buf_clear(&f->extent);
    buf_clear(&f->records);
}

void fingerprint_free(struct fingerprint *f)
{
    hasher_free(&f->whole);
    hasher_free(&f->earlier);
    buf_free(&f->extent);
    buf_free(&f->records);
    free(f->starts.items);
    *f = (struct fingerprint){ 0 };
}

struct human fingerprint_extent_words(struct slice text)
{
    struct human out = { "" };
    struct buf words = { 0 };
    struct json unit;
    struct json value;
    uint64_t count;

    for (struct json_iter iter = json_iterate((struct json){ text, JSON_OBJECT, false });
         json_next(&iter, &unit, &value);) {
        if (json_u64(value, &count))
            buf_printf(&words, "%s%.*s: %s", words.len > 0 ? ", " : "",
                       SLICE_ARGS(json_spelling(unit)), human_number(count).text);
    }
    memcpy(out.text, buf_str(&words), MIN(words.len, sizeof out.text - 1));
    buf_free(&words);
    return out;
}
