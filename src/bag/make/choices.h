/* choices.h: what a bag is to say and which digests it is to have, given the options and any
 * profile among them. */
#ifndef ARCHIVIST_BAG_MAKE_CHOICES_H
#define ARCHIVIST_BAG_MAKE_CHOICES_H

#include "archivist/bag/make/make.h"

/* The newest that the profile accepts, in hundredths. */
unsigned bag_choose_version(const struct bag_make_options *options);

/* Each gives the HASH_BITs of all the manifests to have, of which a bag has `present`. Tag
 * manifests follow the manifests of `payload_kinds`. */
unsigned bag_choose_kinds(const struct bag_make_options *options, unsigned present);
unsigned bag_choose_tag_kinds(const struct bag_make_options *options, unsigned present,
                              unsigned payload_kinds);

/* Fails unless each of options->info is a field that may be set. Appends them to `fields`. */
bool bag_parse_info(const struct bag_make_options *options, struct buf *fields, struct error *err);

/* Gives `info` those fields, and the profile's identifier. */
void bag_choose_info(const struct bag_make_options *options, struct slice fields, struct buf *info);

/* Sets Payload-Oxum and Bag-Size, where `info` has them. */
void bag_set_size(struct buf *info, uint64_t files, uint64_t bytes);

#endif
