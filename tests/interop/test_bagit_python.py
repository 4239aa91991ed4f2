"""bagit-python validates the bags that we make, and its own after we have updated them."""
import subprocess

import pytest

from support import bagit_python, trees
from support.binary import run

pytestmark = pytest.mark.skipif(not bagit_python.IS_THERE, reason="bagit-python is absent")

TREE = {name: name.encode()
        for name in ("a", "data/b", "d/é f", "new\nline", "Icon\r", "100%", "a%20b", ".dot", "*star")}


@pytest.fixture
def source(tmp_path):
    return trees.write(tmp_path / "source", TREE)


@pytest.mark.parametrize("out, unpack", [("bag", ["true"]), ("bag.tgz", ["tar", "xf"]),
                                         ("bag.zip", ["unzip", "-q", "-^"])])
def test_it_validates_a_copy(source, tmp_path, out, unpack):
    run("bag", "create", source, tmp_path / out, "--info", "About: two\nlines",
        *(f"--algorithm={name}" for name in ("md5", "sha512", "sha3_256", "blake2b")))
    subprocess.run([*unpack, out], cwd=tmp_path, check=True,
                   env={"PATH": "/usr/bin:/bin", "LC_ALL": "C.UTF-8"})
    bagit_python.run("--validate", tmp_path / "bag")


@pytest.mark.parametrize("make", [lambda path: run("bag", "create", "--in-place", path), bagit_python.run],
                         ids=["ours", "its own"])
def test_it_validates_a_bag_after_each_update(source, make):
    make(source)
    bagit_python.run("--validate", source)
    run("bag", "update", source, "--algorithm", "sha1", "--info", "New: tag")
    bagit_python.run("--validate", source)
    (source / "data/a").write_bytes(b"edited")
    with pytest.raises(AssertionError):
        bagit_python.run("--validate", source)
    run("bag", "update", source, "--accept-changes")
    bagit_python.run("--validate", source)
