"""archivist verify on a collection: finding archives, checking those that are due, and reporting."""
import csv
import json
import resource
import shutil
import socket
import time

import pytest
import zstandard

from support import bags, files, ipld, plc_data, trees
from support.binary import ROOT, Background, run, run_unprivileged

KEPT = ROOT / "tests/releases/0.1.0"
ARCHIVES = {"bags/accession-2019.zip": "bag", "bags/letters": "bag", "deep/er/notes.log": "basal",
            "downloads/bucket": "gca", "downloads/first.zst": "plc", "downloads/item-0002.zip": "bag",
            "mirror": "plc", "mirror/guest.car": "basal", "pack": "gca", "tape/store": "bag"}
DAMAGE = {"bags/accession-2019.zip": "", "bags/letters": "data/a", "deep/er/notes.log": "",
          "mirror": "000001.jsonl.zst", "pack": "bucket_00.gca", "tape/store": "it/em/item-0001.zip"}


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "root"
    for name, source in ("mirror", "plc"), ("pack", "gca"), ("tape/store", "store"):
        files.copy_tree(KEPT / source, root / name)
    trees.write(root, {name: (KEPT / source).read_bytes() for name, source in {
        "deep/er/notes.log": "log.car", "mirror/guest.car": "log.car",
        "downloads/bucket": "gca/bucket_00.gca",
        "downloads/first.zst": "plc/000001.jsonl.zst", "downloads/item-0002.zip": "store/it/em/item-0002.zip",
    }.items()})
    trees.write(root / "bags/letters", bags.bag_files({"a": b"A" * 500, "inner.car": b"a bag's own"}))
    bags.write_zip(root / "bags/accession-2019.zip", "accession", bags.bag_files({"a": b"A"}))
    return root


def audit(root, *options, runner=run, **run_options):
    return runner("verify", "--recursive", root, "--json", "--state", root.parent / "state", *options,
                  **run_options)


def found(result, root):
    return {one["path"][len(str(root)) + 1:]: one["format"] for one in result.json["paths"]}


def victim(root, name):
    return root / name / DAMAGE[name]


def backdate(root, years):
    state = root.parent / "state"
    lines = [json.loads(line) for line in state.read_text().splitlines()]
    for line in lines:
        for name, year in years.items():
            if line.get("path") == str(root / name):
                line["checked"] = f"{year}-01-01T00:00:00Z"
    state.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


def test_every_archive_is_found_and_the_other_files_are_counted(root):
    block = ipld.encode({"did": "did:plc:x"})
    cid = ipld.Cid.of(block)
    others = {
        "README": b"hello", "bags/manifest-2019.txt": b"what came in",
        "bags/._accession-2019.zip": b"\0\5\26\7",
        "dump.jsonl.zst": zstandard.compress(plc_data.joined(plc_data.tiny(5))), "deep/empty": b"",
        "repo.car": ipld.write_car([cid], {cid: block}), "mirror/notes.txt": b"",
        "deep/manifest.jsonl": b"{}"}
    trees.write(root, others)
    bags.write_zip(root / "bags/photos-2020.zip", "photos", {"a.jpg": b""})
    result = run("verify", "-r", root, "--json")
    assert found(result, root) == ARCHIVES
    assert result.json["other_files"] == len(others) + 1
    assert run("verify", "-r", root).out.splitlines()[-1] == "intact: 10 archives; 9 files in no archive"


def test_finding_none_is_no_success(root, tmp_path):
    trees.write(tmp_path / "other", {"a/README": b"hello"})
    run("verify", "-r", tmp_path / "other", status=2)
    run("verify", "-r", root, tmp_path / "other", status=2)
    assert "--recursive" in run("verify", root / "bags", status=2).err
    assert "--recursive" in run("bag", "verify", root / "bags", status=2).err


