/* Writes DAG-CBOR values as DAG-JSON. */
#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/ipld/dag_json.h"

/* The powers of ten that Go and JavaScript both write without an exponent. */
enum {
    PLAIN_POWER_MIN = -6,
    PLAIN_POWER_MAX = 20,
};

struct pair {
    struct cbor key, value;
};

/* The fewest digits that read back as the same number, and never the spelling of an integer. */
static void add_float(struct buf *out, uint64_t bits)
{
    char text[32];
    double number;
    int decimals = -1;

    memcpy(&number, &bits, sizeof number);
    do
        snprintf(text, sizeof text, "%.*e", ++decimals, number);
    while (decimals < DBL_DECIMAL_DIG - 1 && strtod(text, NULL) != number);

    const char *e = strchr(text, 'e');
    int exponent = (int)strtol(e + 1, NULL, 10);
    if (exponent < PLAIN_POWER_MIN || exponent > PLAIN_POWER_MAX) {
        buf_printf(out, "%.*se%+d", (int)(e - text), text, exponent);
    } else if (decimals > exponent) {
        buf_printf(out, "%.*f", decimals - exponent, number);
    } else {
        /* A whole number. "%f" would give its exact digits where zeros belong. */
        for (const char *c = text; c < e; c++) {
            if (*c != '.')
                buf_add_char(out, *c);
        }
        for (; decimals < exponent; decimals++)
            buf_add_char(out, '0');
        buf_add_str(out, ".0");
    }
}

static int compare_pairs(const void *a, const void *b)
{
    return slice_compare(((const struct pair *)a)->key.content,
                         ((const struct pair *)b)->key.content);
}

static void put_members(struct json_writer *w, struct cbor map)
{
    struct pair *pairs = calloc((size_t)map.number + 1, sizeof *pairs);
    size_t count = 0;

    w->out->failed |= !pairs;
    while (pairs && cbor_next(&map, &pairs[count].key) && cbor_next(&map, &pairs[count].value))
        count++;
    array_sort_items(pairs, count, sizeof *pairs, compare_pairs);
    for (size_t i = 0; i < count; i++) {
        json_put_key(w, pairs[i].key.content);
        dag_json_put(w, NULL, pairs[i].value);
    }
    free(pairs);
}

static void add_scalar(struct buf *out, struct cbor value)
{
    switch (value.type) {
    case CBOR_UNSIGNED:
        buf_printf(out, "%" PRIu64, value.number);
        break;
    case CBOR_NEGATIVE:
        if (value.number == UINT64_MAX)
            buf_add_str(out, "-18446744073709551616");
        else
            buf_printf(out, "-%" PRIu64, value.number + 1);
        break;
    case CBOR_FLOAT:
        add_float(out, value.number);
        break;
    case CBOR_BYTES:
        buf_add_str(out, "{\"/\":{\"bytes\":\"");
        base_append(out, BASE64, value.content);
        buf_add_str(out, "\"}}");
        break;
    case CBOR_LINK:
        buf_printf(out, "{\"/\":\"%s\"}", cid_text(value.content).text);
        break;
    case CBOR_BOOL:
        buf_add_str(out, value.number ? "true" : "false");
        break;
    default:
        buf_add_str(out, "null");
    }
}

void dag_json_put(struct json_writer *w, const char *key, struct cbor value)
{
    if (value.type == CBOR_TEXT) {
        json_put_text(w, key, value.content);
    } else if (value.type == CBOR_MAP) {
        json_open(w, key, '{');
        put_members(w, value);
        json_close(w, '}');
    } else if (value.type == CBOR_LIST) {
        json_open(w, key, '[');
        for (struct cbor item; cbor_next(&value, &item);)
            dag_json_put(w, NULL, item);
        json_close(w, ']');
    } else {
        json_put_raw(w, key, SLICE(""));
        add_scalar(w->out, value);
    }
}
