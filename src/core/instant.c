#include "archivist/core/instant.h"

#include <stdio.h>
#include <time.h>

#include "archivist/core/buf.h"

enum {
    DECIMALS_MAX = 9,
    NANOS_PER_MILLI = 1000000,
};

/* The number that two digits spell, or one that fails every range check. */
static int two_digits(const char *at)
{
    return ascii_is_digit(at[0]) && ascii_is_digit(at[1]) ? (at[0] - '0') * 10 + (at[1] - '0')
                                                          : 10000;
}

static bool parse_date(const char *at, int64_t *days)
{
    static const int before[13] = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365 };
    const int days_to_1970 = 719528;
    int year = two_digits(at) * 100 + two_digits(at + 2);
    int month = two_digits(at + 5);
    int day = two_digits(at + 8);
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

    if (at[4] != '-' || at[7] != '-' || year > 9999 || month < 1 || month > 12 || day < 1 ||
        day > before[month] - before[month - 1] + (leap && month == 2))
        return false;

    int earlier_leap_years = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    *days = 365 * year + earlier_leap_years + before[month - 1] + (leap && month > 2) + (day - 1) -
            days_to_1970;
    return true;
}

/* "HH:MM" as seconds, or -1. */
static int parse_clock(const char *at)
{
    int hours = two_digits(at);
    int minutes = two_digits(at + 3);

    return at[2] == ':' && hours < 24 && minutes < 60 ? hours * 3600 + minutes * 60 : -1;
}

static bool parse_zone(struct slice zone, int *east)
{
    if (zone.len == 1) {
        *east = 0;
        return zone.data[0] == 'Z' || zone.data[0] == 'z';
    }
    if (zone.len != strlen("+HH:MM") || (zone.data[0] != '+' && zone.data[0] != '-'))
        return false;

    int size = parse_clock(zone.data + 1);
    *east = zone.data[0] == '+' ? size : -size;
    return size >= 0;
}

bool instant_parse(struct slice text, struct instant *out)
{
    const char *at = text.data;
    size_t pos = strlen("YYYY-MM-DDTHH:MM:SS");
    int64_t days;
    int32_t nanos = 0;
    int east;

    if (text.len <= pos || !parse_date(at, &days) || (at[10] != 'T' && at[10] != 't'))
        return false;
    int clock = parse_clock(at + 11);
    int second = two_digits(at + 17);
    if (clock < 0 || at[16] != ':' || second > 59)
        return false;

    if (at[pos] == '.') {
        size_t first = ++pos;

        for (int32_t unit = 100000000; unit > 0 && pos < text.len && ascii_is_digit(at[pos]);
             unit /= 10)
            nanos += (at[pos++] - '0') * unit;
        if (pos == first)
            return false;
    }
    if (!parse_zone(slice_from(text, pos), &east))
        return false;
    *out = (struct instant){ days * 86400 + clock + second - east, nanos };
    return true;
}

struct instant_text instant_format(struct instant time, int decimals)
{
    struct instant_text out;
    time_t seconds = time.seconds;
    struct tm utc = { 0 };
    char fraction[16];

    gmtime_r(&seconds, &utc);
    snprintf(fraction, sizeof fraction, ".%0*d", DECIMALS_MAX, time.nanos);
    size_t len = strftime(out.text, sizeof out.text, "%04Y-%m-%dT%H:%M:%S", &utc);
    snprintf(out.text + len, sizeof out.text - len, "%.*sZ", decimals ? decimals + 1 : 0, fraction);
    return out;
}

int instant_compare(struct instant a, struct instant b)
{
    return a.seconds != b.seconds ? ORDER(a.seconds, b.seconds) : ORDER(a.nanos, b.nanos);
}

int64_t instant_to_millis(struct instant time)
{
    return time.seconds * 1000 + time.nanos / NANOS_PER_MILLI;
}

struct instant instant_from_millis(int64_t millis)
{
    int64_t part = (millis % 1000 + 1000) % 1000;

    return (struct instant){ (millis - part) / 1000, (int32_t)part * NANOS_PER_MILLI };
}

struct instant instant_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (struct instant){ now.tv_sec, (int32_t)now.tv_nsec };
}

double monotonic_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
