/* progress.h: the progress line on standard error. */
#ifndef ARCHIVIST_CLI_OUTPUT_PROGRESS_H
#define ARCHIVIST_CLI_OUTPUT_PROGRESS_H

#include "archivist/core/report.h"

/* A zeroed line is valid. */
struct progress_line {
    bool visible;
    double drawn_at;

    /* The rate is reckoned from the first report of the same task. */
    double started_at;
    struct progress first;
};

/* Draws the line, unless the task has only just begun or the line was only just drawn. Any
 * thread may call this. */
void progress_show(struct progress_line *line, struct progress now);

/* Call before printing anything else. While a job runs, hold stderr's lock over both. */
void progress_erase(struct progress_line *line);

#endif
