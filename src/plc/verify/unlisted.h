/* unlisted.h: checks the files after an index's end, as far as they can be without it. */
#ifndef ARCHIVIST_PLC_VERIFY_UNLISTED_H
#define ARCHIVIST_PLC_VERIFY_UNLISTED_H

#include "archivist/plc/repo/repo.h"

/* A killed sync leaves such files, and so does a backup's index. Damage goes to the reporter. */
bool plc_check_unlisted(const struct plc_repo *repo, unsigned jobs, struct reporter *reporter,
                        struct error *err);

#endif
