"""Makes BagIt bags, and reads and alters Bendo bundles, with the standard library alone."""
import hashlib
import io
import json
import zipfile

from . import trees
from .binary import run


def manifest(files, algorithm):
    return "".join(f"{hashlib.new(algorithm, data).hexdigest()}  {name}\n"
                   for name, data in files.items()).encode()


def bag_files(payload, version="1.0", algorithms=("sha256",), encoding="UTF-8"):
    """Every file of a valid bag, by name."""
    payload = {f"data/{name}": data for name, data in payload.items()}
    declaration = f"BagIt-Version: {version}\nTag-File-Character-Encoding: {encoding}\n"
    return {"bagit.txt": declaration.encode(), **payload,
            **{f"manifest-{name}.txt": manifest(payload, name) for name in algorithms}}


class Pipe(io.RawIOBase):
    """Python writes data descriptors, as Bendo does, to what it cannot seek in."""

    def __init__(self):
        self.data = b""

    def write(self, data):
        self.data += data
        return len(data)


def write_zip(path, top, files, compression=zipfile.ZIP_STORED, streamed=False):
    pipe = Pipe()
    with zipfile.ZipFile(pipe if streamed else path, "w", compression) as out:
        for name, data in files.items():
            out.writestr(f"{top}/{name}", data)
    if streamed:
        path.write_bytes(pipe.data)
    return path


def bundles(store, item="*"):
    return sorted(store.glob(f"*/*/{item}-[0-9][0-9][0-9][0-9]*.zip"),
                  key=lambda path: (len(path.name), path.name))


def read_bundle(path):
    with zipfile.ZipFile(path) as bundle:
        return {name.split("/", 1)[1]: bundle.read(name) for name in bundle.namelist()}


def item_info(store, item):
    return json.loads(read_bundle(bundles(store, item)[-1])["data/item-info.json"])


def rewrite_bundle(path, change=None, extra=None):
    """Lets `change` alter the item-info, adds `extra` payload, and leaves a valid bag."""
    payload = {name[5:]: data for name, data in read_bundle(path).items() if name[:5] == "data/"}
    info = json.loads(payload["item-info.json"])
    if change:
        change(info)
    payload.update({"item-info.json": json.dumps(info).encode(), **(extra or {})})
    write_zip(path, info["ItemID"], bag_files(payload, "0.97", ("md5", "sha256")))


def spoil(path, content):
    """Changes a bit of some stored content."""
    data = bytearray(path.read_bytes())
    data[data.index(content)] ^= 1
    path.write_bytes(data)


def damage_apart(rng, first, second):
    """Flips a bit in each of several entries of two equal zips: in its header, its data or its record in the
    directory. No entry is damaged in both, and the first is sure to be found damaged."""
    original = first.read_bytes()
    with zipfile.ZipFile(first) as archive:
        entries, at = archive.infolist(), archive.start_dir
    places = []
    for entry in entries:
        data = entry.header_offset + 30 + len(entry.filename)
        places.append([range(data, data + entry.compress_size // 2), range(entry.header_offset, data),
                       range(at, at := at + 46 + len(entry.filename))])
    chosen = rng.sample([parts for parts in places if len(parts[0]) > 4], 5)
    damaged = {first: bytearray(original), second: bytearray(original)}
    damaged[first][rng.choice(chosen.pop()[0])] ^= 0x55
    for parts in chosen:
        damaged[rng.choice([first, second])][rng.choice(rng.choice(parts))] ^= 1 << rng.randrange(8)
    for path, data in damaged.items():
        path.write_bytes(data)


def add_version(store, item, files, *options, **run_options):
    source = store.parent / f"source-{len(list(store.parent.glob('source-*')))}"
    source.mkdir()
    return run("bag", "write", store, item, trees.write(source, files), "--json", *options,
               **run_options)
