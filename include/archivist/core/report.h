/* report.h: how a job tells its caller about findings and progress, and goes on. */
#ifndef ARCHIVIST_CORE_REPORT_H
#define ARCHIVIST_CORE_REPORT_H

#include "archivist/core/buf.h"

enum severity {
    SEVERITY_WARNING, /* never changes the exit status */
    SEVERITY_ERROR,
};

struct progress {
    uint64_t done, total; /* total is 0 when unknown */
    const char *unit;     /* plural, or NULL for bytes */
};

/* Called only from the thread that started the job, except for `progress`. That and `note` may be
 * NULL. */
struct reporter {
    void (*finding)(struct reporter *self, enum severity severity, const struct error *what);
    void (*progress)(struct reporter *self, struct progress progress);
    void (*note)(struct reporter *self, const char *text);
    uint64_t errors; /* counted by report_finding() */
};

/* One that only counts the errors. */
struct reporter reporter_silent(void);

/* One that passes on the findings of one severity, if `to` is not NULL. */
struct finding_filter {
    struct reporter reporter;
    struct reporter *to;
    enum severity severity;
};
struct finding_filter finding_filter(struct reporter *to, enum severity severity);

/* Reports `what`, at `path` unless it names a file already. `path` may be NULL. */
void report_finding(struct reporter *reporter, enum severity severity, const char *path,
                    struct error *what);

static inline void report_error(struct reporter *reporter, const char *path, struct error *what)
{
    report_finding(reporter, SEVERITY_ERROR, path, what);
}

/* Reports a warning that has only a message. */
void report_warning(struct reporter *reporter, const struct fault *fault, const char *path,
                    const char *format, ...) PRINTF_LIKE(4);

void report_progress(struct reporter *reporter, uint64_t done, uint64_t total, const char *unit);

/* Tells of a step that is no finding, for --verbose. */
void report_note(struct reporter *reporter, const char *format, ...) PRINTF_LIKE(2);

/* Holds the findings of a task on another thread until its turn comes. */
struct finding_queue {
    struct reporter reporter;
    struct buf packed;
};

/* Gives the reporter that fills the queue, which must have been zeroed or drained. */
struct reporter *finding_queue_open(struct finding_queue *queue);

/* Passes the findings on in order. Fails if memory ran out and some were lost. */
bool finding_queue_drain(struct finding_queue *queue, struct reporter *to, struct error *err);
void finding_queue_free(struct finding_queue *queue);

#endif
