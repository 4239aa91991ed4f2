/* file_format.h: tells which of a search's formats a lone file has, by its name and its start. */
#ifndef ARCHIVIST_AUDIT_FILE_FORMAT_H
#define ARCHIVIST_AUDIT_FILE_FORMAT_H

#include "archivist/audit/find.h"

/* NULL if the ending is that of none. */
const struct audit_format *audit_format_by_ending(const struct audit_search *search,
                                                  const char *path);
bool audit_is_named_like_archive(const struct audit_search *search, const char *path);

/* Sets *format to NULL if the file is no archive, and fails if that is a fault, as it always is of
 * an operand. */
bool audit_recognise_file(const struct audit_search *search, struct audit_place file,
                          bool is_operand, const struct audit_format **format, struct error *err);

#endif
