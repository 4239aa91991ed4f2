"""A directory on loopback that makes each page when it is asked for, and so may be of any size."""
import ctypes
import random
import threading

from support import plc_data, web

from .harness import HELPERS, archivist

GAP = 300  # milliseconds between operations
GROUP = 5  # operations, of which all but the last start a DID


class GeneratedDirectory(web.Server):
    """`count` may be raised. One DID in `signed_one_in`, which must be 1 or a prime, is valid."""

    def __init__(self, count, signed_one_in=1):
        super().__init__()
        self.count, self.signed_one_in = count, signed_one_in
        self.lock = threading.Lock()
        self.library = ctypes.CDLL(HELPERS / "libsign_export.so")
        self.library.generator_new.restype = ctypes.c_void_p
        self.library.generator_page.restype = ctypes.c_char_p
        self.generator = ctypes.c_void_p(self.library.generator_new(ctypes.c_uint64(signed_one_in)))

    def lines(self, first, count, sequenced=False):
        numbers = first, min(first + count, self.count), plc_data.START, GAP
        with self.lock:
            return self.library.generator_page(self.generator, *map(ctypes.c_int64, numbers),
                                               ctypes.c_bool(sequenced))

    def answer(self, request):
        self.requests.clear()
        after, count = request.query.get("after", [""])[0], int(request.query["count"][0])
        if after.isdigit():
            return web.Reply(self.lines(int(after), count, sequenced=True))
        first = (plc_data.millis_of(after) - plc_data.START) // GAP + 1 if after else 0
        return web.Reply(self.lines(max(first, 0), count))

    def valid_dids(self, most):
        """From all over the export, in no order."""
        numbers = range(0, self.count, self.signed_one_in)
        chosen = random.Random(1).sample(numbers, min(most, len(numbers)))
        return [self.lines(number, 1).split(b'"')[3].decode()
                for number in chosen if number % GROUP != GROUP - 1]

    def sync(self, repo, *options):
        return archivist("plc", "sync", "-C", repo, "--origin", self.url, "--rate", 0, *options)
