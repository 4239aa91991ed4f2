"""Makes BagIt bags, and reads and alters Bendo bundles, with the standard library alone."""
import hashlib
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


def write_zip(path, top, files, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as out:
        for name, data in files.items():
            out.writestr(f"{top}/{name}", data)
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


def add_version(store, item, files, *options, **run_options):
    source = store.parent / f"source-{len(list(store.parent.glob('source-*')))}"
    source.mkdir()
    return run("bag", "write", store, item, trees.write(source, files), "--json", *options,
               **run_options)
