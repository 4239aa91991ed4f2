"""Fingerprints, basal attest, and verify --attested."""
import csv
import json
import os
import re
import shutil
import subprocess

import pytest

from support import bags, files, fingerprints, gca_pack, plc_data, plc_repo, trees
from support.binary import ROOT, run
from support.logs import ANN, BOB, Log


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path / "proof", ANN)


def attest(log, *args, **options):
    return run("basal", "attest", log.path, "--key", log.key, "--json", *args, **options)


def check(log, *args, **options):
    return run("verify", "--attested", log.path, "--json", *args, **options)


def fingerprint(path):
    return run("verify", "--json", path).json["paths"][0]["fingerprint"]


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


# Each makes an archive at `path` out of steps, one letter each, and gives its fingerprint.
def make_store(path, steps):
    for step in steps:
        bags.add_version(path, "item", {step: step.encode(), "same": b"same"})
    return fingerprints.of_store(path, "item")


def make_plc(path, steps):
    lines = plc_data.tiny(plc_data.BUNDLE * len(steps))
    marked = [line.replace(b"{", b'{"step":"%s",' % steps[i // plc_data.BUNDLE].encode(), 1)
              for i, line in enumerate(lines)]
    plc_repo.write_plain(path, marked)
    return fingerprints.of_plc(*sorted(path.glob("*.zst")))


def make_log(path, steps):
    made = Log(path.parent / "made", BOB, name=steps[0])
    heads = [made.put(step, 1) for step in steps][-1:]
    made.path.rename(path)
    return fingerprints.of_log(made.address.split("/")[-1], heads)


def make_pack(path, steps):
    tree, snapshots = path.parent / "tree", []
    remove(tree)
    for step in steps:
        snapshots.append(fingerprints.of_tree(trees.write(tree, {step: step.encode(), "same": b"same"})))
        run("gca", "pack", tree, path, "--update")
    return fingerprints.of_gca(*snapshots)


GROWING = [make_store, make_plc, make_log, make_pack]


@pytest.mark.parametrize("make", GROWING)
def test_an_archive_is_held_to_its_latest_attestation(make, log, tmp_path):
    path = tmp_path / "archive"
    expected = make(path, "ab")
    assert fingerprint(path) == expected
    assert check(log, path, status=12).codes() == ["not-attested"]
    assert attest(log, path).json["attested"][0]["fingerprint"] == expected
    assert log.state["attestation/archive"]["fingerprint"] == expected
    assert check(log, path).json["findings"] == []

    for steps, status, errors, warnings in [("abc", 0, [], ["grown"]), ("a", 12, ["rolled-back"], []),
                                            ("xb", 13, ["rewritten"], []), ("xbc", 13, ["rewritten"], [])]:
        remove(path)
        make(path, steps)
        run("verify", path)
        result = check(log, path, status=status)
        assert (result.codes(), result.codes("warning")) == (errors, warnings)

    assert attest(log, path).codes("warning") == ["rewritten"]
    check(log, path)


@pytest.mark.parametrize("make", GROWING)
def test_a_damaged_archive_is_not_attested_and_the_others_are(make, log, tmp_path):
    make(tmp_path / "bad", "a")
    make_store(tmp_path / "good", "a")
    bad = tmp_path / "bad"
    victim = max([bad] if bad.is_file() else (path for path in bad.rglob("*") if path.is_file()),
                 key=lambda path: path.stat().st_size)
    victim.write_bytes(victim.read_bytes()[:-20])
    before = log.path.read_bytes()
    status = run("verify", bad, status=None).status
    assert status >= 10
    assert attest(log, bad, status=status).json["paths"][0]["fingerprint"] is None
    assert log.path.read_bytes() == before
    attest(log, bad, tmp_path / "good", status=status)
    assert list(log.state) == ["attestation/good", "attestation/good#item"]


def test_another_kind_under_the_name_is_rewritten(log, tmp_path):
    path = tmp_path / "archive"
    for first, second in (make_store, make_log), (make_log, make_store):
        remove(path)
        first(path, "a")
        attest(log, path)
        remove(path)
        second(path, "a")
        assert check(log, path, status=13).codes() == ["rewritten"]


def test_a_store_grows_by_an_item_and_misses_one_until_it_is_attested_again(log, tmp_path):
    store = tmp_path / "store"
    bags.add_version(store, "first", {"a": b"A"})
    attest(log, store)
    bags.add_version(store, "second", {"b": b"B"})
    assert check(log, store).codes("warning") == ["grown"]
    shutil.rmtree(store / "fi")
    assert "item first is gone" in check(log, store, status=12).findings()[0]["message"]
    assert attest(log, store).codes("warning") == ["rolled-back"]
    assert check(log, store).json["findings"] == []


def test_a_store_with_one_damaged_item_is_not_attested_at_all(log, tmp_path):
    store = tmp_path / "store"
    for item in "first", "second", "third":
        bags.add_version(store, item, {"a": b"the content"})
    bags.spoil(bags.bundles(store, "second")[0], b"the content")
    attest(log, store, status=13)
    assert log.state == {}


def test_a_deleted_blob_and_a_renamed_slot_change_the_fingerprint(log, tmp_path):
    store = tmp_path / "store"
    make_store(store, "a")
    attest(log, store)
    renamed = files.copy_tree(store, tmp_path / "renamed" / "store")
    bags.rewrite_bundle(bags.bundles(renamed)[0], lambda info: info["Versions"][0]["Slots"].update(
        z=info["Versions"][0]["Slots"].pop("a")))
    check(log, renamed, status=13)
    run("bag", "delete", store, "item", 1)
    assert fingerprint(store) == fingerprints.of_store(store, "item")
    check(log, store, status=13)


def test_a_merge_into_the_middle_of_a_log_is_growth(log, tmp_path):
    ann, bob = Log(tmp_path / "ann", ANN, "shared"), Log(tmp_path / "bob", BOB, "shared")
    ann.fill(3)
    bob.put("apart", 1)
    attest(log, ann.path)
    run("basal", "merge", ann.path, bob.path)
    assert check(log, ann.path).codes("warning") == ["grown"]


def test_a_packs_fingerprint_is_that_of_its_tree_however_it_is_stored(log, tmp_path):
    tree = trees.write(tmp_path / "tree", {"a": b"text " * 99, "d/twin": b"text " * 99, "d/e/none": b""})
    (tree / "d/link").symlink_to("twin")
    (tree / "only/empty").mkdir(parents=True)
    expected = fingerprints.of_gca(fingerprints.of_tree(tree))
    for codec, buckets in ("zstd", 1), ("zlib", 2), ("raw", 1):
        run("gca", "pack", tree, tmp_path / codec, "--codec", codec, "--buckets", buckets)
        assert fingerprint(tmp_path / codec) == expected
    attest(log, tmp_path / "zstd")
    copy = files.copy_tree(tmp_path / "raw", tmp_path / "copy/zstd")
    (copy / gca_pack.MANIFEST).unlink()
    assert check(log, copy, status=10).json["paths"][0]["fingerprint"] is None
    run("repair", copy)
    check(log, copy)


def test_files_that_no_manifest_has_a_hash_of_are_hashed_for_the_fingerprint(tmp_path):
    contents = {"a": b"first", "d/b": b"second"}
    pack = gca_pack.forge(tmp_path / "pack", [({"rel": name}, gca_pack.blob(data))
                                              for name, data in contents.items()])
    expected = fingerprints.of_gca(fingerprints.of_tree(trees.write(tmp_path / "tree", contents)))
    assert fingerprint(pack) == fingerprint(pack / "bucket_00.gca") == expected


def test_the_mempool_is_said_to_be_left_out(log, repo):
    assert "mempool" in attest(log, repo).findings("warning")[0]["message"]


def test_names(log, tmp_path):
    root = tmp_path / "root"
    for year in "2023", "2024":
        (root / year).mkdir(parents=True)
        make_log(root / year / "notes", year[-1])
    first, second = root / "2023/notes", root / "2024/notes"
    assert attest(log, first, second, status=2).codes() == ["usage"]
    assert [one["name"] for one in attest(log, "-r", root).json["attested"]] == ["2023/notes", "2024/notes"]
    assert attest(log, second).json["attested"][0]["name"] == "2024/notes"
    check(log, "-r", root)
    check(log, "notes", cwd=second.parent)

    copy = shutil.copy(first, tmp_path / os.fsdecode(b"caf\xe9"))
    assert "under the name 2023/notes" in check(log, copy, status=12).findings()[0]["message"]
    check(log, copy, first, "--name", "2023/notes")
    assert attest(log, copy).json["attested"][0]["name"] == "caf%E9"
    check(log, copy)
    shutil.copy(first, second)
    check(log, "-r", root, status=13)


def test_a_symlink_that_is_pointed_at_another_attested_archive_is_noticed(log, tmp_path):
    for name in "old", "new":
        make_store(tmp_path / name, name[0])
    link = tmp_path / "current"
    link.symlink_to("new")
    attest(log, link, tmp_path / "old")
    link.unlink()
    link.symlink_to("old")
    check(log, link, status=13)


def test_the_log_may_lie_among_the_archives(log):
    make_store(log.path.parent / "store", "a")
    attest(log, "-r", log.path.parent)
    assert check(log, "-r", log.path.parent).json["checked"] == 2
    assert attest(log, log.path, status=2).codes() == ["nothing-checked"]


def test_with_a_state_an_archive_is_due_until_it_has_been_held_to_its_attestation(log, tmp_path):
    path, other = tmp_path / "archive", tmp_path / "other"
    make_log(path, "a")
    make_log(other, "x")
    schedule = [path, "--state", tmp_path / "state", "--older-than", "90d"]
    run("verify", *schedule)
    assert check(log, *schedule, status=12).json["checked"] == 0
    attest(log, path)
    assert [check(log, *schedule).json["checked"] for _ in range(2)] == [1, 0]
    attest(log, other, "--name", "archive")
    for _ in range(2):
        check(log, *schedule, status=13)


def test_the_report_shows_who_attested_and_when(log, tmp_path):
    path = tmp_path / "archive"
    expected = make_log(path, "a")
    time = attest(log, path).json["attested"][0]["time"]
    for name in "report.csv", "report.html":
        result = check(log, path, "--report", tmp_path / name)
        assert result.json["paths"][0]["attestation"]["signer"] == ANN.id
    row, = csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines())
    assert (row["fingerprint"], row["attested_by"], row["attested"]) == (expected, ANN.id, time)
    assert f"on {time[:10]} {time[11:16]} by <code>{ANN.id}" in (tmp_path / "report.html").read_text()


def test_a_log_that_was_replaced_rolled_back_or_damaged_is_not_trusted(log, tmp_path):
    path = tmp_path / "archive"
    make_log(path, "a")
    attest(log, path)
    older = log.path.read_bytes()
    head = attest(log, path).json["heads"][0]
    expected = ["--expect-address", log.address, "--expect-head", head]
    forged = Log(tmp_path / "forged", BOB, "forged")
    attest(forged, path)
    log.put("later", 1)
    cases = {0: log.path.read_bytes(), 12: older, 13: forged.path.read_bytes(), 10: older[:-1]}
    for status, content in cases.items():
        log.path.write_bytes(content)
        run("basal", "verify", log.path, *expected, status=status)
        assert ("paths" in check(log, path, *expected, status=status).json) == (status == 0)
        attest(log, path, *expected, status=status)
        assert (log.path.read_bytes() == content) == (status != 0)


@pytest.mark.parametrize("first, dialects",
                         [(None, ["welo"] * 2), ("welo", ["welo"] * 3), ("spec", ["spec"] * 3)])
def test_a_log_keeps_its_dialect_and_an_empty_one_gets_welos(first, dialects, log, tmp_path):
    if first:
        log.put("first", 1, "--dialect", first)
    make_store(tmp_path / "store", "a")
    attest(log, tmp_path / "store")
    assert [row["dialect"] for row in run("basal", "log", log.path, "--json").rows] == dialects
    check(log, tmp_path / "store")


@pytest.mark.parametrize("change", [{"version": 2}, {"extent": 1}, {"fingerprint": "xyz"}, {"name": None}])
def test_an_attestation_that_cannot_be_read_attests_nothing(change, log, tmp_path):
    make_log(tmp_path / "archive", "a")
    attest(log, tmp_path / "archive")
    log.sign("--put", "attestation/archive", json.dumps({**log.state["attestation/archive"], **change}))
    result = check(log, tmp_path / "archive", status=12)
    assert result.codes("warning") == ["basal-ignored"]


def test_mistakes_are_told_before_any_archive_is_read(log, tmp_path):
    stranger = tmp_path / "stranger"
    run("basal", "keygen", stranger)
    result = run("basal", "attest", log.path, "--key", stranger, "absent", "--json", status=2)
    assert result.codes() == ["basal-not-a-writer"]
    for args in ["--name", ""], ["--expect-head", "xyz"], ["--expect-address", "xyz"]:
        assert check(log, "absent", *args, status=2).codes() == ["usage"]
        assert run("verify", log.path, *args, "--json", status=2).codes() == ["usage"]
    assert attest(log, "a", "b", "--name", "x", status=2).codes() == ["usage"]


BAG = {**bags.bag_files({"a": b"A", "d/b": b"B"}, algorithms=["md5"]), "notes/unlisted.txt": b"a tag file"}


def test_a_bag_has_one_fingerprint_in_every_form_though_it_has_only_md5(log, tmp_path):
    folder = trees.write(tmp_path / "bag", BAG)
    forms = [bags.write_zip(tmp_path / "bag.zip", "top", BAG),
             *(shutil.make_archive(tmp_path / "bag", form, tmp_path, "bag") for form in ("tar", "gztar"))]
    recipe = re.search(r"```text\n(.*?)```", (ROOT / "specs/attestations.md").read_text(), re.S)[1]
    by_recipe = subprocess.check_output(["bash", "-c", recipe], cwd=folder, text=True).split()[0]
    assert {fingerprint(path) for path in (folder, *forms)} == {fingerprints.of_bag(BAG), by_recipe}
    attest(log, folder)
    check(log, *forms, "--name", "bag")


@pytest.mark.parametrize("payload, tag", [
    ({"a": b"a", "d/b": b"B"}, b"a tag file"), ({"a": b"A"}, b"a tag file"),
    ({"a": b"A", "d/c": b"B"}, b"a tag file"), ({"a": b"A", "d/b": b"B"}, b"")])
def test_a_bag_with_fresh_digests_is_rewritten(payload, tag, log, tmp_path):
    attest(log, trees.write(tmp_path / "bag", BAG))
    shutil.rmtree(tmp_path / "bag")
    trees.write(tmp_path / "bag", {**bags.bag_files(payload, algorithms=["md5"]), "notes/unlisted.txt": tag})
    run("verify", tmp_path / "bag")
    assert check(log, tmp_path / "bag", status=13).codes() == ["rewritten"]
