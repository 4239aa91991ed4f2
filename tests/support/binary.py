"""Runs the archivist binary as a user would."""
import ctypes
import json
import os
import pathlib
import subprocess
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BINARY = pathlib.Path(os.environ.get("ARCHIVIST", ROOT / "build" / "archivist")).resolve()
SANITIZER_STATUS = 99


def environment(extra=None):
    """No inherited setting may change a result, and no request may leave this machine."""
    env = {key: value for key, value in os.environ.items()
           if not key.startswith("ARCHIVIST") and not key.lower().endswith("_proxy")}
    env.update(http_proxy="http://127.0.0.1:9", https_proxy="http://127.0.0.1:9",
               no_proxy="127.0.0.1")
    for sanitizer in "ASAN", "UBSAN", "TSAN":
        env[f"{sanitizer}_OPTIONS"] = f"exitcode={SANITIZER_STATUS}:verify_asan_link_order=0"
    return {**env, **{key: str(value) for key, value in (extra or {}).items()}}


def command_line(args):
    return [BINARY, *(arg if isinstance(arg, (bytes, os.PathLike)) else str(arg) for arg in args)]


class Result:
    def __init__(self, status, stdout, stderr):
        self.status = status
        self.data = stdout or b""
        self.out = self.data.decode(errors="replace")
        self.err = (stderr or b"").decode(errors="replace")

    def __repr__(self):
        return f"status {self.status}\nstdout: {self.out[:3000]}\nstderr: {self.err[:3000]}"

    @property
    def json(self):
        return json.loads(self.data)

    @property
    def rows(self):
        return [json.loads(line) for line in self.data.splitlines()]

    def findings(self, severity="error"):
        return [found for found in self.rows[-1]["findings"] if found["severity"] == severity]

    def codes(self, severity="error"):
        return [found["code"] for found in self.findings(severity)]


def run(*args, status=0, env=None, stdin=b"", **popen):
    """Runs to the end, and asserts the exit status unless that is None."""
    popen.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run(command_line(args), input=stdin, stderr=subprocess.PIPE,
                          env=environment(env), timeout=300, **popen)
    result = Result(done.returncode, done.stdout, done.stderr)
    assert result.status != SANITIZER_STATUS, result.err
    assert status is None or result.status == status, result
    return result


class Background:
    """A run that the test goes on beside. It is killed at the end of the `with` block."""

    def __init__(self, *args, env=None, **popen):
        self.process = subprocess.Popen(command_line(args), stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                        env=environment(env), **popen)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with self.process:
            self.process.kill()

    def finish(self, signal=None):
        if signal:
            self.process.send_signal(signal)
        stdout, stderr = self.process.communicate(timeout=120)
        return Result(self.process.returncode, stdout, stderr)


def run_unprivileged(*args, **options):
    """Like run(), but file permissions apply even if the tests run as root."""
    def drop_overrides():
        prctl, drop_capability, dac_override, dac_read_search = ctypes.CDLL(None).prctl, 24, 1, 2
        prctl(drop_capability, dac_override)
        prctl(drop_capability, dac_read_search)

    return run(*args, preexec_fn=drop_overrides, **options)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
