/* file_format.h: tells which format a lone file has, by its name and its start. Each list of
 * formats ends in NULL. */
#ifndef ARCHIVIST_AUDIT_FILE_FORMAT_H
#define ARCHIVIST_AUDIT_FILE_FORMAT_H

#include "archivist/audit/archive.h"

/* NULL if the ending is that of none. */
const struct audit_format *audit_format_by_ending(const struct audit_format *const *formats,
                                                  const char *path);
bool audit_is_named_like_archive(const struct audit_format *const *formats, const char *path);

/* Sets *format to NULL if the file is no archive. Fails if its ending says that it should be one:
 * of an operand that is so even if it has the magic number. */
bool audit_recognise_file(const struct audit_format *const *formats, struct audit_place file,
                          bool is_operand, const struct audit_format **format, struct error *err);

#endif
