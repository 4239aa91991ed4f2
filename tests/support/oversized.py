"""Inputs that are past the documented limits. Each function makes one, and gives the command to refuse it."""
import struct
import zlib

import zstandard

from . import bags, gca_pack, ipld, plc_data, plc_repo, trees
from .ipld import Cid
from .logs import ANN, Log

MIB = 1 << 20


def sparse(path, size, start=b""):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as out:
        out.write(start)
        out.truncate(size)
    return path


def bundle_of(work, frame, times):
    (work / "b.jsonl.zst").write_bytes(zstandard.compress(frame, 1) * times)
    return "plc", "verify", work / "b.jsonl.zst"


def plc_line(work):
    return bundle_of(work, b"x" * MIB, 4096)


def plc_lines(work):
    return bundle_of(work, b"\n" * MIB, 4096)


def plc_content(work):
    return bundle_of(work, b" " * (MIB - 1) + b"\n", 4096)


def plc_metadata(work):
    return "plc", "verify", sparse(work / "b.jsonl.zst", 2048 * MIB, b"\x50\x2a\x4d\x18\xff\xff\xff\x3f")


def zstd_window(work):
    (work / "b.jsonl.zst").write_bytes(b"\x28\xb5\x2f\xfd\x00\xa0" + b"\x09\0\0x")
    return "plc", "verify", work / "b.jsonl.zst"


def plc_index(work):
    return "plc", "status", "-C", sparse(work / plc_repo.INDEX, 4096 * MIB, b'{"bundles":').parent


def plc_dump_line(work):
    return "plc", "fetch", "-C", work / "repo", "--origin", plc_repo.ORIGIN, "--from", sparse(
        work / "dump", 4096 * MIB, plc_data.joined(plc_data.tiny(1)) + b'{"did":')


def plc_audit_log(work):
    return "plc", "audit", "--log", sparse(work / "log", 4096 * MIB, b'[{"did":')


def json_nesting(work):
    return "plc", "status", "-C", trees.write(work, {plc_repo.INDEX: b'{"x":' + b"[" * MIB})


def gca_manifest_line(work):
    return "gca", "verify", sparse(work / gca_pack.MANIFEST, 4096 * MIB, b'{"rel":"').parent


def bucket_of(work, lines):
    index = zlib.compress(lines, 1)
    (work / "b.gca").write_bytes(index + b"GCA1" + len(index).to_bytes(8, "little")
                                 + zlib.crc32(index).to_bytes(4, "little"))
    return "gca", "verify", work / "b.gca"


def gca_index_line(work):
    return bucket_of(work, b" " * (256 * MIB))


def gca_index_lines(work):
    return bucket_of(work, b"\n" * (256 * MIB))


def gca_index_names(work):
    return bucket_of(work, b"".join(b'{"rel":"%500000d","offset":0,"length":0}\n' % i for i in range(500)))


def gca_undeclared_size(work):
    blob = gca_pack.blob(zstandard.compress(bytes(MIB)) * 4096, gca_pack.ZSTD, 1 << 50)
    blob = blob[:5] + b"\3" + blob[6:]  # a text layer, whose streams do not tell the file's size
    return "gca", "verify", "--full", gca_pack.forge(work / "pack", [({"rel": "a"}, blob)])


def bag_line(work):
    return "bag", "verify", trees.write(work,
                                        {**bags.bag_files({"a": b""}), "manifest-sha256.txt": b"0" * 2 * MIB})


def bag_tag_files(work):
    sparse(trees.write(work, bags.bag_files({"a": b""})) / "bag-info.txt", 4096 * MIB)
    return "bag", "verify", work


def bag_zip_directory(work):
    path = sparse(work / "bag.zip", 1024 * MIB, b"PK\3\4")
    with path.open("ab") as out:
        out.write(struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 9, 9, 1024 * MIB, 0, 0))
    return "bag", "verify", path


def car_of(work, data):
    (work / "log.car").write_bytes(ipld.write_car([Cid.of(data)], {Cid.of(data): data}))
    return "basal", "verify", work / "log.car"


def cbor_nesting(work):
    return car_of(work, b"\x81" * MIB)


def car_block(work):
    return car_of(work, bytes(3 * MIB))


def basal_ops(work):
    log = Log(work, ANN)
    return "basal", "sign", log.path, "--key", log.key, "--ops", sparse(work / "ops", 4096 * MIB, b"[{},")


def ipns_record(work):
    return "zzzync", "record", "verify", "--name", ANN.name, sparse(work / "record", 4096 * MIB)


CASES = [plc_line, plc_lines, plc_content, plc_metadata, zstd_window, plc_index, plc_dump_line, plc_audit_log,
         json_nesting, gca_manifest_line, gca_index_line, gca_index_lines, gca_index_names,
         gca_undeclared_size, bag_line, bag_tag_files,
         bag_zip_directory, cbor_nesting, car_block, basal_ops, ipns_record]
