"""archivist repair on bags in tars."""
import random
import shutil

import pytest

from support import repairs, trees
from support.binary import run
from support.files import flip

CONTENT = random.Random(1).randbytes(20_000)


def make(directory, ending, content=CONTENT):
    source = trees.write(directory / "source", {"a": b"the first file", "b": content, "c": b"the last"})
    run("bag", "create", source, directory / f"bag.{ending}")
    return directory / f"bag.{ending}"


def cut(path, at):
    path.write_bytes(path.read_bytes()[:at])


def zero(path, at):
    data = path.read_bytes()
    path.write_bytes(data[:at] + bytes(len(data) - at))


@pytest.mark.parametrize("damage", [flip, cut, zero])
@pytest.mark.parametrize("ending", ["tar", "tar.gz", "tar.zst"])
def test_a_tar_is_mended_from_its_copy_and_not_from_a_forged_one(tmp_path, ending, damage):
    path = make(tmp_path / "own", ending)
    original, copy = path.read_bytes(), shutil.copy(path, tmp_path / f"copy.{ending}")
    forged = make(tmp_path / "forged", ending, b"\0\1" + CONTENT[2:])
    assert repairs.repair(path, forged).json["steps"] == []

    damage(path, 15_000)
    assert repairs.repair(path, forged, status=None).codes("warning")[0] == "copy-unusable"
    assert path.read_bytes() != forged.read_bytes()
    repairs.repair(path, forged, copy)
    assert path.read_bytes() == original


def test_a_damaged_header_or_manifest_is_mended_but_not_from_a_damaged_copy(tmp_path):
    path = make(tmp_path / "own", "tar")
    original, copy = path.read_bytes(), shutil.copy(path, tmp_path / "copy.tar")
    for at in original.index(b"bag/data/b"), original.index(b"  data/b") - 5:
        flip(path, at)
        flip(copy, 15_000)
        assert repairs.repair(path, copy, status=None).json["steps"] == []
        flip(copy, 15_000)
        repairs.repair(path, copy)
        assert path.read_bytes() == original
