"""Invents a directory's export, and works out what the plcbundle text says of it.

The operations have the size and entropy of real ones, but no valid signature. Needs only the
standard library.
"""
import base64
import datetime
import hashlib
import json
import random

BUNDLE = 10_000
START = 1_700_000_000_000
BASE32 = bytes(b"abcdefghijklmnopqrstuvwxyz234567"[i % 32] for i in range(256))
BASE58 = bytes(b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"[i % 58]
               for i in range(256))

OPERATION = ('{"sig":"%s","prev":null,"type":"plc_operation","services":{"atproto_pds":{"type":'
             '"AtprotoPersonalDataServer","endpoint":"https://pds%d.example.com"}},"alsoKnownAs":'
             '["at://%s.example.com"],"rotationKeys":["did:key:zQ3sh%s","did:key:zQ3sh%s"],'
             '"verificationMethods":{"atproto":"did:key:zQ3sh%s"}}')
OLD_ORDER = '{{"did":"{0}","operation":{3},"cid":"{1}","nullified":false,"createdAt":"{2}"}}'
NEW_ORDER = '{{"did":"{0}","cid":"{1}","createdAt":"{2}","operation":{3},"nullified":false}}'


def spell(millis):
    time = datetime.datetime.fromtimestamp(millis // 1000, datetime.timezone.utc)
    return f"{time:%Y-%m-%dT%H:%M:%S}.{millis % 1000:03}Z"


def millis_of(text):
    return round(datetime.datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp() * 1000)


def time_of(line):
    at = line.index(b'"createdAt":"') + len(b'"createdAt":"')
    return millis_of(line[at:line.index(b'"', at)].decode())


def generate(count, seed=1, start=START, layout=NEW_ORDER, gaps=(0, 0, 0, 1, 1, 2, 40, 900)):
    """Yields lines. Most share a millisecond with a neighbour, and so does every 1,000th."""
    rng = random.Random(seed)

    def text(alphabet, length):
        return rng.randbytes(length).translate(alphabet).decode()

    hosts = [(text(BASE58, 44), text(BASE58, 44)) for _ in range(20)]
    dids = []
    millis = start
    for position in range(count):
        if 3 < position % 1000 < 997:
            millis += rng.choice(gaps)
        if not dids or rng.random() < 0.8:
            dids.append("did:plc:" + text(BASE32, 24))
        host = rng.randrange(len(hosts))
        handle = text(BASE32, 10) + ('é\u2028\\"' if position % 97 == 0 else "")
        signature = base64.urlsafe_b64encode(rng.randbytes(64)).decode().rstrip("=")
        operation = OPERATION % (signature, host, handle, *hosts[host], text(BASE58, 44))
        did = dids[-1] if rng.random() < 0.8 else rng.choice(dids)
        yield layout.format(did, "bafyrei" + text(BASE32, 52), spell(millis), operation).encode()


def tiny(count):
    """The shortest lines that make an archive, for where only their number matters."""
    return [b'{"did":"did:plc:%d","cid":"%d","createdAt":"%s","operation":{}}'
            % (i % 7, i % 10, spell(i).encode())
            for i in range(count)]


def sequenced(line, seq):
    """The line as the sequenced export has it."""
    op = json.loads(line)
    return json.dumps({"did": op["did"], "cid": op["cid"], "seq": seq, "createdAt": op["createdAt"],
                       "operation": op["operation"], "type": "sequenced_op"},
                      separators=(",", ":"), ensure_ascii=False).encode()


def joined(lines):
    return b"".join(line + b"\n" for line in lines)


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def chain_hash(parent, content_hash):
    return sha256(f"{parent or 'plcbundle:genesis'}:{content_hash}".encode())


def entries(lines):
    """The index entries for these lines, less the keys that depend on the compressor or clock."""
    found = []
    for first in range(0, len(lines) - BUNDLE + 1, BUNDLE):
        part = lines[first:first + BUNDLE]
        content = joined(part)
        parent = found[-1]["hash"] if found else ""
        found.append({
            "bundle_number": len(found) + 1,
            "start_time": json.loads(part[0])["createdAt"],
            "end_time": json.loads(part[-1])["createdAt"],
            "operation_count": BUNDLE,
            "did_count": len({json.loads(line)["did"] for line in part}),
            "hash": chain_hash(parent, sha256(content)),
            "content_hash": sha256(content),
            "parent": parent,
            "uncompressed_size": len(content),
            "cursor": found[-1]["end_time"] if found else "",
        })
    return found
