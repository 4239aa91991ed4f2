/* snapshots.h: loads one snapshot of a pack, or what all of them need. */
#ifndef ARCHIVIST_GCA_READ_SNAPSHOTS_H
#define ARCHIVIST_GCA_READ_SNAPSHOTS_H

#include "index_check.h"

/* Like gca_manifest_load(). Damage is reported as ever, but then the spare stands in, if the pack
 * has one that is intact. */
bool gca_load_newest(struct gca_manifest *manifest, const char *path, struct reporter *reporter,
                     struct error *err);

/* The snapshot that pack->snapshot asks for. */
bool gca_load_snapshot(struct gca_pack *pack, const char *path, struct reporter *reporter,
                       struct error *err);

/* One that `newest` lists, into a zeroed manifest. Any damage to it is a failure. */
bool gca_load_earlier(struct gca_manifest *manifest, const struct gca_manifest *newest,
                      const struct gca_snapshot *snapshot, struct error *err);

/* Adds to the newest manifest a record for each blob that only earlier snapshots have, so that one
 * check covers them all. Reports the snapshots that cannot be read. */
bool gca_add_earlier(struct gca_manifest *newest, struct reporter *reporter, struct error *err);

/* Fails unless an intact newest manifest has the spare that it should. */
bool gca_check_spare(const struct gca_manifest *newest, struct error *err);

/* Whether a job that has failed so should simply start again. Counts in *attempts, from 0. */
bool gca_should_retry(const struct error *why, unsigned *attempts);

#endif
