"""Looking at files, and damaging them."""
import os
import pathlib
import shutil

import pytest

from .binary import ROOT


def snapshot(directory):
    """The bytes of every file under a directory, by relative name."""
    directory = pathlib.Path(directory)
    return {str(path.relative_to(directory)): path.read_bytes()
            for path in directory.rglob("*") if path.is_file() and not path.is_symlink()}


def flip(path, offset, bit=1):
    data = bytearray(path.read_bytes())
    data[offset] ^= bit
    path.write_bytes(data)


def copy_tree(source, target):
    """A copy that can be written to, even if the source cannot."""
    shutil.copytree(source, target, symlinks=True, copy_function=shutil.copyfile)
    for directory, _, _ in os.walk(target):
        os.chmod(directory, 0o755)
    return target


def fixtures(name):
    """A directory of the public test files, which are not part of this repository."""
    path = ROOT.parent / "shared" / "fixtures" / name
    if not path.is_dir():
        pytest.skip(f"the public test files are not in ../shared/fixtures/{name}",
                    allow_module_level=True)
    return path


# The same text as editors, shells and browsers save it.
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no-last-newline": lambda text: text.rstrip("\n").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be-unmarked": lambda text: text.encode("utf-16-be"),
}
