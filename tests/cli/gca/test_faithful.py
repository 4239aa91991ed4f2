"""What a restore keeps besides contents, and what it does where it cannot."""
import os
import struct

import pytest

from support import gca_pack, trees
from support.binary import BINARY, run, run_unprivileged
from support.files import snapshot

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
ACL, DEFAULT_ACL = "system.posix_acl_access", "system.posix_acl_default"
CAPABILITY = struct.pack("<5I", 0x2000001, 1 << 13, 0, 0, 0)
HOLE = 8 << 20


def acl(owner, user, group, mask, others):
    entries = [(1, owner, -1), (2, user, 4242), (4, group, -1), (16, mask, -1), (32, others, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def describe(root):
    """All that is to be kept, of the top too."""
    found, first_names = {}, {}
    for path in [root, *sorted(root.rglob("*"))]:
        info, name = path.lstat(), str(path.relative_to(root))
        xattrs = {key: os.getxattr(path, key, follow_symlinks=False)
                  for key in os.listxattr(path, follow_symlinks=False)}
        found[name] = (info.st_mode, info.st_mtime_ns, info.st_uid, info.st_gid, xattrs,
                       first_names.setdefault(info.st_ino, name))
    return found, trees.describe(root)


@pytest.fixture
def source(tmp_path):
    source = trees.write(tmp_path / "source", {"a": b"a", "copy": b"a", "d/shared": b"s", "d/e/f": b""})
    try:
        os.setxattr(source / "a", "user.bytes", b"\0\xff\n")
        os.setxattr(source / "d/shared", ACL, acl(6, 6, 4, 6, 0))
    except OSError:
        pytest.skip("this file system has no extended attributes or no ACLs")
    os.setxattr(source, "user.empty", b"")
    os.setxattr(source / "d", DEFAULT_ACL, acl(7, 7, 5, 7, 0))
    (source / "link").symlink_to("a")
    os.link(source / "a", source / "d/e/again")
    os.link(source / "link", source / "link2", follow_symlinks=False)
    with open(source / "holes", "wb") as file:
        file.seek(HOLE + 100)
        file.write(b"x" * 5000)
        file.truncate(2 * HOLE + 1)
    if os.geteuid() == 0:
        for name in "a", "d", "link":
            os.lchown(source / name, 1234, 5678)
    (source / "a").chmod(0o444)
    source.chmod(0o750)
    os.utime(source, ns=(0, 123_456_789))
    return source


def unpack(source, *args, runner=run, **options):
    pack = source.parent / "pack"
    if not pack.exists():
        run("gca", "pack", source, pack)
    return runner("gca", "unpack", pack, source.parent / "out", "--json", *args, **options)


def shim(root, **settings):
    return {"LD_PRELOAD": BINARY.parent / "tests/libdest_shim.so", "SHIM_ROOT": root, **settings}


def test_everything_comes_back_and_a_second_run_mends_what_has_drifted(source):
    out = source.with_name("out")
    assert unpack(source).json["findings"] == []
    assert describe(out) == describe(source)
    assert (out / "holes").stat().st_blocks <= (source / "holes").stat().st_blocks

    (out / "d/e/again").unlink()
    (out / "d/e/again").write_bytes(b"a")
    os.removexattr(out / "d/shared", ACL)
    os.setxattr(out / "copy", ACL, acl(6, 6, 6, 6, 6))
    os.utime(out / "link", (1, 1), follow_symlinks=False)
    for path in out / "holes", out:
        path.chmod(0o777)
        os.utime(path, (1, 1))
    for args in [], ["--force"]:
        assert unpack(source, *args).json["findings"] == []
        assert describe(out) == describe(source)


def test_a_file_outside_that_is_linked_in_is_left_as_it_is(source):
    outside = trees.write(source.parent, {"outside": b"a"}) / "outside"
    outside.chmod(0o600)
    source.with_name("out").mkdir()
    os.link(outside, source.parent / "out/copy")
    unpack(source)
    assert describe(source.with_name("out")) == describe(source)
    assert outside.stat().st_mode & 0o777 == 0o600


def test_an_acl_of_the_destination_is_not_inherited(source):
    os.setxattr(source.parent, DEFAULT_ACL, acl(7, 7, 7, 7, 7))
    unpack(source)
    assert describe(source.with_name("out")) == describe(source)


def test_a_destination_that_holds_other_things_keeps_its_mode(source):
    out = trees.write(source.with_name("out"), {"mine": b""})
    out.chmod(0o711)
    unpack(source)
    assert out.stat().st_mode & 0o777 == 0o711


def test_a_later_name_of_a_file_is_restored_without_the_first(source):
    unpack(source, "d/e/again")
    assert snapshot(source.with_name("out")) == {"d/e/again": b"a"}
    trees.write(source.with_name("out"), {"a": b"mine"})
    assert unpack(source, "a", "d/e/again", status=1).codes() == ["exists"]
    assert snapshot(source.with_name("out")) == {"d/e/again": b"a", "a": b"mine"}


def test_a_folder_that_only_leads_to_what_is_named_is_not_opened_again(source):
    out = source.with_name("out")
    unpack(source, "d/e/f")
    assert describe(out)[0]["d"] == describe(source)[0]["d"]
    (out / "d").chmod(0o700)
    unpack(source, "d/shared")
    assert ((out / "d").stat().st_mode & 0o777, (out / "d/shared").read_bytes()) == (0o700, b"s")
    unpack(source, "d")
    assert describe(out / "d") == describe(source / "d")


def test_files_that_are_apart_in_the_pack_do_not_stay_linked(tmp_path):
    source = trees.write(tmp_path / "source", {"a": b"same", "b": b"same"})
    for name in "ab":
        os.utime(source / name, (1, 1))
    out = tmp_path / "out"
    unpack(source)
    (out / "b").unlink()
    os.link(out / "a", out / "b")
    unpack(source)
    assert describe(out) == describe(source)


def test_a_private_pack_without_its_manifest_is_restored_in_private(source):
    source.chmod(0o700)
    run("gca", "pack", source, source.parent / "pack")
    (source.parent / "pack" / gca_pack.MANIFEST).unlink()
    unpack(source, status=10)
    assert source.with_name("out").stat().st_mode & 0o777 == 0o700


@needs_root
def test_a_group_that_cannot_be_kept_passes_its_rights_to_no_other(tmp_path):
    source = trees.write(tmp_path / "source", {"secret": b"s", "public": b"p"})
    (source / "secret").chmod(0o640)
    out = tmp_path / "out"
    os.chown(tmp_path, 0, 100)
    tmp_path.chmod(0o2700)
    out.mkdir()
    warning, = unpack(source, env=shim(out, SHIM_REFUSE="owners")).findings("warning")
    assert "permissions" in warning["message"]
    assert [(out / name).stat().st_mode & 0o777 for name in ("secret", "public")] == [0o600, 0o644]


@needs_root
def test_a_file_that_is_kept_loses_capabilities_that_the_original_lacks(source):
    unpack(source)
    os.setxattr(source.parent / "out/copy", "security.capability", CAPABILITY)
    unpack(source)
    assert describe(source.with_name("out")) == describe(source)


def test_merged_folders_are_no_more_open_than_either(tmp_path):
    source = trees.write(tmp_path / "source", {"D/x": b"", "d/y": b""})
    (source / "d").chmod(0o700)
    unpack(source, env=shim(tmp_path / "out", SHIM_FOLD=1))
    assert (tmp_path / "out/d").stat().st_mode & 0o777 == 0o700


def test_what_the_destination_refuses_is_one_warning_and_widens_nothing(source):
    out = source.with_name("out")
    result = unpack(source, env=shim(out, SHIM_REFUSE="times owners xattrs links"))
    warning, = result.json["findings"]
    assert warning["code"] == "attributes-lost"
    assert all(word in warning["message"] for word in ["times", "ACLs", "extended", "hard links"])
    assert (snapshot(out), result.json["files"]) == (snapshot(source), 6)
    assert [(root / "d/shared").stat().st_mode & 0o777 for root in (source, out)] == [0o660, 0o640]


def test_a_bag_is_made_where_times_are_refused(tmp_path):
    source = trees.write(tmp_path / "source", {"d/a": b"a"})
    result = run("bag", "create", source, tmp_path / "share/bag", "--json",
                 env=shim(tmp_path / "share", SHIM_REFUSE="times"))
    assert result.codes("warning") == ["attributes-lost"]
    run("bag", "verify", tmp_path / "share/bag")


@needs_root
def test_privileges_need_the_flag_and_an_intact_manifest(source):
    out = source.with_name("out")
    (source / "a").chmod(0o6755)
    (source / "d").chmod(0o2775)
    os.setxattr(source / "copy", "security.capability", CAPABILITY)

    def granted():
        return (out / "a").stat().st_mode & 0o6000, os.listxattr(out / "copy")

    assert unpack(source).codes("warning") == ["privileges-withheld"]
    assert granted() == (0, [])
    for args in ["--privileges"], []:
        unpack(source, *args)
        assert describe(out) == describe(source)
    unpack(source, "--privileges", "--force", env=shim(out, SHIM_REFUSE="owners"))
    assert granted()[0] == 0

    manifest = source.parent / "pack" / gca_pack.MANIFEST
    manifest.write_bytes(manifest.read_bytes().replace(b'"uid":1234', b'"uid":0'))
    unpack(source, "--privileges", "--force", status=13)
    assert granted() == (0, [])


def test_owners_that_are_all_alike_are_written_once(tmp_path):
    run("gca", "pack", trees.write(tmp_path / "source", {"a": b"", "d/b": b""}), tmp_path / "pack")
    assert (tmp_path / "pack" / gca_pack.MANIFEST).read_text().count('"uid"') == 1
    rows = run("gca", "ls", tmp_path / "pack", "--json").rows
    assert {row["uid"] for row in rows} == {os.geteuid()}


@pytest.mark.parametrize("args", [[], ["--force"], ["d/e/b"]])
def test_a_second_unpack_gets_into_read_only_directories(tmp_path, args):
    source = trees.write(tmp_path / "source", {"a": b"a", "d/e/b": b"b"})
    out = tmp_path / "out"
    for name in "d/e", "d", ".":
        (source / name).chmod(0o555)
    unpack(source, "a", "d", runner=run_unprivileged)
    (out / "d/e").chmod(0o755)
    (out / "d/e/b").unlink()
    (out / "d/e").chmod(0o555)
    unpack(source, *args, runner=run_unprivileged)
    if args == ["d/e/b"]:  # a folder that only leads there is not given its time
        os.utime(out / "d/e", ns=(0, (source / "d/e").stat().st_mtime_ns))
    assert describe(out) == describe(source)


def restoring(kind, source):
    """Archives the source, and gives the command that restores it, less the destination."""
    archive = source.with_name("archive")
    if kind == "gca":
        run("gca", "pack", source, archive)
        return ["gca", "unpack", archive]
    if kind == "bag":
        run("bag", "create", source, archive)
        return ["bag", "extract", archive]
    run("bag", "write", archive, "item", source)
    return ["bag", "extract", archive, "item"]


@pytest.mark.parametrize("kind", ["gca", "bag", "bendo"])
def test_names_that_the_destination_takes_for_one_are_never_lost_quietly(tmp_path, kind):
    names = ["README", "readme", "D/x", "d/x", "d/y"]
    source = trees.write(tmp_path / "source", {name: name.encode() for name in names})
    command = restoring(kind, source)
    run(*command, tmp_path / "apart")
    assert snapshot(tmp_path / "apart") == snapshot(source)
    assert sorted(os.listdir(tmp_path / "apart")) == ["D", "README", "d", "readme"]

    out = tmp_path / "out"
    for args in ["--force"], ["--force"], []:
        result = run(*command, out, "--json", *args, status=1, env=shim(out, SHIM_FOLD=1))
        assert (result.codes(), result.json["files"]) == (["name-clash"] * 2, 3)
        lost = {os.path.relpath(found["path"], out) for found in result.findings()}
        assert snapshot(out) == {name.lower(): name.encode() for name in set(names) - lost}


def temporary_for(name):
    """The name under which a restore writes `name`, and which a killed one leaves behind."""
    bits, number = (1 << 64) - 1, 0xcbf29ce484222325
    for byte in name.encode():
        number = (number ^ byte) * 0x100000001b3 & bits
    number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9 & bits
    number = (number ^ number >> 27) * 0x94d049bb133111eb & bits
    return f".archivist-{number ^ number >> 31:016x}.tmp"


@pytest.mark.parametrize("kind", ["gca", "bag", "bendo"])
def test_a_file_with_the_name_of_a_temporary_is_restored_too(tmp_path, kind):
    names = ["x", "X", temporary_for("x"), temporary_for("") + "/y"]
    source = trees.write(tmp_path / "source", {name: name.encode() for name in names})
    command = restoring(kind, source)
    for args in [], ["--force"]:
        run(*command, tmp_path / "out", *args)
        assert snapshot(tmp_path / "out") == snapshot(source)


@pytest.mark.parametrize("kind", ["gca", "bag", "bendo"])
def test_only_force_opens_a_directory_that_the_user_has_closed(tmp_path, kind):
    command = restoring(kind, trees.write(tmp_path / "source", {"d/a": b"new"}))
    out = trees.write(tmp_path / "out", {"d/a": b"old", "other": b""})
    for path in out / "d", out:
        path.chmod(0o555)
    if kind != "gca":  # which goes on to give the directory its recorded mode
        run_unprivileged(*command, out, status=1)
    assert "d/a" in run_unprivileged(*command, out, "--force", "-v").err
    assert ((out / "d/a").read_bytes(), out.stat().st_mode & 0o777) == (b"new", 0o555)
    run(*command, "-", cwd=tmp_path, status=2)
