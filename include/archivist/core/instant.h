/* instant.h: points in time and their RFC 3339 spelling. Ignores the locale and the time zone. */
#ifndef ARCHIVIST_CORE_INSTANT_H
#define ARCHIVIST_CORE_INSTANT_H

#include "archivist/core/slice.h"

struct instant {
    int64_t seconds; /* since 1970-01-01T00:00:00Z */
    int32_t nanos;   /* 0 to 999,999,999 */
};

/* Holds anything that instant_parse() accepts or instant_format() writes. */
struct instant_text {
    char text[40];
};

/* Reads "2023-03-01T01:55:44.5Z": up to nine decimals, then Z or an offset such as -04:00. */
bool instant_parse(struct slice text, struct instant *out);

/* Writes UTC with exactly `decimals` (0 to 9) digits after the second. */
struct instant_text instant_format(struct instant time, int decimals);

int instant_compare(struct instant a, struct instant b);

/* Whole milliseconds since 1970, rounded down, and back. */
int64_t instant_to_millis(struct instant time);
struct instant instant_from_millis(int64_t millis);

struct instant instant_now(void);

/* Seconds on a clock that never steps, for measuring and pacing. */
double monotonic_seconds(void);

#endif
