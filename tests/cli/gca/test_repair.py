"""archivist repair on packs: from copies, from original files, and from what a pack holds twice."""
import hashlib
import json
import random
import shutil

import pytest

from support import files, gca_pack, trees
from support.binary import ROOT, run
from support.gca_pack import MANIFEST
from support.repairs import repair

BUCKET = "bucket_00.gca"


def make_pack(source, pack, *options):
    run("gca", "pack", source, pack, *options)
    return pack


def copy_of(pack, name="copy"):
    return files.copy_tree(pack, pack.with_name(name))


def spoil(pack, rel, at=0.5):
    found = gca_pack.record(pack, rel)
    files.flip(pack / found["archive"], found["archive_offset"] + int(found["archive_length"] * at))


def cut(path, share):
    data = path.read_bytes()
    path.write_bytes(data[:int(len(data) * share)] if share >= 0 else data[:share])


def zero(path, start, size):
    data = path.read_bytes()
    path.write_bytes(data[:start] + bytes(size) + data[start + size:])


def replace(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def reseal(pack, change):
    lines = [json.dumps(change(line) or line) + "\n" for line in gca_pack.records(pack)[:-1]]
    seal = {"kind": "archivist_seal", "sha256": hashlib.sha256("".join(lines).encode()).hexdigest()}
    (pack / MANIFEST).write_text("".join(lines) + json.dumps(seal) + "\n")


@pytest.fixture
def source(tmp_path):
    rng = random.Random(1)
    root = trees.write(tmp_path / "source", {f"d{i % 3}/file{i}": trees.prose(rng, 3000) for i in range(30)})
    trees.write(root, {"noise": rng.randbytes(3000), "twin": (root / "d0/file0").read_bytes()})
    (root / "link").symlink_to("noise")
    (root / "empty").mkdir()
    return root


@pytest.fixture
def pack(source, tmp_path):
    return make_pack(source, tmp_path / "pack", "--buckets", 2)


def test_an_intact_pack_is_left_untouched(pack):
    assert repair(pack, copy_of(pack)).json["steps"] == []


@pytest.mark.parametrize("other, at", [("d0/file6", 0.5), ("d0/file3", 0.9)])
def test_two_damaged_copies_make_one_whole(pack, other, at):
    whole, copy = files.snapshot(pack), copy_of(pack)
    spoil(pack, "d0/file3")
    spoil(copy, other, at)
    assert [step["piece"] for step in repair(pack, copy).json["steps"]] == ["d0/file3"]
    assert files.snapshot(pack) == whole


def test_what_can_be_mended_is_and_the_rest_is_named(pack):
    copy = copy_of(pack)
    for one, rel in (pack, "d0/file3"), (pack, "d0/file6"), (copy, "d0/file6"):
        spoil(one, rel)
    finding, = repair(pack, copy, status=13).findings()
    assert "d0/file6" in finding["message"]
    assert "archivist repair" in run("gca", "verify", "--full", pack, status=13).err


@pytest.mark.parametrize("options", [(), ("--level", 7), ("--codec", "zlib", "--level", 2),
                                     ("--codec", "raw"), ("--dictionary", "--buckets", 2)])
def test_a_lost_bucket_is_made_again_from_originals_under_any_name(source, tmp_path, options):
    trees.write(source, {"big": trees.prose(random.Random(2), 50_000) * 90})
    pack = make_pack(source, tmp_path / "pack", *options)
    whole = files.snapshot(pack)
    renamed = {str(number): data for number, data in enumerate(files.snapshot(source).values())}
    originals = trees.write(tmp_path / "originals", renamed)
    (pack / BUCKET).unlink()
    repair(pack, originals)
    assert files.snapshot(pack) == whole


def test_originals_make_up_for_a_dictionary_that_is_gone(source, tmp_path):
    pack = make_pack(source, tmp_path / "pack", "--dictionary")
    (pack / BUCKET).unlink()
    repair(pack, source)
    run("gca", "unpack", pack, tmp_path / "out")
    assert trees.describe(tmp_path / "out") == trees.describe(source)


def test_a_newer_pack_gives_the_blobs_that_it_shares(source, pack, tmp_path):
    whole = files.snapshot(pack)
    newer = make_pack(trees.write(source, {"a": b"new"}), tmp_path / "newer")
    spoil(pack, "noise")
    repair(pack, newer)
    assert files.snapshot(pack) == whole


HARMS = {
    "blob": lambda pack: spoil(pack, "noise"),
    "bucket lost": lambda pack: (pack / "bucket_01.gca").unlink(),
    "bucket halved": lambda pack: cut(pack / BUCKET, 0.5),
    "index cut": lambda pack: cut(pack / BUCKET, -100),
    "manifest lost": lambda pack: (pack / MANIFEST).unlink(),
    "manifest emptied": lambda pack: cut(pack / MANIFEST, 0),
    "manifest cut": lambda pack: cut(pack / MANIFEST, 0.5),
    "manifest zeroed": lambda pack: zero(pack / MANIFEST, 1024, 2048),
    "manifest misnamed": lambda pack: replace(pack / MANIFEST, b"noise", b"noisd"),
}
MANIFEST_HARMS = [name for name in HARMS if name.startswith("manifest")]


@pytest.mark.parametrize("harms", [[name] for name in HARMS] + [
    [first, "manifest lost"] for first in ("blob", "bucket lost", "bucket halved")], ids=", ".join)
def test_an_intact_copy_gives_the_same_bytes_back(pack, harms):
    copy = copy_of(pack)
    for harm in harms:
        HARMS[harm](pack)
    repair(pack, copy)
    assert files.snapshot(pack) == files.snapshot(copy)


def test_an_index_from_a_copy_serves_to_rebuild_the_manifest_in_the_same_run(pack):
    replace(pack / MANIFEST, b'"mode":420', b'"mode":421')
    copy = copy_of(pack)
    HARMS["index cut"](pack)
    repair(pack, copy)
    assert (pack / BUCKET).read_bytes() == (copy / BUCKET).read_bytes()


def test_a_pack_of_other_contents_changes_nothing(source, pack, tmp_path):
    other = make_pack(trees.write(source, {"noise": bytes(3000)}), tmp_path / "other", "--buckets", 2)
    spoil(pack, "noise")
    assert repair(pack, other, status=13).json["steps"] == []


@pytest.mark.parametrize("harm", ["manifest lost", "manifest cut", "manifest zeroed"])
@pytest.mark.parametrize("forgery", [{"sha256": "0" * 64}, {"rel": "evil"}, {"archive_offset": 1}])
def test_a_forged_manifest_is_not_taken(source, pack, tmp_path, harm, forgery):
    copy = copy_of(pack)
    reseal(copy, lambda line: line.get("rel") == "noise" and {**line, **forgery})
    HARMS[harm](pack)
    result = repair(pack, copy)
    assert [step["action"] for step in result.json["steps"]] == ["rebuilt"]
    run("gca", "unpack", pack, tmp_path / "out")
    assert files.snapshot(tmp_path / "out") == files.snapshot(source)


def test_an_older_pack_does_not_pass_for_one_without_manifest_and_index(source, tmp_path):
    older = make_pack(source, tmp_path / "older")
    pack = make_pack(trees.write(source, {"zz": b"later"}), tmp_path / "pack")
    HARMS["manifest lost"](pack)
    HARMS["index cut"](pack)
    assert repair(pack, older, status=10).json["steps"] == []


@pytest.mark.parametrize("harm", MANIFEST_HARMS)
def test_a_manifest_is_made_up_for_by_the_indexes(source, pack, tmp_path, harm):
    HARMS[harm](pack)
    assert 10 <= run("gca", "unpack", pack, tmp_path / "before", status=None).status <= 13
    repair(pack)
    run("gca", "unpack", pack, tmp_path / "after")
    for out in tmp_path / "before", tmp_path / "after":
        assert {name: found[2] for name, found in trees.describe(out).items()} == {
            name: found[2] for name, found in trees.describe(source).items()}


@pytest.mark.parametrize("harm", [HARMS["manifest lost"], HARMS["manifest cut"], HARMS["manifest zeroed"],
                                  lambda pack: replace(pack / MANIFEST, b'"mode":420', b'"mode":421')])
def test_a_rebuilt_manifest_gives_way_to_the_first(source, pack, tmp_path, harm):
    copy = copy_of(pack)
    harm(pack)
    assert "gca-from-index" in repair(pack).codes("warning")
    other = make_pack(trees.write(source, {"noise": b"other"}), tmp_path / "other", "--buckets", 2)
    assert repair(pack, other).json["steps"] == []
    assert repair(pack, copy).json["findings"] == []
    assert files.snapshot(pack) == files.snapshot(copy)


def test_a_manifest_is_not_rebuilt_to_hide_a_lost_bucket(pack):
    HARMS["bucket lost"](pack)
    HARMS["manifest lost"](pack)
    assert "gca-not-rebuilt" in repair(pack, status=10).codes("warning")


def test_a_lone_bucket_is_unpacked_and_says_what_is_unknown(source, tmp_path):
    bucket = shutil.copy(make_pack(source, tmp_path / "pack") / BUCKET, tmp_path / "lone.gca")
    assert "modes and times are unknown" in run("gca", "unpack", bucket, tmp_path / "out", status=10).err
    assert files.snapshot(tmp_path / "out") == files.snapshot(source)


@pytest.mark.parametrize("harm", [lambda path: files.flip(path, 500), lambda path: cut(path, 0.5)])
def test_a_lone_bucket_is_mended(pack, tmp_path, harm):
    lone = trees.write(tmp_path / "lone", {"a.gca": (pack / BUCKET).read_bytes()}) / "a.gca"
    harm(lone)
    repair(lone, pack / BUCKET)
    assert lone.read_bytes() == (pack / BUCKET).read_bytes()


def test_a_cut_index_is_rebuilt_as_it_was(tmp_path):
    pack = make_pack(trees.make_random(tmp_path / "source", 3), tmp_path / "pack", "--buckets", 3)
    whole = files.snapshot(pack)
    for bucket in pack.glob("*.gca"):
        cut(bucket, -40)
    repair(pack)
    assert files.snapshot(pack) == whole


def test_verify_names_the_files_of_a_cut_bucket_and_a_changed_name(pack):
    cut(pack / "bucket_01.gca", 0.5)
    size = (pack / "bucket_01.gca").stat().st_size
    lost = {line["rel"] for line in gca_pack.records(pack) if line.get("archive") == "bucket_01.gca"
            and line["archive_offset"] + line["archive_length"] > size}
    findings = run("gca", "verify", "--full", "--json", pack, status=10).findings()
    assert {finding["message"].split(":")[0] for finding in findings[1:]} == lost != set()
    replace(pack / MANIFEST, b"d0/file3", b"d0/gile3")
    assert "d0/file3: the manifest has its name as d0/gile3" in run("gca", "verify", pack, status=13).err


def test_a_hole_in_the_dictionary_loses_nothing(source, tmp_path):
    pack = make_pack(source, tmp_path / "pack", "--dictionary")
    whole = files.snapshot(pack)
    zero(pack / BUCKET, 100, 500)
    run("gca", "unpack", pack, tmp_path / "out", status=13)
    assert files.snapshot(tmp_path / "out") == files.snapshot(source)
    repair(pack)
    assert files.snapshot(pack) == whole


def test_a_pack_of_the_last_release(tmp_path):
    old = ROOT / "tests/releases/0.1.0/gca"
    pack = files.copy_tree(old, tmp_path / "pack")
    cut(pack / BUCKET, -20)
    repair(pack)
    HARMS["manifest lost"](pack)
    repair(pack, old)
    assert files.snapshot(pack) == files.snapshot(old)
    HARMS["manifest lost"](pack)
    assert "may be missing unnoticed" in repair(pack).out
    assert "gca-from-index" in run("verify", pack, "--json").codes("warning")
    repair(pack, old)
    assert files.snapshot(pack) == files.snapshot(old)


def pieces_of(pack):
    """Each blob, index and manifest line, as a file and a range."""
    blobs = {(line["archive"], line["archive_offset"], line["archive_offset"] + line["archive_length"])
             for line in gca_pack.records(pack) if "archive" in line}
    indexes = {(name, max(end for other, _, end in blobs if other == name), (pack / name).stat().st_size)
               for name, _, _ in blobs}
    size = (pack / MANIFEST).stat().st_size
    return sorted(blobs), sorted(indexes) + [(MANIFEST, 0, size // 3), (MANIFEST, size // 2, size - 100)]


@pytest.mark.parametrize("seed", range(12))
def test_two_copies_damaged_at_random_in_different_pieces(tmp_path, seed):
    rng = random.Random(seed)
    pack = make_pack(trees.make_random(tmp_path / "source", seed, 40), tmp_path / "pack",
                     "--buckets", rng.randrange(1, 4), *["--dictionary"] * (seed % 3 == 0))
    whole, copy = files.snapshot(pack), copy_of(pack)
    blobs, others = pieces_of(pack)
    for name, start, end in rng.sample(blobs, 8) + rng.sample(others, 3):
        files.flip(rng.choice([pack, copy]) / name, rng.randrange(start, end), 1 << rng.randrange(8))
    repair(pack, copy)
    assert files.snapshot(pack) == whole
