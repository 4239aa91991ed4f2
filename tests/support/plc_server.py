"""Runs `plc serve`, and static hosting of a directory."""
import contextlib
import signal
import urllib.error
import urllib.request

from . import web
from .binary import Background

OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def get(url, method="GET", **headers):
    """The status, body and headers."""
    request = urllib.request.Request(url, method=method, headers={
        name.replace("_", "-"): value for name, value in headers.items()})
    try:
        reply = OPENER.open(request)
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read(), reply.headers


def metrics(url):
    """By name, less the prefix that all have."""
    samples = [line.split(" ") for line in get(url + "/metrics")[1].decode().splitlines() if line[0] != "#"]
    return {name.removeprefix("archivist_plc_"): int(value) for name, value in samples}


@contextlib.contextmanager
def serving(repo, *options):
    with Background("plc", "serve", "-C", repo, "--listen", "127.0.0.1:0", *options) as server:
        yield server.process.stdout.readline().split()[-1].decode()
        result = server.finish(signal.SIGTERM)
        assert result.status == 0, result


def static_host(directory):
    def answer(request):
        path = directory / request.path.lstrip("/")
        return web.Reply(path.read_bytes()) if path.is_file() else web.Reply(b"<html>no</html>", 404)

    return web.Server(answer)
