#include "record.h"

#include "archivist/core/json/fields.h"

enum {
    PATH,
    ITEM,
    FORMAT,
    CHECKED,
    STATUS,
    FAULT,
    BUNDLES,
    FILES,
    BYTES,
    ALGORITHMS,
    FROM_MEDIUM,
    ATTESTED,
    HISTORY,
    LISTING,
};
static const struct slice KEYS[] = {
    SLICE_INIT("path"),       SLICE_INIT("item"),        SLICE_INIT("format"),
    SLICE_INIT("checked"),    SLICE_INIT("status"),      SLICE_INIT("fault"),
    SLICE_INIT("bundles"),    SLICE_INIT("files"),       SLICE_INIT("bytes"),
    SLICE_INIT("algorithms"), SLICE_INIT("from_medium"), SLICE_INIT("attested"),
    SLICE_INIT("history"),    SLICE_INIT("listing"),
};

const char *audit_algorithm_name(unsigned bit)
{
    return bit < HASH_KINDS ? hash_name((enum hash_kind)bit) : "signatures";
}

static unsigned algorithms_in(struct json names)
{
    unsigned algorithms = 0;
    struct json name;

    for (struct json_iter iter = json_iterate(names);
         names.type == JSON_ARRAY && json_next(&iter, NULL, &name);) {
        for (unsigned bit = 0; bit <= HASH_KINDS; bit++) {
            if (slice_equal(json_spelling(name), slice_str(audit_algorithm_name(bit))))
                algorithms |= HASH_BIT(bit);
        }
    }
    return algorithms;
}

static bool parse_check(const struct json_fields *f, struct audit_check *check, struct error *err)
{
    uint64_t status = 0;

    if (!json_fields_require(f, 1U << CHECKED | 1U << STATUS, err) ||
        !json_fields_instant(f, CHECKED, &check->time, err) ||
        !json_fields_u64(f, STATUS, &status, err))
        return false;
    check->status = (enum status)MIN(status, STATUS_MISMATCH);
    return true;
}

static bool parse_facts(const struct json_fields *f, struct audit_facts *facts, struct error *err)
{
    facts->algorithms = algorithms_in(f->values[ALGORITHMS]);
    facts->from_medium = slice_equal(f->values[FROM_MEDIUM].text, SLICE("true"));
    return json_fields_u64(f, BUNDLES, &facts->bundles, err) &&
           json_fields_u64(f, FILES, &facts->files, err) &&
           json_fields_u64(f, BYTES, &facts->bytes, err);
}

bool audit_record_parse(struct slice line, struct audit_record *record,
                        struct audit_record_names *names, struct error *err)
{
    struct json_fields f;
    struct audit_check last;

    if (!json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err) || !parse_check(&f, &last, err))
        return false;
    if (json_fields_has(&f, LISTING) && f.values[LISTING].type != JSON_OBJECT)
        return json_fields_reject(&f, LISTING, "an object", err);
    if (json_fields_has(&f, HISTORY) && f.values[HISTORY].type != JSON_ARRAY)
        return json_fields_reject(&f, HISTORY, "an array", err);
    *names = (struct audit_record_names){ f.values[PATH], f.values[ITEM], f.values[FORMAT] };
    *record = (struct audit_record){
        .checked = last.time,
        .status = last.status,
        .fault = f.values[FAULT],
        .attested = f.values[ATTESTED],
        .history = f.values[HISTORY],
        .listing = f.values[LISTING],
        .notes = { slice_trim(line), JSON_OBJECT, false },
    };
    return parse_facts(&f, &record->facts, err);
}

static void put_facts(struct json_writer *w, const struct audit_facts *facts)
{
    json_put_u64(w, KEYS[BUNDLES].data, facts->bundles);
    json_put_u64(w, KEYS[FILES].data, facts->files);
    json_put_u64(w, KEYS[BYTES].data, facts->bytes);
    json_open(w, KEYS[ALGORITHMS].data, '[');
    for (unsigned bit = 0; bit <= HASH_KINDS; bit++) {
        if (facts->algorithms & HASH_BIT(bit))
            json_put_str(w, NULL, audit_algorithm_name(bit));
    }
    json_close(w, ']');
    json_put_bool(w, KEYS[FROM_MEDIUM].data, facts->from_medium);
}

static void put_if_given(struct json_writer *w, size_t key, struct json value)
{
    if (json_given(value))
        json_put_raw(w, KEYS[key].data, value.text);
}

void audit_record_write(const struct audit_record *record, bool with_path, struct buf *out)
{
    struct json_writer w = { .out = out };

    json_open(&w, NULL, '{');
    if (with_path)
        json_put_str(&w, KEYS[PATH].data, record->path);
    if (*record->item)
        json_put_str(&w, KEYS[ITEM].data, record->item);
    json_put_str(&w, KEYS[FORMAT].data, record->format);
    json_put_str(&w, KEYS[CHECKED].data, instant_format(record->checked, 9).text);
    json_put_u64(&w, KEYS[STATUS].data, record->status);
    put_if_given(&w, FAULT, record->fault);
    if (record->facts.algorithms != 0)
        put_facts(&w, &record->facts);
    json_put_unknown(&w, record->notes, KEYS, COUNT_OF(KEYS));
    put_if_given(&w, ATTESTED, record->attested);
    put_if_given(&w, HISTORY, record->history);
    put_if_given(&w, LISTING, record->listing);
    json_end_line(&w);
}

void audit_history_add(struct audit_history *history, struct audit_check check)
{
    struct audit_check *checks = history->checks;

    if (history->count == AUDIT_HISTORY_MAX) {
        size_t spare = 1;

        while (spare < history->count && checks[spare].status != checks[spare - 1].status)
            spare++;
        if (spare == history->count)
            spare = 1;
        history->count--;
        memmove(&checks[spare], &checks[spare + 1], (history->count - spare) * sizeof *checks);
    }
    checks[history->count++] = check;
}

void audit_record_history(const struct audit_record *record, struct audit_history *history)
{
    struct json earlier;

    history->count = 0;
    if (!record)
        return;
    for (struct json_iter iter = json_iterate(record->history); json_next(&iter, NULL, &earlier);) {
        struct json_fields f;
        struct audit_check check;
        struct error ignored;

        if (json_fields_parse(&f, earlier.text, KEYS, COUNT_OF(KEYS), &ignored) &&
            parse_check(&f, &check, &ignored))
            audit_history_add(history, check);
    }
    audit_history_add(history, (struct audit_check){ record->checked, record->status });
}

void audit_history_write(const struct audit_history *history, struct buf *out)
{
    struct json_writer w = { .out = out };

    json_open(&w, NULL, '[');
    for (size_t i = 0; i + 1 < history->count; i++) {
        json_open(&w, NULL, '{');
        json_put_str(&w, KEYS[CHECKED].data, instant_format(history->checks[i].time, 0).text);
        json_put_u64(&w, KEYS[STATUS].data, history->checks[i].status);
        json_close(&w, '}');
    }
    json_close(&w, ']');
}
