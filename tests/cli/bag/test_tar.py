"""Bags in tars and 7z files, from files and from pipes. Each result is that of the unpacked folder."""
import gzip
import os
import random
import subprocess
import tarfile

import pytest

from support import bags, tars, trees
from support.binary import Background, run
from support.tars import HardLink, Symlink

NOISE = random.Random(1).randbytes(2_500_000)
PAYLOAD = {"a": b"A", "empty": b"", "noise": NOISE[:9000], "e\u0301/" + "long" * 50: b"B"}


def verdict(*args, **options):
    result = run("bag", "verify", "--json", *args, status=None, **options)
    return result.status, sorted(result.codes()), sorted(result.codes("warning"))


def both_ways(tmp_path, data, name="bag.tar"):
    (tmp_path / name).write_bytes(data)
    from_file = verdict(tmp_path / name)
    assert verdict("-", stdin=data) == from_file
    return from_file


def as_unpacked(tmp_path, data):
    result = both_ways(tmp_path, data)
    subprocess.run(["tar", "xf", "bag.tar"], cwd=tmp_path, check=True)
    assert verdict(tmp_path / "bag") == result
    return result


@pytest.mark.parametrize("order", [tars.tags_first, tars.tags_last])
@pytest.mark.parametrize("ending", tars.COMPRESSORS)
def test_every_fault_is_named_wherever_the_manifests_come(tmp_path, ending, order):
    bag, compress = bags.bag_files(PAYLOAD, algorithms=("md5", "sha512")), tars.COMPRESSORS[ending]
    assert both_ways(tmp_path, compress(tars.pack(order(bag))), "bag" + ending) == (0, [], [])
    assert both_ways(tmp_path, compress(tars.pack(order(bag))) + bytes(4096), "padded") == (0, [], [])
    bag.update({"data/a": b"a", "data/extra": b""})
    del bag["data/empty"]
    assert both_ways(tmp_path, compress(tars.pack(order(bag))), "bag" + ending) == (
        13, ["bag-hash", "bag-missing-file", "bag-unlisted-file"], [])


@pytest.mark.parametrize("algorithm", ["sha224", "sha3_512", "blake2s"])
def test_a_rare_manifest_that_comes_last_is_checked(tmp_path, algorithm):
    bag = tars.tags_first(bags.bag_files({"a": NOISE, "b": b"B"}, algorithms=["md5"]))
    bag[f"manifest-{algorithm}.txt"] = bags.manifest({"data/a": NOISE, "data/b": b"b"}, algorithm)
    assert both_ways(tmp_path, tars.pack(bag)) == (13, ["bag-hash"], [])
    assert verdict(tmp_path / "bag.tar", "--algorithm", "md5") == (13, ["bag-hash"], [])
    assert verdict("-", "--algorithm", "md5", stdin=tars.pack(bag))[0] == 2
    assert verdict("-", "--algorithm", algorithm, "-j1", stdin=tars.pack(bag))[0] == 13


