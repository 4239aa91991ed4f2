import contextlib
import types

import pytest

from support import files, ipfs, ipld
from support.binary import run
from support.ipld import Cid, Key
from support.logs import ANN, BOB, Log
from support.web import Reply

QUESTIONS = "id", "routing/get", "name/get", "swarm/peers"


@pytest.fixture
def world(tmp_path):
    net = ipfs.Network()
    services = dict(kubo=ipfs.Kubo(net, ANN), bobs_kubo=ipfs.Kubo(net, BOB), router=ipfs.Router(net),
                    gateway=ipfs.Gateway(net), w3name=ipfs.W3Name(ipfs.Network()))
    with contextlib.ExitStack() as stack:
        for service in services.values():
            stack.enter_context(service)
        ann = Log(tmp_path / "ann", ANN)
        ann.put("ann", 1)
        yield types.SimpleNamespace(net=net, ann=ann, bob=Log(tmp_path / "bob", BOB),
                                    new=tmp_path / "new.car", **services)


def publish(world, *options, status=0, who="ann"):
    kubo = world.kubo if who == "ann" else world.bobs_kubo
    return run("zzzync", "publish", getattr(world, who).path, "--kubo", kubo.url, "--json",
               "--retries", 0, *options, status=status)


def pull(world, path, *options, status=0):
    services = options or ("--router", world.router.url, "--gateway", world.gateway.url)
    return run("zzzync", "pull", world.ann.address, path, "--json", "--retries", 0, *services,
               status=status)


def provide(world, key, record=None):
    dcid = run("dcid", "compute", world.ann.address).out.strip()
    world.net.providers.setdefault(dcid, set()).add(key.peer_id)
    if record:
        world.net.records[key.name] = record


def store(world, value):
    data = ipld.encode(value)
    world.net.blocks[Cid.of(data)] = data
    return Cid.of(data)


def test_two_directories_converge(world):
    world.bob.put("bob", 2)
    publish(world)
    assert [c for c in world.kubo.commands if c not in QUESTIONS] == [
        "dag/import", "name/publish", "block/put", "routing/provide"]
    assert pull(world, world.bob.path, "--kubo", world.bobs_kubo.url).json["added"] == 1
    world.bob.put("ann", 3)
    replica = publish(world, who="bob").json["replica"]
    assert pull(world, world.ann.path).json["added"] == 2
    assert world.ann.state == {"ann": 3, "bob": 2}
    assert world.ann.path.read_bytes() == world.bob.path.read_bytes()

    assert publish(world).json["replica"] == replica
    world.router.streams = True
    found = run("zzzync", "discover", world.ann.path, env={"ARCHIVIST_ROUTER": world.router.url + "/"})
    assert sorted(found.out.splitlines()) == sorted(f"{key.peer_id} {replica}" for key in (ANN, BOB))
    world.gateway.requests.clear()
    assert pull(world, world.ann.path).json["providers"] == 2
    assert not any(request.path.startswith("/ipfs/") for request in world.gateway.requests)


def test_a_log_with_more_links_than_one_page_holds(world):
    world.ann.fill(17_000)
    publish(world)
    pull(world, world.new)
    assert world.new.read_bytes() == world.ann.path.read_bytes()


def test_a_bare_head_is_followed_block_by_block(world):
    head = world.ann.fill(3).out.split()[-1]
    world.net.blocks.update(ipld.read_car(world.ann.path.read_bytes())[1])
    provide(world, ANN, ANN.record(head))
    world.gateway.serves_cars = False
    pull(world, world.new)
    assert world.new.read_bytes() == world.ann.path.read_bytes()


def test_the_newest_record_of_all_namers_counts(world):
    publish(world)
    old = world.net.records[ANN.name]
    world.ann.put("ann", 2)
    replica = publish(world, "--w3name", world.w3name.url).json["replica"]
    world.net.records[ANN.name] = old
    row, = run("zzzync", "discover", world.ann.address, "--kubo", world.kubo.url,
               "--w3name", world.w3name.url, "--json").rows
    assert (row["replica"], row["sequence"]) == (replica, 1)


def test_an_older_record_is_refused(world):
    publish(world)
    old = world.net.records[ANN.name]
    world.ann.put("ann", 2)
    publish(world)
    pull(world, world.bob.path)
    world.net.records[ANN.name] = old
    assert set(pull(world, world.bob.path, status=1).codes("warning")) == {"zzzync-older-record"}
    assert world.bob.state == {"ann": 2}


