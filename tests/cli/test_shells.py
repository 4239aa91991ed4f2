"""The completions, in the shells themselves, and the man page."""
import os
import pty
import re
import shutil
import subprocess

import pytest

from support.binary import run

CASES = [("archivist help pl", "plc"), ("archivist completions z", "zsh"),
         ("archivist z", "zzzync"), ("archivist zzzync record cr", "create"),
         ("archivist plc sync --fol", "--follow"),
         ("archivist -q gca pack --codec zl", "zlib"), ("archivist basal verify only", "only-file")]
STARTS = {
    "bash": (["bash", "--norc", "-i"], "source ./script"),
    "zsh": (["zsh", "-f", "-i"], "autoload -U compinit; compinit -uD; source ./script"),
}


@pytest.fixture
def place(tmp_path, shell):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    (tmp_path / "script").write_bytes(run("completions", shell).data)
    (tmp_path / "only-file").touch()
    return tmp_path


@pytest.mark.parametrize("shell", STARTS)
def test_the_tab_key(shell, place):
    command, start = STARTS[shell]
    ours, theirs = pty.openpty()
    keys = f'{start}\narchivist() {{ echo "$*" >>typed; }}\n' + "".join(f"{typed}\t\n"
                                                                        for typed, _ in CASES) + "exit\n"
    os.write(ours, keys.encode())
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, cwd=place,
                          start_new_session=True,
                          env={"PATH": os.environ["PATH"], "TERM": "vt100", "HOME": place}) as process:
        process.wait(60)
    assert [line.split()[-1] for line in (place / "typed").read_text().splitlines()] == [word
                                                                                         for _, word in CASES]


@pytest.mark.parametrize("shell", ["fish"])
def test_fish(shell, place):
    for typed, word in CASES:
        offered = subprocess.run(["fish", "-N", "-c", f"source script; complete -C '{typed}'"], cwd=place,
                                 text=True,
                                 capture_output=True, check=True,
                                 env={"PATH": os.environ["PATH"], "HOME": place}).stdout
        assert offered.split()[0] == word


def test_the_man_page_has_every_command_and_is_good_roff():
    page = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou"], input=run("manpage").data,
                          capture_output=True)
    assert (page.returncode, page.stderr) == (0, b"")
    commands = re.findall(r"^  ([a-z][a-z ]+?)  ", run("--help").out, re.M)
    assert len(commands) > 30 and all(f"archivist {name}".encode() in page.stdout for name in commands)
