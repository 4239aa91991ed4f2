/* tables.h: what decoders look things up in: a blob's own tables, and its bucket's resources. */
#ifndef ARCHIVIST_GCA_BLOB_TABLES_H
#define ARCHIVIST_GCA_BLOB_TABLES_H

#include "archivist/core/stream/compress.h"
#include "blob.h"
#include "input.h"

#define GCA_ZSTD_DICTIONARY "zstd_dict_v1"
#define GCA_ZSTD_SPARE "zstd_dict_v1_spare" /* the same bytes, at the other end of the bucket */

enum {
    GCA_TAG_SIZE = 8
};

/* Rows of byte strings. A template is a row of chunks; a vocabulary has one string to a row.
 * A zeroed table is empty and valid. */
struct gca_table {
    struct buf bytes;
    ARRAY(uint32_t) cell_ends; /* in `bytes` */
    ARRAY(uint32_t) row_ends;  /* in `cell_ends` */
};

/* Each replaces the table's contents. */
bool gca_table_read_templates(struct gca_table *table, struct gca_input *in, struct error *err);
bool gca_table_read_vocabulary(struct gca_table *table, struct gca_input *in, struct error *err);
void gca_table_free(struct gca_table *table);

/* The number of a row's first cell; for the row after the last, the number of cells. */
static inline size_t gca_table_row(const struct gca_table *table, size_t row)
{
    return row > 0 ? table->row_ends.items[row - 1] : 0;
}

static inline struct slice gca_table_cell(const struct gca_table *table, size_t cell)
{
    size_t start = cell > 0 ? table->cell_ends.items[cell - 1] : 0;

    return slice_of(buf_str(&table->bytes) + start, table->cell_ends.items[cell] - start);
}

/* A dictionary of numbers. */
struct gca_values {
    gca_int128 *items;
    size_t len, cap;
};

/* Appends the next sv. */
bool gca_values_read(struct gca_values *values, struct gca_input *in, struct error *err);

enum gca_resource {
    GCA_RESOURCE_NUMBERS,
    GCA_RESOURCE_TEMPLATES,
    GCA_RESOURCE_ZSTD,
    GCA_RESOURCES,
};

extern const struct slice GCA_RESOURCE_NAMES[GCA_RESOURCES];

/* A zeroed struct has none. */
struct gca_resources {
    bool loaded[GCA_RESOURCES];
    uint8_t tags[GCA_RESOURCES][GCA_TAG_SIZE];
    struct gca_values numbers;
    struct gca_table templates;
    struct dictionary zstd;
};

bool gca_resources_load(struct gca_resources *resources, enum gca_resource which,
                        const struct file *bucket, const struct gca_extent *extent,
                        struct error *err);

/* Takes a tag off `in`, and fails unless the resource is loaded and has that tag. */
bool gca_resources_expect(const struct gca_resources *resources, enum gca_resource which,
                          struct gca_input *in, struct error *err);
void gca_resources_free(struct gca_resources *resources);

#endif
