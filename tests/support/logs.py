"""Basal logs for tests to start from."""
import json

from .binary import run
from .ipld import Key

ANN, BOB = Key("ann"), Key("bob")


class Log:
    """One writer's copy of a log that both may write to."""

    def __init__(self, directory, key, name="notes"):
        directory.mkdir(exist_ok=True)
        self.path, self.key = directory / "log.car", key.save(directory / "key")
        self.address = run("basal", "init", self.path, "--key", self.key, "--name", name,
                           "--writer", ANN.id, "--writer", BOB.peer_id).out.strip()

    def sign(self, *args, **options):
        return run("basal", "sign", self.path, "--key", self.key, *args, **options)

    def put(self, key, value, *args):
        return self.sign("--put", key, json.dumps(value), *args).out.strip()

    def fill(self, count):
        lines = "".join('{"op":"PUT","key":"k%d","value":%d}\n' % (i % 100, i) for i in range(count))
        return self.sign("--ops", "-", stdin=lines.encode())

    @property
    def state(self):
        return run("basal", "state", self.path).json
