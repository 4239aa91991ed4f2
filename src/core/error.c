#include "archivist/core/error.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const struct fault FAULT_IO = { "io-error", STATUS_FAILED };
const struct fault FAULT_NO_MEMORY = { "out-of-memory", STATUS_FAILED };
const struct fault FAULT_INTERRUPTED = { "interrupted", STATUS_FAILED };
const struct fault FAULT_EXISTS = { "exists", STATUS_FAILED };
const struct fault FAULT_NOT_FOUND = { "not-found", STATUS_FAILED };
const struct fault FAULT_CHANGED = { "source-changed", STATUS_FAILED };
const struct fault FAULT_SKIPPED = { "skipped", STATUS_FAILED };
const struct fault FAULT_GREW = { "source-grew", STATUS_FAILED };
const struct fault FAULT_UNUSED_PATTERN = { "unused-pattern", STATUS_FAILED };
const struct fault FAULT_ATTRIBUTES = { "attributes-lost", STATUS_FAILED };
const struct fault FAULT_PRIVILEGES = { "privileges-withheld", STATUS_FAILED };
const struct fault FAULT_NAME_CLASH = { "name-clash", STATUS_FAILED };
const struct fault FAULT_IN_THE_WAY = { "in-the-way", STATUS_FAILED };
const struct fault FAULT_HTTP_REFUSED = { "http-refused", STATUS_FAILED };
const struct fault FAULT_USAGE = { "usage", STATUS_USAGE };
const struct fault FAULT_NOT_AN_ARCHIVE = { "not-an-archive", STATUS_USAGE };
const struct fault FAULT_NOTHING_CHECKED = { "nothing-checked", STATUS_USAGE };
const struct fault FAULT_CORRUPT = { "corrupt", STATUS_CORRUPT };
const struct fault FAULT_TRUNCATED = { "truncated", STATUS_CORRUPT };
const struct fault FAULT_HTML_PAGE = { "html-page", STATUS_CORRUPT };
const struct fault FAULT_LIMIT = { "limit-exceeded", STATUS_CORRUPT };
const struct fault FAULT_UNSAFE_PATH = { "unsafe-path", STATUS_CORRUPT };
const struct fault FAULT_UNSUPPORTED = { "unsupported", STATUS_UNSUPPORTED };
const struct fault FAULT_MISSING = { "missing", STATUS_MISSING };
const struct fault FAULT_LOCKED = { "locked", STATUS_TRY_LATER };
const struct fault FAULT_NETWORK = { "network", STATUS_TRY_LATER };

bool status_is_damage(enum status status)
{
    return status >= STATUS_CORRUPT && status <= STATUS_MISMATCH;
}

enum status status_worse(enum status a, enum status b)
{
    /* "Try later" promises that waiting is enough, so any other failure outranks it. */
    if (a == STATUS_TRY_LATER && b != STATUS_OK)
        return b;
    if (b == STATUS_TRY_LATER && a != STATUS_OK)
        return a;
    return a > b ? a : b;
}

void error_format(struct error *err, const struct fault *fault, const char *format, ...)
{
    va_list args;

    err->fault = fault;
    err->os_error = 0;
    err->hint = NULL;
    err->expected[0] = err->found[0] = err->path[0] = '\0';
    va_start(args, format);
    vsnprintf(err->message, sizeof err->message, format, args);
    va_end(args);
}

void error_format_os(struct error *err, const char *path, const char *action)
{
    int os_error = errno;
    char room[128];

    error_format(err, &FAULT_IO, "cannot %s: %s", action, strerror_r(os_error, room, sizeof room));
    err->os_error = os_error;
    error_put_path(err, path);
}

void error_prefix(struct error *err, const char *format, ...)
{
    char context[ERROR_MESSAGE_SIZE / 2];
    va_list args;

    va_start(args, format);
    vsnprintf(context, sizeof context, format, args);
    va_end(args);

    size_t shift = strlen(context) + 2;
    size_t kept = strnlen(err->message, sizeof err->message - shift - 1);
    memmove(err->message + shift, err->message, kept);
    err->message[shift + kept] = '\0';
    memcpy(err->message, context, shift - 2);
    err->message[shift - 2] = ':';
    err->message[shift - 1] = ' ';
}

void error_suffix(struct error *err, const char *format, ...)
{
    size_t len = strlen(err->message);
    va_list args;

    va_start(args, format);
    vsnprintf(err->message + len, sizeof err->message - len, format, args);
    va_end(args);
}

void error_put_path(struct error *err, const char *path)
{
    if (path && !err->path[0])
        snprintf(err->path, sizeof err->path, "%s", path);
}

void error_put_values(struct error *err, const char *expected, const char *found)
{
    snprintf(err->expected, sizeof err->expected, "%s", *expected ? expected : "none");
    snprintf(err->found, sizeof err->found, "%s", *found ? found : "none");
}

void error_put_numbers(struct error *err, uint64_t expected, uint64_t found)
{
    snprintf(err->expected, sizeof err->expected, "%" PRIu64, expected);
    snprintf(err->found, sizeof err->found, "%" PRIu64, found);
}