@pytest.mark.parametrize("top", ["", "./", "./bag/", "/srv/data/bag/", "a//b/./"])
@pytest.mark.parametrize("dialect", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
def test_the_bag_is_found_at_any_depth(tmp_path, top, dialect):
    inner = {f"inner/{name}": data for name, data in bags.bag_files({"x": b"X"}).items()}
    bag = tars.tags_last(bags.bag_files({**PAYLOAD, **inner}))
    assert both_ways(tmp_path, tars.pack(bag, top, dialect)) == (0, [], [])
    del bag["bagit.txt"]
    assert both_ways(tmp_path, tars.pack(bag, top, dialect)) == (12, ["bag-missing-file"], [])


@pytest.mark.parametrize("link, codes", [
    (HardLink("bag/data/d/a"), []), (Symlink("d/a"), []), (Symlink("../data/./d/a"), []),
    (Symlink("../alias/a"), []), (Symlink("../bagit.txt"), ["bag-hash"]),
    (Symlink("../../bag/data/d/a"), ["unsafe-path"]), (Symlink("/data/d/a"), ["unsafe-path"]),
    (Symlink("link"), ["unsafe-path"]), (Symlink("d"), ["unsafe-path"]),
])
def test_links_are_followed_as_in_the_folder(tmp_path, link, codes):
    bag = {**bags.bag_files({"d/a": b"A", "link": b"A"}), "data/link": link, "alias": Symlink("data/d")}
    assert as_unpacked(tmp_path, tars.pack(bag))[1] == codes


@pytest.mark.parametrize("dialect", ["gnu", "pax"])
def test_the_holes_of_a_sparse_file_are_zeros(tmp_path, dialect):
    bag = trees.write(tmp_path / "bag", bags.bag_files({"a": bytes(1 << 20) + b"A" + bytes(1 << 20)}))
    with open(bag / "data/a", "wb") as out:
        out.seek(1 << 20)
        out.write(b"A")
        out.truncate((2 << 20) + 1)
    data = subprocess.check_output(["tar", "cS", "--hole-detection=raw", "-H", dialect, "bag"], cwd=tmp_path)
    assert len(data) < 1 << 20
    assert both_ways(tmp_path, data) == (0, [], [])


def test_what_is_ambiguous_or_unchecked_is_a_finding(tmp_path):
    bag = bags.bag_files({"a": b"A"})
    whole = tars.pack(bag)
    members = whole[:-len(tars.END_MARK)]
    assert both_ways(tmp_path, members + tars.pack({"data/a": b"A"})) == (10, ["bag-bad-tar"], [])
    assert both_ways(tmp_path, members + tars.pack({"../x": b""})) == (10, ["unsafe-path"], [])
    assert both_ways(tmp_path, members + tars.pack(bag, "second/"))[:2] == (1, ["bag-stray-file"])
    assert both_ways(tmp_path, whole + tars.pack({"data/a": b"a"})) == (1, ["bag-stray-file"], [])


@pytest.mark.parametrize("ending", tars.COMPRESSORS)
def test_a_cut_is_one_finding_and_is_damage(tmp_path, ending):
    bag = tars.tags_first(bags.bag_files({"a": NOISE[:2000], "b": b"B"}))
    data = tars.COMPRESSORS[ending](tars.pack({**bag, "unlisted-tags.txt": b"T"}))
    for size in [*range(256, len(data), 256 if ending == ".tar" else 700), len(data) - 1]:
        assert both_ways(tmp_path, data[:size], "bag" + ending) == (10, ["truncated"], []), size


def with_tag_manifests(*algorithms):
    bag = {"bag-info.txt": b"A: b\n", **bags.bag_files({"a": b"A"}, algorithms=algorithms)}
    tags = {name: data for name, data in bag.items() if name != "data/a"}
    return {**bag, **{f"tagmanifest-{one}.txt": bags.manifest(tags, one) for one in algorithms}}


def test_a_tar_may_lack_its_end_mark_if_it_ends_in_its_tag_manifests(tmp_path):
    bag = with_tag_manifests("md5", "sha256")
    assert both_ways(tmp_path, tars.pack(bag)[:-len(tars.END_MARK)]) == (0, [], ["truncated"])
    del bag["bag-info.txt"]
    assert both_ways(tmp_path, tars.pack(bag)[:-len(tars.END_MARK)])[:2] == (12, ["bag-missing-file"])


@pytest.mark.parametrize("order, unlisted, dialect", [
    (dict, {}, tarfile.PAX_FORMAT),
    (tars.tags_first, {"notes.txt": b"T"}, tarfile.PAX_FORMAT),
    (dict, {"notes.txt": b"T"}, tarfile.GNU_FORMAT),
])
def test_a_cut_between_two_members_is_damage(tmp_path, order, unlisted, dialect):
    members = [*order(with_tag_manifests("md5", "sha256")).items(), *unlisted.items()]
    for count in range(1, len(members)):
        data = tars.pack(dict(members[:count]), dialect=dialect)[:-len(tars.END_MARK)]
        assert both_ways(tmp_path, data)[0] in (10, 12), count


def test_damage_outside_the_payload_is_noticed(tmp_path):
    data = tars.pack({**bags.bag_files({"a": b"A"}), "unlisted-tags.txt": b"T"})
    header = data.index(b"bag/unlisted")
    for spoilt in b"X" + data[header + 1:header + 512], bytes(512):
        assert both_ways(tmp_path, data[:header] + spoilt + data[header + 512:]) == (10, ["bag-bad-tar"], [])
    packed = bytearray(gzip.compress(data))
    packed[-5] ^= 1
    assert both_ways(tmp_path, packed) == (10, ["bag-bad-tar"], [])


@pytest.mark.parametrize("ending", list(tars.COMPRESSORS)[1:])
def test_damaged_compression_does_not_pass_for_some_other_file(tmp_path, ending):
    data = tars.COMPRESSORS[ending](tars.pack(tars.tags_last(bags.bag_files(PAYLOAD))))
    places = [5 if ending == ".tar.xz" else 11, *range(20, 140, 12), *range(200, len(data) - 500, 900)]
    for at in places:
        (tmp_path / f"{at}{ending}").write_bytes(data[:at] + bytes([data[at] ^ 4]) + data[at + 1:])
    assert run("verify", "--recursive", tmp_path, "--json", status=None).json["damaged"] == len(places)


def test_what_cannot_be_read_is_not_damage(tmp_path):
    bag = bags.bag_files({"a": b"A"})
    assert verdict("-", stdin=bags.write_zip(tmp_path / "bag.zip", "bag", bag).read_bytes())[0] == 11
    assert both_ways(tmp_path, b"\x04\x22\x4d\x18" + NOISE[:999], "bag.tar.lz4")[0] == 11
    assert both_ways(tmp_path, tars.pack({"a": b"A"}))[0] == 2
    assert verdict("-", stdin=b"")[0] == 2


def test_a_7z(tmp_path):
    trees.write(tmp_path / "bag", bags.bag_files({"a": b"A", "empty": b"", "é/noise": NOISE[:9000]}))
    for name, *options in ("bag",), ("stored", "-mx0"), ("locked", "-px"), ("hidden", "-px", "-mhe"):
        subprocess.run(["7z", "a", "-bso0", *options, f"{name}.7z", "bag"], cwd=tmp_path, check=True,
                       env={**os.environ, "LC_ALL": "C.UTF-8"})
    data = (tmp_path / "bag.7z").read_bytes()
    assert verdict(tmp_path / "bag.7z") == (0, [], [])
    assert verdict(tmp_path / "locked.7z")[0] == verdict(tmp_path / "hidden.7z")[0] == 11
    assert verdict("-", stdin=data)[0] == 11
    bags.spoil(tmp_path / "stored.7z", NOISE[:99])
    assert verdict(tmp_path / "stored.7z") == (10, ["bag-crc"], [])
    (tmp_path / "bag.7z").write_bytes(data[:5000])
    assert verdict(tmp_path / "bag.7z") == (10, ["truncated"], [])
    assert verdict((tmp_path / "bag.7z").rename(tmp_path / "volume.7z.001"))[0] == 11


def test_verify_takes_a_pipe_by_any_name(tmp_path):
    data = tars.pack(bags.bag_files(PAYLOAD))
    assert not run("verify", "-", "--json", stdin=data).json["from_medium"]
    run("verify", "-", "--state", tmp_path / "state", stdin=data, status=2)
    os.mkfifo(tmp_path / "fifo")
    with Background("verify", tmp_path / "fifo", "--block-size", "512") as reader:
        (tmp_path / "fifo").write_bytes(data)
        assert reader.finish().status == 0


def test_a_search_takes_tarred_bags_and_leaves_other_tars(tmp_path):
    bag = tars.tags_last(bags.bag_files(PAYLOAD))
    sources = {"README": b"", "data/table": b"", **{f"test/bag/{name}": data for name, data in bag.items()}}
    top = trees.write(tmp_path / "top", {
        **{"bag" + ending: compress(tars.pack(bag)) for ending, compress in tars.COMPRESSORS.items()},
        "unnamed": tars.pack(bag), "deep.tar": tars.pack(bag, "srv/bags/bag/"),
        "sources.tgz": gzip.compress(tars.pack(sources)), "nothing.tar": bytes(10240),
        "cut.tar": tars.pack({"a": b"A", "b": NOISE})[:9000], "log.gz": gzip.compress(b"text"),
        "lists.tar": tars.pack({"manifest-md5.txt": b"", "a": b"A"}), "._bag.tar": b"\0\5\26\7"})
    command = "verify", "--recursive", top, "--state", tmp_path / "state", "--json"
    result = run(*command).json
    assert (result["checked"], result["other_files"], result["findings"]) == (7, 6, [])
    (top / "unnamed").write_bytes(b"overwritten")
    (top / "new.tar").write_bytes(tars.pack(bag)[:5000])
    assert sorted(run(*command, status=10).codes()) == ["corrupt", "truncated"]
