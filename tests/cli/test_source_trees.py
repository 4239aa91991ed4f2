"""What every command that walks a tree does alike: patterns, privacy, and files that grow."""
import random

import pytest

from support import trees
from support.binary import run
from support.busy import busy
from support.files import snapshot

KINDS = ["store", "bag", "bag.tar", "bag.zip"]


def archive(source, kind, *args):
    """Gives the warnings, and what comes back out."""
    made, out = source.with_name(kind), source.with_name("out")
    names = [made, "item"] if kind == "store" else [made]
    command = ["write", *names, source] if kind == "store" else ["create", source, made]
    result = run("bag", *command, "--json", *args, umask=0o022, cwd=source.parent)
    run("verify", made)
    run("bag", "extract", *names, out)
    return result.codes("warning"), snapshot(out)


@pytest.mark.parametrize("kind", ["store", "bag"])
def test_patterns(tmp_path, kind):
    source = trees.write(tmp_path / "src", dict.fromkeys(["a.o", "keep.o", "x", "y", "d/x"], b""))
    (tmp_path / "list").write_text("*.o\n!keep.o\n")
    warnings, files = archive(source, kind, "--exclude-from=list", "--exclude=src/x",
                              f"--exclude={source}/y", "--exclude=d/typo", "--one-file-system")
    assert (warnings, set(files)) == (["unused-pattern"], {"keep.o", "d/x"})


def test_a_pattern_of_verify_need_match_below_only_one_path(tmp_path):
    source = trees.write(tmp_path / "src", {"a": b"a"})
    for name in "one/good", "one/bad", "two/good":
        run("gca", "pack", source, tmp_path / name)
    (tmp_path / "one/bad/bucket_00.gca").unlink()
    for globs, warnings in [(["one/bad"], []), ([f"{tmp_path}/one/bad"], []), (["*d", "!good"], []),
                            (["bad", "one/typo"], ["unused-pattern"])]:
        result = run("verify", "-r", "one", "two", "--json", *(f"--exclude={g}" for g in globs),
                     cwd=tmp_path)
        assert result.codes("warning") == warnings


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode, open_to", [(0o700, 0), (0o750, 0o040), (0o755, 0o044)])
def test_an_archive_is_no_more_open_than_its_source(tmp_path, kind, mode, open_to):
    source = trees.write(tmp_path / "src", {"a": b"a"})
    source.chmod(mode)
    archive(source, kind)
    for path in tmp_path / kind, *(tmp_path / kind).rglob("*.zip"):
        assert path.stat().st_mode & 0o044 == open_to


def test_a_private_item_stays_private_in_an_open_store(tmp_path):
    public = trees.write(tmp_path / "public", {"a": b"a"})
    private = trees.write(tmp_path / "private", {"b": b"b", "c": b"c"})
    public.chmod(0o755)
    private.chmod(0o700)
    store = tmp_path / "store"
    for command in (["write", store, "open", public], ["write", store, "shut", private],
                    ["delete", store, "shut", 1]):
        run("bag", *command, umask=0o022)
    assert {(path.name[:4], path.stat().st_mode & 0o777) for path in store.rglob("*.zip")} == {
        ("open", 0o644), ("shut", 0o600)}


def test_a_log_that_grows_is_stored_as_far_as_it_went(tmp_path):
    source = trees.write(tmp_path / "src", {"log": random.Random(1).randbytes(30_000_000)})
    with busy(source / "log"):
        warnings, files = archive(source, "store")
    assert warnings == ["source-grew"]
    assert len(files["log"]) >= 30_000_000 and (source / "log").read_bytes().startswith(files["log"])


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_bag_is_not_made_with_part_of_a_file(tmp_path, kind):
    source = trees.write(tmp_path / "src", {"log": random.Random(1).randbytes(30_000_000)})
    with busy(source / "log"):
        result = run("bag", "create", source, tmp_path / kind, "--json", status=1)
    assert result.codes() == ["source-changed"] and not (tmp_path / kind).exists()
