#include "content.h"

#include <stdlib.h>

static bool keep_line(void *context, const struct plc_op *op, struct error *err)
{
    struct plc_content *content = context;
    size_t *end = array_push(&content->ends, err);

    buf_add(&content->scan.gathered, op->line);
    if (end)
        *end = content->scan.gathered.len;
    return end && buf_check(&content->scan.gathered, err);
}

static void begin(struct plc_content *content)
{
    content->hash = (struct digest){ 0 };
    content->ends.len = 0;
    content->scan.visit = keep_line;
    content->scan.context = content;
}

bool plc_content_load(struct plc_content *content, const struct dir *dir,
                      const struct plc_entry *entry, struct error *err)
{
    if (digest_equal(&content->hash, &entry->facts.content_hash))
        return true;
    begin(content);
    if (!plc_scan_entry(&content->scan, &content->scanner, dir, entry, err))
        return false;
    content->hash = entry->facts.content_hash;
    return true;
}

bool plc_content_unpack(struct plc_content *content, struct slice file,
                        const struct plc_entry *entry, struct error *err)
{
    begin(content);
    plc_scan_bytes(&content->scan, &content->scanner, file);
    if (!plc_scan_check_content(&content->scan, &entry->facts, err))
        return false;
    content->hash = entry->facts.content_hash;
    return true;
}

struct slice plc_content_line(const struct plc_content *content, size_t position)
{
    size_t start = position > 0 ? content->ends.items[position - 1] : 0;

    return slice_of(content->scan.gathered.data + start, content->ends.items[position] - start);
}

void plc_content_free(struct plc_content *content)
{
    free(content->ends.items);
    plc_scan_free(&content->scan);
    plc_scanner_free(&content->scanner);
}
