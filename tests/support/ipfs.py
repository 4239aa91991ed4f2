"""Stand-ins for Kubo, a delegated router, W3Name and a gateway, over one pretended network."""
import base64
import dataclasses
import json

from . import ipld
from .ipld import Cid
from .web import Reply, Server

RECORD = "application/vnd.ipfs.ipns-record"


@dataclasses.dataclass
class Network:
    blocks: dict = dataclasses.field(default_factory=dict)
    records: dict = dataclasses.field(default_factory=dict)  # by name
    providers: dict = dataclasses.field(default_factory=dict)  # sets of PeerIds, by CID text

    def reach(self, root):
        """The blocks that IPFS can see below a root, and whether that is all of them."""
        found, queue = {}, [root]
        for cid in queue:
            if cid in self.blocks and cid not in found:
                found[cid] = self.blocks[cid]
                queue += ipld.links(ipld.decode(found[cid])) if cid.raw[1] == 0x71 else []
        return found, set(queue) == set(found)


def as_json(*objects, **options):
    return Reply("".join(json.dumps(one) + "\n" for one in objects).encode(), **options)


class Service(Server):
    def __init__(self, network):
        super().__init__()
        self.network = network
        self.overrides = {}  # a Reply for any path that has this text in it
        self.token = None

    def answer(self, request):
        if self.token and request.headers["Authorization"] != f"Bearer {self.token}":
            return Reply(b"Access denied: no valid token\n", status=403)
        for text, reply in self.overrides.items():
            if text in request.path:
                return reply
        return self.serve(request, request.path.rsplit("/", 1)[1])

    def record(self, request, name):
        if request.headers["Accept"] != RECORD:
            return Reply(status=406)
        if name not in self.network.records:
            return Reply(b"not found", headers={"Content-Type": "text/plain"})
        return Reply(self.network.records[name], headers={"Content-Type": RECORD})


class Kubo(Service):
    def __init__(self, network, key):
        super().__init__(network)
        self.key = key
        self.version = 44  # the minor one
        self.own_sequence = None  # in its datastore, if that is ahead of the network

    @property
    def commands(self):
        return [request.path[len("/api/v0/"):] for request in self.requests]

    def serve(self, request, _):
        command = getattr(self, request.path[len("/api/v0/"):].replace("/", "_") + "_", None)
        if request.method != "POST" or not command:
            return Reply(status=404 if command is None else 405)
        file = None
        if request.body:
            boundary = request.headers["Content-Type"].split("boundary=")[1].encode()
            file = request.body.split(b"\r\n\r\n", 1)[1].split(b"\r\n--" + boundary + b"--")[0]
        return command(request.query.get("arg", [""])[0].rsplit("/", 1)[-1], file)

    def fail(self, message):
        return as_json({"Message": message, "Code": 0, "Type": "error"}, status=500)

    def id_(self, arg, file):
        return as_json({"ID": self.key.peer_id})

    def block_put_(self, arg, file):
        self.network.blocks[Cid.of(file, 0x55)] = file
        return as_json({"Key": str(Cid.of(file, 0x55)), "Size": len(file)})

    def block_get_(self, arg, file):
        block = self.network.blocks.get(Cid.parse(arg))
        return self.fail("block was not found") if block is None else Reply(block)

    def dag_import_(self, arg, file):
        (root,), blocks = ipld.read_car(file)
        assert all(len(data) <= 2 << 20 and cid == Cid.of(data) for cid, data in blocks.items())
        if self.version < 40 and any(len(data) > 1 << 20 for data in blocks.values()):
            return self.fail("import failed: produced block is over 1MiB")
        self.network.blocks.update(blocks)
        failure = "" if self.network.reach(root)[1] else "a block is missing"
        return as_json({"Root": {"Cid": {"/": str(root)}, "PinErrorMsg": failure}})

    def dag_export_(self, arg, file):
        blocks, whole = self.network.reach(Cid.parse(arg))
        return Reply(ipld.write_car([Cid.parse(arg)], blocks),
                     trailers={} if whole else {"X-Stream-Error": "a block is missing"})

    def routing_provide_(self, arg, file):
        if Cid.parse(arg) not in self.network.blocks:
            return self.fail("block not found locally")
        self.network.providers.setdefault(arg, set()).add(self.key.peer_id)
        return Reply()

    provide_once_ = routing_provide_

    def routing_findprovs_(self, arg, file):
        return as_json({"Type": 1, "Responses": [{"ID": ipld.Key("bystander").peer_id}]},
                       {"Type": 3, "Responses": None, "Extra": "dial failed"},
                       *({"Type": 4, "Responses": [{"ID": peer}]}
                         for peer in self.network.providers.get(arg, [])))

    def routing_get_(self, name, file):
        if name not in self.network.records:
            return self.fail("routing: not found")
        return as_json({"Type": 5, "Extra": base64.b64encode(self.network.records[name]).decode()})

    def routing_put_(self, name, file):
        self.network.records[name] = file
        return as_json({"Type": 5})

    def name_publish_(self, cid, file):
        old = self.network.records.get(self.key.name)
        current = self.own_sequence or (ipld.record_data(old)["Sequence"] if old else None)
        sequence = 0 if current is None else current + 1
        if self.version >= 37 and "sequence" in self.requests[-1].query:
            sequence = int(self.requests[-1].query["sequence"][0])
            if sequence <= (current or 0):
                return self.fail("sequence number must be greater than the current record sequence")
        self.network.records[self.key.name] = self.key.record(cid, sequence)
        return as_json({"Name": self.key.name, "Value": f"/ipfs/{cid}"})


class Router(Service):
    streams = False

    def serve(self, request, last):
        if "/routing/v1/providers/" in request.path:
            peers = [{"Schema": "peer", "ID": peer} for peer in self.network.providers.get(last, [])]
            if self.streams:
                return as_json(*peers, headers={"Content-Type": "application/x-ndjson"})
            return as_json({"Providers": peers}) if peers else Reply(status=404)
        if request.method == "GET":
            return self.record(request, last)
        if request.method != "PUT" or request.headers["Content-Type"] != RECORD:
            return Reply(status=406)
        self.network.records[last] = request.body
        return Reply()


class W3Name(Service):
    def serve(self, request, name):
        old = self.network.records.get(name)
        if request.method == "GET":
            return as_json({"value": "/ipfs/untrusted", "record": base64.b64encode(old).decode()}
                           ) if old else as_json({"message": "not found"}, status=404)
        new = base64.b64decode(request.body, validate=True)
        if old and ipld.record_data(new)["Sequence"] <= ipld.record_data(old)["Sequence"]:
            return as_json({"message": "outdated"}, status=400)
        self.network.records[name] = new
        return as_json({"id": name}, status=202)


class Gateway(Service):
    serves_cars = True

    def serve(self, request, last):
        if request.path.startswith("/ipns/"):
            return self.record(request, last)
        cid = Cid.parse(last)
        if cid not in self.network.blocks:
            return Reply(status=404)
        if request.query["format"] == ["raw"]:
            return Reply(self.network.blocks[cid])
        blocks = dict(reversed(self.network.reach(cid)[0].items()))
        return Reply(ipld.write_car([], blocks)) if self.serves_cars else Reply(status=400)
