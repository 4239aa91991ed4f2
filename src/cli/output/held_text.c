#include "held_text.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

enum {
    SPOOL_MEMORY = 4 << 20
};

void spool_relieve(struct spool *spool)
{
    struct error ignored;

    if (spool->text.len < SPOOL_MEMORY || spool->text.failed || spool->unwritable)
        return;

    const char *dir = getenv("TMPDIR");
    spool->unwritable = !(spool->file.is_open ||
                          staged_scratch(&spool->file, dir && *dir ? dir : "/var/tmp", &ignored)) ||
                        !file_write(&spool->file, buf_slice(&spool->text), &ignored);
    if (spool->unwritable)
        return;
    spool->filed += spool->text.len;
    buf_clear(&spool->text);
}

bool spool_copy(const struct spool *spool, struct writer *out, struct error *err)
{
    struct range_reader filed = range_reader(&spool->file, 0, spool->filed);

    return (spool->filed == 0 || reader_copy_through(&filed.reader, out, err)) &&
           out->write(out, buf_slice(&spool->text), err);
}

void spool_free(struct spool *spool)
{
    buf_free(&spool->text);
    file_close(&spool->file);
    *spool = (struct spool){ 0 };
}
