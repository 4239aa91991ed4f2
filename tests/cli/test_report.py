"""archivist report, and the Slurm script that ends in it."""
import csv
import json
import os
import shutil
import subprocess

import pytest

from support import bags, plc_repo, trees
from support.binary import BINARY, ROOT, environment, run
from support.plc_signed import entry, key, line

NAMES = [f"bag{i}" for i in range(12)]


@pytest.fixture
def root(tmp_path):
    for name in NAMES:
        trees.write(tmp_path / "root" / name, bags.bag_files({"a": name.encode()}))
    return tmp_path / "root"


def audit(root, shards=(1, 2, 3), *options, count=3):
    states = [root.parent / f"state-{shard}" for shard in shards]
    for shard, state in zip(shards, states):
        run("verify", "-r", root, "--shard", f"{shard}/{count}", "--state", state, *options, status=None)
    return states


def report(*args, **options):
    return run("report", "--json", *args, **options)


def test_the_shards_make_one_report_and_the_worst_status(root, tmp_path):
    assert report(*audit(root)).json["archives"] == len(NAMES)
    (root / "bag1/data/a").write_bytes(b"BAG1")
    shutil.rmtree(root / "bag2")
    states = audit(root)
    before = [state.read_bytes() for state in states]
    result = report(*states, states[0], "--report", tmp_path / "all.csv", status=13)
    assert sorted(found["path"] for found in result.findings()) == [str(root / "bag1"), str(root / "bag2")]
    rows = csv.DictReader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines())
    assert {row["location"]: row["result"] for row in rows} == {
        str(root / name): "damaged" if name in ("bag1", "bag2") else "intact earlier" for name in NAMES}
    assert [state.read_bytes() for state in states] == before


def test_what_a_quiet_night_finds_is_reported_though_no_archive_was_read(root):
    audit(root)
    root.rename(root.parent / "away")
    root.mkdir()
    assert report(*audit(root, (1, 2, 3), "--older-than", "90d"), status=12).json["damaged"] == len(NAMES)
    root.rmdir()
    (root.parent / "away").rename(root)
    report(*audit(root, (1, 2, 3), "--older-than", "90d"))


def test_a_shard_that_never_ran_is_noticed_once(root):
    states = audit(root, (1, 3))
    assert "shard 2 of 3" in report(*states, status=1).findings()[0]["message"]
    assert report(*states, root.parent / "state-2", status=1).codes() == ["shard-missing"]
    (root.parent / "state-2").touch()
    assert report(*states, root.parent / "state-2", status=1).codes() == ["shard-missing"]
    assert report(*states, *audit(root, (2,), count=2), status=1).codes() == ["shard-missing"] * 2


def test_a_shard_that_was_killed_or_has_not_run_lately_is_noticed(root):
    states = audit(root)
    whole = states[0].read_text()
    states[0].write_text(whole[:-5])
    assert report(*states, status=1).codes() == ["unfinished"]
    began = json.loads(whole.splitlines()[-1])["run"]["began"]
    states[0].write_text(whole.replace(began, "2020-01-01T00:00:00Z"))
    report(*states)
    assert report(*states, "--ran-within", "24h", status=1).codes() == ["shard-missing"]


def test_a_shard_that_is_killed_before_it_has_found_its_archives_is_noticed(root):
    states = audit(root)
    os.mkfifo(log := root.parent / "log")
    command = [BINARY, "verify", "-r", root, "--shard", "1/3", "--state", states[0], "--attested", log]
    with subprocess.Popen(command, env=environment({})) as shard, open(log, "wb"):
        shard.kill()
    assert report(*states, status=1).codes() == ["unfinished"]


def test_what_the_time_left_unread_is_counted(root):
    result = report(*audit(root, (1, 2, 3), "--max-time", "0s"))
    assert (result.json["archives"], result.json["remaining"]) == (len(NAMES), len(NAMES) - 3)


def test_what_is_no_state_is_refused(root):
    assert report(root / "bag0/bagit.txt", status=2).codes() == ["usage"]


def test_a_plc_audit_is_merged_too(tmp_path):
    lines = [line(entry(key(i), [key(i)], hours=i)) for i in range(1, 9)]
    states = [tmp_path / "1", tmp_path / "2"]
    for repo, status in ("good", 0), ("bad", 13):
        plc_repo.import_lines(tmp_path / repo, lines)
        for shard, state in enumerate(states, 1):
            run("plc", "audit", "-C", tmp_path / repo, "--shard", f"{shard}/2", "--state", state, status=None)
        report(*states, status=status)
        lines.append(line(entry(key(9), [key(10)], hours=9)))
    assert "plc audit: no state is of shard 2" in report(states[0], status=None).findings()[0]["message"]


@pytest.mark.parametrize("tasks, array_status, status", [("1 2 3", 0, 0), ("1 3", 0, 1), ("1 2 3", 9, 1)])
def test_the_slurm_script_submits_each_shard_and_reports(root, tmp_path, tasks, array_status, status):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text(f'#!/bin/sh\nwhile [ ! -f "$1" ]; do shift; done\n'
                      f'for task in {tasks}; do SLURM_ARRAY_TASK_ID=$task "$@"; done\n'
                      f'exit {array_status}\n')
    sbatch.chmod(0o755)
    env = environment({"ARCHIVIST": BINARY})
    env["PATH"] = f"{tmp_path}:{env['PATH']}"
    done = subprocess.run([ROOT / "dist/archivist-slurm", "3", tmp_path / "out", "verify", "-r", root],
                          env=env, capture_output=True)
    assert done.returncode == status, done.stderr
    assert "shard 3 of 3" in (tmp_path / "out/report.html").read_text()
