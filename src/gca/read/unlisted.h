/* unlisted.h: buckets that the manifest does not name. Either it has lost their lines, or gcc-ocf
 * left them behind when it packed into the same directory again. */
#ifndef ARCHIVIST_GCA_READ_UNLISTED_H
#define ARCHIVIST_GCA_READ_UNLISTED_H

#include "../format/manifest.h"

/* Adds to the manifest those that it is known to have lost, so that the check of their indexes
 * names each lost file. Warns of the others. `files` is how many it lists. */
bool gca_find_unlisted(struct gca_manifest *manifest, size_t files, struct reporter *reporter,
                       struct error *err);

/* Sets *files to the number that gcc-ocf's pack_report.json gives, if there is one. */
bool gca_count_in_report(struct gca_manifest *manifest, uint64_t *files, struct error *err);

#endif
