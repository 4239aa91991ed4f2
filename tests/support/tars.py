"""Makes tars, member by member, with the standard library alone."""
import bz2
import gzip
import lzma
import tarfile

import zstandard

COMPRESSORS = {
    ".tar": bytes,
    ".tar.gz": gzip.compress,
    ".tar.bz2": bz2.compress,
    ".tar.xz": lambda data: lzma.compress(data, preset=0),
    ".tar.zst": zstandard.ZstdCompressor(write_checksum=True).compress,
}
END_MARK = bytes(1024)


class Symlink(str):
    type = tarfile.SYMTYPE


class HardLink(str):
    type = tarfile.LNKTYPE


def member(name, content, dialect=tarfile.PAX_FORMAT):
    info = tarfile.TarInfo(name)
    if isinstance(content, str):
        info.type, info.linkname, content = content.type, str(content), b""
    info.size = len(content)
    return info.tobuf(dialect, "utf-8") + content + bytes(-len(content) % 512)


def pack(files, top="bag/", dialect=tarfile.PAX_FORMAT):
    """The members come in the order of `files`."""
    return b"".join(member(top + name, content, dialect) for name, content in files.items()) + END_MARK


def tags_first(files):
    return dict(sorted(files.items(), key=lambda item: item[0].startswith("data/")))


def tags_last(files):
    return dict(reversed(tags_first(files).items()))
