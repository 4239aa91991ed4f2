import csv
import fcntl
import json
import random
import shutil
import subprocess

import pytest

from support import bags, files
from support.binary import BINARY, run, run_unprivileged

ITEMS = [f"item{i}" for i in range(6)]


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    store = tmp_path_factory.mktemp("bags") / "store"
    for item in ITEMS:
        bags.add_version(store, item, {"first.txt": b"FIRST " + item.encode()})
        bags.add_version(store, item, {"second.txt": b"SECOND"})
    return store


@pytest.fixture
def store(pristine, tmp_path):
    return files.copy_tree(pristine, tmp_path / "store")


def audit(store, *options, **run_options):
    return run("bag", "verify", store, "--json", "--state", store.parent / "state", *options,
               **run_options)


def backdate(store, dates):
    path = store.parent / "state"
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    for line in lines:
        if line.get("item") in dates:
            line["checked"] = dates[line["item"]] + "-01-01T00:00:00Z"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))


@pytest.mark.parametrize("mode", [[], ["--sequential"], ["-j1"]])
def test_a_finding_names_the_item_versions_and_file(store, mode):
    bags.spoil(bags.bundles(store, "item3")[0], b"FIRST")
    before = files.snapshot(store)
    result = run("bag", "verify", store, "--json", *mode, status=13)
    finding, = result.findings()
    assert all(word in finding["message"] for word in ("item3", "first.txt", "versions 1"))
    assert (result.json["checked"], result.json["damaged"]) == (6, 1)
    assert files.snapshot(store) == before
    assert run("bag", "verify", store, "item1", "item2", "--json").json["checked"] == 2


@pytest.mark.parametrize("jobs", [1, 2, 5])
@pytest.mark.parametrize("way", [[], ["--cached"]])
def test_bundles_that_are_hashed_together_are_judged_apart(tmp_path, jobs, way):
    rng, store = random.Random(1), tmp_path / "store"
    megabytes = [[1], [1], [1], [1, 1], [1], [5], [1], [0], [1], [1], [1], [1], *[[1]] * 10]
    for number, sizes in enumerate(megabytes):
        bags.add_version(store, f"item{number:02}", {
            f"file{i}": rng.randbytes((size << 20) + rng.randrange(999)) + b"END%d" % i
            for i, size in enumerate(sizes)})
    assert run("bag", "verify", store, "--json", "-j", jobs, *way).json["checked"] == len(megabytes)

    for item, place in ("item01", b"END0"), ("item03", b"END1"), ("item21", b"END0"):
        bags.spoil(bags.bundles(store, item)[0], place)
    bags.bundles(store, "item10")[0].write_bytes(b"PK")
    together = run("bag", "verify", store, "--json", "-j", jobs, *way, status=None)
    apart = run("bag", "verify", store, "--json", "--sequential", status=together.status)
    assert together.findings() == apart.findings()
    assert (together.json["checked"], together.json["damaged"]) == (len(megabytes), 4)


def test_checking_nothing_is_no_success(store, tmp_path):
    (tmp_path / "empty").mkdir()
    run("bag", "verify", tmp_path / "empty", status=2)
    assert run("bag", "verify", store, "item9", status=None).status != 0


def test_a_lone_bundle_is_held_against_its_item_info(store):
    bundle = bags.bundles(store)[0]
    run("bag", "verify", bundle)
    bags.rewrite_bundle(bundle, extra={"blob/1": b"other bytes"})
    run("bag", "verify", bundle, status=13)
    bags.rewrite_bundle(bundle, extra={"item-info.json": b"garbage"})
    run("bag", "verify", bundle, status=10)
    run("bag", "verify", bundle.rename(bundle.with_name("any-bag.zip")))


def test_a_local_header_must_agree_with_the_directory(store):
    files.flip(bags.bundles(store)[0], 22)
    assert audit(store, status=10).codes() == ["bag-bad-zip"]


def test_an_audit_in_instalments_covers_each_item_once(store):
    runs = [audit(store, "--max-time", "0s").json for _ in ITEMS]
    assert [(one["checked"], one["remaining"]) for one in runs] == [(1, n) for n in range(5, -1, -1)]
    assert audit(store).json["checked"] == 6


def test_the_least_recently_checked_goes_first(store):
    audit(store)
    assert audit(store, "--older-than", "90d").json["checked"] == 0
    backdate(store, {"item1": "2021", "item4": "2020"})
    bags.spoil(bags.bundles(store, "item4")[0], b"FIRST")
    result = audit(store, "--older-than", "90d", "--max-time", "0s", status=13)
    assert (result.json["checked"], result.json["remaining"]) == (1, 1)


