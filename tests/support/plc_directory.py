"""A stand-in for a did:plc directory's /export. Needs only the standard library.

`python3 -m support.plc_directory COUNT` serves that many invented operations, prints its URL, and
stops when its standard input is closed.
"""
import bisect
import sys

from . import plc_data, web


class Directory(web.Server):
    """`repeats` is the server that stores microseconds, and so sends the millisecond of `after`
    again. Otherwise the rest of that millisecond is skipped.

    `tamper(number, reply)` may change or replace the reply to each request, counted from 1.
    """

    def __init__(self, lines, repeats=False, tamper=None, page=1000):
        super().__init__()
        self.lines, self.times = [], []
        self.repeats, self.tamper, self.page = repeats, tamper, page
        self.publish(lines)

    def publish(self, lines):
        lines = list(lines)
        self.lines += lines
        self.times += [plc_data.time_of(line) for line in lines]

    def answer(self, request):
        if request.path != "/export":
            return web.Reply(b'{"message":"not found"}', 404)
        first = 0
        if "after" in request.query:
            find = bisect.bisect_left if self.repeats else bisect.bisect_right
            first = find(self.times, plc_data.millis_of(request.query["after"][0]))
        count = min(int(request.query["count"][0]), self.page)
        reply = web.Reply(b"\n".join(self.lines[first:first + count]),
                          headers={"Content-Type": "application/jsonlines"})
        return self.tamper and self.tamper(len(self.requests), reply) or reply


if __name__ == "__main__":
    with Directory(plc_data.generate(int(sys.argv[1]))) as directory:
        print(directory.url, flush=True)
        sys.stdin.read()
