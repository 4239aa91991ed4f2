#include "progress.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "archivist/core/human.h"
#include "archivist/core/instant.h"

#define ERASE_LINE "\r\033[K"

static const double REDRAW_SECONDS = 0.2;

enum {
    BAR_WIDTH = 20
};

static struct human amount(uint64_t n, const char *unit)
{
    return unit ? human_number(n) : human_size(n);
}

static void describe(struct buf *out, struct progress now, double rate)
{
    if (now.total > 0) {
        double share = MIN((double)now.done / (double)now.total, 1);

        buf_add_char(out, '[');
        for (int i = 0; i < BAR_WIDTH; i++)
            buf_add_char(out, i < (int)(share * BAR_WIDTH) ? '#' : '-');
        buf_printf(out, "] %s of ", amount(now.done, now.unit).text);
    }
    buf_add_str(out, amount(now.total > 0 ? now.total : now.done, now.unit).text);
    if (now.unit)
        buf_printf(out, " %s", now.unit);
    if (rate >= 1)
        buf_printf(out, ", %s/s", amount((uint64_t)rate, now.unit).text);
    if (rate > 0 && now.total > now.done)
        buf_printf(out, ", %s left",
                   human_duration((uint64_t)((double)(now.total - now.done) / rate) + 1).text);
}

static void draw(struct progress_line *line, struct progress now)
{
    double time = monotonic_seconds();

    if (line->started_at == 0 || now.unit != line->first.unit || now.done < line->first.done) {
        line->started_at = line->drawn_at = time;
        line->first = now;
    }
    if (time - line->drawn_at < REDRAW_SECONDS)
        return;

    struct buf text = { 0 };
    struct winsize window;
    bool sized = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0;

    describe(&text, now, (double)(now.done - line->first.done) / (time - line->started_at));
    /* A line that wraps could not be erased. */
    fprintf(stderr, ERASE_LINE "%.*s", (sized ? window.ws_col : 80) - 1, buf_str(&text));
    buf_free(&text);
    line->visible = true;
    line->drawn_at = time;
}

void progress_show(struct progress_line *line, struct progress now)
{
    if (ftrylockfile(stderr) != 0)
        return;
    draw(line, now);
    funlockfile(stderr);
}

void progress_erase(struct progress_line *line)
{
    flockfile(stderr);
    if (line->visible)
        fputs(ERASE_LINE, stderr);
    line->visible = false;
    funlockfile(stderr);
}
