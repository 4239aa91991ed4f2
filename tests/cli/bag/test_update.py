import hashlib
import os

import pytest

from support import bags, files, trees
from support.binary import run, run_unprivileged

TREE = {"a": b"one", "d/b": b"two", "d/c": b"three"}


@pytest.fixture
def bag(tmp_path):
    run("bag", "create", "--in-place", trees.write(tmp_path / "bag", TREE), "--info", "Kept: yes")
    return tmp_path / "bag"


def refused(bag, *options, status, runner=run):
    before = trees.describe(bag)
    result = runner("bag", "update", bag, "--algorithm", "md5", "--json", *options, status=status)
    assert trees.describe(bag) == before
    return result


def changes(result, bag):
    assert set(result.codes("warning")) == {"bag-change-accepted"}
    return {os.path.relpath(one["path"], bag): one["message"] for one in result.findings("warning")}


def test_a_digest_is_added_and_what_is_still_true_is_not_touched(bag):
    os.chmod(bag / "tagmanifest-sha512.txt", 0o640)
    before = trees.describe(bag)
    result = run("bag", "update", bag, "--algorithm", "sha256", "--json").json
    assert (result["algorithms"], result["written"], result["changes"]) == (["sha256", "sha512"], 3, 0)
    after = trees.describe(bag)
    assert {name for name in after if after[name] != before.get(name)} == {
        "manifest-sha256.txt", "tagmanifest-sha256.txt", "tagmanifest-sha512.txt"}
    assert os.stat(bag / "tagmanifest-sha512.txt").st_mode & 0o777 == 0o640
    assert f"{hashlib.sha256(b'two').hexdigest()}  data/d/b\n" in (bag / "manifest-sha256.txt").read_text()
    run("bag", "verify", bag)


def test_an_update_that_has_been_made_writes_nothing(bag):
    for written in 4, 0, 0:
        result = run("bag", "update", bag, "--algorithm", "md5", "--info", "New: tag", "--json")
        assert result.json["written"] == written


@pytest.mark.parametrize("damage, status", [
    (lambda bag: files.flip(bag / "data/a", 0), 13),
    (lambda bag: (bag / "data/a").unlink(), 12),
    (lambda bag: (bag / "data/new").touch(), 10),
    (lambda bag: files.flip(bag / "bag-info.txt", 25), 13),
], ids=["changed", "removed", "added", "tag"])
def test_damage_is_never_blessed(bag, damage, status):
    damage(bag)
    finding, = refused(bag, status=status).findings()
    assert "--accept-changes" in finding["hint"]


def test_accepted_changes_are_each_listed(bag):
    trees.write(bag, {"data/a": b"edited", "data/new": b"new!"})
    (bag / "data/d/b").unlink()
    with open(bag / "bag-info.txt", "a") as info:
        info.write("By-Hand: too\n")
    result = run("bag", "update", bag, "--accept-changes", "--json")
    assert changes(result, bag) == {"data/a": "changed", "data/new": "added", "data/d/b": "removed",
                                    "bag-info.txt": "changed"}
    assert {one["message"] for one in result.findings("warning") if "expected" in one} == {"changed"}
    assert (bag / "bag-info.txt").read_text().endswith(
        "Bag-Size: 15 bytes\nPayload-Oxum: 15.3\nKept: yes\nBy-Hand: too\n")
    assert run("bag", "verify", bag, "--json").json["findings"] == []


def test_an_oxum_that_was_edited_is_corrected(bag):
    (bag / "bag-info.txt").write_text("Payload-Oxum: 1.1\n")
    run("bag", "update", bag, "--accept-changes")
    assert (bag / "bag-info.txt").read_text() == "Payload-Oxum: 11.3\n"
    run("bag", "verify", bag)


def test_a_manifest_can_be_dropped(bag):
    run("bag", "update", bag, "--algorithm", "md5")
    for name in "manifest-sha512.txt", "tagmanifest-sha512.txt":
        (bag / name).unlink()
    result = run("bag", "update", bag, "--accept-changes", "--json")
    assert changes(result, bag) == {"manifest-sha512.txt": "removed"}
    assert result.json["algorithms"] == ["md5"]
    run("bag", "verify", bag)


