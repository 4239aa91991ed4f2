"""bagit-python, if it is installed or on PYTHONPATH. Debian has no package of it."""
import importlib.util
import subprocess
import sys

IS_THERE = importlib.util.find_spec("bagit") is not None
COMMAND = [sys.executable, "-X", "utf8", "-c", "import bagit; bagit.main()"]


def run(*args):
    done = subprocess.run([*COMMAND, "--quiet", *args], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
