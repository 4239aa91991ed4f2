"""What gca pack leaves out, and what it tells of its work."""
import os

import pytest

from support import trees
from support.binary import run

FILES = {"a.o", "keep.o", "x", "sub/x", "sub/b.o"}


@pytest.fixture
def source(tmp_path):
    return trees.write(tmp_path / "src", dict.fromkeys(FILES, b"1"))


def left_out(source, *args, typed="src", **options):
    """The files that are not in the pack, and the warnings."""
    result = run("gca", "pack", typed, "pack", "--json", *args, cwd=source.parent, **options)
    rows = run("gca", "ls", source.parent / "pack", "--json").rows
    return FILES - {row["path"] for row in rows}, result.codes("warning")


@pytest.mark.parametrize("typed", ["src", "./src/", "{top}/src", "link"])
@pytest.mark.parametrize("glob", ["src/x", "./src/x", "{top}/src/x", "{top}/link/x", "{top}/s*/x",
                                  "/x", "src/[x]"])
def test_a_pattern_may_start_with_the_source(source, typed, glob):
    top = source.parent
    (top / "link").symlink_to("src")
    assert left_out(source, "--exclude", glob.format(top=top),
                    typed=typed.format(top=top)) == ({"x"}, [])


def test_a_path_that_the_source_holds_keeps_its_meaning(source):
    trees.write(source, {"src/x": b"inner"})
    assert left_out(source, "--exclude", "src/x") == (set(), [])
    run("gca", "cat", source.parent / "pack", "src/x", status=1)


@pytest.mark.parametrize("globs, gone, warns", [
    ("*.o !keep.o", "a.o sub/b.o", False), ("*.o !src/sub/b.o", "a.o keep.o", False),
    ("!keep.o *.o", "a.o keep.o sub/b.o", True), ("sub !sub/x", "sub/x sub/b.o", True),
    ("sub sub/x", "sub/x sub/b.o", False), ("sub/typo", "", True), ("/elsewhere/x", "", True),
    ("*.typo", "", False), ("**/sub/**/x", "sub/x", False)])
def test_the_last_pattern_decides_and_an_idle_one_is_named(source, globs, gone, warns):
    args = [f"--exclude={glob}" for glob in globs.split()]
    assert left_out(source, *args) == (set(gone.split()), ["unused-pattern"] * warns)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_patterns_from_a_file_take_their_place_among_the_others(source, encoding):
    (source.parent / "list").write_bytes("*.o \r\n\r\n# x\r\n!/x".encode(encoding))
    assert left_out(source, "--exclude=x", "--exclude-from=list", "--exclude=!keep.o") == (
        {"a.o", "sub/b.o", "sub/x"}, [])


def test_a_list_that_cannot_be_read_makes_no_pack(source):
    run("gca", "pack", "src", "pack", "--exclude-from=absent", cwd=source.parent, status=1)
    assert os.listdir(source.parent) == ["src"]


def test_a_dry_run_lists_what_a_verbose_one_packs(source):
    args = ["gca", "pack", source, source.parent / "new/pack", "--exclude=*.o"]
    assert run(*args, "--dry-run").out.splitlines() == [
        "sub/", "x", "sub/x", "would pack 2 files (2 bytes)"]
    assert os.listdir(source.parent) == ["src"]
    assert run(*args, "-v").err.split()[1::2] == ["sub", "x", "sub/x"]
    assert run(*args, "--dry-run", "--json", status=1).codes() == ["exists"]


def test_out_cannot_be_standard_output(source):
    run("gca", "pack", "src", "-", cwd=source.parent, status=2)
    assert os.listdir(source.parent) == ["src"]


@pytest.mark.parametrize("mode, of_pack, of_files", [
    (0o700, 0o700, 0o600), (0o750, 0o750, 0o640), (0o711, 0o700, 0o600), (0o555, 0o755, 0o644)])
def test_a_pack_is_no_more_open_than_its_source(source, mode, of_pack, of_files):
    source.chmod(mode)
    pack = source.parent / "pack"
    run("gca", "pack", source, pack, umask=0o022)
    assert pack.stat().st_mode & 0o777 == of_pack
    assert {path.stat().st_mode & 0o777 for path in pack.iterdir()} == {of_files}


@pytest.mark.parametrize("lines, gone, cause", [
    (b"sub\\x\r\n", set(), "separated by '/'"),
    ("café\r\n".encode("cp1252"), set(), "not in UTF-8"),
    (b"sub\n!b.o\n", {"sub/x", "sub/b.o"}, "not entered")])
def test_a_name_that_matches_nothing_for_a_likely_cause_is_told(source, lines, gone, cause):
    patterns = source.with_name("patterns")
    patterns.write_bytes(lines)
    assert cause in run("gca", "pack", source, source.with_name("dry"), "--dry-run",
                        "--exclude-from", patterns).err
    assert left_out(source, "--exclude-from", patterns) == (gone, ["unused-pattern"])
