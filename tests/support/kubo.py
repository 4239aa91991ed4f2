"""Real Kubo nodes that know nothing beyond loopback."""
import json
import shutil
import subprocess

from .binary import environment, wait_for

PROGRAM = shutil.which("ipfs")
LOOPBACK = "/ip4/127.0.0.1/tcp/0"
SETTINGS = {
    "Addresses": {"Swarm": [LOOPBACK], "API": LOOPBACK, "Gateway": LOOPBACK},
    "AutoConf": {"Enabled": False},
    "AutoTLS": {"Enabled": False},
    "Bootstrap": [],
    "DNS": {"Resolvers": {}},
    "Discovery": {"MDNS": {"Enabled": False}},
    "Gateway": {"ExposeRoutingAPI": True},
    "HTTPRetrieval": {"Enabled": False},
    "Ipns": {"DelegatedPublishers": []},
    "Routing": {"Type": "dht", "LoopbackAddressesOnLanDHT": True, "DelegatedRouters": []},
    "Swarm": {"DisableNatPortMap": True},
}


class Node:
    """Runs for the length of a `with` block."""

    def __init__(self, repo, *options):
        self.repo, self.options, self.config = repo, options, repo / "config"
        self.env = environment({"IPFS_PATH": repo, "IPFS_TELEMETRY": "off"})
        self.ipfs("init", "--profile", "test")
        config = json.loads(self.config.read_text()) | SETTINGS
        self.config.write_text(json.dumps(config))
        self.peer_id = config["Identity"]["PeerID"]

    def ipfs(self, *args):
        done = subprocess.run([PROGRAM, *args], env=self.env, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def __enter__(self):
        self.process = subprocess.Popen([PROGRAM, "daemon", *self.options], env=self.env,
                                        stdout=subprocess.PIPE, text=True)
        assert any("Daemon is ready" in line for line in self.process.stdout)
        self.rpc = "http://127.0.0.1:" + (self.repo / "api").read_text().rsplit("/", 1)[1]
        self.gateway = (self.repo / "gateway").read_text().strip()
        return self

    def __exit__(self, *exception):
        with self.process:
            self.process.kill()

    def join(self, other):
        self.ipfs("swarm", "connect", other.ipfs("id", "--format", "<addrs>").split()[0])
        wait_for(lambda: other.peer_id in self.ipfs("stats", "dht", "lan") and
                 self.peer_id in other.ipfs("stats", "dht", "lan"))
