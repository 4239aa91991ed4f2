"""What a search, a state or a second writer must not let past verify --attested."""
import json
import shutil

import pytest

from support import bags, trees
from support.binary import run, run_unprivileged
from support.logs import ANN, BOB, Log


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path / "proof", ANN)


def attest(log, *args, **options):
    return run("basal", "attest", log.path, "--key", log.key, "--json", *args, **options)


def check(log, *args, **options):
    return run("verify", "--attested", log.path, "--json", *args, **options)


def make_bag(path, content):
    shutil.rmtree(path, ignore_errors=True)
    trees.write(path, bags.bag_files({"a": content}))
    return path


@pytest.fixture
def root(log, tmp_path):
    for name in "letters", "photos":
        make_bag(tmp_path / "root" / name, name.encode())
    attest(log, "-r", tmp_path / "root")
    return tmp_path / "root"


def test_an_archive_that_is_stripped_of_its_tag_files_is_missed_until_it_is_withdrawn(log, root, tmp_path):
    with_state = ["-r", root, "--state", tmp_path / "state"]
    check(log, *with_state)
    for tag in (root / "photos").glob("*.txt"):
        tag.unlink()
    assert check(log, "-r", root, status=12).codes() == ["vanished"]
    assert check(log, *with_state, status=12).codes() == ["vanished"]
    check(log, "-r", root, "--exclude", "photos")
    assert attest(log, "-r", root).codes("warning") == ["vanished"]
    log.sign("--del", "attestation/photos")
    check(log, "-r", root)


def test_so_is_one_that_lies_in_another_archive(log, tmp_path):
    trees.write(tmp_path / "source", {"a": b"A"})
    run("gca", "pack", tmp_path / "source", tmp_path / "pack")
    inner = make_bag(tmp_path / "pack/inner", b"B")
    attest(log, tmp_path / "pack")
    for tag in inner.glob("*.txt"):
        tag.unlink()
    assert check(log, tmp_path / "pack", status=12).codes() == ["vanished"]


def test_the_source_of_an_archive_may_have_its_name(log, tmp_path):
    trees.write(tmp_path / "root/photos", {"a": b"A"})
    attest(log, make_bag(tmp_path / "root/bags/photos", b"A"))
    assert check(log, "-r", tmp_path / "root").json["findings"] == []


def test_a_search_follows_a_symlink_that_the_log_names(log, root, tmp_path):
    moved = (root / "photos").rename(tmp_path / "moved")
    (root / "photos").symlink_to(moved)
    assert check(log, "-r", root).json["checked"] == 2
    make_bag(moved, b"forged")
    assert check(log, "-r", root, status=13).codes() == ["rewritten"]
    shutil.rmtree(moved)
    assert check(log, "-r", root, status=12).codes() == ["vanished"]


@pytest.mark.parametrize("target", ["letters", "../proof/log.car"])
@pytest.mark.parametrize("options", [[], ["--state", "state"]])
def test_a_symlink_to_the_log_or_to_a_neighbour_does_not_pass_for_an_archive(log, root, target, options):
    shutil.rmtree(root / "photos")
    (root / "photos").symlink_to(target)
    for paths in ["letters", "photos"], ["-r", "."]:
        assert check(log, *paths, *options, cwd=root, status=13).codes() == ["rewritten"]


def test_a_new_archive_is_not_taken_for_its_namesake_above(log, root):
    make_bag(root / "2024/photos", b"new")
    assert check(log, "-r", root, status=12).codes() == ["not-attested"]


def test_an_item_in_a_folder_that_cannot_be_read_is_not_called_gone(log, tmp_path):
    store = tmp_path / "store"
    for item in "first", "second":
        bags.add_version(store, item, {"a": b"A"})
    attest(log, store)
    (store / "fi").chmod(0)
    run_unprivileged("verify", store, "--attested", log.path, status=1)


def test_of_attestations_made_apart_the_later_counts(log, tmp_path):
    path = tmp_path / "archive"
    other = Log(tmp_path / "other", BOB)
    log.fill(3)
    attest(other, make_bag(path, b"old"), "--name", "sample")
    old = {**other.state["attestation/sample"], "name": "archive"}
    log.put("attestation/archive", {**old, "time": "2020-01-01T00:00:00Z"})
    attest(other, make_bag(path, b"new"))
    run("basal", "merge", log.path, other.path)
    check(log, path)
    check(log, make_bag(path, b"old"), status=13)

    # A writer who has seen both has the last word, whatever its clock says.
    log.sign("--put", "attestation/archive", json.dumps({**old, "time": "1970-01-01T00:00:00Z"}))
    check(log, path)


@pytest.mark.parametrize("shard", [[], ["--shard", "1/1"]])
def test_a_report_tells_of_an_audit_that_its_log_has_stopped(log, root, tmp_path, shard):
    state = tmp_path / "state"
    audit = ["-r", root, "--state", state, *shard]
    check(log, *audit)
    check(log, *audit, "--expect-address", Log(tmp_path / "other", BOB, "other").address, status=13)
    run("report", state, status=13)
    check(log, *audit)
    run("report", state)
    log.path.unlink()
    check(log, *audit, status=2)
    run("report", state, status=2)


def test_what_macos_does_to_a_copy_of_a_bag_is_no_change(log, tmp_path):
    bag = trees.write(tmp_path / "bag", bags.bag_files({"caf\u00e9": b"A"}))
    attest(log, bag)
    (bag / "data/caf\u00e9").rename(bag / "data/cafe\u0301")
    trees.write(bag, {".DS_Store": b"view", "._bagit.txt": b"attributes", "._data": b"attributes"})
    check(log, bag, shutil.make_archive(bag, "tar", tmp_path, "bag"), "--name", "bag")


def test_links_among_the_tag_files_give_one_fingerprint_in_a_folder_and_a_tar(log, tmp_path):
    bag = make_bag(tmp_path / "bag", b"A")
    (bag / "dangling").symlink_to("nowhere")
    (bag / "inner").symlink_to("data/a")
    (bag / "outer").symlink_to(log.key)
    (bag / "hard").hardlink_to(bag / "data/a")
    assert attest(log, bag).codes("warning") == ["skipped"]
    check(log, shutil.make_archive(bag, "tar", tmp_path, "bag"), "--name", "bag")
    (bag / "hard").unlink()
    (bag / "hard").symlink_to(log.key)
    check(log, bag, status=13)
