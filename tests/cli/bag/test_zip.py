"""Intact zips as other programs write them."""
import random
import struct
import subprocess
import zipfile
import zlib

import pytest

from support import bags, trees
from support.binary import run

NOISE = random.Random(1).randbytes(50_000)
WORDS = " ".join(str(int(random.Random(i).expovariate(0.01))) for i in range(40_000)).encode()
PAYLOAD = {"a": b"A", "empty": b"", "far": NOISE * 3, "noise": NOISE, "words": WORDS, "run": bytes(200_000)}


class RawName(zipfile.ZipInfo):
    """A name that is written as these bytes, with no flag for UTF-8."""
    def __init__(self, raw, extra=b""):
        super().__init__(raw.decode("latin-1"))
        self.extra = extra

    def _encodeFilenameFlags(self):
        return self.filename.encode("latin-1"), self.flag_bits


def verdict(path):
    result = run("bag", "verify", path, "--json", status=None)
    return result.status, result.codes(), result.codes("warning")


def zip_with(tmp_path, bag, name_of):
    with zipfile.ZipFile(tmp_path / "bag.zip", "w") as out:
        for name, data in bag.items():
            out.writestr(name_of(name), data)
    return tmp_path / "bag.zip"


def with_unicode_path(name):
    raw = f"bag/{name}".encode("ascii", "replace")
    field = struct.pack("<BI", 1, zlib.crc32(raw)) + f"bag/{name}".encode()
    return RawName(raw, struct.pack("<HH", 0x7075, len(field)) + field)


@pytest.mark.parametrize("name_of", [
    lambda name: RawName(f"bag/{name}".encode("cp437")),
    lambda name: RawName(f"bag/{name}".encode()),
    with_unicode_path,
    lambda name: f"bag/{name}".replace("/", "\\"),
    lambda name: "bag/" + name.replace("/", "\\"),
    lambda name: f"./bag/{name}",
    lambda name: f"transfer/2024/bag/{name}",
], ids=["cp437", "unflagged-utf-8", "unicode-path", "backslashes", "mixed", "dot-slash", "deep"])
def test_names_are_read_as_they_would_be_unpacked(tmp_path, name_of):
    bag = bags.bag_files({"d/Müller": b"A"})
    assert verdict(zip_with(tmp_path, bag, name_of)) == (0, [], [])
    assert run("verify", "--recursive", tmp_path, "--json").json["checked"] == 1
    assert verdict(zip_with(tmp_path, {**bag, "data/d/Müller": b"a"}, name_of)) == (13, ["bag-hash"], [])


def test_names_that_only_the_manifest_explains(tmp_path):
    bag = bags.bag_files({"Søren": b"A", "a\\b": b"B", "a/b": b"C"})
    assert verdict(zip_with(tmp_path, bag, lambda name: RawName(name.encode("cp850")))) == (
        0, [], ["bag-odd-name"])
    bag["manifest-sha256.txt"] = bag["manifest-sha256.txt"].decode().encode("latin-1")
    assert verdict(zip_with(tmp_path, bag, lambda name: RawName(name.encode("latin-1"))))[0] == 0


@pytest.mark.parametrize("padding", [1, 30, 65_535, 256 << 10])
def test_zeros_that_fill_a_tape_block(tmp_path, padding):
    path = bags.write_zip(tmp_path / "bag.zip", "bag", bags.bag_files({"a": b"A"}))
    whole = path.read_bytes()
    path.write_bytes(whole + bytes(padding))
    assert verdict(path) == (0, [], [])
    path.write_bytes(whole[:-30] + bytes(padding))
    assert verdict(path) == (10, ["truncated"], [])


@pytest.mark.parametrize("method", ["Deflate64", "BZip2", "LZMA", "XZ", "PPMd"])
def test_rare_methods_are_read_and_their_damage_is_found(tmp_path, method):
    trees.write(tmp_path / "bag", bags.bag_files(PAYLOAD))
    subprocess.run(["7z", "a", "-bso0", f"-mm={method}", "bag.zip", "bag"], cwd=tmp_path, check=True)
    path = tmp_path / "bag.zip"
    assert verdict(path) == (0, [], [])
    entry, whole = zipfile.ZipFile(path).getinfo("bag/data/words"), path.read_bytes()
    assert entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    for at in range(entry.header_offset + 100, entry.header_offset + entry.compress_size, 7001):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1:])
        assert verdict(path)[0] in (10, 13)


def test_an_unknown_method_is_not_damage(tmp_path):
    path = bags.write_zip(tmp_path / "bag.zip", "bag", bags.bag_files({"a": b"A"}))
    data = bytearray(path.read_bytes())
    data[data.index(b"bag/data/a") - 22] = data[data.rindex(b"bag/data/a") - 36] = 97
    path.write_bytes(data)
    assert verdict(path) == (11, ["unsupported"], [])
