"""gca unpack, verify, ls and cat on packs that are damaged or hostile."""
import hashlib
import os

import pytest
import zstandard

from support import gca_pack, trees
from support.binary import run
from support.files import SAVED_AS, flip, snapshot

FILES = {"a": b"first " * 100, "d/b": b"second", "d/e/c": b"third", "z": b"last"}


@pytest.fixture
def pack(tmp_path):
    source = trees.write(tmp_path / "source", FILES)
    (source / "link").symlink_to("a")
    (source / "a").chmod(0o6755)
    run("gca", "pack", source, tmp_path / "pack")
    return tmp_path / "pack"


def unpack(pack, *args, status=0):
    return run("gca", "unpack", pack, pack.parent / "out", "--json", *args, status=status)


def damage(pack, *names):
    for name in names:
        found = gca_pack.record(pack, name)
        flip(pack / found["archive"], found["archive_offset"] + found["archive_length"] - 1)


def test_every_damaged_file_is_named_and_the_others_are_restored(pack, tmp_path):
    damage(pack, "d/b", "z")
    run("gca", "verify", pack)
    for target in pack, pack / "bucket_00.gca":
        result = run("gca", "verify", target, "--full", "--json", status=13)
        assert result.codes() == ["gca-blob-hash"] * 2
    assert len(unpack(pack, status=13).codes()) == 2
    assert snapshot(tmp_path / "out") == {name: FILES[name] for name in ("a", "d/e/c")}
    assert run("gca", "cat", pack, "z", status=13).data == b""


def test_files_outlive_their_buckets_index(pack, tmp_path):
    flip(pack / "bucket_00.gca", -20)
    assert unpack(pack, status=10).codes() == ["gca-bad-index"]
    assert snapshot(tmp_path / "out") == FILES


def test_selected_paths_are_restored_without_reading_the_rest(pack, tmp_path):
    damage(pack, "a", "d/b")
    unpack(pack, "./d/e/", "z")
    assert snapshot(tmp_path / "out") == {"d/e/c": b"third", "z": b"last"}
    assert unpack(pack, "d/nothing", status=1).codes() == ["not-found"]


def test_only_force_overwrites_and_setuid_is_dropped(pack, tmp_path):
    unpack(pack)
    assert (tmp_path / "out/a").stat().st_mode & 0o7777 == 0o755
    unpack(pack)
    (tmp_path / "out/z").write_bytes(b"mine")
    assert unpack(pack, status=1).codes() == ["exists"]
    assert (tmp_path / "out/z").read_bytes() == b"mine"
    unpack(pack, "--force")
    assert snapshot(tmp_path / "out") == FILES


def test_ls_and_cat(pack):
    rows = {row["path"]: row for row in run("gca", "ls", pack, "--json").rows}
    assert list(rows) == ["a", "d", "d/b", "d/e", "d/e/c", "link", "z"]
    assert (rows["link"]["target"], rows["d"]["type"], rows["z"]["size"]) == ("a", "directory", 4)
    assert "link -> a" in run("gca", "ls", pack).out
    assert run("gca", "cat", pack, "d/b").data == b"second"
    run("gca", "cat", pack, "d", status=1)


def test_any_lost_or_changed_line_of_our_manifest_is_noticed(pack):
    manifest = pack / gca_pack.MANIFEST
    lines = manifest.read_bytes().splitlines(keepends=True)
    for edited in ([lines[:i] + lines[i + 1:] for i in range(len(lines))]
                   + [lines[:i] for i in range(1, len(lines))]
                   + [lines[1:-1], lines + [b'{"kind":"dir","path":"more"}\n'],
                      [line.replace(b'"mode":4', b'"mode":5') for line in lines]]):
        manifest.write_bytes(b"".join(edited))
        assert run("gca", "verify", pack, status=None).status in (10, 13), edited


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_manifest_that_an_editor_saved_works_or_says_why_not(pack, form):
    manifest = pack / gca_pack.MANIFEST
    manifest.write_bytes(SAVED_AS[form](manifest.read_text()))
    cause = {"bom": "byte-order mark"}.get(form, "UTF-16" if "16" in form else "")
    assert cause in run("gca", "verify", pack, status=10 if cause else 0).err


@pytest.mark.parametrize("rel", ["../escape", "d/../../escape", "{}/escape", "a\0b", "a//b"])
def test_an_unsafe_path_is_refused(tmp_path, rel):
    pack = gca_pack.forge(tmp_path / "pack", [({"rel": rel.format(tmp_path)}, gca_pack.blob(b"x")),
                                              ({"rel": "fine"}, gca_pack.blob(b"y"))])
    assert unpack(pack, status=10).codes()[0] == ("gca-bad-manifest" if "\0" in rel else "unsafe-path")
    assert sorted(os.listdir(tmp_path)) == ["out", "pack"]
    named_by_index = {"ab": b"x"} if "\0" in rel else {}
    assert snapshot(tmp_path / "out") == {"fine": b"y", **named_by_index}


@pytest.mark.parametrize("planted", [False, True])
def test_nothing_is_written_through_a_symlink(tmp_path, planted):
    outside = tmp_path / "outside"
    outside.mkdir()
    link = {"kind": "symlink", "path": "d", "target": str(outside)}
    pack = gca_pack.forge(tmp_path / "pack", [({"rel": "d/f"}, gca_pack.blob(b"x"))],
                          [] if planted else [link])
    if planted:
        (tmp_path / "out").mkdir()
        (tmp_path / "out/d").symlink_to(outside)
    assert unpack(pack, "--force", status=None).status != 0
    assert os.listdir(outside) == []


def test_a_blob_may_not_inflate_past_its_stated_size(tmp_path):
    bomb = gca_pack.blob(zstandard.compress(bytes(50_000_000)), gca_pack.ZSTD, 50_000_000)
    fields = {"rel": "f", "in_size": 1, "sha256": hashlib.sha256(b"\0").hexdigest()}
    assert unpack(gca_pack.forge(tmp_path / "pack", [(fields, bomb)]), status=13).codes() == [
        "gca-content-hash"]
    assert os.listdir(tmp_path / "out") == []
