"""Checks the design of the source: which way folders depend on each other, that no files depend on each
other in a circle, that a file says what it is for, and that only cli prints, reads the environment or exits.

A unit is a .c file with the header of its name. It depends on another by including its header, or by using
a function or constant that the other defines.
"""
import graphlib
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]

# The modules that each may use.
FORMATS = ["plc", "gca", "bag", "basal", "zzzync"]
USES = {
    "main": ["cli"],
    "cli": [*FORMATS, "audit", "ipld", "core"],
    **{name: ["audit", "ipld", "core"] for name in FORMATS},
    "audit": ["core"],
    "ipld": ["core"],
    "core": [],
}

# Inside a module, a folder may use those to its right. "." is the module's top, and folders in one
# string are equals that do not use each other.
FOLDERS = {
    "cli": [".", "general", "plc gca bag basal zzzync", "handler", "syntax", "output"],
    "plc": ["serve", "repair", "mirror", "audit", "dids", "verify", "sync", "repo", "format", "."],
    "gca": ["repair", "pack", "read", "format", "blob", "."],
    "bag": ["audit", "make repair", "bendo", "bagit", "container", "."],
    "audit": ["repair", "."],
    "core": ["net", "fs", "stream", "json", "hash", "work", "."],
}

CLI_ONLY = re.compile(r"(?<!format\()\b(f?printf|f?puts|perror|getenv|_?exit|stdout|stderr)\b *[(,)]")
COMMENT_OR_TEXT = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\])*"' r"|'(?:\\.|[^'\\])'", re.S)
DEFINITION = re.compile(r"^(?!static|typedef)\w[\w *]*?[ *](\w+)(?:\([^;{]*\)\n\{|(?:\[\w*\])? =)", re.M)
BODY = re.compile(r"^\{.*?^\}", re.M | re.S)


class Source:
    def __init__(self, path):
        self.path = path.resolve().relative_to(ROOT)
        self.text = path.read_text()
        self.code = COMMENT_OR_TEXT.sub("", self.text)
        self.is_header = path.suffix == ".h"
        self.is_public = self.path.parts[0] == "include"
        self.unit = self.path.with_suffix("").parts[2 if self.is_public else 1:]
        self.defines = set() if self.is_header else set(DEFINITION.findall(self.code))

    def names(self):
        return set(re.findall(r"\b\w+\b", self.code))

    def uses(self):
        """A header uses only what its inline functions do: the rest is declarations."""
        code = "".join(BODY.findall(self.code)) if self.is_header else self.code
        return set(re.findall(r"(?<![.>])\b\w+\b", code))

    def includes(self):
        for name in re.findall(r'^#include "(.*)"', self.text, re.M):
            base = ROOT / "include" if name.startswith("archivist/") else ROOT / self.path.parent
            yield (base / name).resolve().relative_to(ROOT)


def folder_of(unit):
    return unit[1] if len(unit) > 2 else "."


def rank(unit):
    """None for a folder that the design does not have."""
    ranks = enumerate(FOLDERS.get(unit[0], ["."]))
    return next((i for i, names in ranks if folder_of(unit) in names.split()), None)


def may_use(unit, other):
    if unit[0] != other[0]:
        return other[0] in USES[unit[0]]
    return folder_of(unit) == folder_of(other) or (rank(unit) or 0) < (rank(other) or 0)


def file_faults(source, sources):
    module = source.unit[0]
    if rank(source.unit) is None:
        yield "its folder is not in the design"
    has_header = any(other.is_header and other.unit == source.unit for other in sources.values())
    if (source.is_header or not has_header) and not source.text.startswith("/* "):
        yield "does not open by saying what it is for"
    for header in map(sources.get, source.includes()):
        if not header.is_public and (source.is_public or header.unit[0] != module):
            yield f"may not include the private {header.path}"
    for call in CLI_ONLY.findall(source.text) if module not in ("cli", "main") else []:
        yield f"only cli may use {call}"


def dependencies(source, sources, definers):
    for header in map(sources.get, source.includes()):
        if not source.defines & header.names():  # to implement a header is not to depend on it
            yield header.unit
    yield from (definers[name] for name in source.uses() & definers.keys())


def faults():
    paths = sorted([*ROOT.glob("src/**/*.[ch]"), *ROOT.glob("include/**/*.h")])
    sources = {source.path: source for source in map(Source, paths)}
    definers = {name: source.unit for source in sources.values() for name in source.defines}
    graphs = {module: {} for module in USES}

    for source in sources.values():
        yield from (f"{source.path}: {fault}" for fault in file_faults(source, sources))
        others = set(dependencies(source, sources, definers)) - {source.unit}
        graphs[source.unit[0]].setdefault(source.unit, set()).update(others)
        for other in sorted(others):
            if not may_use(source.unit, other):
                yield f"{source.path}: may not use {'/'.join(other)}"
    for graph in graphs.values():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as circle:
            yield "a circle: " + " -> ".join("/".join(unit) for unit in reversed(circle.args[1]))


sys.exit("\n".join(faults()) or None)
