/* handlers.h: what the rows of the gca command table refer to. */
#ifndef ARCHIVIST_CLI_GCA_HANDLERS_H
#define ARCHIVIST_CLI_GCA_HANDLERS_H

#include "../handler/cli.h"
#include "../handler/excludes.h"
#include "../handler/options.h"
#include "archivist/gca/gca.h"

/* pack.c */
extern const struct cli_option OPT_BUCKETS, OPT_CODEC, OPT_LEVEL, OPT_DICTIONARY, OPT_PACK_DRY_RUN;
extern const struct cli_option OPT_UPDATE, OPT_REHASH, OPT_ALLOW_EMPTY;
bool run_gca_pack(struct cli *cli, struct error *err);

/* read.c */
extern const struct cli_option OPT_FULL, OPT_PRIVILEGES;
bool run_gca_unpack(struct cli *cli, struct error *err);
bool run_gca_verify(struct cli *cli, struct error *err);
bool run_gca_ls(struct cli *cli, struct error *err);
bool run_gca_cat(struct cli *cli, struct error *err);

/* snapshots.c */
extern const struct cli_option OPT_SNAPSHOT, OPT_KEEP_LAST;
bool run_gca_log(struct cli *cli, struct error *err);
bool run_gca_diff(struct cli *cli, struct error *err);
bool run_gca_prune(struct cli *cli, struct error *err);

static inline const char *gca_kind_word(enum gca_kind kind)
{
    return kind == GCA_FILE ? "file" : kind == GCA_DIR ? "directory" : "symlink";
}

static inline void put_gca_totals(struct cli *cli, const struct gca_totals *totals)
{
    json_put_u64(&cli->figures, "files", totals->files);
    json_put_u64(&cli->figures, "directories", totals->dirs);
    json_put_u64(&cli->figures, "symlinks", totals->symlinks);
    json_put_u64(&cli->figures, "bytes", totals->bytes);
}

#endif
