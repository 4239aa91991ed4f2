"""Writes each fuzz target's first inputs under the directory given, from the archives in tests/releases."""
import io
import json
import pathlib
import sys
import zipfile
import zlib

import zstandard

from support import bags, gca_pack, ipld, plc_repo, tars
from support.binary import ROOT
from support.plc_signed import entry, key, line

KEPT = ROOT / "tests/releases/0.1.0"
TEXT, NUMS, TPL, IDS = 10, 11, 20, 21


def container(layer, streams):
    return b"GCC\6\0%c\4MBN%c" % (layer, len(streams)) + b"".join(
        bytes([kind, gca_pack.RAW, len(data), len(data), 0]) + data for kind, data in streams.items())


def gca_seeds():
    bucket = (KEPT / "gca/bucket_00.gca").read_bytes()
    start = -16 - int.from_bytes(bucket[-12:-4], "little")
    manifest = (KEPT / "gca/manifest.jsonl").read_bytes()
    unsealed = b"".join(one for one in manifest.splitlines(True) if b"archivist_" not in one)
    small = bytes([2, 2, 2, 0, 2, 4, 0, 2])
    return {
        "gca_pack": [b"\0".join([text, zlib.decompress(bucket[start:-16]), bucket[:start]])
                     for text in (manifest, unsealed)],
        "gca_history": [manifest + b"\0", b'{"kind":"archivist_snapshot","snapshot":2,'
                        b'"time":"2024-01-01T00:00:00Z"}\0P*M\x18\0\0\0\0' + zstandard.compress(manifest)],
        "gca_blob": [bucket[one["offset"]:][:one["length"]] for one in gca_pack.index_of(bucket)] + [
            container(layer, streams) for layer in range(9) for streams in (
                {0: small}, {1: b"VCO", 2: b"a", 3: b"b."}, {TEXT: b"ab", NUMS: small},
                {TPL: small, IDS: small, NUMS: small})],
    }


def zip_of(bag, method):
    return bags.write_zip(io.BytesIO(), "bag", bag, method).getvalue()


def seeds():
    car, record = (KEPT / "log.car").read_bytes(), (KEPT / "ipns-record").read_bytes()
    bundle, zipped = plc_repo.bundle(KEPT / "plc", 1).read_bytes(), bags.bundles(KEPT / "store")[0]
    first = entry(key(1), [key(2, "p256"), key(1)])
    log = [first, entry(key(1), None, first, 1), entry(key(2, "p256"), [], first, 2)]
    bag, name = bags.bag_files({"a": b"A"}, algorithms=["md5"]), ipld.Key(1)
    value = {"a": [1, -2, 1.5, None, True, "é"], "bb": {"c": b"\0", "d": ipld.Cid.of(b"")}}
    return {
        **gca_seeds(),
        "json": [line(first), b'[-1.5e3,"\\u00e9\\ud83d\\ude00",{"/":{"bytes":"AA"}},{"/":"%s"}]'
                 % first["cid"].encode()],
        "cbor": [ipld.encode(value), *ipld.read_car(car)[1].values()],
        "cid": [text.encode()
                for text in (first["cid"], name.peer_id, name.name, key(1).did, key(2, "p256").did)],
        "car": [car],
        "ipns": [record, ipld.encode(ipld.record_data(record))],
        "plc_index": [(KEPT / "plc" / plc_repo.INDEX).read_bytes()],
        "plc_bundle": [bundle[:3000], json.dumps(plc_repo.split_metadata(bundle)[0]).encode(),
                       zstandard.compress(line(first) + b"\n", -100)],
        "plc_repair": [bundle[:3000], (KEPT / "plc" / plc_repo.INDEX).read_bytes()[:-9]],
        "plc_log": [b"".join(line(one) + b"\n" for one in log)],
        "bag_tags": [b"\f".join([bag["bagit.txt"], bag["manifest-md5.txt"], b"Payload-Oxum: 1.1\nA: b\n c\n",
                                 b"http://127.0.0.1/ - data/a\n", bags.manifest(bag, "md5")])],
        "audit_state": [(KEPT / "audit.jsonl").read_bytes(), b'{"archivist_audit_state":2}\n' + json.dumps({
            "path": "/dev/null/bag", "checked": "2020-01-01T00:00:00Z", "status": 13, "fault": "rot",
            "algorithms": ["md5"], "history": [{"checked": "2019-01-01T00:00:00Z", "status": 0}],
            "listing": {"a": 1}}).encode()],
        "bag_zip": [zipped.read_bytes(), zip_of(bag, zipfile.ZIP_BZIP2), zip_of(bag, zipfile.ZIP_LZMA),
                    zip_of(bag, zipfile.ZIP_DEFLATED).replace(b"\x14\0\0\0\x08", b"\x14\0\0\0\x09")],
        "bag_profile": [json.dumps({
            "BagIt-Profile-Info": {"BagIt-Profile-Identifier": "p"}, "Manifests-Required": ["md5"],
            "Bag-Info": {"A": {"required": True, "values": ["b c"]}}, "Tag-Files-Allowed": ["*"],
            "Accept-Serialization": ["application/zip"]}).encode() + b"\fA: b\n c\n\fA:\nD: e\n"],
        "zip_salvage": [zipped.read_bytes()[:-30]],
        "bag_repair": [zipped.read_bytes()[:-300] + b"<copy>" + zipped.read_bytes()],
        "bag_tar": [compress(tars.pack({**bag, "b": tars.Symlink("data/a"), "c": tars.HardLink("bag/b")}))
                    for compress in tars.COMPRESSORS.values()],
        "deflate64": [zlib.compress(data, level)[2:] for data in (b"abc" * 9, line(first))
                      for level in (0, 9)],
        "item_info": [json.dumps(bags.item_info(KEPT / "store", "item")).encode()],
    }


for target, inputs in seeds().items():
    directory = pathlib.Path(sys.argv[1], target)
    directory.mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(inputs):
        (directory / f"seed-{number}").write_bytes(data)
