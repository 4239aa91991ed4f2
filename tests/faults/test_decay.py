"""Flips bits in, and cuts, a small archive of each format at seeded places."""
import random

import pytest

from support import files
from support.binary import ROOT, run

KEPT = ROOT / "tests/releases/0.1.0"


def restored(*command):
    def contents(archive, out):
        return run(*command[:2], archive, *command[2:], out, status=None).status, files.snapshot(out)

    return contents


def printed(*command):
    def contents(archive, out):
        result = run(*command, archive, status=None)
        return result.status, dict(enumerate(result.data.splitlines()))

    return contents


FORMATS = {
    "plc": printed("plc", "export", "-C"),
    "gca": restored("gca", "unpack"),
    "store": restored("bag", "extract", "item", "--version", 2),
    "log.car": printed("basal", "log"),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("harm", ["flip", "cut"])
def test_damage_is_found_or_does_no_harm(name, harm, tmp_path):
    rng, contents = random.Random(name + harm), FORMATS[name]
    archive = files.copy_tree(KEPT, tmp_path / "kept") / name
    status, right = contents(archive, tmp_path / "right")
    assert status == 0 and right
    # A mempool has no hash: only an audit can tell that a line of it has changed.
    parts = sorted(path for path in [archive, *archive.rglob("*")] if path.is_file()
                   and "mempool" not in path.name)
    for trial in range(60):
        path = parts[trial % len(parts)]
        good = path.read_bytes()
        at = rng.randrange(len(good))
        print(path.name, at)
        if harm == "flip":
            files.flip(path, at, 1 << rng.randrange(8))
        else:
            path.write_bytes(good[:at])
        verdict = run("verify", archive, status=None).status
        status, found = contents(archive, tmp_path / str(trial))
        assert {verdict, status} <= {0, 1, 2, 10, 11, 12, 13}
        assert set(found.values()) <= set(right.values())
        assert found == right or (verdict != 0 and status != 0)
        path.write_bytes(good)
