"""Paths and globs, and what a user is told who names the wrong thing."""
import pytest

from support import gca_pack, trees
from support.binary import run
from support.files import snapshot

NAMES = ["a.txt", "[a].txt", "d/b.txt", "d/e/c.txt", "d/e/c.jpg"]


@pytest.fixture
def pack(tmp_path):
    source = trees.write(tmp_path / "source", dict.fromkeys(NAMES, b"x"))
    (source / "d").chmod(0o751)
    run("gca", "pack", source, tmp_path / "pack")
    return tmp_path / "pack"


@pytest.mark.parametrize("typed, wanted", [
    ("./d/e/", "d/e/c.jpg d/e/c.txt"), ("*.jpg a.txt", "a.txt d/e/c.jpg"), ("d/*.txt", "d/b.txt"),
    ("d/**/*.txt", "d/b.txt d/e/c.txt"), ("*/e", "d/e/c.jpg d/e/c.txt"),
    ("[a].txt d/b.txt", "[a].txt d/b.txt")])
def test_ls_and_unpack_take_paths_and_globs(pack, typed, wanted):
    rows = run("gca", "ls", pack, "--json", *typed.split()).rows
    assert [row["path"] for row in rows if row["type"] == "file"] == wanted.split()
    run("gca", "unpack", pack, pack.parent / "out", *typed.split())
    assert sorted(snapshot(pack.parent / "out")) == wanted.split()
    assert (pack.parent / "out/d").stat().st_mode & 0o777 == 0o751


def test_a_glob_that_matches_nothing_is_a_failure(pack):
    assert "*.png" in run("gca", "ls", pack, "*.png", "a.txt", status=1).err
    run("gca", "unpack", pack, pack.parent / "out", "*.png", status=1)
    assert not (pack.parent / "out").exists()


def test_verbose_names_all_that_is_restored(pack):
    told = run("gca", "unpack", pack, pack.parent / "out", "-v").err.split()[1::2]
    assert sorted(told) == sorted(NAMES + ["d", "d/e"])


@pytest.mark.parametrize("typed, meant", [("gca extract", "gca unpack"), ("gca list", "gca ls"),
                                          ("gca create", "gca pack"), ("bag unpack", "bag extract")])
def test_another_tools_word_gets_a_suggestion(typed, meant):
    assert f"did you mean '{meant}'" in run(*typed.split(), status=2).err


def every_reader(path):
    return [["gca", "verify", path], ["gca", "ls", path], ["gca", "cat", path, "a"],
            ["gca", "unpack", path, path.parent / "out"], ["verify", path]]


@pytest.mark.parametrize("name", ["pakc", "pakc/bucket_00.gca", "source"])
def test_a_mistyped_path_is_not_damage(pack, name):
    for command in every_reader(pack.parent / name):
        assert "repair" not in run(*command, status=2).err


@pytest.mark.parametrize("name, target, mode", [
    ("d/bundle.gcc", "d", "--single-container'"), ("d/bundle_bin.gcc", "d", "--single-container-mixed"),
    ("f.gcc", "f.gcc", "file compress")])
def test_the_other_modes_of_gcc_ocf_are_unsupported(tmp_path, name, target, mode):
    trees.write(tmp_path, {name: gca_pack.blob(b"contents")})
    for command in every_reader(tmp_path / target) + [["repair", tmp_path / target]]:
        assert mode in run(*command, status=11).err


def test_a_bucket_that_is_cut_after_its_first_blob_is_still_damage(tmp_path):
    trees.write(tmp_path, {"bucket_00.gca": gca_pack.blob(b"contents")})
    run("gca", "verify", tmp_path / "bucket_00.gca", status=10)
