"""Makes directory trees, and describes them so that two can be compared."""
import os
import random
import stat

ODD_NAMES = [b"new\nline", b"\xff\xfe not utf-8", "é \u2028 \U0001f600".encode(), b'q"b\\s', b"-dash",
             b" space ", b".dot", b"\x1b[31m", b"x" * 255]


def write(root, contents):
    """`contents` maps relative names to bytes."""
    for name, data in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    return root


def prose(rng, size):
    words = [rng.randbytes(rng.randrange(1, 5)).hex().encode() for _ in range(200)]
    return b" ".join(rng.choices(words, k=size // 3 + 1))[:size]


def make_random(root, seed, count=120):
    """Files of every sort, directories and symlinks, with odd names, modes and times."""
    rng = random.Random(seed)
    root.mkdir()
    directories, files, contents = [os.fsencode(root)], [], [b""]
    for number in range(count):
        name = rng.choice(ODD_NAMES) if rng.random() < 0.3 else b"n%d" % number
        path = os.path.join(rng.choice(directories), name)
        kind = rng.random()
        if os.path.lexists(path):
            continue
        if kind < 0.15:
            os.mkdir(path)
            directories.append(path)
        elif kind < 0.25:
            os.symlink(rng.choice([b"/nowhere", b"..", *ODD_NAMES]), path)
        else:
            size = int(2 ** rng.uniform(0, 18))
            contents.append(rng.choice([rng.randbytes(size), prose(rng, size), rng.choice(contents)]))
            with open(path, "wb") as out:
                out.write(contents[-1])
            files.append(path)
    for path in files + directories[1:]:
        os.chmod(path, rng.choice([0o400, 0o644, 0o751] if path in files else [0o700, 0o755, 0o1777]))
        os.utime(path, ns=(0, rng.randrange(-10 ** 17, 3 * 10 ** 18)))
    return root


def describe(root):
    """Mode, modification time and contents of everything below `root`."""
    found = {}
    for directory, subdirectories, names in os.walk(root):
        for name in subdirectories + names:
            path = os.path.join(directory, name)
            info = os.lstat(path)
            contents = os.readlink(path) if stat.S_ISLNK(info.st_mode) else None
            if stat.S_ISREG(info.st_mode):
                with open(path, "rb") as file:
                    contents = file.read()
            found[os.path.relpath(path, root)] = info.st_mode, info.st_mtime_ns, contents
    return found