def test_a_sequence_signed_here_outlives_the_network_s_memory(world):
    assert publish(world, "--key", world.ann.key).json["sequence"] == 0
    world.net.records.clear()
    assert publish(world, "--key", world.ann.key).json["sequence"] == 1
    assert "name/publish" not in world.kubo.commands
    publish(world, "--key", world.bob.key, status=2)


def test_a_name_in_other_use_is_replaced_only_by_force(world):
    for value in store(world, {"site": 1}), Cid.of(b"nobody has this"):
        world.net.records[ANN.name] = record = ANN.record(value, 7)
        assert publish(world, status=1).codes() == ["exists"]
        assert world.net.records[ANN.name] == record and "dag/import" not in world.kubo.commands
    assert publish(world, "--force").json["sequence"] == 8


@pytest.mark.parametrize("command, reply", [
    ("dag/import", Reply(trailers={"X-Stream-Error": "disk full"})),
    ("dag/import", Reply(b"{}")),
    ("routing/get", ipfs.as_json({"Type": 3, "Extra": "deadline exceeded"})),
    ("name/publish", ipfs.as_json({"Name": BOB.name})),
    ("block/put", ipfs.as_json({"Key": str(Cid.of(b""))})),
    ("routing/provide", Reply(trailers={"X-Stream-Error": "no peers"})),
    ("routing/provide", ipfs.as_json({"Message": "no peers"}, status=500)),
])
def test_a_step_that_fails_is_the_last(world, command, reply):
    world.kubo.overrides[command] = reply
    publish(world, status=1)
    assert world.kubo.commands[-1] == command


def test_a_pin_that_fails_despite_status_200(world):
    root = publish(world).json["replica"]
    world.kubo.overrides["dag/import"] = ipfs.as_json({"Root": {"Cid": {"/": root}, "PinErrorMsg": "full"}})
    assert "full" in publish(world, status=1).findings()[0]["message"]


def test_a_further_namer_fails_alone_and_newer_nodes_advertise_otherwise(world):
    world.kubo.overrides["routing/provide"] = Reply(status=404)
    world.w3name.overrides["/name/"] = ipfs.as_json({"message": "outdated"}, status=400)
    assert "outdated" in publish(world, "--w3name", world.w3name.url, status=1).findings()[-1]["message"]
    assert world.kubo.commands[-1] == "provide/once"


def test_dead_and_dishonest_providers_are_warnings(world):
    publish(world)
    eve = Key("eve")
    identity = store(world, {"id": eve.public, "pub": eve.public, "sig": eve.sign(eve.public)})
    data = ipld.encode({"v": 1, "ops": [], "tag": Cid.parse(world.ann.address[6:]), "next": [], "refs": []})
    world.net.blocks[Cid.of(b"\x01")] = b"\x02"
    values = {
        "access": store(world, {"auth": identity, "data": data, "sig": eve.sign(Cid.of(data).raw)}),
        "hash": Cid.of(b"\x01"),
        "http-refused": Cid.of(b"nobody has this"),
        "zzzync-unrelated": store(world, {"site": 1}),
    }
    for code, value in values.items():
        provide(world, Key(code), Key(code).record(value))
    provide(world, Key(1))
    provide(world, Key(2), ANN.record(values["hash"]))
    provide(world, Key(3), Key(3).record(values["hash"], validity="2020-01-01T00:00:00Z"))
    result = pull(world, world.new)
    assert set(result.codes("warning")) == {*values, "not-found", "signature", "expired"}
    assert world.new.read_bytes() == world.ann.path.read_bytes()


def test_another_host_makes_up_for_one_that_hangs(world):
    publish(world)
    world.kubo.overrides["block/get"] = Reply(delay=5)
    pull(world, world.new, "--kubo", world.kubo.url, "--max-time", "1s", status=75)
    pull(world, world.new, "--kubo", world.kubo.url, "--max-time", "1s", "--gateway", world.gateway.url)


def test_getting_nothing_is_no_success(world, tmp_path):
    assert pull(world, world.new, status=1).codes() == ["zzzync-no-provider"]
    publish(world)
    result = pull(world, world.new, "--kubo", world.kubo.url, "--max-size", 600, status=1)
    assert result.codes("warning") == ["limit-exceeded"]
    pull(world, world.new, "--kubo", "http://127.0.0.1:9", status=75)
    assert not world.new.exists()
    pull(world, Log(tmp_path / "other", ANN, "another").path, status=2)


