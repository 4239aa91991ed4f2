"""bagit-python, from ../shared/peers/bagit-python or wherever Python finds it. Debian has no package."""
import importlib.util
import subprocess
import sys

from .binary import ROOT

HOME = ROOT.parent / "shared/peers/bagit-python"
IS_THERE = HOME.is_dir() or importlib.util.find_spec("bagit") is not None
COMMAND = [sys.executable, "-X", "utf8", "-c",
           f"import sys; sys.path.insert(0, {str(HOME)!r}); import bagit; bagit.main()"]


def run(*args):
    done = subprocess.run([*COMMAND, "--quiet", *args], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
