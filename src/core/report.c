#include "archivist/core/report.h"

#include <stdarg.h>
#include <stdio.h>

void report_finding(struct reporter *reporter, enum severity severity, const char *path,
                    struct error *what)
{
    error_at(what, path);
    reporter->errors += severity == SEVERITY_ERROR;
    reporter->finding(reporter, severity, what);
}

void report_warning(struct reporter *reporter, const struct fault *fault, const char *path,
                    const char *format, ...)
{
    struct error what;
    va_list args;

    error_set(&what, fault, "%s", "");
    va_start(args, format);
    vsnprintf(what.message, sizeof what.message, format, args);
    va_end(args);
    report_finding(reporter, SEVERITY_WARNING, path, &what);
}

void report_progress(struct reporter *reporter, uint64_t done, uint64_t total, const char *unit)
{
    if (reporter->progress)
        reporter->progress(reporter, (struct progress){ done, total, unit });
}

void report_note(struct reporter *reporter, const char *format, ...)
{
    char text[ERROR_MESSAGE_SIZE];
    va_list args;

    if (!reporter->note)
        return;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    reporter->note(reporter, text);
}