def test_no_endpoint_has_a_default(world):
    run("zzzync", "publish", world.ann.path, status=2)
    run("zzzync", "discover", world.ann.address, status=2)
    pull(world, world.new, "--router", world.router.url, status=2)


@pytest.mark.parametrize("kind", ["secp256k1", "ed25519"])
def test_a_record_round_trip(tmp_path, kind):
    name = run("basal", "keygen", tmp_path / "key", "--type", kind, "--json").json["peer_id"]
    create = "zzzync", "record", "create", tmp_path / "r", "--key", tmp_path / "key", "--value", Cid.of(b"")
    run(*create, "--sequence", 2 ** 64 - 1)
    run(*create, status=1)
    result = run("zzzync", "record", "verify", tmp_path / "r", "--name", name, "--json").json
    assert (result["value"], result["sequence"]) == (f"/ipfs/{Cid.of(b'')}", 2 ** 64 - 1)
    run("zzzync", "record", "verify", tmp_path / "r", "--name", ANN.name, status=13)


@pytest.mark.parametrize("saved_as", files.SAVED_AS)
def test_dcids_of_lines(saved_as):
    cid = Cid.of(b"")
    text = f"{cid}\n/ipfs/{str(cid).upper()}\n/hldb/f{cid.raw.hex()}\n"
    expected = str(Cid.of(b"/dcoi/" + cid.raw[2:], 0x55))
    assert run("dcid", "compute", stdin=files.SAVED_AS[saved_as](text)).out.split() == [expected] * 3
    run("dcid", "compute", stdin=files.SAVED_AS[saved_as](text + "bafy\n"), status=2)


def test_a_stranger_cannot_add_blocks_or_pass_for_a_replica(world):
    replica = Cid.parse(publish(world).json["replica"])
    eve = Key("eve")
    identity = store(world, {"id": eve.public, "pub": eve.public, "sig": eve.sign(eve.public)})
    provide(world, eve, eve.record(store(world, [replica, identity])))
    provide(world, Key(1), Key(1).record(identity))
    assert pull(world, world.new).codes("warning") == ["zzzync-unrelated"]
    assert world.new.read_bytes() == world.ann.path.read_bytes()


def test_a_sequence_that_goes_back_is_an_error(world):
    world.kubo.version = 36
    publish(world)
    publish(world)
    world.net.records.clear()
    assert publish(world, status=1).codes() == ["zzzync-older-record"]
    assert publish(world, "--key", world.ann.key).json["sequence"] == 2


def test_one_bad_router_stops_nothing(world):
    world.router.overrides["/ipns/"] = Reply(status=500)
    publish(world, "--router", world.router.url, status=1)
    world.router.overrides = {"/providers/": ipfs.as_json(
        {"Providers": [{"ID": Key(i).peer_id} for i in range(120)]})}
    with ipfs.Router(world.net) as good:
        found = run("zzzync", "discover", world.ann.address, "--router", world.router.url,
                    "--router", good.url)
    assert found.out.split()[0] == ANN.peer_id


@pytest.mark.parametrize("entries", [1, 17_000], ids=["flat", "paged"])
def test_a_stale_log_does_not_replace_a_fuller_replica(world, entries):
    old = world.ann.path.read_bytes()
    world.ann.fill(entries)
    publish(world)
    record = world.net.records[ANN.name]
    world.ann.path.write_bytes(old)
    world.ann.put("fork", 1)
    finding, = publish(world, status=1).findings()
    assert finding["code"] == "zzzync-stale" and "pull first" in finding["hint"]
    assert world.net.records[ANN.name] == record
    pull(world, world.ann.path)
    assert publish(world).json["entries"] == entries + 2
    world.ann.path.write_bytes(old)
    assert publish(world, "--force").json["entries"] == 1


def test_a_node_that_has_lost_its_datastore_goes_on(world):
    for _ in range(3):
        publish(world, "--w3name", world.w3name.url)
    world.net.records.clear()
    world.net.blocks.clear()
    world.ann.put("more", 1)
    assert publish(world, "--w3name", world.w3name.url).json["sequence"] == 3


