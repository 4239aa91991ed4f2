"""Replication through a folder, as a path and behind a host that lists no directories."""
import concurrent.futures
import datetime
import shutil
import types

import pytest

from support import files, ipfs, ipld
from support.binary import run
from support.ipld import Key
from support.logs import ANN, BOB, Log
from support.web import Reply, Server

PAST = "2020-01-01T00:00:00Z"


@pytest.fixture
def world(tmp_path):
    folder = tmp_path / "folder"

    def answer(request):
        path = folder / request.path[1:]
        return Reply(path.read_bytes()) if path.is_file() else Reply(b"<html>", status=host.if_absent)

    with Server(answer) as host:
        host.if_absent = 404
        ann, bob = Log(tmp_path / "ann", ANN), Log(tmp_path / "bob", BOB)
        ann.put("ann", 1)
        bob.put("bob", 2)
        top = folder / run("dcid", "compute", ann.address).out.strip()
        yield types.SimpleNamespace(ann=ann, bob=bob, folder=folder, top=top, anns=top / ANN.name, host=host,
                                    new=tmp_path / "new.car")


@pytest.fixture(params=["path", "url"])
def source(request, world):
    return world.folder if request.param == "path" else world.host.url


def publish(log, folder, *options, key=None, status=0):
    return run("zzzync", "publish", log.path, "--folder", folder, "--key", key or log.key, "--json", *options,
               status=status)


def pull(world, source, *options, into=None, status=0):
    return run("zzzync", "pull", world.ann.address, into or world.new, "--folder", source, "--json",
               "--retries", 0, *options, status=status)


def test_writers_share_a_folder_and_converge(world, source):
    for log in world.ann, world.bob:
        publish(log, world.folder)
    assert len(run("zzzync", "discover", world.ann.address, "--folder", source, "--json").rows) == 2
    for log in world.ann, world.bob:
        result = pull(world, source, into=log.path).json
        assert (result["added"], result["providers"], result["findings"]) == (1, 2, [])
    assert world.ann.path.read_bytes() == world.bob.path.read_bytes()
    assert pull(world, source, "--name", BOB.name).json["entries"] == 1


@pytest.mark.parametrize("if_absent", [404, 403])
def test_folders_that_are_copied_over_each_other(world, source, tmp_path, if_absent):
    world.host.if_absent = if_absent
    for log in world.ann, world.bob:
        publish(log, log.path.parent / "out")
        shutil.copytree(log.path.parent / "out", world.folder, dirs_exist_ok=True)
    assert pull(world, source).json["providers"] == 2
    (world.top / "names").unlink()
    assert pull(world, source).json["providers"] == 2


def test_many_who_are_no_writers_publish_at_once(world, tmp_path):
    def mirror(number):
        log = Log(tmp_path / str(number), ANN)
        log.put(str(number), number)
        publish(log, world.folder, key=Key(number).save(tmp_path / f"{number}.key"))

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        list(pool.map(mirror, range(6)))
    result = pull(world, world.host.url).json
    assert (result["entries"], result["findings"]) == (6, [])


def test_one_key_publishes_two_logs(world, tmp_path):
    other = Log(tmp_path / "other", ANN, "another")
    for log in other, other, world.ann:
        publish(log, world.folder)
    own = (world.anns / "record").read_bytes()
    pull(world, world.folder)
    shutil.copytree(next(p for p in world.folder.iterdir() if p != world.top) / ANN.name, world.anns,
                    dirs_exist_ok=True)
    assert pull(world, world.folder, status=1).codes("warning") == ["zzzync-unrelated"]
    (world.anns / "record").write_bytes(own)
    pull(world, world.folder)


@pytest.mark.parametrize("code, damage", [
    ("hash", lambda car, record: files.flip(car, car.stat().st_size - 5)),
    ("truncated", lambda car, record: car.write_bytes(car.read_bytes()[:-5])),
    ("missing", lambda car, record: car.unlink()),
    ("signature", lambda car, record: record.write_bytes(BOB.record(car.stem))),
    ("expired", lambda car, record: record.write_bytes(ANN.record(car.stem, validity=PAST))),
    ("encoding", lambda car, record: record.write_bytes(b"")),
])
def test_damage_is_refused_and_publishing_mends_it(world, source, code, damage):
    replica = publish(world.ann, world.folder).json["replica"]
    damage(world.anns / f"{replica}.car", world.anns / "record")
    assert pull(world, source, status=1).codes("warning") == [code]
    assert not world.new.exists()
    if code in ("signature", "encoding"):
        assert publish(world.ann, world.folder, status=1).codes() == ["exists"]
    publish(world.ann, world.folder, *["--force"] * (code in ("signature", "encoding")))
    pull(world, source)
    assert world.new.read_bytes() == world.ann.path.read_bytes()


def test_a_folder_that_is_rolled_back(world, source):
    publish(world.ann, world.folder)
    old = (world.anns / "record").read_bytes()
    world.ann.put("ann", 2)
    publish(world.ann, world.folder)
    pull(world, source)
    (world.anns / "record").write_bytes(old)
    assert pull(world, source, status=1).codes("warning") == ["zzzync-older-record"]


def test_a_stale_log_is_refused_and_force_deletes_nothing_that_it_lacks(world):
    old = world.ann.path.read_bytes()
    world.ann.put("later", 1)
    fuller = publish(world.ann, world.folder).json["replica"]
    world.ann.path.write_bytes(old)
    before = files.snapshot(world.folder)
    assert publish(world.ann, world.folder, status=1).codes() == ["zzzync-stale"]
    assert files.snapshot(world.folder) == before
    roots, seconds = [], []
    for number in range(4):
        world.ann.put("fork", number)
        roots.append(publish(world.ann, world.folder, *["--force"] * (number == 0)).json["replica"])
        seconds.append(int((world.anns / "record").stat().st_mtime))
    assert {car.stem for car in world.anns.glob("*.car")} == {fuller, *roots[-2:]}
    assert seconds == sorted(set(seconds)), "rsync would skip a record of the same second"


def test_the_record_outlasts_the_dht_s_and_goes_on_without_the_state_file(world):
    publish(world.ann, world.folder)
    world.ann.path.with_suffix(".car.zzzync").unlink()
    world.ann.put("ann", 2)
    result = publish(world.ann, world.folder).json
    assert result["sequence"] == 1
    assert result["validity"] > str(datetime.date.today() + datetime.timedelta(360))


def test_a_node_signs_for_a_folder_too(world):
    with ipfs.Kubo(ipfs.Network(), ANN) as kubo:
        run("zzzync", "publish", world.ann.path, "--kubo", kubo.url, "--folder", world.folder)
    assert (world.anns / "record").read_bytes() == kubo.network.records[ANN.name]
    assert ipld.record_data(kubo.network.records[ANN.name])["Sequence"] == 0
    pull(world, world.folder)


def test_what_cannot_work(world, source, tmp_path):
    run("zzzync", "publish", world.ann.path, "--folder", world.folder, status=2)
    for address in world.host.url, "s3://bucket", "":
        publish(world.ann, address, status=2)
    assert pull(world, source, status=1).codes() == ["zzzync-no-provider"]
    world.folder.mkdir()
    world.top.symlink_to(tmp_path / "bob")
    publish(world.ann, world.folder, status=1)
    world.top.unlink()
    publish(world.ann, world.folder)
    assert pull(world, source, "--max-size", 600, status=1).codes("warning")
    world.host.answer = lambda request: Reply(status=503)
    pull(world, world.host.url, status=75)
    assert not world.new.exists()
