/* handlers.h: what the rows of the bag command table refer to. */
#ifndef ARCHIVIST_CLI_BAG_HANDLERS_H
#define ARCHIVIST_CLI_BAG_HANDLERS_H

#include "../handler/cli.h"
#include "../handler/excludes.h"
#include "../handler/options.h"
#include "archivist/bag/bagit/profile.h"

/* write.c */
extern const struct cli_option OPT_SET, OPT_CREATOR, OPT_NOTE, OPT_BUNDLE_SIZE, OPT_DELETE_FORCE;
bool run_bag_write(struct cli *cli, struct error *err);
bool run_bag_delete(struct cli *cli, struct error *err);

/* make.c */
extern const struct cli_option OPT_MAKE_ALGORITHM, OPT_INFO, OPT_IN_PLACE, OPT_ACCEPT_CHANGES,
    OPT_PROFILE;
bool run_bag_create(struct cli *cli, struct error *err);
bool run_bag_update(struct cli *cli, struct error *err);

/* Leaves profile->document NULL without --profile. Free the profile even after a failure. */
bool cli_load_profile(struct cli *cli, struct bag_profile *profile, struct error *err);

/* verify.c */
extern const struct cli_option OPT_BAG_QUICK;
bool run_bag_verify(struct cli *cli, struct error *err);

/* Whatever is not there counts as a store, which a state may know to have vanished. */
bool cli_is_one_bag(const struct cli *cli, const char *path);

/* read.c */
extern const struct cli_option OPT_ITEM_VERSION;
bool run_bag_extract(struct cli *cli, struct error *err);
bool run_bag_cat(struct cli *cli, struct error *err);
bool run_bag_ls(struct cli *cli, struct error *err);

#endif