@pytest.mark.parametrize("kind", ["router", "w3name", "gateway"])
def test_the_highest_sequence_of_any_namer_counts(world, kind):
    service = getattr(world, kind)
    service.network = ipfs.Network(records={ANN.name: ANN.record(publish(world).json["replica"], 41)})
    assert publish(world, f"--{kind}", service.url).json["sequence"] == 42


def test_a_node_may_be_ahead_of_every_namer(world):
    publish(world)
    world.kubo.own_sequence = 9
    assert publish(world).json["sequence"] == 10


@pytest.mark.parametrize("empty", ["QmUNLLsPACCz1vLxQVkXqqLX5R1X345qqfHbsf67hvA3Nn", "bafyaabakaieac",
                                   "bafybeiczsscdsbs7ffqz55asqdf3smv6klcw3gofszvwlyarci47bgf354", "bafkqaaa"])
def test_a_name_that_points_at_nothing_needs_no_force(world, empty):
    world.net.records[ANN.name] = ANN.record(empty)
    assert publish(world).json["sequence"] == 1


@pytest.mark.parametrize("reply, is_unused", [
    (ipfs.as_json({"Message": "routing: not found; routing: not found"}, status=500), True),
    (ipfs.as_json({"Message": "routing: not found\ncontext deadline exceeded"}, status=500), False),
    (ipfs.as_json({"Message": "datastore: key not found"}, status=500), False),
    (ipfs.as_json({"Type": 3, "Extra": "host not found"}), False),
    (Reply(b"404 page not found", status=404), False),
    (Reply(), False),
])
def test_only_routing_can_say_that_there_is_no_record(world, reply, is_unused):
    world.kubo.overrides["routing/get"] = reply
    result = publish(world, "--key", world.ann.key, status=1)
    assert ("routing/put" in world.kubo.commands) == is_unused
    assert ("the record that was just published" in result.out) == is_unused


def test_a_node_without_peers_has_asked_nobody(world):
    publish(world)
    world.kubo.overrides["swarm/peers"] = ipfs.as_json({"Peers": None})
    assert "network" in pull(world, world.ann.path, "--kubo", world.kubo.url, status=75).out


def test_a_record_that_the_node_no_longer_shows_is_replaced_only_by_force(world):
    world.kubo.overrides["name/get"] = world.kubo.fail("record is expired")
    assert publish(world, status=1).codes() == ["zzzync-lapsed"]
    assert "dag/import" not in world.kubo.commands
    publish(world, "--force")


def test_an_older_node_s_refusal_of_a_large_block_is_explained(world):
    cid, = world.ann.sign("--ops", "-", stdin=b'{"v":"%s"}' % (b"x" * 1_100_000)).out.split()
    world.kubo.version = 39
    finding, = publish(world, status=1).findings()
    assert finding["code"] == "large-block" and cid in finding["message"] and "0.40" in finding["hint"]
    world.kubo.version = 40
    publish(world)


def test_a_replica_by_welo_is_unsupported(world):
    node = store(world, {"in": [], "out": [], "missing": False, "denied": False})
    provide(world, BOB, BOB.record(store(world, [[f"/{node}", node], ["/bafyreia", [store(world, [])]]])))
    for options in (), ("--name", BOB.name):
        result = pull(world, world.new, "--kubo", world.kubo.url, *options, status=11)
        assert result.codes() == ["zzzync-pail"] and "Pail root" in result.findings()[-1]["message"]
    assert publish(world, who="bob", status=11).codes() == ["zzzync-pail"]
    publish(world)
    assert pull(world, world.new).codes("warning") == ["zzzync-pail"]


def test_a_known_writer_needs_no_discovery(world):
    world.bob.put("bob", 2)
    publish(world)
    publish(world, who="bob")
    world.net.providers.clear()
    named = "--gateway", world.gateway.url, "--name"
    assert pull(world, world.new, *named, ANN.peer_id).json["entries"] == 1
    result = pull(world, world.new, *named, Key("nobody").name, "--name", f"/ipns/{BOB.name}", status=1)
    assert (result.codes(), result.json["entries"]) == (["zzzync-no-provider"], 2)
    pull(world, world.new, *named, "ann", status=2)


def test_a_stale_log_is_refused_after_the_dht_has_forgotten_the_name(world):
    old = world.ann.path.read_bytes()
    world.ann.put("later", 1)
    publish(world)
    world.net.records.clear()
    world.ann.path.write_bytes(old)
    assert publish(world, status=1).codes() == ["zzzync-stale"]
    publish(world, "--force")
    publish(world)
