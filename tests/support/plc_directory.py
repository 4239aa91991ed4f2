"""A stand-in for a did:plc directory's /export. Needs only the standard library.

`python3 -m support.plc_directory COUNT` serves that many invented operations, prints its URL, and
stops when its standard input is closed.
"""
import bisect
import email.utils
import sys

from . import plc_data, web


class Directory(web.Server):
    """`repeats` is the server that stores microseconds, and so sends the millisecond of `after`
    again. Otherwise the rest of that millisecond is skipped.

    `tamper(number, reply)` may change or replace the reply to each request, counted from 1.

    `lines` is in the order of time. The sequenced export has the order of publication, and its
    numbers rise by `step`. `clock`, if set, is the time that replies give, in milliseconds.
    """

    def __init__(self, lines, repeats=False, tamper=None, page=1000, step=1):
        super().__init__()
        self.lines, self.times, self.arrivals = [], [], []
        self.step, self.clock = step, None
        self.repeats, self.tamper, self.page = repeats, tamper, page
        self.publish(lines)

    def publish(self, lines):
        """A line that is older than others is a latecomer, and takes its place among them."""
        for line in lines:
            time = plc_data.time_of(line)
            place = bisect.bisect_right(self.times, time)
            self.lines.insert(place, line)
            self.times.insert(place, time)
            self.arrivals.append(line)

    def sequenced(self, after=0, count=None):
        first = after // self.step
        return [plc_data.sequenced(line, number * self.step)
                for number, line in enumerate(self.arrivals[first:][:count], first + 1)]

    def select(self, after, count):
        if after.isdigit():
            return self.sequenced(int(after), count)
        find = bisect.bisect_left if self.repeats else bisect.bisect_right
        first = find(self.times, plc_data.millis_of(after)) if after else 0
        return self.lines[first:first + count]

    def answer(self, request):
        if request.path != "/export":
            return web.Reply(b'{"message":"not found"}', 404)
        count = min(int(request.query.get("count", [1000])[0]), self.page)
        reply = web.Reply(b"\n".join(self.select(request.query.get("after", [""])[0], count)),
                          headers={"Content-Type": "application/jsonlines"})
        if self.clock:
            reply.headers["Date"] = email.utils.formatdate(self.clock // 1000, usegmt=True)
        return self.tamper and self.tamper(len(self.requests), reply) or reply


if __name__ == "__main__":
    with Directory(plc_data.generate(int(sys.argv[1]))) as directory:
        print(directory.url, flush=True)
        sys.stdin.read()
