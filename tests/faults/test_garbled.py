"""A bundle that comes out of our own zip writer wrong is stopped by libzip."""
import pytest

from support import bags, files, trees
from support.binary import BINARY, run

SHIM = BINARY.parent / "tests/libfault_shim.so"


@pytest.mark.parametrize("spoiled", ["item/bagit.txt", "PK\1\2"], ids=["local name", "directory"])
@pytest.mark.parametrize("command", ["write", "delete"])
def test_a_bundle_that_libzip_rejects_is_not_published(tmp_path, command, spoiled):
    store = tmp_path / "store"
    bags.add_version(store, "item", {"a": b"one", "b": b"two"})
    before = files.snapshot(store)
    operand = trees.write(tmp_path / "more", {"c": b"three"}) if command == "write" else 1
    result = run("bag", command, store, "item", operand, status=1,
                 env={"LD_PRELOAD": SHIM, "SHIM_GARBLE": spoiled})
    assert "libzip rejects" in result.err
    assert files.snapshot(store) == before