@pytest.mark.parametrize("damage, status", [
    (lambda bag: os.chmod(bag / "data/a", 0), 1),
    (lambda bag: os.chmod(bag / "data/d", 0), 1),
    (lambda bag: (bag / "data").rename(bag.parent / "unmounted"), 12),
    (lambda bag: (bag / "manifest-sha512.txt").unlink(), 12),
    (lambda bag: (bag / "bagit.txt").unlink(), 12),
    (lambda bag: (bag / "manifest-sha512.txt").write_text("nonsense\n"), 10),
    (lambda bag: (bag / "manifest-sha512.txt").write_text(""), 10),
    (lambda bag: (bag / "bagit.txt").write_text("nonsense\n"), 10),
    (lambda bag: (bag / os.fsdecode(b"data/\xff")).touch(), 1),
    (lambda bag: (bag / "data/out").symlink_to("/etc/passwd"), 10),
    (lambda bag: (bag / "bag-info.txt").write_text("Payload-Oxum: 1.1\nnonsense\n"), 10),
    (lambda bag: (bag / "tagmanifest-crc32.txt").touch(), 11),
], ids=["file", "folder", "no data", "no manifest", "no declaration", "bad manifest", "emptied manifest",
        "bad declaration", "name", "symlink", "bad tag", "unknown digest"])
def test_what_is_no_mere_change_cannot_be_accepted(bag, damage, status):
    damage(bag)
    result = refused(bag, "--accept-changes", status=status, runner=run_unprivileged)
    assert "bag-change-accepted" not in result.codes("warning")


def test_a_file_that_is_yet_to_be_fetched_keeps_its_digest(bag):
    trees.write(bag, {"fetch.txt": b"http://127.0.0.1/a 3 data/a\n"})
    run("bag", "update", bag, "--info", "New: tag")
    assert "  fetch.txt\n" in (bag / "tagmanifest-sha512.txt").read_text()
    (bag / "data/a").unlink()
    refused(bag, "--accept-changes", status=12)


@pytest.mark.parametrize("version, encoding, name", [
    ("0.97", "UTF-8", "bag-info.txt"), ("0.97", "ISO-8859-1", "bag-info.txt"),
    ("0.96", "UTF-16", "bag-info.txt"), ("0.95", "UTF-8", "package-info.txt")])
def test_another_tools_bag_keeps_its_version_encoding_tags_and_tag_files(tmp_path, version, encoding, name):
    payload = {"café": b"one", "50%25": b"two"}
    own = {"bagit.txt": f"BagIt-Version: {version}\r\nTag-File-Character-Encoding: {encoding}\r\n".encode(),
           "manifest-md5.txt": "".join(f"{hashlib.md5(data).hexdigest()} data/{path}\r\n"
                                       for path, data in payload.items()).encode(encoding),
           "meta/mets.xml": b"<mets/>", "manifest-crc32.txt": b"0 data/a\n", ".DS_Store": b""}
    info = "Odd  :  é\r\n\tgoes on\r\nWho: a\r\nGone: x\r\n  y\r\nWHO: b\r\nLast: z"
    bag = trees.write(tmp_path / "bag", {**own, name: info.encode(encoding)})
    trees.write(bag / "data", payload)
    run("bag", "update", bag, "--algorithm", "sha1", "--info", "who: ü", "--info", "Gone:", "--info", "N: 1")
    assert files.snapshot(bag).items() >= own.items()
    assert (bag / name).read_text(encoding) == "Odd  :  é\n\tgoes on\nwho: ü\nLast: z\nN: 1\n"
    assert "  data/50%25\n" in (bag / "manifest-sha1.txt").read_text(encoding)
    tags = (bag / "tagmanifest-sha1.txt").read_text(encoding)
    assert "  meta/mets.xml\n" in tags and ".DS_Store" not in tags
    run("bag", "verify", bag)
    if encoding == "ISO-8859-1":
        assert "cannot spell" in refused(bag, "--info", "Sign: €", status=2).out


def test_only_a_bags_folder_is_updated(tmp_path):
    refused(trees.write(tmp_path / "plain", TREE), status=2)
    zipped = bags.write_zip(tmp_path / "bag.zip", "bag", bags.bag_files(TREE))
    assert "unpack" in run("bag", "update", zipped, status=2).err
