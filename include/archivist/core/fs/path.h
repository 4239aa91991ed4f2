/* path.h: the text of paths. */
#ifndef ARCHIVIST_CORE_FS_PATH_H
#define ARCHIVIST_CORE_FS_PATH_H

#include "archivist/core/error.h"
#include "archivist/core/slice.h"

/* For messages only, so a path that is too long is cut. Files are opened through descriptors. */
struct path {
    char text[PATH_MAX];
};

/* Without trailing slashes. */
struct path path_of(struct slice text);

/* The path of `name` as seen from the directory `dir`. */
struct path path_join(const char *dir, const char *name);

/* What follows the last slash. */
const char *path_base(const char *path);

/* What precedes it, or ".". */
struct path path_parent(const char *path);

/* Absolute and without symlinks if the path exists, and else as it is. */
struct path path_resolve(const char *path);

/* The same, but one that does not exist is resolved as far as it does. */
struct path path_absolute(const char *path);

/* Fails with FAULT_UNSAFE_PATH unless a name from an archive stays below wherever it is put: it
 * must be relative, and have no NUL and no part that is empty, "." or "..". */
bool path_check_safe(struct slice path, struct error *err);

/* A path as a user typed it, without any leading "./" and trailing slashes; "." becomes empty. */
struct slice path_tidy(const char *typed);

/* Whether a path is `top` or lies below it. Everything lies below the empty path. */
bool path_is_within(struct slice path, struct slice top);

/* What precedes the last slash of a relative path; empty if it has none. */
struct slice path_dir_part(struct slice path);

#endif
