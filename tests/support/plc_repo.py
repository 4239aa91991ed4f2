"""Reads and writes plcbundle repositories without archivist, to check it against."""
import contextlib
import io
import json

import zstandard

from . import plc_data
from .binary import run

INDEX = "plc_bundles.json"
STATE = "plc_state.json"
ORIGIN = "http://127.0.0.1:9"


def bundle(repo, number):
    return repo / f"{number:06}.jsonl.zst"


def mempool(repo, number):
    return repo / f"plc_mempool_{number:06}.jsonl"


def read_index(repo):
    return json.loads((repo / INDEX).read_bytes())


@contextlib.contextmanager
def edit_index(repo):
    index = read_index(repo)
    yield index
    (repo / INDEX).write_text(json.dumps(index, indent=2))


def decompress(data):
    return zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data),
                                                      read_across_frames=True).read()


def split_metadata(data):
    """The JSON of a framed bundle's first frame, and the frames after it."""
    assert data[:4] == b"\x50\x2a\x4d\x18"
    end = 8 + int.from_bytes(data[4:8], "little")
    return json.loads(data[8:end]), data[end:]


def join_metadata(metadata, frames):
    text = json.dumps(metadata).encode()
    return b"\x50\x2a\x4d\x18" + len(text).to_bytes(4, "little") + text + frames


def replace_file(repo, number, data):
    """Changes a bundle's file as a forger would: the index is made to agree."""
    bundle(repo, number).write_bytes(data)
    with edit_index(repo) as index:
        index["bundles"][number - 1].update(compressed_hash=plc_data.sha256(data),
                                            compressed_size=len(data))
        index["total_size_bytes"] = sum(entry["compressed_size"] for entry in index["bundles"])


def write_plain(repo, lines, origin=ORIGIN):
    """A repository of single-frame bundles, with true hashes of whatever the lines are."""
    repo.mkdir()
    entries = plc_data.entries(lines)
    for i, entry in enumerate(entries):
        content = plc_data.joined(lines[i * plc_data.BUNDLE:(i + 1) * plc_data.BUNDLE])
        data = zstandard.compress(content, 1)
        bundle(repo, i + 1).write_bytes(data)
        entry.update(compressed_hash=plc_data.sha256(data), compressed_size=len(data),
                     created_at="2025-01-01T00:00:00Z")
    index = {"version": "1.0", "last_bundle": len(entries), "updated_at": "2025-01-01T00:00:00Z",
             "total_size_bytes": sum(entry["compressed_size"] for entry in entries),
             "bundles": entries, **({"origin": origin} if origin else {})}
    (repo / INDEX).write_text(json.dumps(index))
    return repo


def import_lines(repo, lines, origin=ORIGIN):
    """A repository that archivist makes of these lines."""
    run("plc", "fetch", "-C", repo, "--origin", origin, "--from", "-", "--allow-gap",
        stdin=plc_data.joined(lines))
    run("plc", "bundle", "-C", repo)
    return repo


def write_long_index(repo, lines, origin, bundles):
    """An archive of which only the last bundle file exists: reading any other would fail."""
    write_plain(repo, lines, origin)
    bundle(repo, 1).rename(bundle(repo, bundles))
    with edit_index(repo) as index:
        last, = index["bundles"]
        early = {"start_time": plc_data.spell(0), "end_time": plc_data.spell(0)}
        index.update(bundles=[], last_bundle=bundles,
                     total_size_bytes=bundles * last["compressed_size"])
        parent = ""
        for number in range(1, bundles + 1):
            link = plc_data.chain_hash(parent, last["content_hash"])
            index["bundles"].append({**last, **(early if number < bundles else {}),
                                     "bundle_number": number, "parent": parent, "hash": link})
            parent = link


def sync(repo, directory, *args, **options):
    return run("plc", "sync", "-C", repo, "--origin", directory.url, "--rate", 0, "--json", *args,
               **options)


def held(repo):
    return run("plc", "export", "-C", repo, "--mempool").data.split(b"\n")[:-1]


def by_seq(repo):
    """The lines under the numbers that the last writer recorded."""
    lines = held(repo)
    runs = json.loads((repo / STATE).read_bytes())["commit"]["runs"]
    return {seq + i: lines[ordinal + i] for seq, ordinal, count in runs for i in range(count)}


def assert_holds(repo, lines):
    """The files are exactly what the format prescribes for these lines, and nothing else."""
    wanted = plc_data.entries(lines)
    index = read_index(repo)
    assert [{key: entry[key] for key in wanted[0]} for entry in index["bundles"]] == wanted
    assert index["last_bundle"] == len(wanted)

    names = {INDEX}
    for entry in index["bundles"]:
        path = bundle(repo, entry["bundle_number"])
        names.add(path.name)
        assert plc_data.sha256(path.read_bytes()) == entry["compressed_hash"]
        assert plc_data.sha256(decompress(path.read_bytes())) == entry["content_hash"]

    pending = mempool(repo, len(wanted) + 1)
    unsealed = pending.read_bytes() if pending.exists() else b""
    assert unsealed.split(b"\n") == lines[len(wanted) * plc_data.BUNDLE:] + [b""]
    assert {path.name for path in repo.iterdir() if ".old" not in path.name} - {pending.name, STATE} == names
