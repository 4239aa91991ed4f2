"""Runs each page's `sh` blocks in order, in a directory that has what they speak of."""
import json
import re
import subprocess

import pytest

from support import ipfs, plc_data, plc_repo, trees
from support.binary import BINARY, ROOT, environment, run
from support.ipld import Key
from support.logs import ANN, Log
from support.plc_directory import Directory
from support.plc_server import static_host
from support.plc_signed import QUICK, entry, key, line

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("specs/*.md"))]
RUN_BY_CI = "scripts/", "sudo ", "cmake "


def examples(page):
    return [block for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)
            if not block.startswith(RUN_BY_CI)]


@pytest.fixture(scope="module")
def signed():
    first = entry(key(1), [key(1)])
    return [line(first), *(line(entry(QUICK, [QUICK], hours=i / 1000, handle=i)) for i in range(1, 10_010))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, request):
    lines = request.getfixturevalue("signed") if page.name == "mirror.md" else plc_data.tiny(10_010)
    trees.write(tmp_path,
                {"photos/notes.txt": b"notes", "photos/2024/june/1.jpg": b"jpeg", "photos/a.tmp": b""})
    if page.name == "zzzync.md":
        log = Log(tmp_path, ANN)
        log.path.rename(tmp_path / "notes.car")
        log.key.rename(tmp_path / "laptop.key")
    with Directory(lines) as directory, static_host(tmp_path / "mirror") as host, ipfs.Kubo(ipfs.Network(),
                                                                                            Key(1)) as kubo:
        plc_repo.import_lines(tmp_path / "mirror", lines, directory.url)
        run("plc", "fetch", "-C", tmp_path / "plc", "--origin", directory.url, "--max-ops", 1)
        trees.write(tmp_path, {"export.jsonl.zst": plc_repo.bundle(tmp_path / "mirror", 1).read_bytes(),
                               "000001 (1).jsonl.zst": plc_repo.bundle(tmp_path / "mirror", 1).read_bytes(),
                               plc_repo.INDEX: (tmp_path / "mirror" / plc_repo.INDEX).read_bytes()})
        run("plc", "sync", "-C", tmp_path / "plc", "--rate", 0)
        env = environment({"HOME": tmp_path, "mirror": host.url, "kubo": kubo.url,
                           "did": json.loads(lines[0])["did"]})
        env["PATH"] = f"{BINARY.parent}:{env['PATH']}"
        done = subprocess.run(["bash", "-euxo", "pipefail", "-c", "".join(examples(page))], cwd=tmp_path,
                              env=env,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text()):
        assert (page.parent / target).exists(), target
