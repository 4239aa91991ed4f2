/* error.h: failures as values.
 *
 * A function that can fail returns false (or NULL) and fills the caller's struct error, which
 * needs no initialising and no freeing. The callee says what went wrong; callers add where. */
#ifndef ARCHIVIST_CORE_ERROR_H
#define ARCHIVIST_CORE_ERROR_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* The exit statuses. Scripts depend on these numbers. */
enum status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,
    STATUS_USAGE = 2,
    STATUS_CORRUPT = 10,
    STATUS_UNSUPPORTED = 11,
    STATUS_MISSING = 12,
    STATUS_MISMATCH = 13,
    STATUS_TRY_LATER = 75,
};

/* Whether a status says that the data is bad, rather than that we could not work on it. */
bool status_is_damage(enum status status);

/* The status of a run in which both happened. */
enum status status_worse(enum status a, enum status b);

/* A kind of failure, compared by address. Each format adds its own to those below. Scripts match
 * on `code`, so a code is never renamed, and docs/scripting.md lists every one. */
struct fault {
    const char *code;
    enum status status;
};

extern const struct fault FAULT_IO;
extern const struct fault FAULT_NO_MEMORY;
extern const struct fault FAULT_INTERRUPTED;
extern const struct fault FAULT_EXISTS;
extern const struct fault FAULT_NOT_FOUND;
extern const struct fault FAULT_CHANGED;
extern const struct fault FAULT_GREW;
extern const struct fault FAULT_SKIPPED;
extern const struct fault FAULT_UNUSED_PATTERN;
extern const struct fault FAULT_ATTRIBUTES;
extern const struct fault FAULT_PRIVILEGES;
extern const struct fault FAULT_NAME_CLASH;
extern const struct fault FAULT_IN_THE_WAY;
extern const struct fault FAULT_HTTP_REFUSED;
extern const struct fault FAULT_USAGE;
extern const struct fault FAULT_NOT_AN_ARCHIVE;
extern const struct fault FAULT_NOTHING_CHECKED;
extern const struct fault FAULT_CORRUPT;
extern const struct fault FAULT_TRUNCATED;
extern const struct fault FAULT_HTML_PAGE;
extern const struct fault FAULT_LIMIT;
extern const struct fault FAULT_UNSAFE_PATH;
extern const struct fault FAULT_UNSUPPORTED;
extern const struct fault FAULT_MISSING;
extern const struct fault FAULT_LOCKED;
extern const struct fault FAULT_NETWORK;

enum {
    ERROR_MESSAGE_SIZE = 1024,
    ERROR_VALUE_SIZE = 256
};

struct error {
    const struct fault *fault;
    int os_error;                     /* errno behind a FAULT_IO, else 0 */
    const char *hint;                 /* what to do: static text, or NULL */
    char message[ERROR_MESSAGE_SIZE]; /* text that does not fit is cut, here and below */
    char expected[ERROR_VALUE_SIZE];  /* empty unless two values differ */
    char found[ERROR_VALUE_SIZE];
    char path[PATH_MAX]; /* the file or URL concerned; empty until someone knows it */
};

void error_format(struct error *err, const struct fault *fault, const char *format, ...)
    PRINTF_LIKE(3);
void error_format_os(struct error *err, const char *path, const char *action);
void error_prefix(struct error *err, const char *format, ...) PRINTF_LIKE(2);
void error_suffix(struct error *err, const char *format, ...) PRINTF_LIKE(2);
void error_put_path(struct error *err, const char *path);
void error_put_values(struct error *err, const char *expected, const char *found);
void error_put_numbers(struct error *err, uint64_t expected, uint64_t found);

/* Callers use the forms below. Each is false, so that `return error_set(...)` reads as failing,
 * and is visibly so, which lets compilers and analysers follow the error paths. */

static inline bool error_is_set(void)
{
    return false;
}

/* Starts a new error. No argument may point into *err. */
#define error_set(err, fault, ...) (error_format(err, fault, __VA_ARGS__), error_is_set())

/* Puts "context: " before the message. */
#define error_wrap(err, ...) (error_prefix(err, __VA_ARGS__), error_is_set())

/* Starts a new error from errno: "cannot ACTION: reason". `path` may be NULL. */
static inline bool error_os(struct error *err, const char *path, const char *action)
{
    error_format_os(err, path, action);
    return false;
}

static inline bool error_no_memory(struct error *err)
{
    return error_set(err, &FAULT_NO_MEMORY, "out of memory");
}

/* Names the file concerned, unless a callee has named one. */
static inline bool error_at(struct error *err, const char *path)
{
    error_put_path(err, path);
    return false;
}

static inline bool error_hint(struct error *err, const char *hint)
{
    err->hint = hint;
    return false;
}

static inline bool error_values(struct error *err, const char *expected, const char *found)
{
    error_put_values(err, expected, found);
    return false;
}

static inline bool error_numbers(struct error *err, uint64_t expected, uint64_t found)
{
    error_put_numbers(err, expected, found);
    return false;
}

/* Whether it ends a job that would otherwise pass over the file concerned. */
static inline bool error_is_fatal(const struct error *err)
{
    return err->fault == &FAULT_INTERRUPTED || err->fault == &FAULT_NO_MEMORY;
}

static inline bool error_is_damage(const struct error *err)
{
    return status_is_damage(err->fault->status);
}

#endif
