#include "tables.h"

#include <stdlib.h>

const struct slice GCA_RESOURCE_NAMES[GCA_RESOURCES] = {
    [GCA_RESOURCE_NUMBERS] = SLICE_INIT("num_dict_v1"),
    [GCA_RESOURCE_TEMPLATES] = SLICE_INIT("tpl_dict_v0"),
    [GCA_RESOURCE_ZSTD] = SLICE_INIT(GCA_ZSTD_DICTIONARY),
};

static bool too_large(const char *name, struct error *err)
{
    return error_set(err, &FAULT_LIMIT, "%s takes more than the limit of %d bytes", name,
                     GCA_TABLE_MAX);
}

static bool read_cell(struct gca_table *table, struct gca_input *in, struct error *err)
{
    size_t used =
        table->bytes.len + (table->cell_ends.len + table->row_ends.len) * sizeof(uint32_t);
    struct buf_writer bytes = buf_writer(&table->bytes);
    uint64_t len;

    if (!gca_input_uv(in, &len, err))
        return false;
    if (len > GCA_TABLE_MAX || used + len > GCA_TABLE_MAX)
        return too_large(in->name, err);

    uint32_t *end = array_push(&table->cell_ends, err);
    if (!end || !gca_input_copy(in, len, &bytes.writer, err))
        return false;
    *end = (uint32_t)table->bytes.len;
    return true;
}

static bool read_rows(struct gca_table *table, struct gca_input *in, bool counted,
                      struct error *err)
{
    uint64_t rows;

    buf_clear(&table->bytes);
    table->cell_ends.len = table->row_ends.len = 0;
    if (!gca_input_uv(in, &rows, err))
        return false;
    for (; rows > 0; rows--) {
        uint64_t cells = 1;

        if (counted && !gca_input_uv(in, &cells, err))
            return false;
        if (cells == 0)
            return gca_input_reject(in, "has a template without chunks", err);
        for (; cells > 0; cells--) {
            if (!read_cell(table, in, err))
                return false;
        }

        uint32_t *end = array_push(&table->row_ends, err);
        if (!end)
            return false;
        *end = (uint32_t)table->cell_ends.len;
    }
    return gca_input_end(in, err);
}

bool gca_table_read_templates(struct gca_table *table, struct gca_input *in, struct error *err)
{
    return read_rows(table, in, true, err);
}

bool gca_table_read_vocabulary(struct gca_table *table, struct gca_input *in, struct error *err)
{
    char magic[4];

    if (!gca_input_bytes(in, magic, sizeof magic, err))
        return false;
    if (memcmp(magic, "VB2", sizeof magic) != 0)
        return gca_input_reject(in, "has no vocabulary", err);
    return read_rows(table, in, false, err);
}

void gca_table_free(struct gca_table *table)
{
    buf_free(&table->bytes);
    free(table->cell_ends.items);
    free(table->row_ends.items);
}

bool gca_values_read(struct gca_values *values, struct gca_input *in, struct error *err)
{
    if (values->len == GCA_DICTIONARY_VALUES_MAX)
        return error_set(err, &FAULT_LIMIT, "%s has more numbers than the limit of %d", in->name,
                         GCA_DICTIONARY_VALUES_MAX);

    gca_int128 *value = array_push(values, err);
    return value && gca_input_sv(in, value, err);
}

static bool parse_numbers(struct gca_resources *resources, struct gca_input *in, struct error *err)
{
    bool ok = gca_input_bytes(in, resources->tags[GCA_RESOURCE_NUMBERS], GCA_TAG_SIZE, err);

    while (ok && in->rest.len > 0)
        ok = gca_values_read(&resources->numbers, in, err);
    return ok;
}

static bool parse_templates(struct gca_resources *resources, struct gca_input *in,
                            struct error *err)
{
    struct hasher hasher = { 0 };
    struct digest whole;
    uint8_t header[8];
    bool ok = hasher_sha256(&hasher, in->rest, &whole, err) &&
              gca_input_bytes(in, header, sizeof header, err);

    hasher_free(&hasher);
    if (!ok)
        return false;
    memcpy(resources->tags[GCA_RESOURCE_TEMPLATES], whole.bytes, GCA_TAG_SIZE);
    if (memcmp(header, "TPLD", 4) != 0)
        return gca_input_reject(in, "does not start with TPLD", err);
    if (header[4] != 1)
        return error_set(err, &FAULT_UNSUPPORTED, "%s has the unknown version %d", in->name,
                         header[4]);
    return gca_table_read_templates(&resources->templates, in, err);
}

bool gca_resources_load(struct gca_resources *resources, enum gca_resource which,
                        const struct file *bucket, const struct gca_extent *extent,
                        struct error *err)
{
    const char *name = GCA_RESOURCE_NAMES[which].data;
    struct range_reader range = range_reader(bucket, extent->offset, extent->length);
    struct gca_input in = { 0 };
    struct buf scratch = { 0 };
    struct buf *bytes = which == GCA_RESOURCE_ZSTD ? &resources->zstd.bytes : &scratch;

    if (extent->length > GCA_TABLE_MAX)
        return too_large(name, err);

    bool ok = reader_slurp(&range.reader, GCA_TABLE_MAX, bytes, err);
    gca_input_start(&in, name, buf_slice(bytes), NULL);
    if (ok && which == GCA_RESOURCE_ZSTD)
        ok = dictionary_load(&resources->zstd, err);
    else if (ok && which == GCA_RESOURCE_NUMBERS)
        ok = parse_numbers(resources, &in, err);
    else if (ok)
        ok = parse_templates(resources, &in, err);
    buf_free(&scratch);
    return resources->loaded[which] = ok;
}

bool gca_resources_expect(const struct gca_resources *resources, enum gca_resource which,
                          struct gca_input *in, struct error *err)
{
    uint8_t tag[GCA_TAG_SIZE];

    if (!gca_input_bytes(in, tag, sizeof tag, err))
        return false;
    if (resources->loaded[which] && memcmp(tag, resources->tags[which], sizeof tag) == 0)
        return true;
    return error_set(err, &FAULT_GCA_RESOURCE, "needs the bucket's %s, which is %s",
                     GCA_RESOURCE_NAMES[which].data,
                     resources->loaded[which] ? "another one" : "missing or damaged");
}

void gca_resources_free(struct gca_resources *resources)
{
    free(resources->numbers.items);
    gca_table_free(&resources->templates);
    dictionary_free(&resources->zstd);
    *resources = (struct gca_resources){ 0 };
}
