"""DAG-CBOR, CIDs, CAR files and Ed25519 keys, written apart from the product's."""
import base64
import dataclasses
import hashlib
import io
import struct

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
BASE36 = "0123456789abcdefghijklmnopqrstuvwxyz"


def base32(data):
    return "b" + base64.b32encode(data).decode().lower().rstrip("=")


def in_base(digits, data):
    number, text = int.from_bytes(data, "big"), ""
    while number:
        number, digit = divmod(number, len(digits))
        text = digits[digit] + text
    return digits[0] * (len(data) - len(data.lstrip(b"\0"))) + text


@dataclasses.dataclass(frozen=True)
class Cid:
    raw: bytes

    @classmethod
    def of(cls, data, codec=0x71):
        return cls(bytes([1, codec, 0x12, 32]) + hashlib.sha256(data).digest())

    @classmethod
    def parse(cls, text):
        return cls(base64.b32decode(text[1:].upper() + "=" * (-len(text[1:]) % 8)))

    def __str__(self):
        return base32(self.raw)


def head(major, n):
    if n < 24:
        return bytes([major << 5 | n])
    form = next(form for form in range(4) if n < 256 ** 2 ** form)
    return bytes([major << 5 | 24 + form]) + n.to_bytes(2 ** form, "big")


def encode(value):
    if value is None or isinstance(value, bool):
        return {False: b"\xf4", True: b"\xf5", None: b"\xf6"}[value]
    if isinstance(value, int):
        return head(0, value) if value >= 0 else head(1, -1 - value)
    if isinstance(value, float):
        return b"\xfb" + struct.pack(">d", value)
    if isinstance(value, bytes):
        return head(2, len(value)) + value
    if isinstance(value, str):
        return head(3, len(value.encode())) + value.encode()
    if isinstance(value, Cid):
        return head(6, 42) + encode(b"\0" + value.raw)
    if isinstance(value, list):
        return head(4, len(value)) + b"".join(map(encode, value))
    return head(5, len(value)) + b"".join(sorted(encode(k) + encode(v) for k, v in value.items()))


def decode(data):
    stream = io.BytesIO(data)

    def item():
        major, form = divmod(stream.read(1)[0], 32)
        raw = bytes([form]) if form < 24 else stream.read(2 ** (form - 24))
        n = int.from_bytes(raw, "big")
        return [lambda: n, lambda: -1 - n, lambda: stream.read(n), lambda: stream.read(n).decode(),
                lambda: [item() for _ in range(n)], lambda: {item(): item() for _ in range(n)},
                lambda: Cid(item()[1:]),
                lambda: struct.unpack(">d", raw)[0] if form == 27 else [False, True, None][n - 20],
                ][major]()

    return item()


def links(value):
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return [value] if isinstance(value, Cid) else [link for item in inner for link in links(item)]


def varint(n):
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)


def read_varint(stream):
    byte, = stream.read(1)
    return byte if byte < 128 else byte & 127 | read_varint(stream) << 7


def write_car(roots, blocks):
    sections = [encode({"roots": roots, "version": 1}), *(c.raw + data for c, data in blocks.items())]
    return b"".join(varint(len(section)) + section for section in sections)


def read_car(data):
    stream, sections = io.BytesIO(data), []
    while stream.tell() < len(data):
        sections.append(stream.read(read_varint(stream)))
    return decode(sections[0])["roots"], {Cid(one[:36]): one[36:] for one in sections[1:]}


class Key:
    def __init__(self, seed):
        secret = hashlib.sha256(repr(seed).encode()).digest()
        self.key = ed25519.Ed25519PrivateKey.from_private_bytes(secret)
        point = self.key.public_key().public_bytes(serialization.Encoding.Raw,
                                                   serialization.PublicFormat.Raw)
        self.public = b"\x08\x01\x12\x20" + point
        self.private = b"\x08\x01\x12\x40" + secret + point
        self.id = base32(self.public)
        self.peer_id = in_base(BASE58, b"\0\x24" + self.public)
        self.name = "k" + in_base(BASE36, b"\x01\x72\0\x24" + self.public)

    def sign(self, message):
        return self.key.sign(message)

    def save(self, path):
        path.write_bytes(self.private)
        return path

    def record(self, value, sequence=0, validity="2126-01-01T00:00:00Z"):
        """A V2 IPNS record."""
        data = encode({"Value": f"/ipfs/{value}".encode(), "Sequence": sequence, "TTL": 1,
                       "Validity": validity.encode(), "ValidityType": 0})
        return b"\x42\x40" + self.sign(b"ipns-signature:" + data) + b"\x4a" + varint(len(data)) + data


def record_data(record):
    """The signed members of an IPNS record."""
    stream = io.BytesIO(record)
    while True:
        key, n = read_varint(stream), read_varint(stream)
        content = stream.read(n) if key & 7 else b""
        if key >> 3 == 9:
            return decode(content)
