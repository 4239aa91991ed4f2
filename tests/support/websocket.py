"""Just enough of a WebSocket client to test a server. Needs only the standard library."""
import socket
import urllib.parse

TEXT, CLOSE, PING, PONG = 1, 8, 9, 10
KEY, ACCEPT = "dGhlIHNhbXBsZSBub25jZQ==", "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="  # RFC 6455's example


def frame(opcode, payload=b""):
    mask = b"\x01\x02\x03\x04"
    size = bytes([0x80 | len(payload)]) if len(payload) < 126 else b"\xfe" + len(payload).to_bytes(2, "big")
    return bytes([0x80 | opcode]) + size + mask + bytes(b ^ mask[i % 4] for i, b in enumerate(payload))


class WebSocket:
    """`status` is that of the handshake. `early` is sent along with the request."""

    def __init__(self, url, key=KEY, early=b""):
        parts = urllib.parse.urlsplit(url)
        self.socket = socket.create_connection((parts.hostname, parts.port), timeout=60)
        self.file = self.socket.makefile("rb")
        self.socket.sendall((f"GET {parts.path}?{parts.query} HTTP/1.1\r\nHost: {parts.netloc}\r\n"
                             "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
                             f"Sec-WebSocket-Key: {key}\r\n\r\n").encode() + early)
        self.status = int(self.file.readline().split()[1])
        headers = b"".join(iter(self.file.readline, b"\r\n"))
        assert self.status != 101 or ACCEPT.encode() in headers

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def send(self, opcode, payload=b""):
        self.socket.sendall(frame(opcode, payload))

    def receive(self):
        """The next frame's opcode and payload."""
        first, size = self.file.read(2)
        assert first & 0xf0 == 0x80 and size < 128
        if size >= 126:
            size = int.from_bytes(self.file.read(2 if size == 126 else 8), "big")
        return first & 0xf, self.file.read(size)

    def messages(self, count):
        found, pings = [], 0
        while len(found) < count:
            opcode, payload = self.receive()
            assert opcode in (TEXT, PING), payload
            if opcode == PING:
                pings += 1
                assert pings < 3, f"only {len(found)} messages came"
                self.send(PONG, payload)
            else:
                found.append(payload)
        return found

    def closing(self):
        """The close's code and reason, and how many messages came before it. Answers no ping."""
        count = 0
        while (got := self.receive())[0] != CLOSE:
            count += got[0] == TEXT
        return int.from_bytes(got[1][:2], "big"), got[1][2:].decode(), count
