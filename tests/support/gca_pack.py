"""Reads and forges GCA1 packs without archivist, to check it against."""
import hashlib
import json
import zlib

import zstandard

MANIFEST = "manifest.jsonl"
RAW, ZSTD, ZLIB = 3, 1, 6


def records(pack):
    return [json.loads(line) for line in (pack / MANIFEST).read_bytes().split(b"\n") if line]


def record(pack, rel):
    return next(found for found in records(pack) if found.get("rel") == rel)


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def take_varint(data):
    length = next(i for i, byte in enumerate(data) if byte < 128) + 1
    return sum((byte & 127) << 7 * i for i, byte in enumerate(data[:length])), data[length:]


def index_of(bucket):
    """The entries of a bucket's index, once its CRC and trailer have been checked."""
    magic, length, crc = bucket[-16:-12], bucket[-12:-4], bucket[-4:]
    packed = bucket[-16 - int.from_bytes(length, "little"):-16]
    assert (magic, zlib.crc32(packed).to_bytes(4, "little")) == (b"GCA1", crc)
    *lines, last = zlib.decompress(packed).decode().splitlines(keepends=True)
    trailer = json.loads(last)
    assert trailer["index_body_sha256"] == hashlib.sha256("".join(lines).encode()).hexdigest()
    assert trailer["entries"] == len(lines)
    return [json.loads(line) for line in lines]


def read(pack, found):
    """The codec and contents of a file. Like gcc-ocf, it decodes only the first frame."""
    bucket = (pack / found["archive"]).read_bytes()
    blob = bucket[found["archive_offset"]:][:found["archive_length"]]
    entry, = [entry for entry in index_of(bucket)
              if entry["offset"] == found["archive_offset"] and "alias" not in entry]
    assert entry["blob_sha256"] == found["blob_sha256"] == hashlib.sha256(blob).hexdigest()
    assert (entry["length"], entry["blob_crc32"]) == (len(blob), zlib.crc32(blob))
    assert blob[:12] == b"GCC\6\0\0\4MBN\1\0"
    size, rest = take_varint(blob[13:])
    length, rest = take_varint(rest)
    assert (rest[0], len(rest) - 1) == (0, length)
    data = {RAW: bytes, ZSTD: zstandard.decompress, ZLIB: zlib.decompress}[blob[12]](rest[1:])
    assert (len(data), hashlib.sha256(data).hexdigest()) == (size, found["sha256"])
    return blob[12], data


def check_lookups(pack):
    """gcc-ocf takes a record's entry by its name, then by the end of its name, then by its place."""
    for found in records(pack):
        if "archive" in found:
            named = {entry["rel"]: entry for entry in index_of((pack / found["archive"]).read_bytes())}
            ending = [entry for rel, entry in named.items() if rel.endswith("/" + found["rel"])]
            entry = named.get(found["rel"], ending[0] if len(ending) == 1 else None)
            assert entry is None or entry["offset"] == found["archive_offset"], found


def blob(data, codec=RAW, size=None):
    return (b"GCC\6\0\0\4MBN\1\0" + bytes([codec]) + varint(len(data) if size is None else size)
            + varint(len(data)) + b"\0" + data)


def forge(pack, blobs, more_records=()):
    """The least that makes a pack. `blobs` is pairs of a record's own fields and a blob."""
    pack.mkdir()
    body, entries, manifest = b"", [], list(more_records)
    for fields, data in blobs:
        entries.append({"rel": fields["rel"].replace("\0", ""), "offset": len(body),
                        "length": len(data)})
        manifest.append({**fields, "archive": "bucket_00.gca", "archive_offset": len(body),
                         "archive_length": len(data)})
        body += data
    index = zlib.compress("".join(json.dumps(entry) + "\n" for entry in entries).encode())
    (pack / "bucket_00.gca").write_bytes(body + index + b"GCA1" + len(index).to_bytes(8, "little")
                                         + zlib.crc32(index).to_bytes(4, "little"))
    (pack / MANIFEST).write_text("".join(json.dumps(line) + "\n" for line in manifest))
    return pack