@pytest.mark.parametrize("name", DAMAGE)
@pytest.mark.parametrize("how", ["flipped", "emptied", "zeroed"])
def test_damage_is_found_in_each_format_and_remembered(root, name, how):
    audit(root)
    good = victim(root, name).read_bytes()
    if how == "flipped":
        files.flip(victim(root, name), len(good) // 3)
    else:
        victim(root, name).write_bytes(bytes(len(good) if how == "zeroed" else 0))
    result = audit(root, *(["--older-than", "90d"] if how == "emptied" else []), status=None)
    assert 10 <= result.status <= 13
    assert all("archivist repair" in finding["hint"] for finding in result.findings())
    assert [one["path"] for one in result.json["paths"] if not one["intact"]] == [str(root / name)]

    backdate(root, {"downloads/bucket": 2020})
    result = audit(root, "--older-than", "90d", "--max-time", 0, status=10)
    assert result.codes()[0].endswith("earlier-damage") and result.json["remaining"] == 1
    victim(root, name).write_bytes(good)
    assert list(found(audit(root, "--older-than", "90d"), root)) == [name]


def test_the_oldest_check_goes_first_and_instalments_cover_each_archive_once(root):
    firsts = [found(audit(root, "--max-time", 0), root) for _ in ARCHIVES]
    assert [name for first in firsts for name in first] == list(ARCHIVES)
    assert audit(root, "--older-than", "90d").json["checked"] == 0
    backdate(root, {"pack": 2022, "bags/letters": 2021, "tape/store": 2020})
    assert list(found(audit(root, "--older-than", "90d"), root)) == ["tape/store", "bags/letters", "pack"]


@pytest.mark.parametrize("command", [["bag", "verify"], ["verify"]])
@pytest.mark.parametrize("how, status", [("deleted", 12), ("emptied", 10)])
def test_an_item_whose_older_bundle_has_changed_is_due_at_once(root, command, how, status):
    check = [*command, root / "tape/store", "--state", root / "state", "--older-than", "90d"]
    run(*check)
    victim(root, "tape/store").unlink()
    if how == "emptied":
        victim(root, "tape/store").touch()
    run(*check, status=status)


def test_archives_that_lost_files_are_not_left_for_later_in_silence(root):
    audit(root)
    victim(root, "bags/letters").unlink()
    victim(root, "pack").unlink()
    assert audit(root, "--older-than", "90d", "--max-time", 0, status=12).codes() == ["bag-missing-file",
                                                                                      "files-lost"]


def test_a_bag_that_was_swapped_for_a_smaller_one_is_pointed_out(root):
    audit(root)
    shutil.rmtree(root / "bags/letters")
    trees.write(root / "bags/letters", bags.bag_files({"a": b"A" * 500}))
    assert "files-lost" in audit(root, "--older-than", "90d").codes("warning")


@pytest.mark.parametrize("name", [*DAMAGE, "downloads"])
def test_an_archive_that_has_vanished_is_missed_until_it_is_forgotten(root, name):
    audit(root)
    (root / name).rename(root.parent / "elsewhere")
    for _ in range(2):
        result = audit(root, "--older-than", "90d", status=12)
        assert len(result.findings()) == 1 and result.json["checked"] == 0
    audit(root, "--forget", root / name)
    audit(root)


def test_what_a_pattern_no_longer_matches_is_missed_too(root):
    state = ["--state", root / "state", "--json"]
    run("verify", root / "pack", root / "mirror", *state)
    run("verify", root / "mirror", *state)
    shutil.rmtree(root / "pack")
    assert run("verify", root / "mirror", *state, status=12).codes() == ["vanished"]


def test_a_bag_that_has_lost_all_that_marks_it_has_vanished(root):
    audit(root)
    for name in "bagit.txt", "manifest-sha256.txt", "data/inner.car":
        (root / "bags/letters" / name).unlink()
    assert audit(root, status=12).codes() == ["vanished"]


@pytest.mark.parametrize("command, share", [(["verify", "-r"], "."), (["verify", "-r"], "tape"),
                                            (["verify"], "tape/store"), (["bag", "verify"], "tape/store")])
@pytest.mark.parametrize("marker", [{}, {"NOT_MOUNTED": b""}])
def test_an_empty_mount_point_is_one_finding_and_changes_nothing(root, command, share, marker):
    bags.add_version(root / "tape/store", "second", {"a": b"A"})
    state = root.parent / "state"
    check = [*command, root if "-r" in command else root / share, "--state", state, "--json", "--older-than",
             "9d"]
    run(*check)
    before = state.read_bytes()

    (root / share).rename(root.parent / "unmounted")
    (root / share).mkdir()
    trees.write(root / share, marker)
    finding, = run(*check, status=12).findings()
    assert finding["code"] == "nothing-here" and "forget" not in finding["hint"]
    assert state.read_bytes() == before

    shutil.rmtree(root / share)
    (root.parent / "unmounted").rename(root / share)
    assert run(*check).json["checked"] == 0


@pytest.mark.parametrize("mode", [0, 0o600])
@pytest.mark.parametrize("name",
                         [".", "bags", "bags/letters", "bags/letters/data", "mirror", "pack", "tape/store",
                          "tape/store/it", "tape/store/it/em"])
def test_what_cannot_be_read_is_never_missing(root, name, mode):
    audit(root)
    (root / name).chmod(mode)
    try:
        audit(root, "--older-than", "90d", status=1, runner=run_unprivileged)
        run_unprivileged("verify", "-r", root, status=1)
        run_unprivileged("verify", root / name.removesuffix("/em").removesuffix("/it"), status=1)
    finally:
        (root / name).chmod(0o755)
    audit(root, "--older-than", "90d")


@pytest.mark.parametrize("to", [".", "it", "old"])
def test_a_store_that_has_only_misplaced_bundles_is_damaged(root, to):
    store = root / "tape/store"
    (store / to).mkdir(exist_ok=True)
    for bundle in bags.bundles(store):
        bundle.rename(store / to / bundle.name)
    for command in ["verify", store], ["verify", "-r", root]:
        assert set(run(*command, "--json", status=10).codes()) == {"bag-misplaced"}


def test_a_symlink_is_not_followed_and_an_exclusion_is_not_searched(root, tmp_path):
    (root / "link").symlink_to(root / "pack")
    (root / "loop").symlink_to(root)
    (root / "deep/broken.zip").write_bytes(b"PK\3\4")
    run("verify", "-r", root, status=10)
    result = run("verify", "-r", root, "--exclude", "broken.zip", "--json")
    assert found(result, root) == ARCHIVES and result.codes("warning").count("skipped") == 2


def test_shards_cover_each_archive_once_wherever_it_is_mounted(root, tmp_path):
    mounts = [files.copy_tree(root, tmp_path / f"mount{k}" / "root") for k in range(3)]
    for _ in range(2):
        shards = [list(found(audit(mount, "--shard", f"{k + 1}/3"), mount)) for k, mount in enumerate(mounts)]
        assert sorted(sum(shards, [])) == sorted(ARCHIVES)
    assert max(map(len, shards)) < len(ARCHIVES)


def test_a_collection_may_have_more_stores_than_descriptors(root):
    for number in range(80):
        files.copy_tree(KEPT / "store", root / f"store{number}")
    result = audit(root, "-j", 2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert result.json["checked"] == len(ARCHIVES) + 80


@pytest.mark.parametrize("folder", ["UK", "it", "it/em"])
def test_a_folder_of_two_letters_in_a_store_hides_no_archive(root, folder):
    bag = f"tape/store/{folder}/letters"
    files.copy_tree(root / "bags/letters", root / bag)
    assert found(audit(root), root) == {**ARCHIVES, bag: "bag"}
    files.flip(root / bag / "data/a", 0)
    run("verify", "-r", root, status=13)


def test_a_part_of_a_pair_tree_is_no_store_of_misplaced_bundles(root):
    assert run("verify", "-r", root / "tape/store/it", "--json").json["checked"] == 2


def test_a_folder_named_data_beside_a_list_makes_no_bag(root):
    trees.write(root, {"manifest-2019.txt": b"what came in", "data/notes": b""})
    assert found(audit(root), root) == ARCHIVES


@pytest.mark.parametrize("source, name", [("bags/accession-2019.zip", "A.ZIP"), ("downloads/bucket", "A.GCA"),
                                          ("deep/er/notes.log", "A.CAR")])
@pytest.mark.parametrize("kept", [0, 100])
def test_a_broken_file_is_damage_whatever_the_case_of_its_ending(root, source, name, kept):
    (root / name).write_bytes((root / source).read_bytes()[:kept])
    assert 10 <= run("verify", "-r", root, status=None).status <= 13


@pytest.mark.parametrize("glob", ["letters", "tape", "*.log"])
def test_what_is_excluded_is_neither_missed_nor_forgotten(root, glob):
    audit(root)
    assert audit(root, "--exclude", glob).json["archives"] == len(ARCHIVES) - 1
    assert audit(root, "--older-than", "1d").json["checked"] == 0


def test_excluding_all_is_no_success_and_what_is_named_is_not_excluded(root):
    audit(root)
    audit(root, "--exclude", "*", status=2)
    shutil.rmtree(root / "tape/store")
    audit(root, root / "tape", "--exclude", "tape", status=12)


def test_an_archive_that_a_symlink_has_replaced_can_be_forgotten(root):
    audit(root)
    (root / "pack").rename(root / "moved")
    (root / "pack").symlink_to("moved")
    audit(root, status=12)
    assert audit(root, "--older-than", "1d", "--forget", root / "pack").json["checked"] == 0


def test_every_shard_may_be_told_to_forget_an_archive(root):
    shards = [["verify", "-r", root, "--shard", f"{k}/2", "--state", root.parent / f"{k}"] for k in (1, 2)]
    for shard in shards:
        run(*shard)
    shutil.rmtree(root / "pack")
    assert sorted(run(*shard, status=None).status for shard in shards) == [0, 12]
    for shard in shards:
        run(*shard, "--forget", root / "pack")


def test_an_audit_that_is_killed_leaves_only_its_state(root):
    state = root.parent / "state"
    trees.write(root / "slow", bags.bag_files({"a": bytes(20_000_000)}))
    with Background("verify", "-r", root, "--state", state, "--report", root.parent / "report.html",
                    "--limit-rate", "1MB") as running:
        while running.process.poll() is None and not (state.exists() and state.stat().st_size):
            time.sleep(0.01)
    assert not list(root.parent.glob("*report*"))
    audit(root, "--report", root.parent / "report.html")
    assert sorted(path.name for path in root.parent.iterdir()) == ["report.html", "root", "state"]


def test_both_commands_keep_one_state(root):
    run("bag", "verify", root / "tape/store", "--state", root.parent / "state")
    assert "tape/store" not in found(audit(root, "--older-than", "1d"), root)
    result = run("bag", "verify", root / "tape/store", "--state", root.parent / "state", "--older-than",
                 "1d", "--json")
    assert result.json["checked"] == audit(root, root / "bags", "--older-than", "1d").json["checked"] == 0


@pytest.mark.parametrize("lost, status", [(False, 0), (True, 12)])
def test_a_state_of_the_first_version_is_taken_up_without_reading_every_tape(root, lost, status):
    old = (KEPT / "audit.jsonl").read_text().replace("/tmp/release/store", str(root / "tape/store"))
    (root.parent / "state").write_text(old.replace("2026-", "2020-"))
    check = ["bag", "verify", root / "tape/store", "--state", root.parent / "state", "--older-than", "900y",
             "--json"]
    if lost:
        victim(root, "tape/store").unlink()
    assert run(*check, status=status).json["checked"] == lost
    if not lost:
        victim(root, "tape/store").write_bytes(b"PK")
        run(*check, status=10)


def read_report(root, *options, status=0):
    path = root.parent / "report.csv"
    audit(root, "--report", path, "--force", *options, status=status)
    with path.open(encoding="utf-8-sig", newline="") as report:
        return {row["location"]: row for row in csv.DictReader(report)}


def test_the_report_is_evidence(root):
    bags.add_version(root / "tape/store", "three", {"a": b"A", "b": b"BB"})
    bags.add_version(root / "tape/store", "three", {"c": b"CCC"})
    audit(root)
    files.flip(victim(root, "pack"), 20)
    audit(root, status=13)
    files.flip(victim(root, "pack"), 20)
    from_medium = audit(root).json["from_medium"]
    backdate(root, {"mirror": 2020, "bags/letters": 2021})

    rows = read_report(root, "--older-than", "90d", "--max-time", 0, "--cached")
    assert [entry.split()[1] for entry in rows[str(root / "pack")]["history"].split("; ")] == [
        "intact", "damaged", "intact"]
    assert [name for name, row in rows.items() if row["overdue"] == "yes"] == [str(root / "bags/letters")]
    assert rows[str(root / "mirror")]["from_medium"] == "no"
    assert rows[str(root / "tape/store")].items() >= {
        "item": "three", "files": "3", "bytes": "6", "algorithms": "md5 sha256", "host": socket.gethostname(),
        "from_medium": "yes" if from_medium else "no", "version": run("--version").out.split()[1]}.items()

    audit(root, "--report", root.parent / "report.html", "--older-than", "90d")
    page = (root.parent / "report.html").read_text()
    assert all(text in page for text in (socket.gethostname(), str(root / "pack"), "1 failed",
                                         "sha256 signatures"))


def test_a_long_history_keeps_its_first_check_and_its_failures(tmp_path):
    bag = trees.write(tmp_path / "root/bag", bags.bag_files({"a": b"A"}))
    for night in range(40):
        (bag / "data/a").write_bytes(b"B" if night == 2 else b"A")
        audit(bag.parent, status=13 if night == 2 else 0)
    history = [entry.split()[1] for entry in read_report(bag.parent)[str(bag)]["history"].split("; ")]
    assert history == ["intact", "damaged"] + ["intact"] * 30


def test_what_a_repair_has_kept_is_no_archive(root):
    files.flip(root / "mirror/guest.car", 300)
    run("repair", root / "mirror/guest.car", "--from", KEPT / "log.car")
    assert found(audit(root), root) == ARCHIVES
    run("verify", root / "mirror")
