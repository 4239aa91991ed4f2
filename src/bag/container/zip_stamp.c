#include "zip_stamp.h"

#include <time.h>

#include "zip_name.h"

enum {
    MADE_ON_UNIX = 3,
    UNIX_TIME_ID = 0x5455,
    UNIX_TIME_HAS_MODIFIED = 1,
};

struct zip_stamp zip_stamp_of(const char *record, struct slice extra)
{
    struct slice times = zip_extra_field(extra, UNIX_TIME_ID);
    struct zip_stamp stamp = { .dos_time = (uint32_t)load_le(record + 12, 4) };

    if (times.len > 4 && times.data[0] & UNIX_TIME_HAS_MODIFIED)
        stamp.unix_time = (uint32_t)load_le(times.data + 1, 4);
    if (load_le(record + 5, 1) == MADE_ON_UNIX)
        stamp.mode = (uint16_t)load_le(record + 40, 2);
    return stamp;
}

struct instant zip_stamp_time(struct zip_stamp stamp)
{
    const int date = (int)(stamp.dos_time >> 16);
    const int time = (int)(stamp.dos_time & UINT16_MAX);
    struct tm parts = { .tm_year = 80 + (date >> 9),
                        .tm_mon = (date >> 5 & 15) - 1,
                        .tm_mday = date & 31,
                        .tm_hour = time >> 11,
                        .tm_min = time >> 5 & 63,
                        .tm_sec = (time & 31) * 2,
                        .tm_isdst = -1 };

    /* Unix time is signed for some writers and not for others, so its upper half is ambiguous. */
    if (stamp.unix_time != 0 && stamp.unix_time <= INT32_MAX)
        return (struct instant){ .seconds = stamp.unix_time };
    return (struct instant){ .seconds = date == 0 ? 0 : mktime(&parts) };
}
