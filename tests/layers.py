"""Checks that includes point one way, and that only cli prints, reads the environment or exits."""
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]
RANKS = {"core": 0, "ipld": 1, "cli": 3, "main.c": 4}  # a format is 2
CLI_ONLY = re.compile(r"(?<!format\()\b(f?printf|f?puts|perror|getenv|_?exit|stdout|stderr)\b *[(,)]")


def module_of(path):
    parts = path.resolve().relative_to(ROOT).parts
    return parts[2] if parts[0] == "include" else parts[1]


def faults():
    for path in [*ROOT.glob("src/**/*.[ch]"), *ROOT.glob("include/**/*.h")]:
        text, own = path.read_text(), module_of(path)
        for name in re.findall(r'^#include "(.*)"', text, re.M):
            is_public = name.startswith("archivist/")
            other = module_of(ROOT / "include" / name if is_public else path.parent / name)
            if other != own and not (is_public and RANKS.get(other, 2) < RANKS.get(own, 2)):
                yield f"{path}: may not include {name}"
        for call in CLI_ONLY.findall(text) if RANKS.get(own, 2) < RANKS["cli"] else []:
            yield f"{path}: only cli may use {call}"


sys.exit("\n".join(faults()) or None)
