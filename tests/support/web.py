"""A loopback HTTP server whose answers a test decides. Needs only the standard library."""
import dataclasses
import http.server
import threading
import time
import urllib.parse


@dataclasses.dataclass
class Request:
    method: str
    path: str
    query: dict  # of lists
    headers: dict
    body: bytes
    time: float


@dataclasses.dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = dataclasses.field(default_factory=dict)
    cut_at: int = None  # hang up after this many bytes of the body
    delay: float = 0
    trailers: dict = None  # makes the body chunked


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *args):
        pass

    def respond(self):
        url = urllib.parse.urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, url.path, urllib.parse.parse_qs(url.query),
                          self.headers, body, time.monotonic())
        self.server.requests.append(request)
        reply = self.server.answer(request)
        time.sleep(reply.delay)
        self.send_response_only(reply.status)
        headers = {"Date": self.date_time_string(), "Content-Length": len(reply.body),
                   **reply.headers}
        if reply.trailers:
            del headers["Content-Length"]
            headers["Transfer-Encoding"] = "chunked"
            chunk = b"%x\r\n%s\r\n" % (len(reply.body), reply.body) if reply.body else b""
            fields = "".join(f"{name}: {value}\r\n" for name, value in reply.trailers.items())
            reply = Reply(chunk + f"0\r\n{fields}\r\n".encode())
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body[:reply.cut_at])
        self.close_connection |= reply.cut_at is not None

    do_GET = do_POST = do_PUT = respond


class Server(http.server.ThreadingHTTPServer):
    """Use it in a `with` block. `answer` takes a Request and gives a Reply."""

    def __init__(self, answer=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        if answer:
            self.answer = answer

    def handle_error(self, request, client_address):
        """Clients are killed on purpose, so a broken connection is nothing to tell of."""
        try:
            raise
        except ConnectionError:
            pass

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()
