"""Fingerprints as specs/attestations.md defines them, computed without archivist."""
import hashlib
import os

from . import bags, plc_repo


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def fingerprint(kind, **series):
    """Each series is a list of parts, and each part a dict of values by name."""
    words = [kind]
    for name, parts in series.items():
        words.append(name)
        for part in parts:
            words += [f"{part[name]}  {name}" for name in sorted(part, key=os.fsencode)] + [""]
    return sha256(b"".join(os.fsencode(word) + b"\0" for word in words))


def of_bag(files):
    return fingerprint("bag", files=[{name: sha256(data) for name, data in files.items()}])


def of_item(store, item):
    contents = {name: data for path in bags.bundles(store, item)
                for name, data in bags.read_bundle(path).items()}
    info = bags.item_info(store, item)
    blobs = [{str(blob["BlobID"]): sha256(contents[f"data/blob/{blob['BlobID']}"]) if blob["Bundle"]
              else "deleted"} for blob in info["Blobs"]]
    return fingerprint("item", versions=[version["Slots"] for version in info["Versions"]], blobs=blobs)


def of_store(store, *items):
    return fingerprint("store", items=[{item: of_item(store, item) for item in items}])


def of_tree(root):
    part = {}
    for path in root.rglob("*"):
        name = str(path.relative_to(root))
        if path.is_symlink():
            part[name] = "link:" + sha256(os.fsencode(os.readlink(path)))
        elif path.is_file():
            part[name] = sha256(path.read_bytes())
        elif not any(path.iterdir()):
            part[name] = "dir"
    return part


def of_gca(*snapshots):
    """Each snapshot is what of_tree() gave."""
    return fingerprint("gca", snapshots=snapshots)


def of_plc(*bundles):
    return fingerprint("plc", bundles=[{str(i + 1): sha256(plc_repo.decompress(path.read_bytes()))}
                                       for i, path in enumerate(bundles)])


def of_log(manifest, heads):
    return fingerprint("basal", blocks=[{manifest: "manifest", **{head: "head" for head in heads}}])
