#include "archivist/core/report.h"

#include <stdarg.h>
#include <stdio.h>

static void drop_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    (void)self;
    (void)severity;
    (void)what;
}

struct reporter reporter_silent(void)
{
    return (struct reporter){ .finding = drop_finding };
}

static void filter_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    const struct finding_filter *filter = (struct finding_filter *)self;

    if (!filter->to || severity != filter->severity)
        return;
    filter->to->errors += severity == SEVERITY_ERROR;
    filter->to->finding(filter->to, severity, what);
}

struct finding_filter finding_filter(struct reporter *to, enum severity severity)
{
    return (struct finding_filter){ { .finding = filter_finding }, to, severity };
}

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

/* A struct error is mostly unused room, so a queue holds this, followed by the four texts. */
struct packed_finding {
    enum severity severity;
    const struct fault *fault;
    const char *hint;
};

static void enqueue(struct reporter *self, enum severity severity, const struct error *what)
{
    struct buf *packed = &((struct finding_queue *)self)->packed;
    const struct packed_finding head = { severity, what->fault, what->hint };

    buf_add(packed, slice_of(&head, sizeof head));
    buf_printf(packed, "%s%c%s%c%s%c%s%c", what->message, 0, what->expected, 0, what->found, 0,
               what->path, 0);
}

struct reporter *finding_queue_open(struct finding_queue *queue)
{
    queue->reporter = (struct reporter){ .finding = enqueue };
    return &queue->reporter;
}

bool finding_queue_drain(struct finding_queue *queue, struct reporter *to, struct error *err)
{
    if (!buf_check(&queue->packed, err))
        return false;
    for (struct slice rest = buf_slice(&queue->packed); rest.len > 0;) {
        struct packed_finding head;
        struct error what;
        char *const texts[] = { what.message, what.expected, what.found, what.path };

        memcpy(&head, rest.data, sizeof head);
        rest = slice_from(rest, sizeof head);
        for (size_t i = 0; i < COUNT_OF(texts); i++)
            rest = slice_from(rest, (size_t)(stpcpy(texts[i], rest.data) - texts[i]) + 1);
        what.fault = head.fault;
        what.hint = head.hint;
        what.os_error = 0;
        report_finding(to, head.severity, NULL, &what);
    }
    buf_clear(&queue->packed);
    return true;
}

void finding_queue_free(struct finding_queue *queue)
{
    buf_free(&queue->packed);
}
