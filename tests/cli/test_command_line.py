"""What every command has in common: help, options, output and signals."""
import os
import pathlib
import re
import signal

import pytest

from support import plc_data
from support.binary import ROOT, Background, run, wait_for


def all_commands():
    listed = re.findall(r"^  ([a-z]+(?: [a-z]+)*)  +[A-Z]", run("--help").out, re.M)
    assert "plc sync" in listed
    return listed


def test_every_command_has_help_with_an_example():
    for command in all_commands():
        text = run(*command.split(), "--help").out
        assert text.startswith(f"Usage: archivist {command} ")
        assert f"archivist {command}" in text.split("Example:")[1]
        assert max(map(len, text.split("Example:")[0].splitlines())) <= 80
        assert run("help", *command.split()).out == text


def test_version():
    assert re.fullmatch(r"archivist \d+\.\d+\.\d+\n", run("--version").out)


@pytest.mark.parametrize("args, message", [
    ([], "a command is needed"),
    (["plc"], "a command is needed"),
    (["plc", "snyc"], "did you mean 'plc sync'?"),
    (["sync"], "did you mean 'plc sync'?"),
    (["help", "plc", "verfy"], "did you mean 'plc verify'?"),
    (["plc", "verify", "--quik"], "did you mean '--quick'?"),
    (["plc", "status", "-x"], "unknown option '-x'"),
    (["plc", "status", "--quick"], "unknown option '--quick'"),
    (["plc", "status", "extra"], "unexpected operand 'extra'"),
    (["plc", "status", "-C"], "--dir needs a value"),
    (["plc", "status", "-C", ""], "--dir needs a value"),
    (["plc", "verify", "--quick=yes"], "takes no value"),
    (["plc", "verify", "-j0"], "from 1 to 1024, not '0'"),
    (["plc", "verify", "--jobs", "-1"], "not '-1'"),
    (["plc", "verify", "--bundles", "3-2"], "not '3-2'"),
    (["plc", "verify", "--bundles", "0"], "not '0'"),
    (["plc", "verify", "--expect-head", "abc"], "64 hexadecimal digits"),
    (["plc", "export", "--after", "yesterday"], "not 'yesterday'"),
])
def test_usage_errors_say_what_is_wrong(args, message, tmp_path):
    assert message in run(*args, status=2, cwd=tmp_path).err
    result = run("--json", *args, status=2, cwd=tmp_path)
    assert (result.json["ok"], result.codes()) == (False, ["usage"])
    assert not list(tmp_path.iterdir())


def test_options_may_be_spelled_and_placed_in_any_usual_way(repo):
    wanted = run("plc", "verify", "-C", repo).out
    assert run("-j1", "plc", "verify", f"--dir={repo}").out == wanted
    assert run("plc", "verify", repo, "--jobs", 3).out == wanted
    assert run("plc", "verify", f"-vC{repo}").out == wanted
    assert run("plc", "verify", env={"ARCHIVIST_PLC_DIR": repo}).out == wanted
    assert run("plc", "verify", cwd=repo).out == wanted
    repo.rename(repo.parent / "--quick")
    assert run("plc", "verify", "--", "--quick", cwd=repo.parent).out == wanted


def test_quiet_success_prints_only_data(repo):
    result = run("plc", "verify", "-q", "-C", repo)
    assert result.out + result.err == ""
    assert len(run("plc", "ls", "-q", "-C", repo).out.splitlines()) == 2


@pytest.mark.parametrize("command", ["verify", "ls", "export"])
def test_a_failed_write_to_standard_output_is_a_failure(repo, command):
    with open("/dev/full", "wb") as full:
        result = run("plc", command, "-C", repo, stdout=full, status=1)
    assert result.err == "archivist: standard output: cannot write: No space left on device\n"


def test_a_closed_pipe_ends_the_command_quietly(repo):
    read_end, write_end = os.pipe()
    os.close(read_end)
    assert run("plc", "export", "-C", repo, stdout=write_end, status=-signal.SIGPIPE).err == ""
    os.close(write_end)


def test_a_closed_standard_output_does_not_leak_into_the_archive(repo):
    run("plc", "bundle", "-C", repo, preexec_fn=lambda: os.close(1), status=1)
    run("plc", "verify", "-C", repo)


@pytest.mark.parametrize("inherited, status", [(signal.SIG_DFL, -signal.SIGINT), (signal.SIG_IGN, 10)])
def test_a_command_dies_of_its_signal_unless_that_was_ignored(tmp_path, inherited, status):
    with Background("plc", "fetch", "-C", tmp_path / "new", "--from", "-",
                    preexec_fn=lambda: signal.signal(signal.SIGINT, inherited)) as fetch:
        wait_for((tmp_path / "new").exists)
        assert fetch.finish(signal.SIGINT).status == status


def test_input_that_ends_with_the_signal_is_not_taken_for_whole(tmp_path, lines):
    cores = os.sched_getaffinity(0)
    with Background("plc", "fetch", "-C", tmp_path / "new", "--from", "-") as fetch:
        pid = fetch.process.pid
        fetch.process.stdin.write(plc_data.joined(lines[:20]))
        fetch.process.stdin.flush()
        wait_for((tmp_path / "new").exists)
        wait_for(lambda: ") S " in pathlib.Path(f"/proc/{pid}/stat").read_text())

        # On one core, and behind this process, it wakes to find both the signal and the end.
        os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
        try:
            for process in 0, pid:
                os.sched_setaffinity(process, {min(cores)})
            assert fetch.finish(signal.SIGTERM).status == -signal.SIGTERM
        finally:
            os.sched_setaffinity(0, cores)


def test_names_cannot_control_the_terminal_or_break_json(tmp_path):
    name = os.fsencode(tmp_path) + b"/a\x1b[2J\n\xff\"b"
    assert "a\\x1b[2J\\x0a\\xff\"b" in run("plc", "verify", name, status=12).err
    assert os.fsencode(run("plc", "verify", name, "--json", status=12).findings()[0]["path"]) == name


def test_the_manual_lists_exactly_the_finding_codes():
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    defined = set(re.findall(r'{\s*"([^"]+)",\s*STATUS_', source))
    section = (ROOT / "docs" / "scripting.md").read_text().split("## Finding codes")[1]
    assert set(re.findall(r"^\| `([^`]+)`", section, re.M)) == defined
