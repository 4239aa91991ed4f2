import random
import shutil

import pytest

from support import files, ipld
from support.binary import run
from support.logs import ANN, BOB, Log
from support.repairs import keep_of, repair


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A log's file as it grew. The last has two writers and two heads."""
    top = tmp_path_factory.mktemp("logs")
    ann, bob = Log(top / "ann", ANN), Log(top / "bob", BOB)
    ann.put("a", 1)
    early = ann.path.read_bytes()
    ann.put("b", 2)
    bob.put("c", 3)
    run("basal", "merge", ann.path, bob.path)
    return early, ann.path.read_bytes()


def save(path, data):
    path.write_bytes(data)
    return path


def flipped(data, *places):
    data = bytearray(data)
    for place in places:
        data[place] ^= 1 << place % 8
    return bytes(data)


def block_spans(data):
    return [(data.index(cid.raw + block), len(cid.raw + block)) for cid,
            block in ipld.read_car(data)[1].items()]


@pytest.mark.parametrize("damage", [lambda data, at: data[:at], flipped], ids=["cut", "flip"])
def test_cuts_and_flips_are_mended_wherever_they_fall(states, tmp_path, damage):
    whole = states[-1]
    copy = save(tmp_path / "copy.car", whole)
    framing = [start + step for start, _ in block_spans(whole) for step in range(-2, 5)]
    for at in sorted({*range(0, 100, 3), *framing, *range(0, len(whole), 37)}):
        log = save(tmp_path / "log", damage(whole, at))
        run("repair", log, "--from", copy, "--keep", tmp_path / f"kept{at}")
        assert log.read_bytes() == whole, at


def test_two_copies_damaged_in_different_blocks_make_one_whole(states, tmp_path):
    whole, rng = states[-1], random.Random(1)
    for _ in range(25):
        spans = rng.sample(block_spans(whole), 4)
        places = [start + rng.randrange(-1, size) for start, size in spans]
        log = save(tmp_path / "log.car", flipped(whole, *places[:2]))
        repair(log, save(tmp_path / "copy.car", flipped(whole, *places[2:], rng.randrange(60))))
        assert log.read_bytes() == whole


def test_a_damaged_header_needs_no_copy(states, tmp_path):
    for data in flipped(states[-1], 0), flipped(states[-1], 30), bytes(60) + states[-1][60:]:
        assert repair(save(tmp_path / "log.car", data)).json["steps"][0]["action"] == "rebuilt"
        assert (tmp_path / "log.car").read_bytes() == states[-1]


def test_an_older_copy_drops_no_later_entry(states, tmp_path):
    early, whole = states
    copy = save(tmp_path / "copy.car", early)
    for at in range(20, len(whole), 41):
        repair(save(tmp_path / "log.car", whole[:at]), copy, status=None)
    repair(save(tmp_path / "log.car", bytes(len(whole))), copy, status=None)

    first_entry = block_spans(early)[-1]
    log = save(tmp_path / "log.car", flipped(whole, whole.index(early[first_entry[0]:]) + 50))
    repair(log, copy)
    assert log.read_bytes() == whole


def test_a_newer_copy_mends_without_merging(states, tmp_path):
    early, whole = states
    log = save(tmp_path / "log.car", early[:-5])
    repair(log, save(tmp_path / "copy.car", whole))
    assert log.read_bytes() == early


def test_a_copy_of_something_else_changes_nothing(states, tmp_path):
    other = Log(tmp_path / "other", ANN, name="other")
    other.put("a", 1)
    for data in states[-1][:-5], states[-1][:40], b"not a log at all, though it is named as one":
        log = save(tmp_path / "log.car", data)
        assert repair(log, other.path, tmp_path / "absent", status=None).json["mended"] == 0


def test_what_can_be_mended_is_though_the_rest_is_lost(states, tmp_path):
    whole = states[-1]
    *_, first, second = [start + 50 for start, _ in block_spans(whole)]
    log = save(tmp_path / "log.car", flipped(whole, first, second))
    repair(log, save(tmp_path / "a.car", flipped(whole, first)), status=12)
    repair(log, save(tmp_path / "b.car", flipped(whole, second)))
    assert log.read_bytes() == whole


def test_an_intact_log_is_left_alone_and_a_mended_one_keeps_its_mode(states, tmp_path):
    log, copy = save(tmp_path / "log.car", states[0]), save(tmp_path / "copy.car", states[-1])
    inode = log.stat().st_ino
    repair(log, copy)
    assert log.stat().st_ino == inode and not keep_of(log).exists()

    files.flip(log, 200)
    log.chmod(0o640)
    (tmp_path / "link").symlink_to(log)
    run("repair", tmp_path / "link", "--from", shutil.copy(copy, tmp_path / "other"))
    assert (log.read_bytes(), log.stat().st_mode & 0o777) == (states[0], 0o640)


def test_nothing_is_written_to_a_copy_or_kept_in_the_archive(states, tmp_path):
    log = save(tmp_path / "log.car", states[0][:-1])
    (tmp_path / "copies").mkdir()
    save(tmp_path / "copies/log.car", states[0])
    run("repair", log, "--from", log, status=2)
    run("repair", log, "--from", tmp_path / "copies", "--keep", tmp_path / "copies/old", status=2)
    run("repair", tmp_path / "copies", "--keep", tmp_path / "copies/old", status=2)
    run("repair", log, "--from", tmp_path / "copies", "--keep", "/dev/null/kept", status=1)
    assert log.read_bytes() == states[0][:-1]
    repair(log, tmp_path / "copies")
