#include "held_text.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

enum {
    MEMORY_MAX = 4 << 20
};

void held_text_spill(struct held_text *held)
{
    struct error ignored;

    if (held->text.len < MEMORY_MAX || held->text.failed || held->unwritable)
        return;

    const char *dir = getenv("TMPDIR");
    bool has_file =
        held->file.is_open || staged_scratch(&held->file, dir && *dir ? dir : "/var/tmp", &ignored);
    held->unwritable = !has_file || !file_write(&held->file, buf_slice(&held->text), &ignored);
    if (held->unwritable)
        return;
    held->filed += held->text.len;
    buf_clear(&held->text);
}

bool held_text_copy(const struct held_text *held, struct writer *out, struct error *err)
{
    struct range_reader filed = range_reader(&held->file, 0, held->filed);

    if (held->filed > 0 && !reader_copy_through(&filed.reader, out, err))
        return false;
    return out->write(out, buf_slice(&held->text), err);
}

void held_text_free(struct held_text *held)
{
    buf_free(&held->text);
    file_close(&held->file);
    *held = (struct held_text){ 0 };
}