def test_earlier_damage_counts_until_it_verifies_clean(store, pristine):
    bundle = bags.bundles(store, "item2")[0]
    bags.spoil(bundle, b"FIRST")
    audit(store, status=13)
    backdate(store, {"item5": "2020"})
    result = audit(store, "--older-than", "90d", "--max-time", "0s", status=None)
    assert result.status >= 10 and result.codes() == ["bag-earlier-damage"]
    shutil.copy(pristine / bundle.relative_to(store), bundle)
    assert audit(store, "--older-than", "90d").json["checked"] == 1


@pytest.mark.parametrize("lost, code", [(1, "bag-lost-bundle"), (0, "bag-lost-item")])
def test_the_state_notices_losses_that_the_store_cannot_show(store, lost, code):
    audit(store)
    for bundle in bags.bundles(store, "item1")[lost:]:
        bundle.unlink()
    run("bag", "verify", store)
    for _ in range(2):
        assert audit(store, "--older-than", "90d", status=12).codes() == [code]
    audit(store, "--forget", "item1")


def test_a_lost_bundle_is_noticed_though_its_number_was_used_again(store):
    audit(store)
    bags.bundles(store, "item1")[1].unlink()
    bags.add_version(store, "item1", {"third.txt": b"THIRD"})
    assert audit(store, status=12).codes() == ["bag-lost-bundle"]
    run("bag", "delete", store, "item1", 2)
    assert audit(store, status=12).codes() == ["bag-lost-bundle"]


def test_one_copy_of_a_store_does_not_vouch_for_another(store):
    audit(store)
    replica = files.copy_tree(store, store.parent / "replica")
    bags.spoil(bags.bundles(replica, "item0")[1], b"SECOND")
    assert audit(replica, "--older-than", "90d", status=13).codes() == ["bag-hash"]


def test_an_item_that_cannot_be_seen_is_not_called_lost(store):
    audit(store)
    (store / "it").chmod(0)
    run_unprivileged("bag", "verify", store, "--state", store.parent / "state", status=1)
    (store / "it").chmod(0o755)


def test_a_stray_manifest_does_not_hide_a_store(store):
    (store / "manifest-2024.txt").touch()
    assert audit(store).json["checked"] == 6


def test_a_state_survives_a_torn_line_and_editors(store):
    audit(store)
    state = store.parent / "state"
    text = state.read_text()
    for saved in [text.encode() + b'{"item":"it', *(save(text) for save in files.SAVED_AS.values())]:
        state.write_bytes(saved)
        assert audit(store, "--older-than", "1d").json["checked"] == 0


def test_a_state_is_not_shared_and_another_file_is_not_taken_for_one(store):
    with open(store.parent / "state", "w") as state:
        print("my notes", file=state, flush=True)
        audit(store, status=2)
        fcntl.flock(state, fcntl.LOCK_EX)
        audit(store, status=75)
    assert (store.parent / "state").read_text() == "my notes\n"


def read_report(path):
    with path.open(encoding="utf-8-sig", newline="") as report:
        return list(csv.DictReader(report))


def test_shards_under_gnu_parallel_cover_every_item_once(store, tmp_path):
    subprocess.run(["parallel", "--will-cite", BINARY, "bag", "verify", store, "--shard", "{}/4",
                    "--report", tmp_path / "{}.csv", ":::", "1", "2", "3", "4"], check=True)
    shards = [[row["item"] for row in read_report(path) if row["item"]]
              for path in tmp_path.glob("*.csv")]
    assert sorted(sum(shards, [])) == ITEMS
    assert max(map(len, shards)) < len(ITEMS)
    run("bag", "verify", store, "--shard", "5/4", status=2)


def test_reports_quote_names_and_overwrite_only_when_forced(store, tmp_path):
    bags.add_version(store, "=1+2", {'<script>"a",b': b"SPOILT"})
    bags.spoil(bags.bundles(store, "=1+2")[0], b"SPOILT")
    run("bag", "verify", store, "--report", tmp_path / "r.csv", status=13)
    rows = {row["item"]: row for row in read_report(tmp_path / "r.csv")}
    assert '<script>"a",b' in rows["'=1+2"]["message"]
    assert {rows[item]["result"] for item in ITEMS} == {"intact"}

    page = tmp_path / "r.html"
    page.write_text("mine")
    run("bag", "verify", store, "--report", page, status=1)
    assert page.read_text() == "mine"
    run("bag", "verify", store, "--report", page, "--force", status=13)
    assert "NOT intact" in page.read_text() and "<script" not in page.read_text()
