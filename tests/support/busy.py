"""A file that another program is writing."""
import contextlib
import os
import subprocess
import sys

WRITER = """
import itertools, os, sys, time
fd = os.open(sys.argv[1], os.O_WRONLY)
for count in itertools.count():
    if sys.argv[2] == "True":
        os.pwrite(fd, b"x", os.fstat(fd).st_size)
    if sys.argv[3] == "True":
        os.pwrite(fd, b"%16d" % count, 0)
    if count == 0:
        print(flush=True)
    time.sleep(0.0002)
"""


@contextlib.contextmanager
def busy(path, grows=True, rewrites=False):
    command = [sys.executable, "-c", WRITER, os.fspath(path), str(grows), str(rewrites)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        try:
            writer.stdout.readline()
            yield
        finally:
            writer.kill()
