"""Runs archivist repair, and asserts the rules that hold for every format."""
from . import files
from .binary import run


def contents(path):
    """Of a file or a directory, which need not exist."""
    return path.read_bytes() if path.is_file() else files.snapshot(path)


def keep_of(path):
    return path.with_name(path.name + ".damaged")


def repair(path, *copies, status=0):
    """A dry run and then the real one. A copy is a path or a URL. `status` None is any of damage."""
    options = [word for copy in copies for word in ("--from", copy)]
    local = [copy for copy in copies if not isinstance(copy, str)]
    before, kept_before, copies_before = contents(path), contents(keep_of(path)), list(map(contents, local))

    dry = run("repair", path, *options, "--dry-run", "--json", status=run("verify", path, status=None).status)
    assert (contents(path), contents(keep_of(path))) == (before, kept_before)

    result = run("repair", path, *options, "--json", status=status)
    assert status is not None or 10 <= result.status <= 13, result
    assert result.status == run("verify", path, status=None).status
    assert bool(dry.json["steps"]) == bool(result.json["steps"]) == (contents(path) != before)
    assert list(map(contents, local)) == copies_before

    old, new = ({"": before}, {"": contents(path)}) if path.is_file() else (before, contents(path))
    kept = list(contents(keep_of(path)).values())
    for name, data in old.items():
        assert new.get(name) == data or data in kept or name.startswith(".archivist"), f"{name} was not kept"
    return result
